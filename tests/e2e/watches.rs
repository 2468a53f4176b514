//! Standing queries through the command line and the Rust client.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader},
    process::Stdio,
};

use hubline_client::{EdgeId, Op, Revision, WatchOptions};
use serde_json::{Value as Json, json};

use crate::{
    access::guarded_server,
    harness::{Run, TestServer, eventually, hubline, test_data},
};

#[test]
fn the_command_prints_rows_as_they_come_and_go_and_resumes_after_a_kill() {
    let directory = tempfile::tempdir().unwrap();
    let start = || TestServer::spawn(hubline(["serve", "--data-dir"]).arg(directory.path()));
    let mut server = start();
    let write = |server: &TestServer, text: &str| server.cli(["query", text]).run().ok();
    server.cli(["create"]).run().ok();
    write(&server, "CREATE (:A {n: 1}), (:A {n: 5})");
    let query = [
        "watch",
        "MATCH (a:A) WHERE a.n > $least RETURN a.n AS n",
        "--param",
        "least=2",
    ];
    let mut watch = server
        .cli(query)
        .args(["--until", "3"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    let mut lines = lines.map(|line| serde_json::from_str::<Json>(&line.unwrap()).unwrap());
    assert_eq!(
        lines.next().unwrap(),
        json!({"revision": 1, "added": [{"n": 5}], "removed": []})
    );
    write(&server, "MATCH (a) SET a.n = a.n + 2");
    let second = lines.next().unwrap();
    assert_eq!(
        (
            second["added"].as_array().unwrap().len(),
            &second["removed"]
        ),
        (2, &json!([{"n": 5}]))
    );
    write(&server, "CREATE (:B)");
    assert_eq!(
        lines.next().unwrap(),
        json!({"revision": 3, "added": [], "removed": []})
    );
    assert!(watch.wait().unwrap().success());

    write(&server, "MATCH (a {n: 3}) DELETE a CREATE (:A {n: 9})");
    server.kill();
    server = start();
    let resumed = server
        .cli(query)
        .args(["--from", "3", "--until", "4"])
        .run()
        .ok();
    assert_eq!(
        resumed,
        "{\"revision\":4,\"added\":[{\"n\":9}],\"removed\":[{\"n\":3}]}\n"
    );

    let top = [
        "watch",
        "MATCH (a:A) RETURN a.n ORDER BY a.n LIMIT 1",
        "--until",
        "4",
    ];
    server
        .cli(top)
        .run()
        .fails_with("LIMIT cannot be kept up to date");
    assert!(
        server
            .cli(top)
            .args(["--interval", "1s"])
            .run()
            .ok()
            .contains(r#"[{"a.n":7}]"#)
    );
}

#[tokio::test]
async fn watches_are_listed_and_cancelled_by_their_owners_and_end_with_their_graph() {
    let server = guarded_server(&["--metrics", "127.0.0.1:0"]);
    let [admin, reader, other] = [
        server.client_as("secret-admin").await,
        server.client_as("secret-read").await,
        server.client_as("secret-other").await,
    ];
    let graph = admin.create_graph("g", &Default::default()).await.unwrap();
    graph
        .write(&Vec::from_iter(
            (0..20_000).map(|key| Op::put_vertex(key).with("n", 1)),
        ))
        .await
        .unwrap();
    let start = async || {
        reader
            .graph("g")
            .watch("MATCH (a) RETURN a", &WatchOptions::default())
            .await
            .unwrap()
    };
    let (mut first, mut second) = (start().await, start().await);
    for watch in [&mut first, &mut second] {
        assert_eq!(watch.next().await.unwrap().unwrap().added.len(), 20_000);
    }
    assert_eq!(
        Vec::from_iter(reader.watches().await.unwrap().iter().map(|it| it.id)),
        [first.id(), second.id()]
    );
    assert_eq!(other.watches().await.unwrap(), []);
    assert_eq!(server.metric("hubline_watches"), 2.0);
    assert_eq!(
        server.metric("hubline_watch_lag_revisions{graph=\"g\"}"),
        0.0
    );

    assert_eq!(
        other.cancel_watch(first.id()).await.unwrap_err().reason(),
        "NOT_OWNER"
    );
    server
        .cli([
            "watches",
            "--token",
            "secret-admin",
            "--cancel",
            &first.id().to_string(),
        ])
        .run()
        .ok();
    assert_eq!(first.next().await.unwrap_err().reason(), "WATCH_CANCELLED");
    drop(start().await);
    eventually("only one watch is left", async || {
        graph.stats().await.unwrap().open_snapshots == 1
            && admin.watches().await.unwrap().len() == 1
    })
    .await;
    admin.drop_graph("g").await.unwrap();
    assert_eq!(second.next().await.unwrap_err().reason(), "GRAPH_DROPPED");
}

#[tokio::test]
async fn every_ring_of_finbench_is_reported_once_and_not_before_it_closes() {
    let Some(data) = test_data("the rings of finbench") else {
        return;
    };
    let text = fs::read_to_string(data.join("finbench/AccountTransferAccount.csv")).unwrap();
    let mut transfers: Vec<Vec<&str>> = text
        .lines()
        .skip(1)
        .map(|line| line.split('|').collect())
        .collect();
    // The times have from no decimals to three, and compare rightly as text.
    transfers.sort_by_key(|transfer| transfer[3]);
    let server = TestServer::start();
    let graph = server.graph().await;
    let rings = "MATCH (a)-[r:TRANSFER*2..4]->(a) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].at < r[i].at)
        RETURN size(r), last(r).number";
    let until = WatchOptions::default().until(Revision(transfers.len() as u64));
    let mut watch = graph.watch(rings, &until).await.unwrap();

    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    let send = async move {
        for (transfer, number) in transfers.iter().zip(1..) {
            let edge = EdgeId::new(transfer[0], transfer[1]).of_type("TRANSFER");
            sender
                .send(&[Op::append_edge(edge)
                    .with("at", transfer[3])
                    .with("number", number)])
                .await
                .unwrap();
            // Waiting for the answers keeps the steps of the watch short, so that most follow changes.
            if number % 500 == 0 {
                for _ in 0..500 {
                    receiver.next().await.unwrap().unwrap().unwrap();
                }
            }
        }
        drop(sender);
        while receiver.next().await.unwrap().is_some() {}
    };
    let count = async {
        let mut counts = BTreeMap::new();
        while let Some(update) = watch.next().await.unwrap() {
            assert!(update.removed.is_empty());
            for row in update.added {
                // The number of a transfer is the revision of its commit.
                assert!(row[1].as_i64().unwrap() as u64 <= update.revision.0);
                *counts.entry(row[0].as_i64().unwrap()).or_insert(0) += 1;
            }
        }
        counts
    };
    assert_eq!(
        tokio::join!(count, send).0,
        [(2, 262), (3, 206), (4, 276)].into()
    );
}
