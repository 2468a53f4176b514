//! A read of one vertex waits for the unsynced commits that wrote what it reads, and for no others.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use fastrand::Rng;
use hubline_txn::{
    Direction, EdgeFilter, GraphOptions, Op, Revision, Snapshot, VertexKey, dense::Aspect,
};

use super::simulated::SimulatedDisk;
use crate::StoredGraph;

const KEYS: u64 = 6;
const ASPECTS: [Aspect; 2] = [Aspect::State, Aspect::Edges];

fn shown(snapshot: &Snapshot, key: u64, aspect: Aspect) -> String {
    let (key, filter) = (VertexKey::from(key), EdgeFilter::new(Direction::Both));
    match aspect {
        Aspect::State => format!("{:?}", snapshot.vertex(&key)),
        Aspect::Edges => format!(
            "{:?}",
            snapshot.neighbors(&key, &filter).map(Vec::from_iter)
        ),
    }
}

/// What a read shows and the revision that it names, unless it has to wait.
fn read_at_once(graph: &StoredGraph, key: u64, aspect: Aspect) -> Option<(String, Revision)> {
    let keys = [&VertexKey::from(key)];
    let read = pin!(graph.snapshot_of(&keys, aspect));
    let Poll::Ready(read) = read.poll(&mut Context::from_waker(Waker::noop())) else {
        return None;
    };
    let (snapshot, revision) = read.unwrap();
    Some((shown(&snapshot, key, aspect), revision))
}

/// Commits a random transaction without waiting for the disk. Some are rejected.
fn commit_any(graph: &StoredGraph, rng: &mut Rng) {
    let mut op = || {
        let (key, other) = (rng.u64(..KEYS), rng.u64(..KEYS));
        match rng.u8(..8) {
            0 => Op::put_vertex(key).with("n", rng.i64(..)),
            1 => Op::update_vertex(key).with_label("A"),
            2 => Op::append_edge((key, other)),
            3 => Op::put_edge((key, other)).with("n", rng.i64(..)),
            4 => Op::delete_edge((key, other)),
            5 => Op::require_no_vertex(key),
            _ => Op::delete_vertex(key),
        }
    };
    let ops = [op(), op()];
    let _ = graph.engine().write(&ops[..rng.usize(1..=2)]);
    if rng.bool() {
        graph.collect_garbage();
    }
}

#[test]
fn a_read_that_does_not_wait_shows_only_what_is_durable() {
    let (mut answered, mut waiting) = (0, 0);
    for seed in 0..300 {
        let (mut rng, disk) = (Rng::with_seed(seed), SimulatedDisk::default());
        let database = disk.open().unwrap();
        let graph = database.create("g", GraphOptions::new(rng.bool())).unwrap();
        (0..30).for_each(|_| commit_any(&graph, &mut rng));
        let reads = || (0..KEYS).flat_map(|key| ASPECTS.map(|aspect| (key, aspect)));
        let snapshot = graph.snapshot().unwrap();
        let durable: Vec<_> = reads()
            .map(|(key, aspect)| (shown(&snapshot, key, aspect), snapshot.revision()))
            .collect();
        drop(snapshot);

        disk.stall(Some(".log"));
        (0..rng.u8(1..12)).for_each(|_| commit_any(&graph, &mut rng));
        let found: Vec<_> = reads()
            .map(|(key, aspect)| read_at_once(&graph, key, aspect))
            .collect();
        disk.stall(None);
        for (found, durable) in found.into_iter().zip(durable) {
            *(if found.is_some() {
                &mut answered
            } else {
                &mut waiting
            }) += 1;
            found.inspect(|found| assert_eq!(*found, durable, "seed {seed}"));
        }
    }
    assert!(answered > 500 && waiting > 500, "{answered} and {waiting}");
}

#[test]
fn only_the_reads_of_what_an_unsynced_commit_wrote_wait() {
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    graph.write(&[0, 1, 2, 3].map(Op::put_vertex)).unwrap();
    disk.stall(Some(".log"));
    let payment = [
        Op::require_vertex(0),
        Op::append_edge((1, 2)),
        Op::put_vertex(1).with("last", 1),
        Op::put_vertex(3).with("n", 1),
    ];
    graph.engine().write(&payment).unwrap();
    let waits = |aspect| [0, 1, 2, 3, 4].map(|key| read_at_once(&graph, key, aspect).is_none());
    let [state, edges] = ASPECTS.map(waits);
    assert!(graph.vertex(&2.into()).unwrap().is_some());
    disk.stall(None);
    let payer = graph.vertex(&1.into()).unwrap().unwrap();
    assert!(graph.settled().is_ready() && payer.properties.contains_key("last"));
    assert_eq!(state, [false, true, false, true, false]);
    assert_eq!(edges, [false, true, true, false, false]);
}
