//! The health service follows gRPC's health checking protocol.

use std::time::Duration;

use tokio::time::timeout;
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus::*, health_client::HealthClient,
};

use crate::{access::guarded_server, harness::TestServer};

fn about(service: &str) -> HealthCheckRequest {
    let service = service.to_owned();
    HealthCheckRequest { service }
}

#[tokio::test]
async fn check_knows_the_server_and_each_of_its_services() {
    let server = TestServer::start();
    let mut health = HealthClient::new(server.channel().await);
    let own = ["Analytics", "Graph", "Query", "Read", "Storage", "Write"];
    for name in own
        .map(|name| format!("hubline.v1.{name}Service"))
        .iter()
        .chain([&String::new()])
    {
        assert_eq!(
            health.check(about(name)).await.unwrap().get_ref().status(),
            Serving,
            "{name}"
        );
    }
    assert_eq!(
        health.check(about("hubline.v1")).await.unwrap_err().code(),
        Code::NotFound
    );
}

#[tokio::test]
async fn a_watch_stays_open_until_the_stop_and_does_not_delay_it() {
    let mut server = guarded_server(&["--stop-grace=100s"]);
    let mut health = HealthClient::new(server.channel().await);
    let mut known = health
        .watch(about("hubline.v1.ReadService"))
        .await
        .unwrap()
        .into_inner();
    let mut unknown = health.watch(about("other")).await.unwrap().into_inner();
    assert_eq!(known.message().await.unwrap().unwrap().status(), Serving);
    assert_eq!(
        unknown.message().await.unwrap().unwrap().status(),
        ServiceUnknown
    );
    // This is longer than a connection with no token would otherwise be kept.
    assert!(
        timeout(Duration::from_secs(7), unknown.message())
            .await
            .is_err()
    );

    let _silent = std::net::TcpStream::connect(&server.address).unwrap();
    let stopped = tokio::task::spawn_blocking(move || (server.terminate(), server.log()));
    assert_eq!(known.message().await.unwrap().unwrap().status(), NotServing);
    assert_eq!(known.message().await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(
        unknown.message().await.unwrap_err().code(),
        Code::Unavailable
    );
    let (status, log) = stopped.await.unwrap();
    assert!(
        status.success() && !log.contains("stopping without"),
        "{log}"
    );
}
