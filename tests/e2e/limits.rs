//! Each limit refuses by name, and the server goes on.

use hubline_client::{
    Batch, Code, Error, GraphOptions, IndexSpec, Op,
    limits::{MAX_KEY_BYTES, MAX_OPERATIONS, MAX_VALUE_BYTES},
};

use crate::{
    harness::{Run, TestServer, eventually},
    loads::{creating, path},
    streams::fill_with_large_vertices,
};

#[track_caller]
fn assert_limit<T>(outcome: Result<T, Error>, reason: &str, named: &str) {
    let error = outcome.err().expect("it was accepted");
    assert_eq!(
        (error.code(), error.reason()),
        (Code::ResourceExhausted, reason),
        "{error}"
    );
    assert!(error.message().contains(named), "{error}");
}

#[tokio::test]
async fn a_large_message_is_refused_by_name_on_every_kind_of_call() {
    let server = TestServer::with(&["--max-message-size", "100KB"]);
    let graph = server.graph().await;
    let large = [Op::put_vertex(1).with("text", "x".repeat(100_000))];
    assert_limit(
        graph.write(&large).await,
        "MESSAGE_TOO_LARGE",
        "--max-message-size",
    );
    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    sender.send(&large).await.unwrap();
    assert_limit(receiver.next().await, "MESSAGE_TOO_LARGE", "100000");
    let load = graph
        .load(&creating(), [Batch::Edges(path(0..10_000))])
        .await;
    assert_limit(load, "MESSAGE_TOO_LARGE", "100000");
    graph.write(&[Op::put_vertex(1)]).await.unwrap();
}

#[tokio::test]
async fn the_limits_of_the_data_model_are_named() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let key = Op::put_vertex("é".repeat(100 * MAX_KEY_BYTES));
    let value = Op::put_vertex(1).with("text", "x".repeat(MAX_VALUE_BYTES + 1));
    let many = vec![Op::put_edge((1, 2)); MAX_OPERATIONS + 1];
    for (ops, limit) in [
        (&[key][..], MAX_KEY_BYTES),
        (&[value], MAX_VALUE_BYTES),
        (&many, MAX_OPERATIONS),
    ] {
        let error = graph.write(ops).await.unwrap_err();
        assert_eq!(error.code(), Code::ResourceExhausted);
        assert!(error.message().contains(&limit.to_string()), "{error}");
    }
}

#[tokio::test]
async fn snapshots_transactions_and_streams_are_counted() {
    let server = TestServer::with(&[
        "--max-snapshots=1",
        "--max-transactions=1",
        "--max-streams=1",
    ]);
    let graph = server.graph().await;
    fill_with_large_vertices(&graph).await;
    let held = (
        graph.snapshot().await.unwrap(),
        graph.begin().await.unwrap(),
        graph.vertices(None).await.unwrap(),
    );
    assert_limit(
        graph.snapshot().await,
        "TOO_MANY_SNAPSHOTS",
        "--max-snapshots",
    );
    assert_limit(
        graph.begin().await,
        "TOO_MANY_TRANSACTIONS",
        "--max-transactions",
    );
    assert_limit(
        graph.vertices(None).await,
        "TOO_MANY_STREAMS",
        "--max-streams",
    );
    drop(held);
    eventually("a snapshot is free", async || {
        graph.snapshot().await.is_ok()
    })
    .await;
    eventually("a transaction is free", async || {
        graph.begin().await.is_ok()
    })
    .await;
    eventually("a stream is free", async || {
        graph.vertices(Some("A")).await.is_ok()
    })
    .await;
}

#[tokio::test]
async fn a_connection_beyond_the_limit_is_closed() {
    let server = TestServer::with(&["--max-connections=1"]);
    let first = server.graph().await;
    server
        .cli(["health", "--timeout=2m"])
        .run()
        .fails_with("connect");
    eventually("it is logged", async || {
        server.log().contains("--max-connections")
    })
    .await;
    first.stats().await.unwrap();
    drop(first);
    eventually("there is room", async || {
        server.cli(["health"]).run().status == Some(0)
    })
    .await;
}

#[tokio::test]
async fn use_does_not_keep_a_snapshot_beyond_its_greatest_age() {
    let server = TestServer::with(&["--max-snapshot-age", "300ms"]);
    let graph = server.graph().await;
    let snapshot = graph.snapshot().await.unwrap();
    eventually("the lease ends", async || snapshot.vertex(1).await.is_err()).await;
    assert!(
        snapshot
            .vertex(1)
            .await
            .unwrap_err()
            .message()
            .contains("--max-snapshot-age")
    );

    let busy = async {
        let mut transaction = graph.begin().await?;
        eventually("it ends", async || transaction.vertex(1).await.is_err()).await;
        transaction.commit().await
    };
    assert_limit(busy.await, "SNAPSHOT_TOO_OLD", "--max-snapshot-age");
}

fn heavy(key: u64) -> Op {
    Op::put_vertex(key).with("blob", vec![1u8; 500_000])
}

#[tokio::test]
async fn at_the_memory_limit_growth_is_refused_until_deletes_make_room() {
    let directory = tempfile::tempdir().unwrap();
    let limited = |limit| {
        TestServer::with(&[
            "--data-dir",
            directory.path().to_str().unwrap(),
            "--memory-limit",
            limit,
        ])
    };
    let server = limited("40MB");
    let graph = server.graph().await;
    let mut stored = 0;
    while graph.write(&[heavy(stored)]).await.is_ok() {
        stored += 1;
        assert!(stored <= 80, "the limit does not hold");
    }
    assert!(stored > 60, "only {stored} fit");
    drop(server);

    // Far past its limit, so that the buffers of calls, which count too, decide nothing.
    let server = limited("20MB");
    let graph = server.graph().await;
    let (grow, options) = ([Op::put_vertex("new")], GraphOptions::directed());
    assert_limit(graph.write(&grow).await, "MEMORY_LIMIT", "--memory-limit");
    assert_limit(
        graph.begin().await.unwrap().write(&grow).await,
        "MEMORY_LIMIT",
        "--memory-limit",
    );
    assert_limit(
        graph.load(&creating(), [Batch::Edges(path(0..1))]).await,
        "MEMORY_LIMIT",
        "--memory-limit",
    );
    assert_limit(
        graph.create_index(&IndexSpec::new("A", "b")).await,
        "MEMORY_LIMIT",
        "--memory-limit",
    );
    assert_limit(
        graph.client().create_graph("more", &options).await,
        "MEMORY_LIMIT",
        "--memory-limit",
    );
    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    sender.send(&grow).await.unwrap();
    sender
        .send(&[Op::require_vertex(1), Op::delete_vertex(0)])
        .await
        .unwrap();
    assert_limit(
        receiver.next().await.unwrap().unwrap(),
        "MEMORY_LIMIT",
        "--memory-limit",
    );
    receiver.next().await.unwrap().unwrap().unwrap();
    assert!(graph.vertex(1).await.unwrap().is_some());

    graph
        .write(&(10..stored).map(Op::delete_vertex).collect::<Vec<_>>())
        .await
        .unwrap();
    eventually("there is room again", async || {
        graph.write(&grow).await.is_ok()
    })
    .await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn dropping_a_graph_gives_its_memory_back() {
    const MB: f64 = 1e6;
    let server = TestServer::with(&["--metrics", "127.0.0.1:0"]);
    let memory =
        || ["hubline_memory_bytes", "hubline_resident_bytes"].map(|name| server.metric(name));
    let graph = server.graph().await;
    let empty = memory();
    for part in 0..20 {
        let small = |key: u64| Op::put_vertex(1000 * part + key).with("blob", vec![1u8; 5000]);
        graph
            .write(&(0..1000).map(small).collect::<Vec<_>>())
            .await
            .unwrap();
    }
    let _held = graph.snapshot().await.unwrap();
    let full = memory();
    assert!(
        full[0] > empty[0] + 95.0 * MB && full[1] > empty[1] + 95.0 * MB,
        "{empty:?} {full:?}"
    );

    graph.client().drop_graph("default").await.unwrap();
    eventually("it is freed", async || memory()[0] < empty[0] + 2.0 * MB).await;
    eventually("it is returned", async || memory()[1] < full[1] - 75.0 * MB).await;
}
