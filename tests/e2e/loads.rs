//! The streamed bulk load.

use hubline_client::{
    Batch, Code, Column, Duplicates, EdgeBatch, EdgeId, GraphOptions, Keys, LoadOptions, Value,
};
use hubline_proto::v1::{self, load_request::Kind, write_service_client::WriteServiceClient};

use crate::harness::TestServer;

/// The edges from each key in `sources` to the next.
pub fn path(sources: std::ops::Range<u64>) -> EdgeBatch {
    let targets = sources.clone().map(|key| key + 1).collect();
    EdgeBatch::new(Keys::Int(sources.collect()), Keys::Int(targets))
}

pub fn creating() -> LoadOptions {
    let mut options = LoadOptions::default();
    options.create = Some(GraphOptions::undirected());
    options
}

#[tokio::test]
async fn a_load_creates_its_graph_only_if_asked_and_only_when_it_commits() {
    let server = TestServer::start();
    let client = server.client().await;
    let graph = client.graph("new");
    let missing = graph
        .load(&LoadOptions::default(), [Batch::Edges(path(0..3))])
        .await;
    assert_eq!(missing.unwrap_err().reason(), "GRAPH_NOT_FOUND");

    let mut strict = creating();
    strict.duplicates = Duplicates::Error;
    let twice = [path(0..3), path(2..4)].map(Batch::Edges);
    graph.load(&strict, twice).await.unwrap_err();
    let mut ragged = path(0..3);
    ragged.columns = vec![("w".into(), Column::Int(vec![1]))];
    let refused = graph.load(&creating(), [Batch::Edges(ragged)]).await;
    assert_eq!(refused.unwrap_err().code(), Code::InvalidArgument);

    let mut loader = graph.loader(&creating()).await.unwrap();
    loader.send(Batch::Edges(path(0..3))).await.unwrap();
    assert_eq!(client.graphs().await, Ok(vec![]));
    assert_eq!(loader.commit().await.unwrap().edges_added, 3);
    assert!(graph.edge((1, 0)).await.unwrap().is_some());
    assert_eq!(graph.load(&creating(), []).await.unwrap().edges_added, 0);
}

#[tokio::test]
async fn a_stream_that_ends_without_a_commit_loads_nothing() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let start = || Kind::Start(v1::LoadStart::default());
    let edges = || Kind::from(Batch::Edges(path(0..3)));
    let commit = || Kind::Commit(v1::LoadCommit {});
    let mut writes = WriteServiceClient::new(server.channel().await);
    for kinds in [
        vec![],
        vec![start(), edges()],
        vec![edges(), commit()],
        vec![start(), edges(), start(), commit()],
    ] {
        let requests = kinds
            .into_iter()
            .map(|kind| v1::LoadRequest { kind: Some(kind) });
        let refused = writes.load(tokio_stream::iter(requests)).await.unwrap_err();
        assert_eq!(refused.code(), Code::InvalidArgument);
    }
    assert_eq!(graph.stats().await.unwrap().graph.revision.0, 0);
}

#[tokio::test]
async fn a_batch_larger_than_a_message_is_cut_with_its_rows_intact() {
    let server = TestServer::with(&["--max-message-size", "3MiB"]);
    let mut edges = path(0..1001);
    let note = |row: u64| Value::from(format!("{row:8000}"));
    edges.ranks = Some((0..1001).collect());
    edges.columns = vec![
        (
            "note".into(),
            Column::Values((0..1001).map(|row| Some(note(row))).collect()),
        ),
        ("row".into(), Column::Int((0..1001).collect())),
    ];
    let graph = server.graph().await;
    let summary = graph
        .load(&LoadOptions::default(), [Batch::Edges(edges)])
        .await
        .unwrap();
    assert_eq!(summary.edges_added, 1001);
    for row in [0, 499, 500, 1000] {
        let edge = graph
            .edge(EdgeId::new(row, row + 1).ranked(row))
            .await
            .unwrap()
            .unwrap();
        assert!(
            edge.properties
                .into_values()
                .eq([note(row), Value::Int(row as i64)])
        );
    }
}
