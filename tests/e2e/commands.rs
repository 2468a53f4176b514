//! The commands that manage graphs and commit transactions.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
};

use hubline_client::Op;
use serde_json::{Value as Json, json};

use crate::harness::{Run, TestServer, eventually, hubline};

fn stats(server: &TestServer) -> [Json; 3] {
    let stats: Json = server.cli(["stats", "--json"]).run().ok().parse().unwrap();
    ["vertices", "edges", "revision"].map(|field| stats[field].clone())
}

fn answers(output: &str) -> Vec<Json> {
    output.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn graphs_are_created_and_dropped() {
    let server = TestServer::start();
    server
        .cli(["stats"])
        .run()
        .fails_with("no graph named \"default\"");
    server.cli(["create", "--undirected"]).run().ok();
    server.cli(["create"]).run().fails_with("already exists");
    assert_eq!(stats(&server), [0, 0, 0]);
    server
        .cli(["create", "--graph", "b", "--block-size", "3"])
        .run()
        .fails_with("block");
    server.cli(["create"]).env("HUBLINE_GRAPH", "a").run().ok();
    let listed = "graph,directed,vertices,edges,revision\na,true,0,0,0\ndefault,false,0,0,0\n";
    assert_eq!(server.cli(["graphs"]).run().ok(), listed);
    assert_eq!(server.cli(["schema"]).run().ok(), "kind,name,type,count\n");
    server.cli(["drop"]).run().ok();
    server.cli(["drop"]).run().fails_with("no graph named");
}

#[test]
fn a_missing_server_is_named() {
    // Bound and not listening, so that nobody else can have the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    for command in ["stats", "health"] {
        let finished = hubline([command, "--server", &address]).run();
        finished.fails_with(&format!("cannot connect to {address}"));
    }
    hubline(["stats", "--server", "127.0.0.1"])
        .run()
        .fails_with("not HOST:PORT");
}

#[test]
fn apply_answers_every_line_in_order() {
    let server = TestServer::start();
    let input = [
        "\u{feff}[{\"op\":\"insert_edge\",\"src\":\"alice\",\"dst\":7,\"type\":\"PAID\"}]",
        r#"[{"op":"put_vertex","key":1},{"op":"insert_edge","src":"alice","dst":"7","type":"PAID"}]"#,
        "",
        "[{\"op\":",
        r#"[{"op":"insert_edge","src":"alice","dst":7,"type":"PAID","rank":"next"}]"#,
        r#"[{"op":"require_vertex","key":7,"exists":false},{"op":"put_vertex","key":2}]"#,
        r#"[{"op":"put_vertex","key":7,"labels":["Account"],"props":{"frozen":true}}]"#,
    ];
    let finished = server.cli(["apply"]).run_with(input.join("\r\n"));
    let output = finished.fails_with("3 of 6 transactions did not commit; the first is on line 2");
    assert!(
        output.starts_with("{\"committed\":true,\"revision\":1}\n{\"committed\":false,\"error\":")
    );
    let answers = answers(&output);
    assert_eq!(answers[1]["reason"], "EDGE_EXISTS");
    assert!(
        answers[2]["error"]
            .as_str()
            .unwrap()
            .starts_with("line 4, column 7")
    );
    assert_eq!(
        answers[3],
        json!({"committed": true, "revision": 2, "ranks": [1]})
    );
    assert_eq!(answers[4]["committed"], false);
    assert_eq!(answers[5..], [json!({"committed": true, "revision": 3})]);
    assert_eq!(stats(&server), [2, 2, 3]);
}

#[test]
fn apply_answers_a_line_before_the_next_is_written() {
    let mut server = TestServer::start();
    let mut apply = server.cli(["apply"]);
    apply
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut apply = apply.spawn().unwrap();
    let mut input = apply.stdin.take().unwrap();
    let mut output = BufReader::new(apply.stdout.take().unwrap()).lines();
    for revision in 1..=3 {
        writeln!(input, r#"[{{"op":"put_vertex","key":{revision}}}]"#).unwrap();
        let expected = format!(r#"{{"committed":true,"revision":{revision}}}"#);
        assert_eq!(output.next().unwrap().unwrap(), expected);
    }

    server.kill();
    writeln!(input, "[]").unwrap();
    let ended = apply.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("no answer came for line 4"));
}

#[test]
fn apply_takes_a_long_file_and_an_empty_one() {
    let server = TestServer::start();
    assert_eq!(server.cli(["apply", "--undirected"]).run().ok(), "");
    let file = tempfile::NamedTempFile::new().unwrap();
    let line = |n| {
        format!(
            "[{{\"op\":\"insert_edge\",\"src\":{},\"dst\":{n}}}]\n",
            n % 100 + 50_000
        )
    };
    std::fs::write(&file, (0..20_000).map(line).collect::<String>()).unwrap();
    let output = server.cli(["apply"]).arg(file.path()).run().ok();
    assert!(
        answers(&output)
            .iter()
            .map(|answer| &answer["revision"])
            .eq(1..=20_000)
    );
    assert_eq!(stats(&server), [20_100, 20_000, 20_000]);

    server
        .cli(["apply", "--graph", "b", "no-such-file"])
        .run()
        .fails_with("cannot read no-such-file");
    server.cli(["create", "--graph", "b"]).run().ok();
    server
        .cli(["apply", "--graph", "b", "--undirected"])
        .run()
        .fails_with("is directed");
}

#[test]
fn a_key_in_a_message_cannot_drive_the_terminal() {
    let server = TestServer::start();
    let line = r#"[{"op":"delete_vertex","key":"\u001b[2J\u009b2J"}]"#;
    let finished = server.cli(["apply"]).run_with(line);
    assert!(finished.stdout.contains("2J") && finished.stderr.contains("2J"));
    assert!(!(finished.stdout + &finished.stderr).contains(['\u{1b}', '\u{9b}']));
}

#[test]
fn the_example_of_apply_in_the_manual_gives_its_answers() {
    let manual = include_str!("../../docs/cli.md");
    let between = |start, end| {
        manual
            .split_once(start)
            .unwrap()
            .1
            .split_once(end)
            .unwrap()
            .0
    };
    let server = TestServer::start();
    let finished = server.cli(["apply"]).run_with(between("<<'END'\n", "END"));
    assert_eq!(finished.fails_with("1 of 3"), between("```json\n", "```"));

    server
        .cli(["index", "create", "Account", "iban", "--unique"])
        .run()
        .ok();
    let schema = "kind,name,type,count\nlabel,Account,,1\nedge type,PAID,,1\n\
                  vertex property,frozen,bool,1\nedge property,amount,float,1\n";
    assert_eq!(
        server.cli(["schema"]).run().ok(),
        format!("{schema}unique index,Account(iban),,\n")
    );
    server.cli(["index", "drop", "Account", "iban"]).run().ok();
    server
        .cli(["index", "drop", "Account", "iban"])
        .run()
        .fails_with("no index");
    assert_eq!(server.cli(["schema"]).run().ok(), schema);

    let piped = server.cli(["stats"]).run().ok();
    assert!(
        piped.starts_with("graph,directed,vertices,edges,revision,"),
        "{piped}"
    );
    assert!(piped.contains("\ndefault,true,2,1,4,"), "{piped}");
}

#[test]
fn stats_describes_a_file_with_no_server() {
    let finished = hubline(["stats", "--json", "--file", "-"]).run_with("1 2\n2 3\n");
    let stats: Json = finished.ok().parse().unwrap();
    assert_eq!([&stats["vertices"], &stats["edges"]], [3, 2]);
}

#[tokio::test]
async fn stats_names_the_vertex_that_writers_wait_for() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let burst = |writer: u64| {
        let ops: Vec<_> = (0..2000)
            .map(|n| Op::put_edge(("hub", 2000 * writer + n)))
            .collect();
        let graph = &graph;
        async move { graph.write(&ops).await.unwrap() }
    };
    eventually("two writers meet", async || {
        tokio::join!(burst(0), burst(1), burst(2));
        graph.stats().await.unwrap().latch_waits > 0
    })
    .await;
    let stats: Json = server.cli(["stats", "--json"]).run().ok().parse().unwrap();
    assert_eq!(stats["hottest"][0]["vertex"], "hub", "{stats}");
    assert!(stats["latch_wait_seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn the_demo_runs_with_no_set_up_and_leaves_no_file() {
    let directory = tempfile::tempdir().unwrap();
    let output = hubline(["demo", "--scale", "9"])
        .current_dir(&directory)
        .run()
        .ok();
    assert!(
        output.contains("ALERT ann -> bob -> cat -> ann"),
        "{output}"
    );
    let edges = output
        .lines()
        .find_map(|line| line.strip_prefix("edges"))
        .unwrap();
    let [before, held, now] = edges.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{output}");
    };
    assert!(
        before == held && held != now && output.contains("a second"),
        "{output}"
    );
    assert_eq!(std::fs::read_dir(&directory).unwrap().count(), 0);
}
