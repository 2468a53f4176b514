//! Before its token is checked, a client holds little, and not for long. Nor does it keep a place
//! that it makes no use of.

use std::time::{Duration, Instant};

use bytes::Bytes;
use hubline_client::GraphOptions;
use hubline_proto::status::reason;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

use crate::{
    access::guarded_server,
    harness::{
        PATIENCE, TestServer,
        careless::{HEALTH_CHECK, RawConnection, WRITE},
        eventually,
    },
    streams::fill_with_large_vertices,
};

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

#[tokio::test]
async fn a_connection_that_shows_no_token_is_closed_and_one_that_does_is_not() {
    let server = guarded_server(&["--metrics=127.0.0.1:0"]);
    let (idle, start) = (server.client_as("secret-admin").await, Instant::now());
    #[cfg(target_os = "linux")]
    let before = server.memory_mib("VmHWM");

    let mut sockets = Vec::new();
    for said in [&b""[..], &PREFACE[..10], PREFACE] {
        for _ in 0..60 {
            let mut socket = TcpStream::connect(&server.address).await.unwrap();
            socket.write_all(said).await.unwrap();
            sockets.push(socket);
        }
    }
    let (mut callers, part) = (Vec::new(), Bytes::from(vec![0; 1 << 20]));
    for _ in 0..20 {
        for (path, declared, sent, expected) in [
            (HEALTH_CHECK, 100, 50, "REQUEST_TOO_SLOW"),
            (HEALTH_CHECK, 4 << 20, 1 << 20, "MESSAGE_TOO_LARGE"),
            (WRITE, 60 << 20, 1 << 20, "UNAUTHENTICATED"),
        ] {
            let mut connection = RawConnection::open(&server.address).await;
            let call = connection
                .start(path, &[], declared, part.slice(..sent))
                .await;
            callers.push((connection, call.unwrap(), expected));
        }
    }
    for mut socket in sockets {
        // A reset is as good as an end.
        let _ = timeout(PATIENCE, socket.read_to_end(&mut Vec::new()))
            .await
            .expect("it stays open");
    }
    for (connection, call, expected) in callers {
        let status = call.status().await;
        // The connection's time may run out before that of its slow call.
        assert!(
            reason(&status).map_or(expected == "REQUEST_TOO_SLOW", |reason| reason == expected),
            "{status:?}"
        );
        eventually("it is closed", async || connection.is_closed()).await;
    }
    assert!(
        start.elapsed() < Duration::from_secs(60),
        "{:?}",
        start.elapsed()
    );
    #[cfg(target_os = "linux")]
    {
        let grown = server.memory_mib("VmHWM") - before;
        assert!(grown < 24, "240 connections took {grown} MiB");
    }
    // The client with a token, and the scrape.
    eventually("only they are left", async || {
        server.metric("hubline_connections") == 2.0
    })
    .await;
    idle.create_graph("default", &GraphOptions::directed())
        .await
        .unwrap();
}

#[tokio::test]
async fn a_stream_that_nobody_reads_gives_its_place_to_another() {
    let server = TestServer::with(&["--max-streams=1"]);
    let graph = server.graph().await;
    fill_with_large_vertices(&graph).await;
    let unread = graph.vertices(None).await.unwrap();
    eventually("another gets in", async || {
        tokio::time::sleep(Duration::from_millis(200)).await;
        graph.vertices(Some("A")).await.is_ok()
    })
    .await;
    let error = unread.collect().await.unwrap_err();
    assert!(
        error.reason() == "TOO_MANY_STREAMS" && error.message().contains("unread"),
        "{error:?}"
    );
}
