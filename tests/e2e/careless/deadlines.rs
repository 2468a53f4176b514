//! A deadline covers the whole call, on each side without the other's help.

use std::{process::Stdio, time::Duration};

use hubline_client::{Code, Query};
use hubline_proto::v1;
use prost::Message;

use crate::harness::{TestServer, careless::RawConnection, eventually};

const ENDLESS: &str = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b";

#[tokio::test]
async fn the_server_ends_a_call_whose_client_does_not_read() {
    let server = TestServer::with(&["--metrics=127.0.0.1:0"]);
    server.graph().await;
    let request = v1::QueryRequest {
        text: ENDLESS.into(),
        ..Default::default()
    };
    let (mut connection, request) = (
        RawConnection::open(&server.address).await,
        request.encode_to_vec(),
    );
    let call = connection.start(
        "/hubline.v1.QueryService/Query",
        &[("grpc-timeout", "1S")],
        request.len(),
        request.into(),
    );
    let call = call.await.unwrap();
    eventually("it is counted as over", async || {
        server
            .http_get("/metrics")
            .contains("code=\"DeadlineExceeded\"")
    })
    .await;
    eventually("its stream is free", async || {
        server.metric("hubline_streams") == 0.0
    })
    .await;
    assert_eq!(call.status().await.code(), Code::DeadlineExceeded);
}

#[tokio::test]
async fn the_client_gives_up_on_rows_that_it_has_buffered() {
    const TIMEOUT: Duration = Duration::from_secs(2);
    let server = TestServer::start();
    let graph = server.graph().await.with_timeout(TIMEOUT);
    let mut late_rows = 0;
    let read = async {
        let mut rows = graph.query(Query::new(ENDLESS)).await?;
        tokio::time::sleep(TIMEOUT).await;
        while rows.next().await?.is_some() {
            late_rows += 1;
        }
        Ok::<_, hubline_client::Error>(())
    };
    assert_eq!(read.await.unwrap_err().reason(), "DEADLINE_EXCEEDED");
    // The window holds over 100,000 of them, and one message far fewer.
    assert!(
        late_rows < 10_000,
        "{late_rows} rows came after the deadline"
    );
}

#[cfg(unix)]
#[tokio::test]
async fn the_client_gives_up_on_a_server_that_hangs_in_mid_reply() {
    let server = TestServer::start();
    let graph = server.graph().await.with_timeout(Duration::from_secs(2));
    let read = async {
        let mut rows = graph.query(Query::new(ENDLESS)).await?;
        super::commands::signal(server.id(), "STOP");
        while rows.next().await?.is_some() {}
        Ok::<_, hubline_client::Error>(())
    };
    let outcome = tokio::time::timeout(Duration::from_secs(25), read).await;
    assert_eq!(
        outcome.expect("it still waits").unwrap_err().code(),
        Code::DeadlineExceeded
    );
}

#[tokio::test]
async fn a_command_ends_at_its_timeout_even_if_its_input_or_output_is_blocked() {
    let server = TestServer::start();
    server.graph().await;
    for arguments in [
        &["query", ENDLESS][..],
        &["apply"],
        &["load", "-"],
        &["restore", "-"],
    ] {
        let mut command = server.cli(arguments);
        command
            .arg("--timeout=500ms")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        eventually("it ends", async || child.try_wait().unwrap().is_some()).await;
        let output = child.wait_with_output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains("deadline"),
            "{arguments:?}: {message}"
        );
    }
}
