//! The release's data directory and backup open whole: they hold what the release exported.

use std::{collections::BTreeMap, fs, path::Path};

use hubline_client::{Direction, Edge, EdgeFilter, EdgeId, Graph, Op, Vertex};
use serde_json::Value as Json;
use tempfile::{TempDir, tempdir};

use super::fixture;
use crate::{
    harness::{Run, TestServer, hubline},
    storage::serve,
};

/// Those with every kind of operation and value, and with indexes.
const RICH_GRAPHS: [&str; 3] = ["checkpointed", "logged", "undirected"];

/// The lines of some files, by the name of the file.
type Listing = BTreeMap<String, Vec<String>>;

/// An export has no order, and gives an undirected edge from either end.
fn sorted_rows(export: &str) -> Vec<String> {
    let is_undirected = export.starts_with(r#"{"graph":{"directed":false}}"#);
    let normal = |line: &str| {
        let mut row: Json = serde_json::from_str(line).unwrap();
        let (src, dst) = (row["src"].clone(), row["dst"].clone());
        let ends = [&src, &dst].map(Json::to_string);
        if is_undirected && !ends.is_sorted() {
            (row["src"], row["dst"]) = (dst, src);
        }
        row.to_string()
    };
    let mut rows: Vec<_> = export.lines().map(normal).collect();
    rows.sort();
    rows
}

fn listing_of(folder: &Path) -> Listing {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let text = fs::read_to_string(folder.join(&name)).unwrap();
        match name.ends_with(".jsonl") {
            true => (name, sorted_rows(&text)),
            false => (name, text.lines().map(String::from).collect()),
        }
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}

/// What the commands that wrote the expected files give for this server.
async fn listing(server: &TestServer) -> Listing {
    let folder = tempdir().unwrap();
    let run = |arguments: &[&str]| server.cli(arguments).current_dir(&folder).run().ok();
    let save = |name: &str, text| fs::write(folder.path().join(name), text).unwrap();
    save("graphs.csv", run(&["graphs"]));
    for graph in server.client().await.graphs().await.unwrap() {
        let name = &graph.name;
        save(
            &format!("{name}.schema.csv"),
            run(&["schema", "--graph", name]),
        );
        run(&["export", &format!("{name}.jsonl"), "--graph", name]);
    }
    listing_of(folder.path())
}

#[track_caller]
fn assert_same(found: &Listing, expected: &Listing) {
    assert!(found.keys().eq(expected.keys()), "{:?}", found.keys());
    for (file, lines) in expected {
        let missing: Vec<_> = lines
            .iter()
            .filter(|it| !found[file].contains(it))
            .collect();
        assert_eq!(&found[file], lines, "{file} lacks {missing:#?}");
    }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

/// An export shows neither label scans, nor indexes, nor the edges that reach a vertex.
async fn check_derived(graph: &Graph, is_directed: bool) {
    let scan = async |label| {
        graph
            .vertices(label)
            .await
            .unwrap()
            .collect()
            .await
            .unwrap()
    };
    let (vertices, schema) = (scan(None).await, graph.schema().await.unwrap());
    let labelled = |label: &str| -> Vec<Vertex> {
        let has_it = |vertex: &&Vertex| vertex.labels.iter().any(|it| **it == *label);
        sorted(vertices.iter().filter(has_it).cloned())
    };
    for label in &schema.labels {
        assert_eq!(sorted(scan(Some(&label.name)).await), labelled(&label.name));
    }
    assert_eq!(schema.indexes.len(), 3);
    for index in &schema.indexes {
        let mut expected = labelled(&index.label);
        expected.retain(|vertex| vertex.properties.contains_key(&index.property));
        let found = graph.index_range(&index.label, &index.property, ..).await;
        assert_eq!(sorted(found.unwrap().collect().await.unwrap()), expected);
    }

    let edges = graph.edges(&EdgeFilter::default()).await.unwrap();
    let edges = edges.collect().await.unwrap();
    let normal = |mut edge: Edge| {
        if !is_directed && edge.id.src > edge.id.dst {
            std::mem::swap(&mut edge.id.src, &mut edge.id.dst);
        }
        edge
    };
    for Vertex { key, .. } in &vertices {
        let reaches = |it: &&Edge| it.id.dst == *key || !is_directed && it.id.src == *key;
        let expected = sorted(edges.iter().filter(reaches).cloned().map(normal));
        let found = graph.neighbors(key, &EdgeFilter::new(Direction::In)).await;
        let found = found.unwrap().collect().await.unwrap();
        assert_eq!(sorted(found.into_iter().map(normal)), expected);
    }
}

async fn check_whole(server: &TestServer) {
    assert_same(&listing(server).await, &listing_of(&fixture("expected")));
    let client = server.client().await;
    for name in RICH_GRAPHS {
        let (graph, is_directed) = (client.graph(name), name != "undirected");
        let options = graph.stats().await.unwrap().graph.options;
        let sizing = (options.block_size, options.growth_factor);
        assert_eq!(sizing, if is_directed { (256, 1.5) } else { (4, 2.0) });
        check_derived(&graph, is_directed).await;
    }
}

/// The stored types, unique indexes and ranks govern new writes.
async fn write_more(server: &TestServer) {
    for name in RICH_GRAPHS {
        let graph = server.client().await.graph(name);
        let refusal = async |op| graph.write(&[op]).await.unwrap_err().reason().to_owned();
        let person = || Op::put_vertex("new").with_label("Person");
        let taken = person().with("email", "1.0@example.com");
        assert_eq!(refusal(taken).await, "UNIQUE_VIOLATION");
        assert_eq!(refusal(person().with("int", 0.5)).await, "TYPE_MISMATCH");
        let kept = Op::append_edge(EdgeId::new(1, 2).of_type("KEEP"));
        let commit = graph.write(&[person(), kept]).await.unwrap();
        assert_eq!(commit.ranks, [3]);
    }
}

/// Opens a directory, then again after a kill, after new writes and a kill, and after a clean stop.
async fn check_directory(directory: &Path) {
    check_whole(&serve(directory, &[])).await;
    let mut server = serve(directory, &[]);
    check_whole(&server).await;
    write_more(&server).await;
    let written = listing(&server).await;
    server.kill();

    let mut server = serve(directory, &[]);
    assert_same(&listing(&server).await, &written);
    assert!(server.terminate().success());
    assert_same(&listing(&serve(directory, &[])).await, &written);
}

fn copy_of_the_directory() -> TempDir {
    let copy = tempdir().unwrap();
    for entry in fs::read_dir(fixture("directory")).unwrap() {
        let entry = entry.unwrap();
        let bytes = fs::read(entry.path()).unwrap();
        fs::write(copy.path().join(entry.file_name()), bytes).unwrap();
    }
    copy
}

#[tokio::test]
async fn the_directory_opens_whole_and_goes_on() {
    check_directory(copy_of_the_directory().path()).await;
}

#[tokio::test]
async fn the_backup_restores_into_a_new_directory() {
    let folder = tempdir().unwrap();
    let directory = folder.path().join("data");
    let mut restore = hubline(["restore", "--data-dir"]);
    restore
        .arg(&directory)
        .arg(fixture("all.backup"))
        .run()
        .ok();
    check_directory(&directory).await;
}

#[tokio::test]
async fn the_backup_restores_into_a_running_server() {
    let server = TestServer::start();
    server
        .cli(["restore"])
        .arg(fixture("all.backup"))
        .run()
        .ok();
    check_whole(&server).await;
    write_more(&server).await;
}
