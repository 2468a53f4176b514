//! Expiry on a running server.

use std::time::UNIX_EPOCH;

use hubline_client::{EdgeId, FeedOptions, Op, WatchOptions};

use crate::harness::{Run, TestServer, eventually, hubline};

const RULE: [&str; 5] = ["expire", "--type", "PAID", "--property", "at"];

fn milliseconds() -> i64 {
    UNIX_EPOCH.elapsed().unwrap().as_millis() as i64
}

fn paid(src: u64, dst: u64, at: i64) -> Op {
    Op::append_edge(EdgeId::new(src, dst).of_type("PAID")).with("at", at)
}

#[tokio::test]
async fn old_edges_go_after_a_restart_and_feeds_and_watches_see_it() {
    let directory = tempfile::tempdir().unwrap();
    let start = || TestServer::spawn(hubline(["serve", "--data-dir"]).arg(directory.path()));
    let mut server = start();
    server.cli(["create"]).run().ok();
    server.cli(RULE).run().fails_with("--after or --off");
    server.cli(RULE).args(["--after", "30d"]).run().ok();
    server.kill();
    server = start();
    assert_eq!(
        server.cli(["expire"]).run().ok(),
        "kind,name,property,after\ntype,PAID,at,30days\n"
    );

    let graph = server.graph().await;
    let mut feed = graph.changes(&FeedOptions::default()).await.unwrap();
    let mut watch = graph
        .watch("MATCH ()-[r]->() RETURN count(r)", &WatchOptions::default())
        .await
        .unwrap();
    graph
        .write(&[
            paid(1, 2, milliseconds() - 31 * 86_400_000),
            paid(1, 2, milliseconds()),
        ])
        .await
        .unwrap();
    feed.next().await.unwrap();
    assert_eq!(
        feed.next().await.unwrap().unwrap().ops,
        [Op::delete_edge(EdgeId::new(1, 2).of_type("PAID"))]
    );
    while watch.next().await.unwrap().unwrap().added != [[1.into()]] {}

    server.cli(RULE).arg("--off").run().ok();
    server
        .cli(RULE)
        .arg("--off")
        .run()
        .fails_with("no rule of expiry");
}

#[tokio::test]
async fn memory_is_flat_under_a_stream_of_edges_that_expire() {
    let server = TestServer::with(&["--metrics", "127.0.0.1:0", "--feed-retention-size", "1"]);
    let graph = server.graph().await;
    server.cli(RULE).args(["--after", "1ms"]).run().ok();
    let mut sizes = Vec::new();
    for round in 0..12 {
        let edges = (0..10_000).map(|number| {
            paid(number % 500, (number + round) % 499, milliseconds()).with("note", "x".repeat(100))
        });
        graph.write(&Vec::from_iter(edges)).await.unwrap();
        eventually("the edges have expired", async || {
            graph.stats().await.unwrap().graph.edges == 0
        })
        .await;
        sizes.push(server.metric("hubline_memory_bytes"));
    }
    // The edges and index entries of one round take 3 MB.
    let least = |sizes: &[f64]| sizes.iter().copied().fold(f64::MAX, f64::min);
    assert!(least(&sizes[9..]) < least(&sizes[1..4]) + 2e6, "{sizes:?}");
    eventually("all are counted", async || {
        server.metric("hubline_expired_total") == 120_000.0
    })
    .await;
}
