//! Statements that write, and kernels as procedures, through the real server.

use std::{collections::HashSet, time::Duration};

use hubline_client::{Code, Datum, Error, Graph, IndexSpec, Query, ValueType};

use crate::{
    access::guarded_server,
    harness::{Run, TestServer, eventually},
};

async fn answer(graph: &Graph, text: &str) -> String {
    let rows = graph.execute(text).await.unwrap().collect().await.unwrap();
    Datum::from(rows).to_string()
}

#[tokio::test]
async fn concurrent_statements_lose_nothing_and_outlive_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let start = || TestServer::with(&["--data-dir", folder.path().to_str().unwrap()]);
    let mut server = start();
    let graph = server.graph().await;
    let count = "MERGE (c:Counter) SET c.n = coalesce(c.n, 0) + 1 CREATE (c)-[:TICK]->({n: c.n})";
    let mut writers = tokio::task::JoinSet::new();
    for graph in std::iter::repeat_n(graph.clone(), 4) {
        writers.spawn(async move {
            for _ in 0..25 {
                assert_eq!(
                    graph
                        .execute(count)
                        .await
                        .unwrap()
                        .changes()
                        .unwrap()
                        .edges_created,
                    1
                );
            }
        });
    }
    writers.join_all().await;
    let everything = "MATCH (c)-[r]->(t) RETURN c, r, t ORDER BY t.n";
    let before = answer(&graph, everything).await;
    server.kill();

    let server = start();
    let graph = server.client().await.graph(graph.name());
    assert_eq!(answer(&graph, everything).await, before);
    assert_eq!(
        answer(
            &graph,
            "MATCH (c:Counter)-->(t) RETURN c.n, count(DISTINCT t.n)"
        )
        .await,
        "[[100, 100]]"
    );
}

#[tokio::test]
async fn a_transaction_runs_statements_and_a_failure_rolls_it_back() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let (mut first, mut second) = (graph.begin().await.unwrap(), graph.begin().await.unwrap());
    for transaction in [&mut first, &mut second] {
        transaction.execute("MERGE (:Lock)").await.unwrap();
    }
    let many = Query::new("MATCH (:Lock) UNWIND range(1, 3000) AS n RETURN n, $text")
        .parameter("text", "x".repeat(300));
    let rows = first.execute(many).await.unwrap().collect().await.unwrap();
    assert!(rows.iter().map(|row| row[0].as_i64().unwrap()).eq(1..=3000));
    first.commit().await.unwrap();
    assert!(matches!(second.commit().await, Err(Error::Conflict(_))));

    let mut failing = graph.begin().await.unwrap();
    let error = failing
        .execute("UNWIND [1, 0] AS n CREATE ({n: 1 / n})")
        .await
        .unwrap_err();
    assert_eq!(error.reason(), "QUERY_EVALUATION");
    assert_eq!(failing.commit().await.unwrap_err(), error);

    graph
        .create_index(&IndexSpec::new("U", "id").unique())
        .await
        .unwrap();
    let error = graph
        .execute("CREATE (:U {id: 1}), (:U {id: 1})")
        .await
        .unwrap_err();
    assert_eq!(
        (error.code(), error.reason()),
        (Code::AlreadyExists, "UNIQUE_VIOLATION")
    );
    assert_eq!(answer(&graph, "MATCH (v) RETURN count(v)").await, "[[1]]");
}

#[tokio::test]
async fn a_token_that_only_reads_executes_no_write() {
    let server = guarded_server(&["--in-memory"]);
    let writer = server.client_as("secret-write").await;
    let graph = writer.create_graph("g", &Default::default()).await.unwrap();
    graph.execute("CREATE ()").await.unwrap();
    let reader = server.client_as("secret-read").await.graph("g");
    let error = reader
        .execute("MATCH (v) CALL (v) { DELETE v }")
        .await
        .unwrap_err();
    assert_eq!(error.code(), Code::PermissionDenied);
    assert_eq!(answer(&reader, "MATCH (v) RETURN count(v)").await, "[[1]]");
}

#[tokio::test]
async fn a_kernel_is_a_procedure_whose_result_can_be_stored() {
    let server = TestServer::start();
    let graph = server.graph().await;
    answer(
        &graph,
        "CREATE ({_key: 'a'})-[:R {w: 1}]->({_key: 'b'})-[:R {w: 5}]->({_key: 'c'})",
    )
    .await;
    let route = "MATCH (a {_key: 'a'}) CALL hubline.path({source: a, target: 'c', weight: 'w'}) YIELD node, score RETURN key(node), score";
    assert_eq!(
        answer(&graph, route).await,
        "[['a', 0.0], ['b', 1.0], ['c', 6.0]]"
    );
    let parents = "CALL hubline.bfs({source: 'a', parents: true}) YIELD node, parent RETURN key(parent) ORDER BY key(node)";
    assert_eq!(answer(&graph, parents).await, "[[null], ['a'], ['b']]");
    answer(
        &graph,
        "CALL hubline.wcc({where: 'w < 3'}) YIELD node, score SET node.part = score",
    )
    .await;
    assert_eq!(
        answer(&graph, "MATCH (v) RETURN v.part ORDER BY key(v)").await,
        "[['a'], ['a'], ['c']]"
    );
    for (call, expected) in [
        (
            "degree({nodeWhere: \"part = 'a'\"})",
            "[['a', 1], ['b', 0]]",
        ),
        (
            "bfs({source: 'b', nodeWhere: \"part = 'a'\", maxDepth: 2})",
            "[['b', 0]]",
        ),
        (
            "path({source: 'a', target: 'c', nodeWhere: \"part = 'a' OR part = 'c'\"})",
            "[['a', 0.0], ['b', 1.0], ['c', 2.0]]",
        ),
    ] {
        let text = format!(
            "CALL hubline.{call} YIELD node, score WHERE score IS NOT NULL RETURN key(node), score ORDER BY key(node)"
        );
        assert_eq!(answer(&graph, &text).await, expected, "{call}");
    }
    for (settings, cause) in [
        ("{nodeWhere: 'part - 1 > 0'}", "the vertex condition failed"),
        ("{dampng: 1}", "\"dampng\" does not exist"),
        ("{damping: 7}", "from 0 to 1"),
        ("{top: -1}", "negative"),
    ] {
        let rows = graph
            .query(format!("CALL hubline.pagerank({settings})"))
            .await
            .unwrap();
        let error = rows.collect().await.unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_deadline_stops_a_kernel_and_a_write() {
    let server = TestServer::start();
    let graph = server.graph().await;
    answer(&graph, "UNWIND range(1, 50) AS n CREATE ()-[:R]->()").await;
    let hurried = graph
        .client()
        .with_timeout(Duration::from_millis(300))
        .graph(graph.name());
    for text in [
        "CALL hubline.pagerank({iterations: 4000000000}) YIELD node SET node.seen = true",
        "WITH range(1, 9999) AS l FOREACH (a IN l | FOREACH (b IN l | CREATE ()))",
    ] {
        assert_eq!(
            hurried.execute(text).await.unwrap_err().code(),
            Code::DeadlineExceeded,
            "{text}"
        );
        eventually("the statement to stop", async || {
            graph.stats().await.unwrap().open_snapshots == 0
        })
        .await;
    }
    assert_eq!(
        answer(&graph, "MATCH (v) RETURN count(v), count(v.seen)").await,
        "[[100, 0]]"
    );
}

#[test]
fn the_command_writes_unless_told_to_only_read() {
    let server = TestServer::start();
    let made = server.cli(["query", "CREATE (:Account {n: 1}), ()"]).run();
    assert!(
        made.stderr
            .contains("2 vertices created, 1 property set, 1 label added")
    );
    assert_eq!(made.ok(), "");
    let mistyped = server.cli(["query", "MATCH (a:Acount) RETURN a"]).run();
    assert!(mistyped.stderr.contains("the nearest is `Account`"));

    let script = |text| server.cli(["query"]).run_with(text);
    script(":begin\nCREATE ();\n:rollback\n:begin\nCREATE ();\nCREATE ();\n:commit\n").ok();
    script(":begin\nCREATE ();\n").fails_with("without :commit");
    script(":begin\nCREATE ();\nRETURN 1 / 0;\n:commit\n").fails_with("query 2");
    for text in ["CREATE ();", ":begin\nCREATE ();\n:commit\n"] {
        server
            .cli(["query", "--read-only"])
            .run_with(text)
            .fails_with("CREATE writes");
    }
    assert_eq!(script("MATCH (v) RETURN count(v) AS n").ok(), "n\n4\n");
}

const TIMES: &str = "{date: date('-0044-03-15'), clock: localtime('23:59:59.999999999'), time: time('01:00-09:30'),
    local: localdatetime('2024-02-29T12:00'), moment: datetime('2024-10-27T02:30+01:00[Europe/Oslo]'),
    span: duration('P-1M2DT-0.5S'), list: [date('2020-01-01'), datetime('2020-01-01T00:00+05:00')]}";

#[tokio::test]
async fn times_mixed_types_and_generated_keys_outlive_a_kill_and_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let start = || TestServer::with(&["--data-dir", folder.path().to_str().unwrap()]);
    let mut server = start();
    let mut graph = server.graph().await;
    answer(
        &graph,
        &format!("CREATE (a {TIMES})-[:R {TIMES}]->({{mixed: 1.5}})"),
    )
    .await;
    answer(&graph, "CREATE ({mixed: 2}), ({mixed: 'x'})").await;
    let everything = "MATCH (v) RETURN v, [(v)-[r]->() | r] ORDER BY key(v)";
    let (before, mut keys) = (answer(&graph, everything).await, HashSet::new());
    for checkpoints in [false, true, false] {
        assert!(keys.insert(answer(&graph, "CREATE (v) DELETE v RETURN key(v)").await));
        if checkpoints {
            server
                .cli(["checkpoint", "--graph", graph.name()])
                .run()
                .ok();
        }
        server.kill();
        server = start();
        graph = server.client().await.graph(graph.name());
        assert_eq!(answer(&graph, everything).await, before);
        let schema = graph.schema().await.unwrap();
        let mixed = schema
            .vertex_properties
            .iter()
            .find(|it| &*it.name == "mixed");
        assert_eq!(mixed.unwrap().value_type, ValueType::Any);
    }
}

#[test]
fn times_come_back_from_every_format_of_export() {
    let (server, folder) = (TestServer::start(), tempfile::tempdir().unwrap());
    let query = |graph: &str, text: &str| server.cli(["query", "--graph", graph, text]).run().ok();
    query(
        "source",
        &format!("CREATE ({{_key: 1}})-[:R {TIMES}]->({{_key: 2}})"),
    );
    for format in ["jsonl", "graphml", "csv", "parquet"] {
        let target = folder.path().join(format);
        std::fs::create_dir(&target).unwrap();
        let path = target.join(format!("graph.{format}"));
        server
            .cli(["export", "--graph", "source", path.to_str().unwrap()])
            .run()
            .ok();
        let files = std::fs::read_dir(target)
            .unwrap()
            .map(|file| file.unwrap().path());
        server
            .cli(["load", "--graph", format])
            .args(files)
            .run()
            .ok();
        let same = query(
            format,
            &format!("MATCH ()-[r]->() RETURN properties(r) = {TIMES} AS same"),
        );
        assert_eq!(same, "same\ntrue\n", "{format}");
    }
}
