//! Queries through the real server and the command line.

use std::{
    env,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use hubline_client::{Code, Datum, EdgeId, Graph, Op, Query};

use crate::harness::{Run, TestServer, eventually, hubline};

async fn clique(server: &TestServer) -> Graph {
    let graph = server.graph().await;
    let pairs = (0..12).flat_map(|a| (0..12).map(move |b| (a, b)));
    let edges = pairs.filter(|(a, b)| a != b).map(Op::insert_edge);
    let others = (12..2000).map(Op::put_vertex);
    graph
        .write(&edges.chain(others).collect::<Vec<_>>())
        .await
        .unwrap();
    graph
}

async fn rows(graph: &Graph, query: impl Into<Query>) -> hubline_client::Result<Vec<Vec<Datum>>> {
    graph.query(query).await?.collect().await
}

/// A query holds its snapshot until its last thread has stopped.
async fn until_no_query_runs(graph: &Graph) {
    eventually("the query to stop", async || {
        graph.stats().await.unwrap().open_snapshots == 0
    })
    .await;
}

#[tokio::test]
async fn every_kind_of_value_passes_both_ways_and_a_snapshot_stays_put() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let id = EdgeId::new("ann", u64::MAX).of_type("PAID").ranked(3);
    let ops = [
        Op::put_vertex("ann").with_label("Person"),
        Op::insert_edge(id.clone()).with("sum", 1.5),
    ];
    graph.write(&ops).await.unwrap();
    let snapshot = graph.snapshot().await.unwrap();
    graph.write(&[Op::delete_vertex("ann")]).await.unwrap();

    let scalars = vec![
        Datum::Null,
        true.into(),
        (-1).into(),
        0.5.into(),
        "é".into(),
        Datum::Bytes([0, 255].into()),
    ];
    let mut value = Datum::from(scalars);
    for _ in 1..hubline_query::limits::MAX_VALUE_DEPTH {
        value = Datum::Map([("k".into(), value)].into());
    }
    let text = "MATCH p = (a)-[r]->(b) WHERE key(b) = $key RETURN a, r, p, key(b) AS key, $value";
    let query = Query::new(text)
        .parameter("key", u64::MAX)
        .parameter("value", value.clone());
    let answer = snapshot.query(query.clone()).await.unwrap();
    assert_eq!(answer.columns(), ["a", "r", "p", "key", "$value"]);
    assert_eq!(answer.revision(), snapshot.revision());
    let row = answer.collect().await.unwrap().remove(0);
    assert_eq!(row[0], snapshot.vertex("ann").await.unwrap().into());
    assert_eq!(row[1], snapshot.edge(id).await.unwrap().into());
    assert_eq!(
        row[2].to_string(),
        "('ann':Person)-[:PAID@3 {sum: 1.5}]->(18446744073709551615)"
    );
    assert_eq!(row[3..], [Datum::Unsigned(u64::MAX), value]);
    assert!(rows(&graph, query).await.unwrap().is_empty());
}

#[tokio::test]
async fn a_result_of_any_size_arrives_in_order() {
    let server = TestServer::start();
    let query = Query::new("UNWIND range(1, 3000) AS n RETURN n, $text")
        .parameter("text", "x".repeat(3000));
    let rows = rows(&server.graph().await, query).await.unwrap();
    assert!(rows.iter().map(|row| row[0].as_i64().unwrap()).eq(1..=3000));
}

#[tokio::test]
async fn each_failure_has_its_code_and_its_reason() {
    let server = TestServer::with(&["--in-memory", "--max-query-memory", "1MiB"]);
    let graph = server.graph().await;
    let list = |length: u32| Query::new(format!("RETURN size(range(1, {length}))"));
    for (query, code, reason) in [
        ("MATCH (".into(), Code::InvalidArgument, "QUERY_SYNTAX"),
        (
            "CREATE ()".into(),
            Code::InvalidArgument,
            "QUERY_UNSUPPORTED",
        ),
        ("RETURN $x".into(), Code::InvalidArgument, "QUERY_INVALID"),
        (
            "RETURN 1 / 0".into(),
            Code::InvalidArgument,
            "QUERY_EVALUATION",
        ),
        (
            format!("RETURN {}", "(".repeat(99_999)).into(),
            Code::ResourceExhausted,
            "QUERY_LIMIT",
        ),
        (
            list(99_999).memory_limit(1 << 40),
            Code::ResourceExhausted,
            "QUERY_MEMORY_LIMIT",
        ),
        (
            list(999).memory_limit(9999),
            Code::ResourceExhausted,
            "QUERY_MEMORY_LIMIT",
        ),
    ] {
        let error = rows(&graph, query).await.unwrap_err();
        assert_eq!((error.code(), error.reason()), (code, reason), "{error}");
    }
    assert_eq!(rows(&graph, list(999)).await.unwrap(), [[Datum::Int(999)]]);
    let missing = rows(&graph.client().graph("missing"), "RETURN 1").await;
    assert_eq!(missing.unwrap_err().code(), Code::NotFound);
}

#[tokio::test]
async fn the_servers_memory_limit_stops_a_large_query_and_not_a_small_one() {
    let server = TestServer::with(&["--in-memory", "--memory-limit", "128MiB"]);
    let graph = server.graph().await;
    let hoard = "UNWIND range(1, 500) AS n RETURN size(collect($text + n))";
    let query = |bytes| Query::new(hoard).parameter("text", "x".repeat(bytes));
    let error = rows(&graph, query(1 << 20)).await.unwrap_err();
    assert!(
        error
            .message()
            .contains("the server is at its memory limit"),
        "{error}"
    );
    assert_eq!(rows(&graph, query(9)).await.unwrap(), [[Datum::Int(500)]]);
}

#[tokio::test]
async fn runaway_queries_stop_at_their_deadline_and_the_server_goes_on() {
    const DEADLINE: Duration = Duration::from_millis(300);

    let server = TestServer::start();
    let graph = clique(&server).await;
    let hurried = graph.client().with_timeout(DEADLINE).graph(graph.name());
    for text in [
        "MATCH (a)-[*..7]-(b) RETURN count(*)",
        "MATCH p = (a)-[*..7]->(b) RETURN max(length(p))",
        "MATCH (a), (b), (c), (d) RETURN max(key(a) + key(b) + key(c) + key(d))",
        "MATCH (a), (b), (c), (d) WHERE key(a) + key(b) + key(c) + key(d) < 0 RETURN a",
    ] {
        let start = Instant::now();
        assert_eq!(
            rows(&hurried, text).await.unwrap_err().code(),
            Code::DeadlineExceeded,
            "{text}"
        );
        until_no_query_runs(&graph).await;
        // Each would run for many minutes. The benchmark script measures how soon they stop.
        assert!(
            start.elapsed() < DEADLINE + Duration::from_secs(20),
            "{text}"
        );
        assert_eq!(
            rows(&graph, "MATCH ()-->() RETURN count(*)").await.unwrap(),
            [[Datum::Int(132)]]
        );
    }
    server.cli(["health"]).run().ok();
}

#[tokio::test]
async fn a_client_that_stops_reading_blocks_no_writer_and_one_that_leaves_ends_its_query() {
    let server = TestServer::start();
    let graph = clique(&server).await;
    for text in [
        "MATCH p = ()-[*]->() RETURN p",
        "MATCH ()-[*]->() RETURN count(*)",
    ] {
        let unread = server
            .client()
            .await
            .graph(graph.name())
            .query(text)
            .await
            .unwrap();
        let touch_all: Vec<Op> = (0..12)
            .map(|key| Op::put_vertex(key).with("seen", text))
            .collect();
        graph.write(&touch_all).await.unwrap();
        assert_eq!(graph.stats().await.unwrap().open_snapshots, 1);
        drop(unread);
        until_no_query_runs(&graph).await;
    }
}

#[test]
fn the_command_takes_parameters_scripts_and_files() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("edges.txt");
    std::fs::write(&file, "1 2\n2 3\n3 1\n").unwrap();
    let query = |arguments: &[&str]| {
        hubline(
            ["query", "--file", file.to_str().unwrap()]
                .iter()
                .chain(arguments),
        )
    };

    let text = "MATCH (a)-->(b) WHERE key(a) IN $keys RETURN key(b) AS b, $code AS code ORDER BY b";
    assert_eq!(
        query(&["-p", "keys=[1, 2]", "-p", "code=007", text])
            .run()
            .ok(),
        "b,code\n2,007\n3,007\n"
    );
    assert_eq!(query(&["MATCH (a:None) RETURN a"]).run().ok(), "a\n");
    let script = "RETURN size(';') AS a; // done\nMATCH (v)\nRETURN count(v) AS n";
    assert_eq!(query(&[]).run_with(script).ok(), "a\n1\nn\n3\n");
    query(&[])
        .run_with("RETURN 1;\nRETURN\n x")
        .fails_with("query 2: line 2, column 2: the variable `x`");
    query(&[]).run_with("").fails_with("no query");
    query(&["-p", "keys=[1,", text])
        .run()
        .fails_with("not valid JSON");
}

/// Runs each `sh` block of the page. A `text` block after it is what it must print.
#[cfg(unix)]
#[test]
fn the_examples_of_the_manual_print_what_it_says() {
    let server = TestServer::start();
    let folder = Path::new(env!("CARGO_BIN_EXE_hubline")).parent().unwrap();
    let (mut printed, mut compared) = (String::new(), 0);
    for block in include_str!("../../docs/queries.md")
        .split("```")
        .skip(1)
        .step_by(2)
    {
        match block.split_once('\n').unwrap() {
            ("sh", script) => {
                let mut shell = Command::new("/bin/sh");
                shell.args(["-ec", script]).env_clear().env("PATH", folder);
                let output = shell
                    .env("HUBLINE_SERVER", &server.address)
                    .output()
                    .unwrap();
                assert!(
                    output.status.success(),
                    "{script}: {}",
                    String::from_utf8_lossy(&output.stderr)
                );
                printed = String::from_utf8(output.stdout).unwrap();
            }
            (language, expected) => {
                assert_eq!((language, printed.as_str()), ("text", expected));
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 7);
}
