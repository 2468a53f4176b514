//! Crashes while writers, a reader and checkpoints run at once.

use std::{collections::BTreeMap, thread};

use fastrand::Rng;
use hubline_txn::{Graph, GraphOptions, Op};
use parking_lot::Mutex;

use super::{
    simulated::{Fault, SimulatedDisk},
    state::facts,
};
use crate::{Error, Options, StoredGraph};

/// The writers contend for three hubs, and each ends by being told that the disk has failed.
fn write_until_failure(graph: &StoredGraph, writer: u64, log: &Mutex<BTreeMap<u64, Vec<Op>>>) {
    for round in 0.. {
        let transaction = |n: u64| {
            let id = format!("{writer}-{round}-{n}");
            vec![
                Op::append_edge((n % 3, round % 5)).with("id", id.as_str()),
                Op::put_vertex(n % 3).with("last", id),
            ]
        };
        let transactions: Vec<_> = (0..=writer).map(transaction).collect();
        // The revisions of commits that were never acknowledged are needed too.
        let mut sent = transactions.iter();
        let mut refused = false;
        graph.engine().write_each(&transactions, |outcome| {
            let ops = sent.next().unwrap().clone();
            match outcome {
                Ok(commit) => assert!(log.lock().insert(commit.revision.0, ops).is_none()),
                Err(_) => refused = true,
            }
        });
        if graph.settled().block().is_err() || refused {
            return;
        }
    }
}

#[test]
fn the_state_is_a_prefix_that_holds_all_that_was_acknowledged_or_shown() {
    let mut checkpoints = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let disk = SimulatedDisk::default();
        let options = Options {
            checkpoint_log_bytes: 500,
            ..Options::default()
        };
        let database = disk.open_with(options).unwrap();
        let graph = database.create("g", GraphOptions::directed()).unwrap();
        disk.inject(Fault::Halt(disk.steps() + rng.usize(..300)));

        let log = Mutex::new(BTreeMap::new());
        let (acknowledged, shown) = thread::scope(|scope| {
            for writer in 0..3 {
                let (graph, log) = (&graph, &log);
                scope.spawn(move || write_until_failure(graph, writer, log));
            }
            let reader = scope.spawn(|| {
                let mut shown = 0;
                while database.failure().is_none() {
                    shown = graph.snapshot().map_or(shown, |it| it.revision().0);
                    thread::yield_now();
                }
                shown
            });
            let mut acknowledged = 0;
            let ops = [Op::append_edge((0, 0))];
            while graph.writable().block().is_ok() {
                let Ok(commit) = graph.engine().write(&ops) else {
                    break;
                };
                log.lock().insert(commit.revision.0, ops.to_vec());
                match graph.durable(commit.revision).block() {
                    Ok(()) => acknowledged = commit.revision.0,
                    Err(error) => assert!(matches!(error, Error::StorageFailed(_)), "{error}"),
                }
            }
            (acknowledged, reader.join().unwrap())
        });
        checkpoints += database.metrics().checkpoints;

        let recovered = disk.after_power_cut(&mut rng).open().unwrap();
        let recovered = recovered.get("g").unwrap().snapshot().unwrap();
        let revision = recovered.revision().0;
        assert!(revision >= acknowledged.max(shown), "seed {seed}");
        let serial = Graph::new(GraphOptions::directed()).unwrap();
        for (_, ops) in log.lock().range(..=revision) {
            serial.write(ops).unwrap();
        }
        assert_eq!(facts(&recovered), facts(&serial.snapshot()), "seed {seed}");
    }
    assert!(checkpoints > 0, "the log's size never led to a checkpoint");
}
