//! Running a server: its options, logs, metrics and clean stop.

use std::fs;

use hubline_client::Op;
use serde_json::Value as Json;

use crate::harness::{Run, TestServer, eventually, hubline};

fn logged(server: &TestServer, message: &str) -> Option<Json> {
    let log = server.log();
    let mut events = log
        .lines()
        .map(|line| line.parse::<Json>().expect("each line is JSON"));
    events.find(|event| event["message"] == message)
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let directory = tempfile::tempdir().unwrap();
    let file = "log_format = 'json'\nmemory-limit = '1GB'\nthreads = 3\nin-memory = true\n";
    fs::write(directory.path().join("hubline.toml"), file).unwrap();
    let started = |variables: &[(&str, &str)], flags: &[&str]| {
        let mut serve = hubline(["serve", "--config", "hubline.toml"]);
        serve
            .current_dir(&directory)
            .envs(variables.iter().copied())
            .args(flags);
        let event = logged(&TestServer::spawn(&mut serve), "listening").unwrap();
        assert_eq!(event["threads"], 3);
        format!(
            "{} {}",
            event["memory_limit"],
            event["data"].as_str().unwrap().rsplit('/').next().unwrap()
        )
    };
    let variables = [
        ("HUBLINE_MEMORY_LIMIT", "2GB"),
        ("HUBLINE_DATA_DIR", "kept"),
    ];
    assert_eq!(
        started(&[("HUBLINE_MEMORY_LIMIT", "")], &[]),
        "1000000000 in memory"
    );
    assert_eq!(started(&variables, &[]), "2000000000 kept");
    assert_eq!(
        started(&variables, &["--memory-limit", "3GiB", "--in-memory"]),
        "3221225472 in memory"
    );
    assert_eq!(
        started(&[("HUBLINE_IN_MEMORY", "0")], &[]),
        "1000000000 hubline-data"
    );
}

#[test]
fn a_fault_in_the_options_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, cause) in [
        ("max-snapshot = 3", "unknown key \"max-snapshot\""),
        ("[limits]\nmax-snapshots = 3", "unknown key \"limits\""),
        (
            "max-snapshots = 'many'",
            "max-snapshots: invalid value 'many'",
        ),
        ("insecure = 'yes'", "true or false"),
        ("listen = ", "line 1"),
        ("in-memory = true\ndata-dir = 'x'", "exclude each other"),
    ] {
        fs::write(&file, text).unwrap();
        hubline(["serve", "--config"])
            .arg(file.path())
            .run()
            .fails_with(cause);
    }
    hubline(["serve", "--snapshot-ttl", "0"])
        .run()
        .fails_with("above zero");
    let server = TestServer::start();
    hubline(["serve", "--in-memory", "--listen", &server.address])
        .run()
        .fails_with("cannot listen on");
}

#[tokio::test]
async fn slow_calls_are_logged() {
    let server = TestServer::with(&["--log-format", "json", "--slow-call", "1ns"]);
    server
        .client()
        .await
        .graph("missing")
        .stats()
        .await
        .unwrap_err();
    eventually("it is logged", async || {
        logged(&server, "slow call").is_some()
    })
    .await;
    let event = logged(&server, "slow call").unwrap();
    assert_eq!(
        [&event["method"], &event["code"]],
        ["GraphService/GetStats", "NotFound"]
    );
}

#[tokio::test]
async fn metrics_follow_what_happens() {
    let directory = tempfile::tempdir().unwrap();
    let server = TestServer::with(&[
        "--metrics",
        "127.0.0.1:0",
        "--data-dir",
        directory.path().to_str().unwrap(),
    ]);
    let graph = server.graph().await;
    graph.write(&[Op::insert_edge((1, 2))]).await.unwrap();
    graph.write(&[Op::insert_edge((1, 2))]).await.unwrap_err();
    let _held = graph.snapshot().await.unwrap();
    graph.write(&[Op::delete_edge((1, 2))]).await.unwrap();

    for (name, expected) in [
        (r#"hubline_commits_total{graph="default"}"#, 2.0),
        (r#"hubline_vertices{graph="default"}"#, 2.0),
        (
            r#"hubline_call_failures_total{method="WriteService/Write",code="AlreadyExists"}"#,
            1.0,
        ),
        (
            r#"hubline_call_seconds_bucket{le="+Inf",method="WriteService/Write"}"#,
            3.0,
        ),
        ("hubline_rejections_total", 1.0),
        ("hubline_leases", 1.0),
    ] {
        eventually(name, async || server.metric(name) == expected).await;
    }
    for name in [
        r#"hubline_live_versions{graph="default"}"#,
        r#"hubline_oldest_snapshot_age_seconds{graph="default"}"#,
        "hubline_sync_seconds_total",
        "hubline_memory_bytes",
    ] {
        assert!(server.metric(name) > 0.0, "{name}");
    }
    assert!(server.http_get("/metrics").ends_with("# EOF\n"));
    assert!(server.http_get("/").starts_with("HTTP/1.1 404"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stop_answers_all_that_it_committed() {
    let directory = tempfile::tempdir().unwrap();
    let options = [
        "--data-dir",
        directory.path().to_str().unwrap(),
        "--stop-grace",
        "2m",
    ];
    let mut server = TestServer::with(&options);
    let graph = server.graph().await;
    let mut open = graph.begin().await.unwrap();
    open.write(&[Op::put_vertex("never")]).await.unwrap();
    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    tokio::spawn(async move {
        let mut key = 0;
        while sender.send(&[Op::put_vertex(key)]).await.is_ok() {
            key += 1;
        }
    });
    receiver.next().await.unwrap().unwrap().unwrap();
    let answers = tokio::spawn(async move {
        let mut answered = 1;
        loop {
            match receiver.next().await {
                Ok(outcome) => answered = outcome.unwrap().unwrap().revision.0,
                Err(error) => return (answered, error),
            }
        }
    });

    assert!(server.terminate().success(), "{}", server.log());
    assert!(!server.log().contains("WARN"), "{}", server.log());
    let (answered, error) = answers.await.unwrap();
    assert_eq!(error.reason(), "SERVER_STOPPING");
    assert_eq!(open.commit().await.unwrap_err().reason(), "SERVER_STOPPING");
    let server = TestServer::with(&options);
    assert_eq!(
        server.graph().await.stats().await.unwrap().graph.vertices,
        answered
    );
}
