//! A transaction with an idempotency key commits once, whatever happens between its attempts.

use std::thread;

use fastrand::Rng;
use hubline_txn::{EdgeAction, EdgeId, GraphOptions, Op};

use super::simulated::SimulatedDisk;
use crate::{Backup, Database};

fn payments(count: usize) -> Vec<Op> {
    vec![Op::edge(EdgeAction::Append, EdgeId::new(1, 2)); count]
}

#[test]
fn a_repeat_gets_the_first_outcome_after_a_crash_a_checkpoint_and_a_restore() {
    let mut disk = SimulatedDisk::default();
    let mut database = disk.open().unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    // The sizes are those of a small record, a large transaction and a record in pieces.
    let attempts = [
        ("small", payments(2)),
        ("large", payments(100)),
        ("pieces", payments(5000)),
        ("empty", Vec::new()),
    ];
    let first = attempts
        .clone()
        .map(|(key, ops)| graph.write_once(key, &ops).unwrap());
    assert_eq!(first[0].ranks, [0, 1]);
    let check = |database: &Database| {
        let graph = database.get("g").unwrap();
        assert_eq!(
            attempts
                .clone()
                .map(|(key, ops)| graph.write_once(key, &ops).unwrap()),
            first
        );
        let snapshot = graph.snapshot().unwrap();
        assert_eq!((snapshot.revision().0, snapshot.edge_count()), (4, 5102));
    };
    check(&database);
    for _ in 0..2 {
        disk = disk.after_power_cut(&mut Rng::with_seed(1));
        database = disk.open().unwrap();
        check(&database);
        database.get("g").unwrap().checkpoint().unwrap();
    }
    let (mut backup, restored) = (Vec::new(), Database::in_memory());
    database.backup(&[], &mut backup).unwrap();
    restored
        .restore(Backup::read(&backup[..], "backup").unwrap())
        .unwrap();
    check(&restored);
}

#[test]
fn racing_attempts_commit_once_and_a_rejection_leaves_its_key_unused() {
    let graph = Database::in_memory()
        .create("g", GraphOptions::directed())
        .unwrap();
    let attempts = || {
        Vec::from_iter((0..2000).map(|n| graph.write_once(&n.to_string(), &payments(1)).unwrap()))
    };
    let [ours, theirs] = thread::scope(|scope| {
        [scope.spawn(attempts), scope.spawn(attempts)].map(|it| it.join().unwrap())
    });
    assert_eq!(ours, theirs);
    assert_eq!(graph.snapshot().unwrap().edge_count(), 2000);

    let reason = |key: &str, op| graph.write_once(key, &[op]).unwrap_err().reason();
    assert_eq!(reason("k", Op::delete_vertex(9)), "VERTEX_NOT_FOUND");
    assert_eq!(reason("", Op::put_vertex(9)), "INVALID_ARGUMENT");
    assert_eq!(
        reason(&"k".repeat(129), Op::put_vertex(9)),
        "LIMIT_EXCEEDED"
    );
    assert_eq!(graph.write_once("k", &payments(1)).unwrap().ranks, [2000]);
    // A key belongs to one transaction, and not to the next on its thread.
    graph.write(&payments(1)).unwrap();
    assert_eq!(graph.snapshot().unwrap().receipts().len(), 2001);
}
