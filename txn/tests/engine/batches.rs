//! Batches, which overlap one another and release their vertices as they go.

use std::{collections::BTreeMap, thread};

use hubline_txn::*;

use crate::{model::Model, seeds, tiny_blocks};

const KEYS: u64 = 400;

fn sorted_edges(snapshot: &Snapshot) -> Vec<Edge> {
    let mut edges: Vec<_> = snapshot.edges(&EdgeFilter::default()).collect();
    edges.sort();
    edges
}

/// Writes to distinct edges, most of them at a few hubs. Some batches have an operation that may fail.
fn batch(rng: &mut fastrand::Rng, size: usize) -> Vec<Op> {
    let mut pair = || {
        let below = rng.u64(1..KEYS);
        let (a, b) = (rng.u64(..below).pow(2) / KEYS, rng.u64(..KEYS));
        (a.min(b), a.max(b))
    };
    let mut pairs: Vec<_> = (0..size).map(|_| pair()).collect();
    pairs.sort_unstable();
    pairs.dedup();
    rng.shuffle(&mut pairs);
    let weighted = rng.bool();
    let op = |(a, b)| {
        let edge = if rng.bool() { (a, b) } else { (b, a) };
        match rng.usize(..2 * size) {
            0 => Op::delete_edge(edge),
            1 => Op::insert_edge(edge),
            roll if weighted && roll % 8 == 0 => Op::put_edge(edge).with("n", roll as i64),
            _ => Op::put_edge(edge),
        }
    };
    pairs.into_iter().map(op).collect()
}

#[test]
fn batches_beside_deletions_and_snapshots_equal_their_serial_replay() {
    for seed in seeds(2) {
        let graph = &tiny_blocks(seed % 2 == 0);
        let run = move |thread: u64| {
            let rng = &mut fastrand::Rng::with_seed(seed * 4 + thread);
            let (mut commits, mut seen) = (Vec::new(), Vec::new());
            for step in 0..if thread == 0 { 1500 } else { 24 } {
                let ops = match thread {
                    0 => vec![Op::delete_vertex(rng.u64(..KEYS))],
                    _ => batch(rng, [40, 400, 2500][step % 3]),
                };
                commits.extend(graph.write(&ops).map(|commit| (commit.revision, ops)));
                if thread == 0 && step % 150 == 0 {
                    let snapshot = graph.snapshot();
                    seen.push((snapshot.revision(), sorted_edges(&snapshot)));
                }
            }
            (commits, seen)
        };
        let (mut commits, mut seen) = (BTreeMap::new(), BTreeMap::new());
        thread::scope(|scope| {
            for thread in [0, 1, 2, 3].map(|thread| scope.spawn(move || run(thread))) {
                let history = thread.join().unwrap();
                commits.extend(history.0);
                seen.extend(history.1);
            }
        });
        let last = graph.snapshot();
        seen.insert(last.revision(), sorted_edges(&last));
        assert!(commits.values().filter(|ops| ops.len() > 1000).count() > 3);

        let mut model = Model::new(seed % 2 == 0);
        for (revision, ops) in commits {
            assert_eq!(model.write(&ops), Ok(Vec::new()));
            assert_eq!(model.revision, revision.0);
            if let Some(edges) = seen.get(&revision) {
                assert!(
                    *edges == model.edges(&EdgeFilter::default()),
                    "at {revision}"
                );
            }
        }
        assert_eq!(last.schema(), model.schema());
    }
}

#[test]
fn a_batch_reports_its_first_failure_and_leaves_no_vertex_behind() {
    let graph = tiny_blocks(false);
    graph
        .write(&[Op::insert_edge((1, 2)), Op::insert_edge((3, 4))])
        .unwrap();
    let fresh = |from: u64| (from..from + 300).map(|key| Op::insert_edge((1, key)));
    // The failure that comes first among the operations comes last among the vertices.
    let ops: Vec<_> = (fresh(100).chain([Op::delete_edge((900, 901))]))
        .chain(fresh(400).chain([Op::insert_edge((2, 1))]))
        .collect();
    let error = graph.write(&ops).unwrap_err();
    assert!(
        matches!(&error, Error::EdgeNotFound(id) if **id == EdgeId::new(900, 901)),
        "{error}"
    );

    let repeated: Vec<_> = fresh(100).chain([Op::insert_edge((150, 1))]).collect();
    assert!(matches!(graph.write(&repeated), Err(Error::EdgeExists(_))));
    let snapshot = graph.snapshot();
    assert_eq!(
        (
            snapshot.revision().0,
            snapshot.vertex_count(),
            snapshot.edge_count()
        ),
        (1, 4, 2)
    );
    // The ids of the new keys were given back.
    drop(snapshot);
    let bound = graph.snapshot().dense().id_bound();
    graph.write(&fresh(5000).collect::<Vec<_>>()).unwrap();
    assert_eq!(graph.snapshot().dense().id_bound(), bound);
}

#[test]
fn a_batch_of_bare_parallel_edges_is_known_to_have_ranks() {
    let graph = tiny_blocks(true);
    graph.write(&[Op::insert_edge((1, 2))]).unwrap();
    assert!(!graph.snapshot().dense().has_ranks());
    let edges = (1..100).map(|rank| EdgeId::new(1, 2).ranked(rank));
    (graph.write(&Vec::from_iter(edges.clone().map(Op::insert_edge)))).unwrap();
    assert!(graph.snapshot().dense().has_ranks());
    (graph.write(&Vec::from_iter(edges.map(Op::delete_edge)))).unwrap();
    assert!(!graph.snapshot().dense().has_ranks());
}
