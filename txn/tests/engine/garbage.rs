//! Versions and dense ids are given back.

use hubline_txn::*;

use crate::tiny_blocks;

fn set_weight(graph: &Graph, weight: i64) {
    graph
        .write(&[Op::put_edge((1, 2)).with("weight", weight)])
        .unwrap();
}

fn weight(snapshot: &Snapshot) -> Value {
    snapshot.edge(&(1, 2).into()).unwrap().properties["weight"].clone()
}

#[test]
fn a_million_updates_beside_an_old_snapshot_leave_one_version_at_each_end() {
    let graph = tiny_blocks(true);
    set_weight(&graph, 0);
    let old = graph.snapshot();
    (1..=1_000_000).for_each(|weight| set_weight(&graph, weight));
    assert_eq!(graph.stats().versions, 2);
    assert_eq!(
        (weight(&old), weight(&graph.snapshot())),
        (0.into(), 1_000_000.into())
    );
    drop(old);
    graph.collect_garbage();
    assert_eq!(graph.stats().versions, 0);
}

#[test]
fn writers_drop_the_versions_between_two_snapshots() {
    let graph = tiny_blocks(true);
    set_weight(&graph, 0);
    let old = graph.snapshot();
    for next in 1..=5000 {
        let passing = graph.snapshot();
        set_weight(&graph, next);
        assert_eq!(weight(&passing), (next - 1).into());
        assert!(graph.stats().versions <= 80);
    }
    graph.collect_garbage();
    assert_eq!((graph.stats().versions, weight(&old)), (2, 0.into()));
}

#[test]
fn writers_collect_vertices_that_nobody_touches_again() {
    let graph = tiny_blocks(false);
    let snapshot = graph.snapshot();
    (10..1010).for_each(|key| drop(graph.write(&[Op::put_vertex(key)]).unwrap()));
    assert_eq!(graph.stats().versions, 1000);
    drop(snapshot);
    (0..500).for_each(|weight| set_weight(&graph, weight));
    assert_eq!(graph.stats().versions, 0);
}

#[test]
fn without_a_snapshot_there_are_no_versions() {
    let graph = tiny_blocks(true);
    set_weight(&graph, 1);
    graph.write(&[Op::delete_vertex(1)]).unwrap();
    assert_eq!(graph.stats().versions, 0);
}

#[test]
fn an_id_is_reused_once_no_snapshot_sees_its_vertex() {
    let graph = tiny_blocks(true);
    let id_of = |key: &str| graph.snapshot().dense().find(&key.into());
    graph.write(&[Op::put_vertex("first")]).unwrap();
    let (id, snapshot) = (id_of("first"), graph.snapshot());
    graph.write(&[Op::delete_vertex("first")]).unwrap();
    graph.collect_garbage();
    graph.write(&[Op::put_vertex("second")]).unwrap();
    assert_ne!(id_of("second"), id);
    assert_eq!(
        snapshot
            .vertices(None)
            .map(|vertex| vertex.key)
            .collect::<Vec<_>>(),
        ["first".into()]
    );
    drop(snapshot);
    graph.collect_garbage();
    graph.write(&[Op::put_vertex("third")]).unwrap();
    assert_eq!(id_of("third"), id);
}

#[test]
fn what_comes_and_goes_beside_an_old_snapshot_leaves_nothing() {
    let graph = tiny_blocks(true);
    graph.write(&[Op::put_vertex("hub")]).unwrap();
    let _old = graph.snapshot();
    for key in 0..1000 {
        graph.write(&[Op::insert_edge(("hub", key))]).unwrap();
        graph.write(&[Op::delete_vertex(key)]).unwrap();
        graph.write(&[Op::delete_edge((key, key + 1))]).unwrap_err();
    }
    assert_eq!(graph.stats().versions, 0);
    assert!(graph.snapshot().dense().id_bound() <= 3);
}
