//! `load`, `export`, `generate` and `--file`, against the real binary.

use std::{fs, path::Path};

use hubline_client::{Edge, EdgeFilter, Vertex};

use crate::harness::{Run, TestServer, hubline};

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// The edges as exported, in order.
fn edge_rows(server: &TestServer, graph: &str) -> Vec<String> {
    let csv = server.cli(["export", "-", "--graph", graph]).run().ok();
    let mut rows: Vec<String> = csv.lines().skip(1).map(Into::into).collect();
    rows.sort();
    rows
}

async fn contents(server: &TestServer, name: &str) -> (bool, Vec<Vertex>, Vec<Edge>) {
    let snapshot = server.client().await.graph(name).snapshot().await.unwrap();
    let mut vertices = snapshot
        .vertices(None)
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    let mut edges = snapshot
        .edges(&EdgeFilter::default())
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    for Edge { id, .. } in edges
        .iter_mut()
        .filter(|it| !snapshot.options().directed && it.id.src > it.id.dst)
    {
        std::mem::swap(&mut id.src, &mut id.dst);
    }
    vertices.sort();
    edges.sort();
    (snapshot.options().directed, vertices, edges)
}

#[test]
fn each_policy_for_duplicates() {
    let (server, rows) = (TestServer::start(), "1 2 5\n1 2 3\n1 2 3\n1 2 4\n");
    for (policy, weights) in [
        ("merge", "345"),
        ("keep", "3345"),
        ("last", "4"),
        ("sum", "15"),
        ("min", "3"),
    ] {
        let loaded = server
            .cli(["load", "-", "--graph", policy, "--duplicates", policy])
            .run_with(rows);
        assert_eq!(
            loaded.stderr.contains("1 repeated row was merged"),
            policy == "merge",
            "{loaded:?}"
        );
        let rows = edge_rows(&server, policy);
        let mut found: Vec<&str> = rows
            .iter()
            .filter_map(|row| row.rsplit(',').next())
            .collect();
        found.sort_unstable();
        assert_eq!(found.concat(), weights, "{policy}");
    }
    server
        .cli(["load", "-", "--duplicates", "error"])
        .run_with(rows)
        .fails_with("1 -> 2");
    server
        .cli(["load", "-", "--undirected"])
        .run_with("1 2\n2 1\n")
        .ok();
    assert_eq!(edge_rows(&server, "default").len(), 1);
    server
        .cli(["load", "-", "--directed"])
        .run_with("3 4\n")
        .fails_with("is undirected");
}

#[test]
fn a_bad_row_changes_nothing() {
    let server = TestServer::start();
    let long = format!("{}oops\n", "10 20\n".repeat(500_000));
    server
        .cli(["load", "-"])
        .run_with(&long)
        .fails_with("standard input, line 500001");
    server.cli(["stats"]).run().fails_with("default");

    server.cli(["load", "-"]).run_with("1 2\n").ok();
    server
        .cli(["load", "-"])
        .run_with(&long)
        .fails_with("--skip-bad-rows");
    assert_eq!(edge_rows(&server, "default"), ["1,2"]);
    let skipped = server
        .cli(["load", "-", "--skip-bad-rows"])
        .run_with("3 4\n\x1b[2J\n5 6\n");
    assert!(
        skipped.stderr.contains("Skipped 1 bad row") && !skipped.stderr.contains('\x1b'),
        "{skipped:?}"
    );
    assert_eq!(edge_rows(&server, "default"), ["1,2", "3,4", "5,6"]);
}

#[tokio::test]
async fn a_late_row_decides_the_type_even_from_a_pipe() {
    let server = TestServer::start();
    // Wide rows pass the first wave of blocks with little to parse.
    let padding = " ".repeat(1000);
    let rows: String = (0..3000)
        .map(|at| format!("{at},1.50,{at}{padding}\n"))
        .collect();
    let mut load = server.cli(["load", "-"]);
    load.env("RAYON_NUM_THREADS", "1");
    load.run_with(format!("id,code,size\n{rows}3000,x,0.5\n"))
        .ok();
    let (_, vertices, _) = contents(&server, "default").await;
    assert_eq!(vertices.len(), 3001);
    assert_eq!(vertices[7].properties["code"], "1.50".into());
    assert_eq!(vertices[7].properties["size"], 7.0.into());
}

#[tokio::test]
async fn an_export_loads_as_the_same_graph() {
    let (server, folder) = (TestServer::start(), tempfile::tempdir().unwrap());
    let graph = r#"{"graph":{"directed":false}}
        {"id":"a,\"b\"\n<c>","labels":["P;Q","R"],"props":{"id":7,"tags":["x",1],"raw":{"$bytes":"AAE="}}}
        {"id":"alone","props":{"note":"","ok":true}}
        {"src":"007","dst":18446744073709551615,"type":"PAID","rank":3,"props":{"weight":0.1}}
        {"src":"007","dst":18446744073709551615,"type":"PAID","rank":0,"props":{"type":"=1\u0001"}}
        {"src":7,"dst":7}"#;
    server.cli(["load", "-"]).run_with(graph).ok();
    let original = contents(&server, "default").await;
    assert_eq!(
        (original.0, original.1.len(), original.2.len()),
        (false, 5, 3)
    );
    for name in ["g.csv", "g.jsonl.gz", "g.graphml", "g.parquet", "folder"] {
        let (path, copy) = (folder.path().join(name), name.replace('.', "-"));
        server.cli(["export", text(&path)]).run().ok();
        server
            .cli(["load", text(&path), "--graph", &copy])
            .run()
            .ok();
        assert_eq!(contents(&server, &copy).await, original, "{name}");
    }
    assert!(
        server
            .cli(["export", "-", "--spreadsheet-safe"])
            .run()
            .ok()
            .contains("'=1")
    );
    server
        .cli(["export", text(&folder.path().join("g.mtx"))])
        .run()
        .fails_with("graphml");
    server
        .cli(["export", text(&folder.path().join("no/g.csv"))])
        .run()
        .fails_with("cannot write");
}

#[tokio::test]
async fn a_generated_file_holds_the_generated_graph() {
    let (server, folder) = (TestServer::start(), tempfile::tempdir().unwrap());
    for shape in ["kronecker", "uniform", "grid"] {
        let (path, copy) = (
            folder.path().join(format!("{shape}.csv")),
            format!("{shape}-file"),
        );
        let generate = ["generate", shape, "--scale", "5", "--weighted"];
        server.cli(generate).args(["--graph", shape]).run().ok();
        hubline(generate).args(["--output", text(&path)]).run().ok();
        server
            .cli(["load", text(&path), "--graph", &copy])
            .run()
            .ok();
        let generated = contents(&server, shape).await;
        assert!(!generated.0 && generated.2.len() > 40);
        assert_eq!(contents(&server, &copy).await, generated);
    }
}

#[test]
fn a_file_needs_no_server() {
    let folder = tempfile::tempdir().unwrap();
    let (graph, result) = (folder.path().join("g.csv"), folder.path().join("r.jsonl"));
    fs::write(&graph, "to;from\nb;a\nc\x1b;b\n").unwrap();
    let bfs = || hubline(["run", "bfs", "--source", "b", "--file", text(&graph)]);
    let sorted = |rows: &str| {
        let mut rows: Vec<&str> = rows.lines().collect();
        rows.sort_unstable();
        rows.join(" ")
    };
    assert_eq!(sorted(&bfs().run().ok()), "\"c\x1b\",1 a, b,0 vertex,value");
    assert!(bfs().arg("--undirected").run().ok().contains("a,1"));
    let table = bfs().args(["--output-format", "table"]).run().ok();
    assert!(table.contains("c\\u{1b}") && table.contains('│'), "{table}");
    assert_eq!(bfs().args(["--output", text(&result)]).run().ok(), "");
    assert!(
        fs::read_to_string(result)
            .unwrap()
            .contains(r#"{"vertex":"a","value":null}"#)
    );
    let empty = hubline(["run", "degree", "--file", "-"]).run().ok();
    assert_eq!(empty, "vertex,value\n");
}
