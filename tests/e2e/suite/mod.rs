//! One suite that runs embedded and through gRPC, so that the two cannot drift apart.

pub mod backends;

use std::ops::Bound::{Excluded, Included, Unbounded};

use backends::{Backend, Found, Graph, Read};
use hubline_client::{
    Batch, Column, Direction, Duplicates, Edge, EdgeBatch, EdgeFilter, EdgeId, GraphOptions,
    IndexSpec, Keys, NameCount, Op, Properties, PropertyCount, Value, ValueType, Vertex,
    VertexBatch, VertexKey,
};

macro_rules! both_ways {
    ($($case:ident),* $(,)?) => {
        mod embedded {$(
            #[tokio::test]
            async fn $case() {
                super::$case(&super::Backend::Embedded).await;
            }
        )*}

        mod through_grpc {$(
            #[tokio::test]
            async fn $case() {
                super::$case(&super::Backend::Remote(crate::harness::TestServer::start())).await;
            }
        )*}
    };
}

both_ways!(
    an_empty_graph_answers_every_read,
    every_kind_of_key_and_value_comes_back,
    a_rejected_transaction_leaves_no_trace,
    an_update_changes_only_a_vertex_that_exists,
    a_snapshot_does_not_move,
    neighbors_follow_the_filter,
    an_undirected_edge_is_found_from_both_ends,
    an_index_serves_ranges_and_keeps_values_unique,
    a_load_follows_its_rule_for_duplicates,
    a_transaction_sees_its_own_writes_and_survives_a_refusal,
    write_skew_and_phantoms_conflict,
);

fn properties<const N: usize>(entries: [(&str, Value); N]) -> Properties {
    entries.map(|(name, value)| (name.into(), value)).into()
}

pub fn filter(direction: Direction, types: &[&str]) -> EdgeFilter {
    let mut filter = EdgeFilter::default();
    filter.direction = direction;
    filter.types = types.iter().map(|&name| name.into()).collect();
    filter
}

async fn latest(graph: &Graph, read: Read) -> Found {
    graph.snapshot().await.read(&read).await.unwrap()
}

fn keys(found: Found) -> Vec<String> {
    found
        .vertices
        .iter()
        .map(|vertex| vertex.key.to_string())
        .collect()
}

fn ids(found: Found) -> Vec<EdgeId> {
    found.edges.into_iter().map(|edge| edge.id).collect()
}

async fn an_empty_graph_answers_every_read(backend: &Backend) {
    let snapshot = backend
        .create(GraphOptions::directed())
        .await
        .snapshot()
        .await;
    assert_eq!(snapshot.counts(), (0, 0, 0));
    assert_eq!(snapshot.schema().await.labels, []);
    let any = EdgeFilter::default;
    for read in [
        Read::Vertex(1.into()),
        Read::Edge((1, 2).into()),
        Read::Vertices(None),
        Read::Vertices(Some("A")),
        Read::Edges(any()),
    ] {
        assert_eq!(
            snapshot.read(&read).await,
            Ok(Found::new([], [])),
            "{read:?}"
        );
    }
    let absent = snapshot.read(&Read::Neighbors(1.into(), any())).await;
    assert_eq!(absent.unwrap_err(), "VERTEX_NOT_FOUND");
    assert_eq!(
        snapshot.degree(1.into(), &any()).await.unwrap_err(),
        "VERTEX_NOT_FOUND"
    );
}

async fn every_kind_of_key_and_value_comes_back(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    let values = properties([
        ("bool", false.into()),
        ("int", i64::MIN.into()),
        ("float", f64::NAN.into()),
        ("text", "".into()),
        ("bytes", vec![0u8, 255].into()),
        ("list", vec![Value::Int(0), "é\0".into()].into()),
        ("none", Vec::<Value>::new().into()),
    ]);
    let with_values = |op| {
        values.iter().fold(op, |op: Op, (name, value)| {
            op.with(name.clone(), value.clone())
        })
    };
    let id = EdgeId::new("007", u64::MAX)
        .of_type("PAID")
        .ranked(u64::MAX);
    let ops = [
        Op::put_vertex("0").with_label("B").with_label("A"),
        Op::insert_edge(id.clone()),
    ];
    graph.write(&ops.map(with_values)).await.unwrap();

    let vertex = Vertex::new(0, vec!["A".into(), "B".into()], values.clone());
    assert_eq!(
        latest(&graph, Read::Vertex(0.into())).await.vertices,
        [vertex]
    );
    assert_eq!(
        latest(&graph, Read::Edge(id.clone())).await.edges,
        [Edge::new(id, values)]
    );
    assert_eq!(
        keys(latest(&graph, Read::Vertices(None)).await),
        ["0", "18446744073709551615", "007"]
    );
}

async fn a_rejected_transaction_leaves_no_trace(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    graph
        .write(&[Op::insert_edge((1, 2)).with("w", 0.5)])
        .await
        .unwrap();
    let before = graph.snapshot().await.schema().await;
    assert_eq!(
        before.edge_properties,
        [PropertyCount::new("w", ValueType::Float, 1)]
    );
    assert_eq!(before.edge_types, [NameCount::new("EDGE", 1)]);
    for (last, reason) in [
        (Op::insert_edge((1, 2)), "EDGE_EXISTS"),
        (Op::delete_edge((2, 1)), "EDGE_NOT_FOUND"),
        (Op::delete_vertex(3), "VERTEX_NOT_FOUND"),
        (Op::require_edge((1, 2)).with("w", 1), "GUARD_FAILED"),
        (Op::require_no_vertex("new"), "GUARD_FAILED"),
        (Op::put_edge((1, 2)).with("w", "heavy"), "TYPE_MISMATCH"),
    ] {
        let ops = [
            Op::put_vertex("new").with_label("New").with("fresh", 1),
            last,
        ];
        assert_eq!(graph.write(&ops).await.unwrap_err(), reason);
    }
    let after = graph.snapshot().await;
    assert_eq!((after.counts(), after.schema().await), ((1, 2, 1), before));
}

async fn an_update_changes_only_a_vertex_that_exists(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    let update = |key: u64| {
        Op::update_vertex(key)
            .without_label("A")
            .with_label("A")
            .with("n", 1)
    };
    let ops = [Op::put_vertex(1), update(1), update(2)];
    graph.write(&ops).await.unwrap();
    let updated = Vertex::new(1, vec!["A".into()], properties([("n", 1.into())]));
    assert_eq!(
        latest(&graph, Read::Vertices(None)).await.vertices,
        [updated]
    );
}

async fn a_snapshot_does_not_move(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    graph
        .write(&[(1, 3), (2, 3), (1, 4)].map(Op::insert_edge))
        .await
        .unwrap();
    let old = graph.snapshot().await;
    graph
        .write(&[Op::delete_vertex(3), Op::insert_edge((2, 4))])
        .await
        .unwrap();
    let new = graph.snapshot().await;

    assert_eq!((old.counts(), new.counts()), ((1, 4, 3), (2, 3, 2)));
    assert_eq!(
        old.common_neighbors(1.into(), 2.into()).await,
        Ok(vec![3.into()])
    );
    assert_eq!(
        new.common_neighbors(1.into(), 2.into()).await,
        Ok(vec![4.into()])
    );
    let edges = old.read(&Read::Edges(EdgeFilter::default())).await.unwrap();
    assert_eq!(ids(edges), [(1, 3), (1, 4), (2, 3)].map(EdgeId::from));
}

async fn neighbors_follow_the_filter(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    let paid = |src: u64, dst: u64| EdgeId::new(src, dst).of_type("PAID");
    let payment = |src, dst| {
        Op::append_edge(paid(src, dst))
            .with("sum", 5)
            .with("note", "rent")
    };
    let ops = [
        payment(1, 2),
        payment(1, 2),
        payment(3, 1),
        Op::insert_edge((1, 1)),
    ];
    assert_eq!(graph.write(&ops).await.unwrap().ranks, [0, 1, 0]);

    let snapshot = graph.snapshot().await;
    for (filter, expected) in [
        (
            filter(Direction::Out, &["PAID"]),
            vec![paid(1, 2), paid(1, 2).ranked(1)],
        ),
        (filter(Direction::In, &[]), vec![(1, 1).into(), paid(3, 1)]),
        (filter(Direction::Both, &["EDGE"]), vec![(1, 1).into()]),
        (filter(Direction::Both, &["UNUSED"]), vec![]),
    ] {
        assert_eq!(
            snapshot.degree(1.into(), &filter).await,
            Ok(expected.len() as u64)
        );
        assert_eq!(
            ids(snapshot
                .read(&Read::Neighbors(1.into(), filter))
                .await
                .unwrap()),
            expected
        );
    }
    for (chosen, expected) in [
        (vec!["sum".into()], properties([("sum", 5.into())])),
        (vec![], properties([])),
    ] {
        let mut filter = EdgeFilter::default();
        filter.properties = Some(chosen);
        let found = snapshot
            .read(&Read::Neighbors(3.into(), filter))
            .await
            .unwrap();
        assert_eq!(found.edges, [Edge::new(paid(3, 1), expected)]);
    }
}

async fn an_undirected_edge_is_found_from_both_ends(backend: &Backend) {
    let graph = backend.create(GraphOptions::undirected()).await;
    graph.write(&[Op::insert_edge((1, 2))]).await.unwrap();
    assert_eq!(
        graph.write(&[Op::insert_edge((2, 1))]).await.unwrap_err(),
        "EDGE_EXISTS"
    );
    assert_eq!(
        latest(&graph, Read::Edge((2, 1).into())).await.edges.len(),
        1
    );
    assert_eq!(
        latest(&graph, Read::Edges(EdgeFilter::default()))
            .await
            .edges
            .len(),
        1
    );
}

async fn an_index_serves_ranges_and_keeps_values_unique(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    let account = |key: u64, number: i64| {
        Op::put_vertex(key)
            .with_label("Account")
            .with("number", number)
    };
    graph
        .write(&[account(1, 10), account(2, 20), account(3, 30)])
        .await
        .unwrap();
    let index = IndexSpec::new("Account", "number").unique();
    assert_eq!(graph.create_index(index.clone()).await.unwrap().0, 2);
    assert_eq!(graph.snapshot().await.schema().await.indexes, [index]);
    assert_eq!(
        graph.write(&[account(4, 20)]).await.unwrap_err(),
        "UNIQUE_VIOLATION"
    );

    let read = |range| Read::Index("Account", "number", range);
    for (range, expected) in [
        ((Included(20.into()), Included(20.into())), &["2"][..]),
        ((Excluded(10.into()), Unbounded), &["2", "3"]),
        ((Unbounded, Excluded(30.into())), &["1", "2"]),
        ((Included(30.into()), Excluded(10.into())), &[]),
    ] {
        assert_eq!(keys(latest(&graph, read(range)).await), expected);
    }
    graph.drop_index("Account", "number").await.unwrap();
    let missing = graph
        .snapshot()
        .await
        .read(&read((Unbounded, Unbounded)))
        .await;
    assert_eq!(missing.unwrap_err(), "INDEX_NOT_FOUND");
}

async fn a_load_follows_its_rule_for_duplicates(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    let mut vertices = VertexBatch::new(Keys::Mixed(vec!["a".into(), VertexKey::Int(7)]));
    vertices.labels = vec!["Account".into()];
    vertices.columns = vec![(
        "name".into(),
        Column::Values(vec![Some("Ann".into()), None]),
    )];
    let mut edges = EdgeBatch::new(Keys::Int(vec![7, 7, 8]), Keys::Int(vec![8, 8, 7]));
    edges.edge_type = Some("PAID".into());
    edges.columns = vec![("sum".into(), Column::Float(vec![1.5, 2.0, 4.0]))];
    let batches = vec![Batch::Vertices(vertices), Batch::Edges(edges)];

    assert!(
        graph
            .load(Duplicates::Error, batches.clone())
            .await
            .is_err()
    );
    let summary = graph.load(Duplicates::Sum, batches).await.unwrap();
    let counts = (
        summary.vertices_added,
        summary.edges_added,
        summary.rows_merged,
    );
    assert_eq!((summary.revision.0, counts), (1, (3, 2, 1)));
    let found = latest(&graph, Read::Edge(EdgeId::new(7, 8).of_type("PAID"))).await;
    assert_eq!(found.edges[0].properties, properties([("sum", 3.5.into())]));
    assert_eq!(
        keys(latest(&graph, Read::Vertices(Some("Account"))).await),
        ["7", "a"]
    );
}

async fn a_transaction_sees_its_own_writes_and_survives_a_refusal(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    graph.write(&[Op::insert_edge((1, 2))]).await.unwrap();
    let out = Read::Neighbors(1.into(), EdgeFilter::default());
    let mut transaction = graph.begin().await;
    assert_eq!(
        transaction.write(&[Op::append_edge((1, 2))]).await,
        Ok(vec![1])
    );
    let refused = transaction
        .write(&[Op::insert_edge((1, 3)), Op::delete_vertex(9)])
        .await;
    assert_eq!(refused.unwrap_err(), "VERTEX_NOT_FOUND");
    let absent = transaction
        .read(&Read::Neighbors(3.into(), EdgeFilter::default()))
        .await;
    assert_eq!(absent.unwrap_err(), "VERTEX_NOT_FOUND");

    let both = [EdgeId::new(1, 2), EdgeId::new(1, 2).ranked(1)];
    assert_eq!(ids(transaction.read(&out).await.unwrap()), both);
    assert_eq!(ids(latest(&graph, out.clone()).await), both[..1]);
    assert_eq!(transaction.commit().await.unwrap().revision.0, 2);
    assert_eq!(ids(latest(&graph, out).await), both);
}

async fn write_skew_and_phantoms_conflict(backend: &Backend) {
    let graph = backend.create(GraphOptions::directed()).await;
    graph.write(&[Op::put_vertex(0)]).await.unwrap();
    graph
        .create_index(IndexSpec::new("Doctor", "shift"))
        .await
        .unwrap();
    let doctor = |key: u64| Op::put_vertex(key).with_label("Doctor").with("shift", 1);
    let cases = [
        (Read::Vertex(1.into()), Op::put_vertex(1)),
        (Read::Edge((0, 1).into()), Op::insert_edge((0, 1))),
        (
            Read::Neighbors(0.into(), EdgeFilter::default()),
            Op::insert_edge((0, 2)),
        ),
        (Read::Edges(EdgeFilter::default()), Op::insert_edge((3, 4))),
        (Read::Vertices(Some("Doctor")), doctor(5)),
        (
            Read::Index("Doctor", "shift", (Included(1.into()), Included(1.into()))),
            doctor(6),
        ),
    ];
    for (read, rival) in cases {
        let mut transaction = graph.begin().await;
        let seen = transaction.read(&read).await;
        transaction.write(&[Op::put_vertex("loser")]).await.unwrap();
        graph.write(&[rival]).await.unwrap();
        assert_eq!(transaction.read(&read).await, seen);
        assert_eq!(
            transaction.commit().await.unwrap_err(),
            "CONFLICT",
            "{read:?}"
        );
    }
    assert_eq!(
        latest(&graph, Read::Vertex("loser".into())).await.vertices,
        []
    );
}
