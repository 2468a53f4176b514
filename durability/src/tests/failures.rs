//! A disk that is slow, full or failing, under a database that goes on running.

use std::{
    pin::pin,
    sync::{Arc, mpsc},
    task::{Context, Poll, Wake, Waker},
    thread,
    time::Duration,
};

use fastrand::Rng;
use hubline_txn::{GraphOptions, Op};

use super::{
    simulated::{Fault, PATIENCE, SimulatedDisk},
    state::{edge_count, link, state},
};
use crate::{Database, Error, Options, StoredGraph, SyncPolicy};

/// A graph with one edge in a checkpoint and one in its log.
fn fixture() -> (SimulatedDisk, Database, StoredGraph) {
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    graph.write(&link(0)).unwrap();
    graph.checkpoint().unwrap();
    graph.write(&link(1)).unwrap();
    (disk, database, graph)
}

/// Commits a third edge in memory, and returns when its sync hangs.
fn commit_unsynced(disk: &SimulatedDisk, graph: &StoredGraph) {
    disk.stall(Some(".log"));
    graph.engine().write(&link(2)).unwrap();
    disk.await_stalled_sync();
}

struct Signal(mpsc::Sender<()>);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

/// Checks that `future` is pending, calls `release`, and then polls only when it is woken.
fn after<T>(future: impl Future<Output = T> + Send, release: impl FnOnce()) -> T {
    let (sender, woken) = mpsc::channel();
    let waker = Waker::from(Arc::new(Signal(sender)));
    let (mut future, mut context) = (pin!(future), Context::from_waker(&waker));
    assert!(future.as_mut().poll(&mut context).is_pending());
    release();
    loop {
        woken.recv_timeout(PATIENCE).expect("nobody woke the task");
        if let Poll::Ready(value) = future.as_mut().poll(&mut context) {
            return value;
        }
    }
}

fn fail_stalled_sync(disk: &SimulatedDisk) {
    disk.inject(Fault::Syncs);
    disk.stall(None);
}

#[test]
fn a_read_waits_for_the_commits_that_it_would_show() {
    let (disk, _database, graph) = fixture();
    commit_unsynced(&disk, &graph);
    let snapshot = after(graph.snapshot_async(), || disk.stall(None));
    assert_eq!(snapshot.unwrap().edge_count(), 3);
}

#[test]
fn no_read_shows_a_commit_whose_sync_failed() {
    let reads: [fn(&SimulatedDisk, &StoredGraph) -> u64; 3] = [
        |disk, it| {
            after(it.snapshot_async(), || fail_stalled_sync(disk))
                .unwrap()
                .revision()
                .0
        },
        |disk, it| {
            after(it.stats_async(), || fail_stalled_sync(disk))
                .unwrap()
                .revision
                .0
        },
        |disk, it| {
            after(it.begin_async(), || fail_stalled_sync(disk))
                .unwrap()
                .revision()
                .0
        },
    ];
    for read in reads {
        let (disk, _database, graph) = fixture();
        commit_unsynced(&disk, &graph);
        assert_eq!(read(&disk, &graph), 2);
    }
}

#[test]
fn no_rejection_shows_a_commit_whose_sync_failed() {
    let (disk, _database, graph) = fixture();
    commit_unsynced(&disk, &graph);
    thread::scope(|scope| {
        // Its second transaction commits in memory, which tells that the first has been rejected.
        let repeat = scope.spawn(|| graph.write_each(&[link(2), link(3)]));
        while graph.engine().revision().0 < 4 {
            thread::yield_now();
        }
        fail_stalled_sync(&disk);
        for outcome in repeat.join().unwrap() {
            assert!(
                matches!(outcome, Err(Error::StorageFailed(_))),
                "{outcome:?}"
            );
        }
    });
}

#[test]
fn after_a_failure_writes_are_refused_and_reads_go_on() {
    for (fault, cause) in [(Fault::Full, "cannot write"), (Fault::Syncs, "cannot sync")] {
        let (disk, database, graph) = fixture();
        let other = database.create("other", GraphOptions::directed()).unwrap();
        let (before, mut begun) = (state(&database), graph.begin().unwrap());
        begun.write(&link(7)).unwrap();
        disk.inject(fault);
        let message = graph.write(&link(2)).unwrap_err().to_string();
        assert!(message.starts_with("writes are refused"), "{message}");
        assert!(
            message.contains(&format!("{cause} /simulated/g.")),
            "{message}"
        );
        assert_eq!(state(&database), before);
        assert_eq!(graph.stats().unwrap().edges, 2);

        // The disk is well again, but what it dropped is unknown.
        disk.inject(Fault::None);
        let refusals = [
            graph.write(&link(3)).err(),
            other.write(&link(3)).err(),
            begun.commit().err(),
            graph.checkpoint().err(),
            database.create("new", GraphOptions::directed()).err(),
            database.drop_graph("g").err(),
            database.failure(),
        ];
        for refusal in refusals {
            assert_eq!(refusal.unwrap().reason(), "STORAGE_FAILED");
        }
        assert!(graph.engine().write(&link(3)).is_err());
        assert_eq!(state(&database), before);
        assert!(database.close().is_err());

        let restarted = disk.after_kill().open().unwrap();
        assert_eq!(state(&restarted), before);
        restarted.get("g").unwrap().write(&link(2)).unwrap();
    }
}

#[test]
fn a_disk_that_cannot_even_be_read_refuses_reads() {
    let (disk, _database, graph) = fixture();
    disk.inject(Fault::Halt(disk.steps()));
    graph.write(&link(2)).unwrap_err();
    assert!(matches!(graph.snapshot(), Err(Error::Unreadable(_))));
}

#[test]
fn a_disk_that_is_still_full_can_be_opened_and_read() {
    let (disk, _database, graph) = fixture();
    commit_unsynced(&disk, &graph);
    let full = disk.after_kill();
    disk.stall(None);
    full.inject(Fault::Full);
    let database = full.open().unwrap();
    assert_eq!(edge_count(&database, "g"), 3);
    assert!(database.failure().is_some());
}

#[test]
fn a_checkpoint_that_does_not_fit_leaves_the_log_in_charge() {
    let (disk, database, graph) = fixture();
    disk.stall(Some(".checkpoint.tmp"));
    thread::scope(|scope| {
        let checkpoint = scope.spawn(|| graph.checkpoint());
        disk.await_stalled_sync();
        graph.write(&link(2)).expect("writes go on meanwhile");
        disk.inject(Fault::Once(disk.steps()));
        disk.stall(None);
        assert_eq!(checkpoint.join().unwrap().unwrap_err().reason(), "IO_ERROR");
    });
    assert!(disk.image().keys().all(|name| !name.ends_with(".tmp")));
    assert_eq!(database.metrics().checkpoint_failures, 1);
    graph.write(&link(3)).unwrap();
    assert_eq!(edge_count(&disk.after_kill().open().unwrap(), "g"), 4);
    assert_eq!(graph.checkpoint().unwrap().0, 4);
    assert_eq!(disk.image().len(), 3, "a manifest, a checkpoint and a log");
}

#[test]
fn writers_are_held_back_while_the_disk_is_behind() {
    let (disk, database, graph) = fixture();
    commit_unsynced(&disk, &graph);
    let mut queued = 0;
    while graph.writable().is_ready() {
        let large = Op::put_vertex(queued).with("text", "x".repeat(1000));
        graph.engine().write(&[large]).unwrap();
        queued += 1;
        assert!(queued < 100, "the queue has no bound");
    }
    let syncs = database.metrics().syncs;
    after(graph.writable(), || disk.stall(None)).unwrap();
    assert_eq!(database.metrics().syncs, syncs + 2, "they share one sync");
    assert_eq!(state(&disk.after_kill().open().unwrap()), state(&database));
}

fn with_interval(interval: Duration) -> (SimulatedDisk, Database, StoredGraph) {
    let disk = SimulatedDisk::default();
    let options = Options {
        sync: SyncPolicy::Interval(interval),
        ..Options::default()
    };
    let database = disk.open_with(options).unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    (disk, database, graph)
}

fn assert_edges_survive_power_cuts(disk: &SimulatedDisk, edges: u64) {
    for seed in 0..20 {
        let crashed = disk.after_power_cut(&mut Rng::with_seed(seed));
        assert_eq!(edge_count(&crashed.open().unwrap(), "g"), edges);
    }
}

#[test]
fn with_an_interval_the_sync_comes_without_another_write() {
    let (disk, database, graph) = with_interval(Duration::from_millis(50));
    disk.stall(Some(".log"));
    graph.write(&link(0)).expect("the reply does not wait");
    disk.await_stalled_sync();
    disk.stall(None);
    while database.metrics().syncs == 0 {
        thread::yield_now();
    }
    assert_edges_survive_power_cuts(&disk, 1);
}

#[test]
fn a_checkpoint_never_gets_ahead_of_the_synced_log() {
    let (disk, _database, graph) = with_interval(Duration::MAX);
    graph.write(&link(0)).unwrap();
    disk.stall(Some(".log.tmp"));
    thread::scope(|scope| {
        let checkpoint = scope.spawn(|| graph.checkpoint());
        disk.await_stalled_sync();
        graph.engine().write(&link(1)).unwrap();
        disk.stall(None);
        assert_eq!(checkpoint.join().unwrap().unwrap().0, 2);
    });
    assert_edges_survive_power_cuts(&disk, 2);
}
