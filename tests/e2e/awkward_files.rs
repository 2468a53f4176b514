//! Files as people have them, through the real binary.

use std::{fs, path::Path};

use crate::harness::{Run, TestServer, hubline, test_data};

/// A file of the shared folder, its vertices and edges, and a pattern that matches once.
#[rustfmt::skip]
const FIGURES: [(&str, &str, &str); 33] = [
    ("01-networkx-dicts.edgelist", "3/3", "()-[{weight: 2.5, kind: 'x y'}]->()"),
    ("01b-networkx-one-attribute.edgelist", "3/3", "()-[{weight: 2.5}]->()"),
    ("02-adjacency.csv", "5/10", "({_key: 0})-->({_key: 4})"),
    ("02b-adjacency-named.csv", "3/6", "({_key: 'ann'})-[{weight: 2.5}]->()"),
    ("03-triples.tsv", "3/3", "()-[:knows]->()-[:knows]->()<-[:likes]-()"),
    ("03b-cytoscape.sif", "3/2", "({_key: 'A'})-[:pp]->()-[:pp]->({_key: 'C'})"),
    ("03c-head-relation-tail.csv", "3/2", "()-[:knows]->()-[:knows]->()"),
    ("04-hash-header.tsv", "3/2", "()-[e]->() WHERE e.combined_score > 0.5"),
    ("05-ratings.csv", "4/3", "(:User {id: 1})-->(:Movie {id: 1})"),
    ("05b-three-tables", "4/3", "({name: 'Bob'})-->({name: 'Dunes'})"),
    ("06-paysim.csv", "4/3", "({_key: 'C1'})-->({_key: 'M2'})"),
    ("06b-transaction-id-first.csv", "3/2", "({_key: 10})-->({_key: 11})"),
    ("06c-aml-banks.csv", "3/3", "({_key: 'A1'})-->({_key: 'B2'})"),
    ("06d-aml-two-accounts.csv", "3/3", "({_key: 'A1'})-->({_key: 'B2'})"),
    ("06e-id-user-friend.csv", "3/2", "({_key: 10})-->({_key: 11})"),
    ("07-text-header.csv", "3/2", "()-->()-->()"),
    ("08-neo4j-headers", "3/2", "(:Person {name: 'Ann'})-[:KNOWS]->()"),
    ("09-yed.graphml", "2/1", "({label: 'Ann'})-->({label: 'Bob'})"),
    ("10-partitioned", "3/2", "()-[{year: 2023}]->()-[{year: 2024}]->()"),
    ("11-parallel-ids.graphml", "2/2", "()-[{id: 'e2'}]->()"),
    ("12-currency.csv", "3/2", "()-[e]->() WHERE e.amount > 1000"),
    ("13-apoc-export.csv", "3/2", "(:Person)-[:KNOWS]->(:Person:Admin)"),
    ("14-undeclared-keys.graphml", "2/1", "({name: 'Ann'})-[{since: '2020'}]->()"),
    ("15-node-link.json", "3/3", "({_key: 'cy'})-[{weight: 4.0}]->()"),
    ("16-brotli.parquet", "3/2", "()-->()-->()"),
    ("16b-float-keys.parquet", "3/2", "({_key: 1})-->()-->()"),
    ("17-path.gml", "3/2", "({label: 'a'})--({label: 'b'})"),
    ("17b-path.gexf", "3/2", "({label: 'a'})--({label: 'b'})"),
    ("17c-path.net", "3/2", "({label: 'a'})--({label: 'b'})"),
    ("17d-edges.zip", "3/2", "()-->()-->()"),
    ("17e-edges.xlsx", "3/2", "()-->()-->()"),
    ("19-late-space.txt.gz", "30001/30000", "({_key: 29990})-->({_key: 29991})"),
    ("21-headerless-trips.csv", "5/6", "({_key: 'OSL'})-->({_key: 'BGO'})"),
];

async fn counts(server: &TestServer, graph: &str) -> String {
    let counts = server
        .client()
        .await
        .graph(graph)
        .stats()
        .await
        .unwrap()
        .graph;
    format!("{}/{}", counts.vertices, counts.edges)
}

fn matches(server: &TestServer, graph: &str, pattern: &str) -> String {
    let query = format!("MATCH {pattern} RETURN count(*)");
    let rows = server.cli(["query", "--graph", graph, &query]).run().ok();
    rows.lines().last().unwrap().to_owned()
}

#[tokio::test]
async fn every_awkward_file_gives_its_figures() {
    let Some(data) = test_data("every_awkward_file_gives_its_figures") else {
        return;
    };
    let server = TestServer::start();
    let load = |graph: &str, path: &str| {
        let mut command = server.cli(["load", "--graph", graph]);
        command.arg(data.join(path));
        command
    };
    for (file, figures, pattern) in FIGURES {
        let graph = format!("g{}", file.replace('.', "-"));
        load(&graph, &format!("awkward/{file}")).run().ok();
        assert_eq!(counts(&server, &graph).await, figures, "{file}");
        assert_eq!(matches(&server, &graph, pattern), "1", "{file}");
    }
    let halves = load("halves", "awkward/02-adjacency.csv")
        .arg("--undirected")
        .run();
    assert!(!halves.stderr.contains("warning"), "{halves:?}");
    assert_eq!(counts(&server, "halves").await, "5/5");
    let misspelt = load("misspelt", "awkward/20-misspelt-space").run();
    assert!(
        misspelt
            .stderr
            .contains("\"Persn\", so the edges bring 1 vertex"),
        "{misspelt:?}"
    );

    load("bank", "finbench").arg("--parse-times").run().ok();
    assert_eq!(counts(&server, "bank").await, "9663/47192");
    let blocked = "(:Account {isBlocked: true})-[t:Transfer]->() WHERE t.createTime > localdatetime('2019-01-01')";
    assert_eq!(matches(&server, "bank", blocked), "1894");
}

fn write(folder: &Path, files: &[(&str, &[u8])]) {
    for (name, content) in files {
        fs::write(folder.join(name), content).unwrap();
    }
}

#[tokio::test]
async fn nodes_and_relationships_after_a_dry_run() {
    let (server, folder) = (TestServer::start(), tempfile::tempdir().unwrap());
    write(
        folder.path(),
        &[
            ("a.csv", b"id,name\n1,Ann\n"),
            ("b.csv", b"2,Bob\n"),
            ("c.csv", b"id,name\n1,Tea\n"),
            ("d.csv", b"person_id,item_id,paid\n1,1,5\n2,1,5\n2,1,5\n"),
        ],
    );
    let load = |more: &[&str]| {
        let mut command = server.cli([
            "load",
            "--nodes",
            "Person:Buyer=a.csv,b.csv",
            "--nodes",
            "Item=c.csv",
        ]);
        command
            .args(["--relationships", "BOUGHT=d.csv"])
            .args(more)
            .current_dir(folder.path())
            .run()
    };
    let dry = load(&["--dry-run"]);
    for part in [
        "\"Person\" to \"Item\"",
        "3 vertices and 2 edges",
        "warning: 1 row",
        "--duplicates keep",
        "nothing was loaded",
    ] {
        assert!(dry.stderr.contains(part), "{part}: {dry:?}");
    }
    server.cli(["stats"]).run().fails_with("default");
    load(&["--duplicates", "keep"]).ok();
    assert_eq!(counts(&server, "default").await, "3/3");
    assert_eq!(
        matches(
            &server,
            "default",
            "(:Buyer {id: 2, name: 'Bob'})-[:BOUGHT]->(:Item {id: 1})"
        ),
        "2"
    );
}

#[test]
fn a_refusal_gives_options_that_work() {
    let rows = "lamp_id,room_id\n1,1\n";
    let refused = hubline(["stats", "--file", "-"]).run_with(rows);
    let hints = refused
        .stderr
        .lines()
        .filter_map(|line| line.split_once(", use "));
    let counts = hints.map(|(_, flags)| {
        let read = hubline(["stats", "--file", "-"])
            .args(flags.split(' '))
            .run_with(rows);
        read.stderr.split("Read ").nth(1).unwrap()[..1].to_owned()
    });
    assert_eq!(counts.collect::<Vec<_>>(), ["2", "1"], "{refused:?}");
}

#[test]
fn operations_statements_and_tokens_may_be_utf16() {
    let folder = tempfile::tempdir().unwrap();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let tokens = folder.path().join("tokens");
    write(
        folder.path(),
        &[
            ("tokens", &utf16("example-token-0123456789 admin")),
            (
                "ops",
                &utf16(r#"[{"op":"insert_edge","src":"é","dst":"b"}]"#),
            ),
        ],
    );
    let server = TestServer::with(&["--token-file", tokens.to_str().unwrap()]);
    let cli = |command: &str| server.cli([command, "--token", "example-token-0123456789"]);
    cli("apply").arg(folder.path().join("ops")).run().ok();
    let rows = cli("query")
        .run_with(utf16("MATCH (a)-->()\r\nRETURN key(a) AS k;"))
        .ok();
    assert_eq!(rows, "k\né\n");
    let wide = r#"[{"op":"put_vertex","key":1,"props":{"n":36893488147419103233}}]"#;
    cli("apply")
        .run_with(wide)
        .fails_with("does not fit 64 bits");
    cli("query")
        .args(["RETURN $n", "--param", "n=36893488147419103233"])
        .run()
        .fails_with("does not fit 64 bits");
}
