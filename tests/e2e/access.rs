//! Tokens, rights and TLS.

use std::{fs, path::Path};

use hubline_client::{Code, GraphOptions, Op};
use hubline_proto::{
    status,
    v1::{self, read_service_client::ReadServiceClient},
};
use prost::Message;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::{Request, Status, transport::Channel};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest, server_reflection_response::MessageResponse,
};

use crate::harness::{Run, TestServer, hubline};

/// A server with the tokens `secret-read`, `secret-other`, `secret-write` and `secret-admin`.
pub fn guarded_server(options: &[&str]) -> TestServer {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        "secret-read read\nsecret-other read\nsecret-write write\nsecret-admin\n",
    )
    .unwrap();
    TestServer::with(&[&["--token-file", file.path().to_str().unwrap()], options].concat())
}

fn with_token<T>(token: Option<&str>, message: T) -> Request<T> {
    let mut request = Request::new(message);
    if let Some(token) = token {
        let header = format!("Bearer {token}").parse().unwrap();
        request.metadata_mut().insert("authorization", header);
    }
    request
}

async fn reflect(channel: &Channel, request: MessageRequest) -> MessageResponse {
    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(request),
    };
    let request = with_token(Some("secret-read"), tokio_stream::once(request));
    let response = ServerReflectionClient::new(channel.clone())
        .server_reflection_info(request)
        .await;
    let message = response.unwrap().into_inner().message().await.unwrap();
    message.unwrap().message_response.unwrap()
}

/// The path of every method, from the descriptors that the running server gives out.
async fn described_methods(channel: &Channel) -> Vec<String> {
    let listed = reflect(channel, MessageRequest::ListServices(String::new())).await;
    let MessageResponse::ListServicesResponse(listed) = listed else {
        panic!("{listed:?}");
    };
    // The older reflection service describes itself only through itself.
    let mut paths =
        vec!["/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo".to_owned()];
    for service in listed.service {
        let files = reflect(
            channel,
            MessageRequest::FileContainingSymbol(service.name.clone()),
        )
        .await;
        let MessageResponse::FileDescriptorResponse(files) = files else {
            panic!("{files:?}");
        };
        let file =
            prost_types::FileDescriptorProto::decode(&*files.file_descriptor_proto[0]).unwrap();
        let is_it = |described: &&prost_types::ServiceDescriptorProto| {
            format!("{}.{}", file.package(), described.name()) == service.name
        };
        let methods = &file.service.iter().find(is_it).unwrap().method;
        paths.extend(
            methods
                .iter()
                .map(|method| format!("/{}/{}", service.name, method.name())),
        );
    }
    paths
}

/// Sends one empty message, which is valid for any method, and returns the code of the first answer.
async fn code_of(channel: &Channel, path: &str, token: Option<&str>) -> Code {
    let mut grpc = tonic::client::Grpc::new(channel.clone());
    grpc.ready().await.unwrap();
    let request = with_token(token, tokio_stream::once(()));
    let codec = tonic_prost::ProstCodec::<(), ()>::new();
    let answer = async {
        grpc.streaming(request, path.parse().unwrap(), codec)
            .await?
            .into_inner()
            .message()
            .await
    };
    answer
        .await
        .map_or_else(|status: Status| status.code(), |_| Code::Ok)
}

#[tokio::test]
async fn every_described_method_but_health_needs_a_token() {
    let server = guarded_server(&[]);
    let channel = server.channel().await;
    let paths = described_methods(&channel).await;
    assert!(paths.len() >= 26, "{paths:?}");
    for path in &paths {
        for token in [None, Some("secret-admi"), Some("")] {
            let is_health = path.starts_with("/grpc.health.");
            let expected = if is_health {
                Code::Ok
            } else {
                Code::Unauthenticated
            };
            assert_eq!(
                code_of(&channel, path, token).await,
                expected,
                "{path} with {token:?}"
            );
        }
        let code = code_of(&channel, path, Some("secret-admin")).await;
        let refusals = [
            Code::Unauthenticated,
            Code::PermissionDenied,
            Code::Unimplemented,
            Code::Internal,
        ];
        assert!(!refusals.contains(&code), "{path} gives an admin {code:?}");
    }
}

#[tokio::test]
async fn each_right_opens_its_methods_and_no_more() {
    let server = guarded_server(&[]);
    let channel = server.channel().await;
    for path in described_methods(&channel).await {
        let Some(method) = path.strip_prefix("/hubline.v1.") else {
            continue;
        };
        let denied = match method.split_once('/').unwrap() {
            ("GraphService", "DropGraph" | "CreateIndex" | "DropIndex") => [true, true],
            ("WriteService", _) | ("GraphService", "CreateGraph") => [true, false],
            ("ReadService", _) | ("GraphService", _) => [false, false],
            // The tests of the other services know their rights.
            _ => continue,
        };
        for (token, denied) in ["secret-read", "secret-write"].into_iter().zip(denied) {
            let code = code_of(&channel, &path, Some(token)).await;
            assert_eq!(
                code == Code::PermissionDenied,
                denied,
                "{path} with {token}"
            );
        }
    }
}

#[tokio::test]
async fn a_lease_is_for_its_own_token_and_for_admins() {
    let server = guarded_server(&[]);
    let writer = server.client_as("secret-write").await;
    writer
        .create_graph("default", &GraphOptions::directed())
        .await
        .unwrap();
    let mut reads = ReadServiceClient::new(server.channel().await);
    let open = with_token(Some("secret-read"), v1::OpenSnapshotRequest::default());
    let lease = reads.open_snapshot(open).await.unwrap().into_inner().id;
    writer
        .graph("default")
        .write(&[Op::put_vertex(1)])
        .await
        .unwrap();

    let read = v1::GetVertexRequest {
        source: Some(v1::Source {
            graph: String::new(),
            lease,
        }),
        key: Some((&hubline_client::VertexKey::Int(1)).into()),
    };
    for token in [Some("secret-other"), Some("secret-write")] {
        for refused in [
            reads
                .get_vertex(with_token(token, read.clone()))
                .await
                .unwrap_err(),
            reads
                .renew_snapshot(with_token(token, v1::LeaseRequest { lease }))
                .await
                .unwrap_err(),
            reads
                .release_snapshot(with_token(token, v1::LeaseRequest { lease }))
                .await
                .unwrap_err(),
        ] {
            assert_eq!(status::reason(&refused), Some("NOT_OWNER"));
        }
    }
    for token in [Some("secret-read"), Some("secret-admin")] {
        let rows = reads
            .get_vertex(with_token(token, read.clone()))
            .await
            .unwrap()
            .into_inner();
        assert_eq!((rows.revision, rows.vertices), (0, vec![]));
    }
}

#[test]
fn commands_pass_their_token_and_nothing_shows_it() {
    let mut server = guarded_server(&["--log-level", "trace"]);
    server.cli(["health"]).run().ok();
    server
        .cli(["create"])
        .run()
        .fails_with("needs a valid token");
    server
        .cli(["create", "--token", "secret-wrong"])
        .run()
        .fails_with("needs a valid token");
    server
        .cli(["create", "--token", "secret-read"])
        .run()
        .fails_with("needs the write right");
    server
        .cli(["create"])
        .env("HUBLINE_TOKEN", "secret-write")
        .run()
        .ok();
    let help = server
        .cli(["create", "--help"])
        .env("HUBLINE_TOKEN", "secret-write")
        .run()
        .ok();
    assert!(help.contains("HUBLINE_TOKEN") && !help.contains("secret"));
    server.terminate();
    assert!(server.log().contains("Unauthenticated") && !server.log().contains("secret"));

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "admin secret-swapped\n").unwrap();
    let finished = hubline(["serve", "--in-memory", "--token-file"])
        .arg(file.path())
        .run();
    assert!(!finished.stderr.contains("secret"));
    finished.fails_with("line 1");
}

#[test]
fn listening_beyond_loopback_needs_tokens_or_consent() {
    // A file in place of the data directory stops the server after the check and before it listens.
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "token").unwrap();
    let path = file.path().to_str().unwrap();
    let serve = |options: &[&str]| {
        hubline(["serve", "--listen", "0.0.0.0:0", "--data-dir", path])
            .args(options)
            .run()
    };
    serve(&[]).fails_with("--insecure");
    serve(&["--insecure", "--token", "a"]).fails_with("--token is for clients");
    serve(&["--insecure"]).fails_with(path);
    serve(&["--token-file", path]).fails_with("tokens cross the network in the clear");
}

#[test]
fn a_graph_name_cannot_leave_the_data_directory() {
    let outer = tempfile::tempdir().unwrap();
    let data = outer.path().join("data");
    let server = TestServer::with(&["--data-dir", data.to_str().unwrap()]);
    let absolute = outer.path().join("out");
    for name in ["../out", "..", "a/b", "a\\b", absolute.to_str().unwrap()] {
        server
            .cli(["create", "--graph", name])
            .run()
            .fails_with("not a graph name");
    }
    assert_eq!(fs::read_dir(&outer).unwrap().count(), 1);
}

/// Writes `NAME-ca.pem`, and `NAME.pem` and `NAME.key` for a certificate that it signed.
fn issue(directory: &Path, name: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, name);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let subject = CertificateParams::new(["127.0.0.1".into(), "graph.test".into()]).unwrap();
    let certificate = subject.signed_by(&key, &authority).unwrap();
    for (ending, pem) in [
        ("-ca.pem", authority.pem()),
        (".pem", certificate.pem()),
        (".key", key.serialize_pem()),
    ] {
        fs::write(directory.join(format!("{name}{ending}")), pem).unwrap();
    }
}

#[test]
fn tls_checks_the_server_and_on_request_the_client() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["server", "client"] {
        issue(directory.path(), name);
    }
    let command = |line: String| {
        let mut command = hubline(line.split_whitespace());
        command.current_dir(&directory);
        command
    };
    let serve = |options| command(format!("serve --in-memory {options}"));
    let health = |server: &TestServer, options| {
        command(format!(
            "health --timeout 2m --server {} {options}",
            server.address
        ))
        .run()
    };

    let server = TestServer::spawn(&mut serve("--tls-cert server.pem --tls-key server.key"));
    health(&server, "--tls-ca server-ca.pem").ok();
    health(
        &server,
        "--tls-ca server-ca.pem --tls-server-name graph.test",
    )
    .ok();
    health(
        &server,
        "--tls-ca server-ca.pem --tls-server-name other.test",
    )
    .fails_with("not valid for name");
    health(&server, "--tls-ca client-ca.pem").fails_with("UnknownIssuer");
    health(&server, "").fails_with("connect");

    let server = TestServer::spawn(&mut serve(
        "--tls-cert server.pem --tls-key server.key --tls-client-ca client-ca.pem",
    ));
    health(
        &server,
        "--tls-ca server-ca.pem --tls-client-cert client.pem --tls-client-key client.key",
    )
    .ok();
    health(
        &server,
        "--tls-ca server-ca.pem --tls-client-cert server.pem --tls-client-key server.key",
    )
    .fails_with("connect");
    health(&server, "--tls-ca server-ca.pem").fails_with("connect");

    serve("--tls-cert server.pem --tls-key client.key")
        .run()
        .fails_with("cannot use the TLS certificate");
    serve("--tls-client-ca client-ca.pem")
        .run()
        .fails_with("--tls-cert");
}
