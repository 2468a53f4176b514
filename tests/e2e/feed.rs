//! The change feed through the command line and the Rust client.

use std::fs;

use hubline_client::{FeedOptions, GraphOptions, Op, Revision};
use serde_json::{Value as Json, json};

use crate::harness::{Run, TestServer, hubline};

fn lines(text: &str) -> Vec<Json> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn exported(server: &TestServer, graph: &str) -> Vec<String> {
    let statements = ["MATCH (v) RETURN v", "MATCH ()-[e]->() RETURN e"];
    let run = |text| {
        server
            .cli(["query", text, "--graph", graph, "--output-format", "jsonl"])
            .run()
            .ok()
    };
    let schema = server.cli(["schema", "--graph", graph]).run().ok();
    let text = statements.map(run).concat() + &schema;
    let mut facts: Vec<_> = text.lines().map(str::to_owned).collect();
    facts.sort();
    facts
}

fn random_line(rng: &mut fastrand::Rng) -> String {
    let op = |_| match rng.u8(..8) {
        0 => json!({"op": "delete_vertex", "key": rng.u8(..12)}),
        1 | 2 => {
            json!({"op": "put_vertex", "key": rng.u8(..12), "labels": {"A": rng.bool()}, "props": {"n": rng.bool().then(|| rng.u8(..))}})
        }
        3 => {
            json!({"op": "put_edge", "src": rng.u8(..12), "dst": "é\u{9b}", "props": {"w": rng.f64(), "b": {"$bytes": "AQI="}}})
        }
        _ => {
            json!({"op": "insert_edge", "src": rng.u8(..12), "dst": rng.u8(..12), "type": "PAID", "rank": "next", "props": {"w": 1}})
        }
    };
    format!("{}\n", (0..2).map(op).collect::<Json>())
}

#[tokio::test]
async fn the_feed_applied_to_a_copy_reproduces_the_graph_across_kills() {
    let (rng, directory) = (
        &mut fastrand::Rng::with_seed(18),
        tempfile::tempdir().unwrap(),
    );
    let (data, file) = (
        directory.path().join("data"),
        directory.path().join("edges.csv"),
    );
    let start = || {
        TestServer::spawn(
            hubline(["serve", "--checkpoint-log-size", "2KiB", "--data-dir"]).arg(&data),
        )
    };
    let (mut server, mut copied) = (start(), 0);
    fs::write(&file, "src,dst,w\n1,2,0.5\n2,3,1.5\n3,ann,2.5\n").unwrap();
    for round in 0..4 {
        server
            .cli(["load", "--duplicates", "keep"])
            .arg(&file)
            .run()
            .ok();
        server
            .cli(["apply"])
            .run_with((0..40).map(|_| random_line(rng)).collect::<String>());
        match round {
            0 => server.cli(["index", "create", "A", "n"]).run().ok(),
            1 => server
                .cli(["query", "CREATE (:A {n: 'text', on: date('2024-02-29')})"])
                .run()
                .ok(),
            2 => server.cli(["index", "drop", "A", "n"]).run().ok(),
            _ => server.cli(["checkpoint"]).run().ok(),
        };
        server.kill();
        server = start();

        let latest = server.graph().await.stats().await.unwrap().graph.revision.0;
        let range = [
            "changes",
            "--from",
            &copied.to_string(),
            "--until",
            &latest.to_string(),
        ]
        .map(String::from);
        let commits = lines(&server.cli(range).run().ok());
        let ends = commits.iter().filter(|commit| commit["more"].is_null());
        assert!(
            ends.map(|commit| commit["revision"].as_u64().unwrap())
                .eq(copied + 1..=latest)
        );
        let input: String = commits
            .iter()
            .map(|commit| format!("{}\n", commit["ops"]))
            .collect();
        server
            .cli(["apply", "--graph", "copy"])
            .run_with(input)
            .ok();
        assert_eq!(
            exported(&server, "copy"),
            exported(&server, "default"),
            "round {round}"
        );
        copied = latest;
    }
    let whole = lines(
        &server
            .cli(["changes", "--snapshot", "--until", "0"])
            .run()
            .ok(),
    );
    assert!(
        whole
            .iter()
            .all(|part| part["snapshot"] == true && part["revision"] == copied)
    );
    let input: String = whole
        .iter()
        .map(|part| format!("{}\n", part["ops"]))
        .collect();
    server
        .cli(["apply", "--graph", "second"])
        .run_with(input)
        .ok();
    assert_eq!(exported(&server, "second"), exported(&server, "default"));
}

#[test]
fn a_line_has_the_time_and_the_values_before_and_can_be_filtered() {
    let server = TestServer::start();
    let input = r#"[{"op":"put_vertex","key":"ann","labels":["Account"],"props":{"n":1}}]
        [{"op":"put_vertex","key":"ann","props":{"n":2}},{"op":"insert_edge","src":"ann","dst":7,"type":"PAID"}]
        [{"op":"delete_vertex","key":7}]"#;
    server.cli(["apply"]).run_with(input).ok();
    let changes = |filter: [&str; 2]| {
        lines(
            &server
                .cli(["changes", "--from", "1", "--until", "3"])
                .args(filter)
                .run()
                .ok(),
        )
    };
    let [account] = &changes(["--label", "Account"])[..] else {
        panic!()
    };
    assert_eq!(
        account["ops"],
        json!([{"op": "put_vertex", "key": "ann", "labels": ["Account"], "props": {"n": 2}}])
    );
    assert_eq!(account["before"][0]["props"], json!({"n": 1}));
    let time = humantime::parse_rfc3339(account["time"].as_str().unwrap()).unwrap();
    assert!(time.elapsed().unwrap().as_secs() < 3600);
    let paid = changes(["--type", "PAID"]);
    assert_eq!(
        paid[1]["ops"],
        json!([{"op": "delete_edge", "src": "ann", "dst": 7, "type": "PAID", "rank": 0}])
    );
    server
        .cli(["changes", "--from", "4"])
        .run()
        .fails_with("its latest is 3");
}

#[tokio::test]
async fn a_reader_that_does_not_read_stops_no_writer_and_learns_what_it_has_lost() {
    let server = TestServer::with(&["--feed-retention-size", "1MiB"]);
    let graph = server.graph().await;
    let mut feed = server
        .graph()
        .await
        .changes(&FeedOptions::default())
        .await
        .unwrap();
    for n in 0..400 {
        graph
            .write(&[Op::put_vertex(1).with("text", format!("{n}").repeat(30_000))])
            .await
            .unwrap();
    }
    let mut revision = 0;
    let error = loop {
        match feed.next().await {
            Ok(commit) => revision += 1 - u64::from(commit.unwrap().more),
            Err(error) => break error,
        }
    };
    assert_eq!(
        (error.reason(), feed.revision().0),
        ("REVISION_NOT_RETAINED", revision)
    );
}

#[tokio::test]
async fn a_feed_follows_until_its_graph_is_dropped_and_does_not_resume_on_another() {
    let server = TestServer::start();
    let (client, graph) = (server.client().await, server.graph().await);
    let mut feed = graph.changes(&FeedOptions::default()).await.unwrap();
    for key in 1..=3 {
        graph.write(&[Op::put_vertex(key)]).await.unwrap();
        assert_eq!(
            feed.next().await.unwrap().unwrap().ops,
            [Op::put_vertex(key)]
        );
    }
    client.drop_graph("default").await.unwrap();
    assert_eq!(feed.next().await.unwrap_err().reason(), "GRAPH_DROPPED");
    client
        .create_graph("default", &GraphOptions::directed())
        .await
        .unwrap();
    let resumed = FeedOptions::default()
        .after(Revision(0))
        .of_history(feed.history());
    assert_eq!(
        graph.changes(&resumed).await.unwrap_err().reason(),
        "GRAPH_REPLACED"
    );
}
