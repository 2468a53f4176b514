//! The best rows of a result, and storing one.

use hubline_analytics::{Algorithm, Analysis, Request, run};
use hubline_txn::{Graph, Op, Value, VertexKey};

use crate::support::{figure, graph, least};

fn sample() -> Graph {
    let edges = [
        (5, 1),
        (5, 2),
        (5, 3),
        (3, 1),
        (3, 4),
        (2, 1),
        (2, 4),
        (8, 9),
    ];
    graph(
        true,
        edges
            .map(Op::insert_edge)
            .into_iter()
            .chain([Op::put_vertex(7)]),
    )
}

fn analysis(graph: &Graph, algorithm: Algorithm) -> Analysis {
    run(graph.snapshot(), &least(algorithm, 5, 4)).unwrap()
}

fn stored(graph: &Graph, key: impl Into<VertexKey>, name: &str) -> Option<Value> {
    let vertex = graph.snapshot().vertex(&key.into()).unwrap();
    vertex.properties.get(name).cloned()
}

#[test]
fn the_top_rows_are_the_best_with_ties_in_key_order() {
    let top = |algorithm, count| {
        let top = analysis(&sample(), algorithm).top(count).sorted();
        let rows = top
            .rows()
            .map(|(key, score)| format!("{key}={}", score.unwrap()));
        rows.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(top(Algorithm::Degree, 2), "5=3 2=2");
    assert_eq!(top(Algorithm::Degree, 0), "");
    assert_eq!(top(Algorithm::Bfs, 99), "5=0 1=1 2=1 3=1 4=2");
    assert_eq!(top(Algorithm::Wcc, 99), "1=5 8=2 7=1");
    assert_eq!(top(Algorithm::Jaccard, 1), "2=0.25");
}

#[test]
fn pagerank_says_when_it_did_not_converge() {
    let swing = graph(true, [(1, 2), (2, 1)].map(Op::insert_edge));
    let mut request = Request::new(Algorithm::PageRank).source(1);
    assert_eq!(
        figure(&run(swing.snapshot(), &request).unwrap(), "converged"),
        true.into()
    );
    request.damping = Some(1.0);
    let ranks = run(swing.snapshot(), &request).unwrap();
    assert_eq!(figure(&ranks, "converged"), false.into());
    assert!(ranks.notes()[0].contains("still change"));
}

#[test]
fn write_back_is_one_commit_that_skips_deleted_vertices() {
    let graph = sample();
    let hops = analysis(&graph, Algorithm::Bfs);
    graph
        .write(&[Op::delete_vertex(2), Op::put_vertex(9).with("hops", 6)])
        .unwrap();
    let before = graph.revision();
    assert_eq!(hops.write_back(&graph, "hops").unwrap().0, before.0 + 1);
    assert_eq!(graph.snapshot().vertex(&2.into()), None);
    assert_eq!(stored(&graph, 4, "hops"), Some(2.into()));
    assert_eq!(
        stored(&graph, 9, "hops"),
        None,
        "unreached, so the old value is stale"
    );

    let refused = analysis(&graph, Algorithm::PageRank).write_back(&graph, "hops");
    assert!(refused.unwrap_err().to_string().contains("hops"));
    assert_eq!(graph.revision().0, before.0 + 1);
}

#[test]
fn keys_are_stored_as_integers_when_all_fit() {
    let graph = sample();
    let store = |name| {
        analysis(&graph, Algorithm::Wcc)
            .write_back(&graph, name)
            .unwrap()
    };
    store("small");
    assert_eq!(stored(&graph, 9, "small"), Some(8.into()));
    graph.write(&[Op::put_vertex(u64::MAX)]).unwrap();
    store("large");
    assert_eq!(
        stored(&graph, u64::MAX, "large"),
        Some(u64::MAX.to_string().into())
    );
    graph.write(&[Op::delete_vertex(u64::MAX)]).unwrap();
    store("large");
    assert_eq!(stored(&graph, 9, "large"), Some("8".into()));
}
