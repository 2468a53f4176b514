//! Whatever calls hold is within the memory limit, as Linux counts it, and others go on meanwhile.

use std::time::Duration;

use bytes::Bytes;
use hubline_client::{Analysis, Code, Error, Graph, GraphOptions, Op, Query};
use hubline_proto::status::reason;
use tokio::task::JoinSet;

use crate::harness::{
    Run, TestServer,
    careless::{self, BASE_MIB, RawConnection},
    eventually,
};

const LIMIT_MIB: u64 = 64;

fn limited_server() -> TestServer {
    TestServer::with(&[
        &format!("--memory-limit={LIMIT_MIB}MiB"),
        "--metrics=127.0.0.1:0",
        "--threads=2",
    ])
}

#[track_caller]
fn assert_peak_within_limit(server: &TestServer) {
    let peak = server.memory_mib("VmHWM");
    assert!(
        peak <= LIMIT_MIB * 3 / 2 + BASE_MIB,
        "the peak was {peak} MiB"
    );
}

#[track_caller]
fn assert_no_memory(error: &Error) {
    assert!(
        error.reason().ends_with("MEMORY_LIMIT") && error.message().contains("--memory-limit"),
        "{error:?}"
    );
}

/// A write, a read and a query, each of which must succeed.
async fn assert_others_go_on(server: &TestServer) {
    let graph = server.graph().await;
    graph
        .write(&[Op::put_vertex("probe").with("text", "x".repeat(10_000))])
        .await
        .unwrap();
    assert!(graph.vertex("probe").await.unwrap().is_some());
    let rows = graph
        .query(Query::new("UNWIND range(1, 100) AS n RETURN n ORDER BY n"))
        .await;
    assert_eq!(rows.unwrap().collect().await.unwrap().len(), 100);
}

async fn assert_memory_returns(server: &TestServer, resident_before: u64) {
    eventually("nothing is reserved", async || {
        server.metric("hubline_memory_reserved_bytes") < 1e6
    })
    .await;
    eventually("resident memory is down", async || {
        server.memory_mib("VmRSS") <= resident_before + 32
    })
    .await;
}

#[tokio::test]
async fn a_message_that_swells_when_decoded_is_refused_first_whatever_its_type() {
    const ENTRIES: usize = 4_000_000;
    let server = limited_server();
    assert_others_go_on(&server).await;
    let before = server.memory_mib("VmRSS");
    let mut connection = RawConnection::open(&server.address).await;
    for (method, fields) in [
        ("WriteService/Write", &[3, 7, 1, 2][..]),
        ("WriteService/WriteStream", &[3, 7, 1, 1, 2]),
        ("WriteService/Transact", &[2, 7, 1, 2]),
        ("WriteService/Load", &[3, 2]),
        ("ReadService/GetEdge", &[5, 2]),
        ("StorageService/Backup", &[1]),
    ] {
        let message = careless::empty_entries(fields, ENTRIES);
        let status = connection
            .call(&format!("/hubline.v1.{method}"), message.into())
            .await;
        assert_eq!(
            reason(&status),
            Some("MEMORY_LIMIT"),
            "{method}: {status:?}"
        );
    }
    assert_peak_within_limit(&server);
    assert_others_go_on(&server).await;
    assert_memory_returns(&server, before).await;
}

#[tokio::test]
async fn sorted_results_that_are_read_slowly_share_the_limit() {
    const ROWS: u64 = 150_000;
    let server = limited_server();
    assert_others_go_on(&server).await;
    let before = server.memory_mib("VmRSS");
    let start = async |graph: Graph| {
        let mut rows = graph.query(Query::new(careless::large_sort(ROWS))).await?;
        rows.next().await.map(|_| rows)
    };
    let mut stalled = vec![start(server.graph().await).await.unwrap()];
    let mut starting = JoinSet::new();
    for _ in 0..15 {
        starting.spawn(start(server.graph().await));
    }
    for outcome in starting.join_all().await {
        match outcome {
            Ok(rows) => stalled.push(rows),
            Err(error) => assert_no_memory(&error),
        }
    }
    assert_others_go_on(&server).await;
    assert_peak_within_limit(&server);
    // A result is whole, or says why it is not.
    for rows in stalled {
        match rows.collect().await {
            Ok(rest) => assert_eq!(rest.len() as u64, ROWS - 1),
            Err(error) => assert_no_memory(&error),
        }
    }
    assert_memory_returns(&server, before).await;
}

#[tokio::test]
async fn every_kernel_fits_or_is_refused_by_name() {
    let server = limited_server();
    let graph = server.client().await.graph("default");
    careless::load_random_edges(&graph, 100_000, 1_500_000)
        .await
        .unwrap();
    assert_peak_within_limit(&server);
    let before = server.memory_mib("VmRSS");
    let run = async |analysis: Analysis| graph.run(&analysis.top(1)).await?.collect().await;
    assert_no_memory(&run(Analysis::new("louvain")).await.unwrap_err());
    run(Analysis::new("wcc")).await.unwrap();
    for analysis in [
        Analysis::new("triangles"),
        Analysis::new("dfs"),
        Analysis::new("betweenness").samples(2),
        Analysis::new("pagerank").iterations(7),
        Analysis::new("cdlp").iterations(3),
        Analysis::new("degree").write_property("degree"),
    ] {
        let (outcome, ()) = tokio::join!(run(analysis), assert_others_go_on(&server));
        outcome.inspect_err(assert_no_memory).ok();
    }
    assert_peak_within_limit(&server);
    assert_memory_returns(&server, before + 16).await;
}

#[tokio::test]
async fn a_load_that_does_not_fit_is_refused_and_leaves_nothing() {
    let server = limited_server();
    assert_others_go_on(&server).await;
    let before = server.memory_mib("VmRSS");
    let graph = server.client().await.graph("large");
    let (load, ()) = tokio::join!(
        careless::load_random_edges(&graph, 1 << 20, 20_000_000),
        assert_others_go_on(&server)
    );
    assert_no_memory(&load.unwrap_err());
    assert_peak_within_limit(&server);
    assert_memory_returns(&server, before).await;
}

#[tokio::test]
async fn clients_that_stall_in_mid_message_give_way() {
    let server = limited_server();
    assert_others_go_on(&server).await;
    let (before, part) = (server.memory_mib("VmRSS"), Bytes::from(vec![0; 3 << 20]));
    let mut stalled = Vec::new();
    for path in [careless::HEALTH_CHECK, careless::WRITE] {
        for _ in 0..80 {
            let mut connection = RawConnection::open(&server.address).await;
            let call = connection
                .start(path, &[], 4 << 20, part.clone())
                .await
                .unwrap();
            stalled.push((connection, call));
        }
    }
    eventually("they hold all that they may", async || {
        server.metric("hubline_memory_reserved_bytes") > 70e6
    })
    .await;
    assert_others_go_on(&server).await;
    // This one needs their memory.
    let graph = server.graph().await;
    let large: Vec<_> = (0..6)
        .map(|key| Op::put_vertex(key).with("blob", vec![1u8; 900_000]))
        .collect();
    eventually("a large write passes", async || {
        graph
            .write(&large)
            .await
            .inspect_err(assert_no_memory)
            .is_ok()
    })
    .await;
    assert_peak_within_limit(&server);

    let (_connection, to_health) = stalled.swap_remove(0);
    assert_eq!(reason(&to_health.status().await), Some("MESSAGE_TOO_LARGE"));
    drop(stalled);
    assert_memory_returns(&server, before + 8).await;
}

#[tokio::test]
async fn replies_that_nobody_reads_give_way() {
    let server = limited_server();
    let graph = server.graph().await;
    graph
        .write(&[Op::put_vertex(1).with("blob", vec![1u8; 1_000_000])])
        .await
        .unwrap();
    let before = server.memory_mib("VmRSS");
    // A `GetVertexRequest` for the integer key 1.
    let request = Bytes::from_static(&[0x12, 9, 0x09, 1, 0, 0, 0, 0, 0, 0, 0]);
    let (mut connection, mut unread) = (RawConnection::open(&server.address).await, Vec::new());
    for _ in 0..400 {
        let call = connection.start(
            "/hubline.v1.ReadService/GetVertex",
            &[],
            request.len(),
            request.clone(),
        );
        unread.push(call.await.unwrap());
    }
    eventually("some are ended", async || {
        server.log().contains("ended stalled clients")
    })
    .await;
    assert_others_go_on(&server).await;
    assert_peak_within_limit(&server);
    drop(connection);
    assert_memory_returns(&server, before).await;
}

#[tokio::test]
async fn a_snapshot_is_ended_before_its_old_versions_stop_the_writers() {
    let server = limited_server();
    let graph = server.graph().await;
    let replace = async |round: u8| {
        graph
            .write(&[Op::put_vertex(u64::from(round % 8)).with("blob", vec![round; 500_000])])
            .await
            .unwrap()
    };
    replace(0).await;
    let before = server.memory_mib("VmRSS");
    let (snapshot, mut transaction) = (
        graph.snapshot().await.unwrap(),
        graph.begin().await.unwrap(),
    );
    let mut others = Vec::new();
    for round in 1..=255 {
        replace(round).await;
        others.push(graph.snapshot().await.unwrap());
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    assert_peak_within_limit(&server);
    for error in [
        snapshot.vertex(0).await.unwrap_err(),
        transaction.vertex(0).await.unwrap_err(),
    ] {
        assert_eq!(error.reason(), "SNAPSHOT_TOO_OLD", "{error:?}");
        assert!(error.message().contains("--memory-limit"), "{error}");
    }
    others.pop().unwrap().vertex(0).await.unwrap();
    drop(others);
    assert_memory_returns(&server, before).await;
}

#[tokio::test]
async fn a_snapshot_of_a_graph_that_only_fills_stays_readable_at_the_limit() {
    let server = limited_server();
    let graph = server.graph().await;
    let snapshot = graph.snapshot().await.unwrap();
    for key in 0.. {
        if graph
            .write(&[Op::put_vertex(key).with("blob", vec![1u8; 500_000])])
            .await
            .is_err()
        {
            break;
        }
    }
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert_eq!(snapshot.vertex(0).await, Ok(None));
    server
        .cli(["query", "MATCH (v) RETURN count(v)"])
        .run()
        .ok();
}

#[tokio::test]
async fn an_oversized_query_is_refused_in_the_name_of_its_own_limit() {
    for (options, named, unnamed) in [
        (
            &[][..],
            "a query with its parameters may have at most 16777216 bytes",
            "--max-message-size",
        ),
        (
            &["--max-message-size=1MiB"],
            "1048576 bytes (--max-message-size)",
            "16777216",
        ),
    ] {
        let server = TestServer::with(options);
        let query = Query::new("RETURN $text").parameter("text", "x".repeat(17 << 20));
        let error = server.graph().await.query(query).await.err().unwrap();
        assert_eq!(
            (error.code(), error.reason()),
            (Code::ResourceExhausted, "MESSAGE_TOO_LARGE")
        );
        assert!(
            error.message().contains(named) && !error.message().contains(unnamed),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_stalled_backup_does_not_keep_a_dropped_graph_from_making_room() {
    let server = limited_server();
    let graph = server.graph().await;
    let blob = |key: u64| [Op::put_vertex(key).with("blob", vec![1u8; 500_000])];
    for key in 0..120 {
        graph.write(&blob(key)).await.unwrap();
    }
    let mut connection = RawConnection::open(&server.address).await;
    let backup = connection
        .start("/hubline.v1.StorageService/Backup", &[], 0, Bytes::new())
        .await
        .unwrap();
    eventually("it has begun", async || {
        graph.stats().await.unwrap().open_snapshots > 0
    })
    .await;
    graph.client().drop_graph("default").await.unwrap();
    let graph = graph
        .client()
        .create_graph("next", &GraphOptions::directed())
        .await
        .unwrap();
    for key in 0..100 {
        eventually("there is room", async || {
            graph.write(&blob(key)).await.is_ok()
        })
        .await;
    }
    assert_eq!(reason(&backup.status().await), Some("SNAPSHOT_TOO_OLD"));
}

#[tokio::test]
async fn a_write_stream_that_is_dropped_with_its_replies_unread_holds_nothing() {
    let server = limited_server();
    assert_others_go_on(&server).await;
    let before = server.memory_mib("VmRSS");
    let (mut sender, unread) = server.graph().await.write_stream().await.unwrap();
    // Each refusal repeats the key, so the replies soon fill all that lies between the two sides.
    let (refused, stall) = (
        [Op::delete_vertex("k".repeat(1000))],
        Duration::from_secs(2),
    );
    while let Ok(sent) = tokio::time::timeout(stall, sender.send(&refused)).await {
        sent.unwrap();
    }
    assert!(server.metric("hubline_memory_reserved_bytes") > 1e6);
    drop((sender, unread));
    assert_memory_returns(&server, before).await;
}
