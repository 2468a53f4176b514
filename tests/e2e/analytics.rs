//! `hubline run` and the analytics service: output, selections, refusals and write-back.

use hubline_analytics::Algorithm;
use hubline_client::{Analysis, Code, Op, Score, Value};

use crate::harness::{Run, TestServer, hubline};

const ROADS: &str = r#"[{"op":"put_vertex","key":"a","labels":["Town"]},{"op":"put_vertex","key":"b","labels":["Town"]},{"op":"put_vertex","key":9}]
[{"op":"insert_edge","src":"a","dst":"b","type":"ROAD","props":{"weight":0.1,"congested":true}}]
[{"op":"insert_edge","src":"a","dst":1,"type":"ROAD","props":{"weight":0.1,"congested":false}}]
[{"op":"insert_edge","src":1,"dst":"b","type":"ROAD","props":{"weight":0.2,"congested":false}}]
[{"op":"insert_edge","src":"b","dst":"x,y","type":"FERRY","props":{"weight":600,"congested":false}}]
"#;

fn roads() -> TestServer {
    let server = TestServer::start();
    server.cli(["apply"]).run_with(ROADS).ok();
    server
}

/// The rows, with a space for each line break.
#[track_caller]
fn rows(server: &TestServer, words: &str, condition: Option<&str>) -> String {
    let mut command = server.cli(["run"]);
    command
        .args(words.split(' '))
        .args(condition.map(|text| format!("--where={text}")));
    command.run().ok().trim_end().replace('\n', " ")
}

#[test]
fn rows_are_csv_in_key_order_at_full_precision() {
    let server = roads();
    let all = |words| rows(&server, words, None);
    assert_eq!(
        all("bfs --source a"),
        r#"vertex,value 1,1 9, a,0 b,1 "x,y",2"#
    );
    assert_eq!(
        all("bfs --source a --max-depth 1 --parents"),
        r#"vertex,value,parent 1,1,a 9,, a,0, b,1,a "x,y",,"#
    );
    assert_eq!(all("wcc"), r#"vertex,value 1,1 9,9 a,1 b,1 "x,y",1"#);
    assert_eq!(all("wcc --top 1"), "vertex,value 1,4");
    assert_eq!(all("degree --direction in --top 2"), "vertex,value b,2 1,1");
    assert_eq!(all("degree --labels Town"), "vertex,value a,1 b,0");
    assert_eq!(
        all("degree --types FERRY --direction both"),
        r#"vertex,value b,1 "x,y",1"#
    );
    assert_eq!(
        all("path --source a --target x,y --hops"),
        r#"vertex,value a,0 b,1 "x,y",2"#
    );
    assert_eq!(all("jaccard --source 1"), "vertex,value a,0.5");

    let open = |words| rows(&server, words, Some("congested = false AND weight < 500"));
    assert!(open("path --source a --target b").ends_with(" 1,0.1 b,0.30000000000000004"));
    assert!(open("sssp --source a").ends_with(r#" b,0.30000000000000004 "x,y","#));
    let none = server
        .cli(["run", "path", "--source", "b", "--target", "a"])
        .run();
    assert!(none.stderr.contains("no route from b to a"), "{none:?}");
    assert_eq!(none.ok(), "vertex,value\n");
}

#[test]
fn help_lists_every_algorithm_and_each_runs_on_an_empty_graph() {
    let (server, help) = (TestServer::start(), hubline(["run", "--help"]).run().ok());
    server.cli(["create"]).run().ok();
    for algorithm in Algorithm::ALL {
        assert!(help.contains(&format!("\n  {algorithm} ")), "{algorithm}");
        for setting in algorithm.required().iter().chain(algorithm.optional()) {
            assert!(help.contains(&format!("\n      --{setting}")), "{setting}");
        }
        if algorithm.required().is_empty() {
            assert_eq!(rows(&server, algorithm.name(), None), "vertex,value");
        }
    }
}

#[tokio::test]
async fn bad_requests_are_refused_with_their_cause() {
    let server = roads();
    let graph = server.graph().await;
    graph
        .write(&[Op::insert_edge((9, 1)).with("weight", f64::NAN)])
        .await
        .unwrap();
    let new = Analysis::new;
    for (analysis, code, words) in [
        (new("page_rank"), Code::InvalidArgument, "pagerank"),
        (new("bfs"), Code::InvalidArgument, "needs a source"),
        (new("bfs").source("nobody"), Code::NotFound, "nobody"),
        (
            new("pagerank").damping(1.5),
            Code::InvalidArgument,
            "damping",
        ),
        (new("sssp").source(9), Code::FailedPrecondition, "NaN"),
        (new("wcc").label("City"), Code::NotFound, "City"),
        (
            new("wcc").condition("weight <"),
            Code::InvalidArgument,
            "column",
        ),
        (
            new("wcc").condition("1 / (toInteger(weight) * 0) = 1"),
            Code::InvalidArgument,
            "zero",
        ),
        (new("wcc").write_property(""), Code::InvalidArgument, "name"),
    ] {
        let error = graph.run(&analysis).await.unwrap_err();
        assert!(
            error.code() == code && error.message().contains(words),
            "{error:?}"
        );
    }
    let missing = server.client().await.graph("other").run(&new("wcc")).await;
    assert_eq!(missing.unwrap_err().reason(), "GRAPH_NOT_FOUND");
    assert_eq!(graph.stats().await.unwrap().open_snapshots, 0);

    let refused = |words: &[&str], cause| assert_eq!(server.cli(words).run().fails_with(cause), "");
    refused(&["run", "pagerank", "--damping", "-0.5"], "damping");
    refused(&["run", "bfs", "--source", "nobody", "--detach"], "nobody");
    refused(&["run", "rank"], "pagerank");
    refused(
        &["run", "wcc", "--file", "roads.csv", "--write", "part"],
        "need a server",
    );
}

#[tokio::test]
async fn a_result_of_any_size_passes_the_message_limit() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let key = |number: u64| format!("{number:04}{}", "x".repeat(4000));
    let chain: Vec<Op> = (1..1500)
        .map(|at| Op::insert_edge((key(at - 1), key(at))))
        .collect();
    graph.write(&chain).await.unwrap();
    // This client's stub keeps the usual limit of 4 MB, and the rows are three times that.
    let scores = graph
        .run(&Analysis::new("bfs").source(key(0)).parents())
        .await
        .unwrap();
    let rows = scores.collect().await.unwrap();
    assert_eq!(rows.len(), 1500);
    for (row, at) in rows.into_iter().zip(0..) {
        assert_eq!(
            (row.vertex, row.score),
            (key(at).into(), Some(Score::Count(at)))
        );
        assert_eq!(
            row.parent,
            at.checked_sub(1).map(|parent| key(parent).into())
        );
    }
}

#[tokio::test]
async fn write_back_skips_deleted_vertices_and_is_durable() {
    let folder = tempfile::tempdir().unwrap();
    let options = ["--data-dir", folder.path().to_str().unwrap()];
    let mut server = TestServer::with(&options);
    let graph = server.graph().await;
    graph
        .write(&[(1, 2), (2, 3), (3, 4)].map(Op::insert_edge))
        .await
        .unwrap();
    let snapshot = graph.snapshot().await.unwrap();
    let deleted = graph.write(&[Op::delete_vertex(2)]).await.unwrap().revision;

    let analysis = Analysis::new("bfs").source(1).top(1).write_property("hops");
    let scores = snapshot.run(&analysis).await.unwrap();
    assert_eq!(
        (scores.revision(), scores.row_count()),
        (snapshot.revision(), 1)
    );
    assert_eq!(scores.written_revision().unwrap().0, deleted.0 + 1);

    server.kill();
    let server = TestServer::with(&options);
    let vertices = server
        .graph()
        .await
        .vertices(None)
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    let mut stored: Vec<_> = vertices
        .iter()
        .map(|it| (it.key.clone(), it.properties["hops"].clone()))
        .collect();
    stored.sort();
    assert_eq!(
        stored,
        [(1, 0), (3, 2), (4, 3)].map(|(key, hops)| (key.into(), Value::Int(hops)))
    );
}
