//! Replicas whose entries are handed over by the test, with no Raft in between.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, Waker},
    thread,
};

use fastrand::Rng;
use hubline_txn::{GraphOptions, Op, Revision};

use super::{
    feed,
    script::{self, Step},
    simulated::SimulatedDisk,
    state::{facts, link, state},
};
use crate::{
    Backup, Database, Error, Options,
    replica::{Content, EntryId, LogEntry, Replica, Rest},
};

fn open(disk: &SimulatedDisk) -> Replica {
    let options = Options {
        checkpoint_log_bytes: 40_000,
        ..Options::default()
    };
    let replica = Replica::open_on(Arc::new(disk.clone()), options, "node", 1).unwrap();
    let (log, applied) = (replica.log(), replica.applied().last);
    let committed =
        applied.map_or(0, |it| it.index + 1)..log.committed().map_or(0, |it| it.index + 1);
    replica
        .apply(log.read(committed, u64::MAX).unwrap())
        .unwrap();
    replica.admit_readers();
    replica
}

/// The entries that would follow in a replica's log.
fn entries(
    replica: &Replica,
    term: u64,
    contents: impl IntoIterator<Item = Content>,
) -> Vec<LogEntry> {
    let indexes = replica.log().last().map_or(0, |last| last.index + 1)..;
    contents
        .into_iter()
        .zip(indexes)
        .map(|(content, index)| LogEntry {
            id: EntryId { term, index },
            content,
        })
        .collect()
}

fn proposals(leader: &Replica, term: u64) -> Vec<LogEntry> {
    entries(
        leader,
        term,
        leader.take_proposals().0.into_iter().map(Content::Part),
    )
}

fn commit(replicas: &[&Replica], entries: &[LogEntry]) {
    for replica in replicas.iter().filter(|_| !entries.is_empty()) {
        replica.log().append(entries.to_vec());
        replica.log().set_committed(entries.last().map(|it| it.id));
        replica.log().flush().unwrap();
        replica.apply(entries.to_vec()).unwrap();
    }
}

/// Makes the first replica the leader.
fn elect(replicas: &[&Replica], term: u64) {
    commit(replicas, &entries(replicas[0], term, [Content::Blank]));
    assert!(replicas[0].begin_reign(term, Box::new(|| true)).unwrap());
}

/// Commits what `work` proposes on the first replica, until it is done.
fn leading<T: Send>(
    replicas: &[&Replica],
    term: u64,
    work: impl FnOnce(&Database) -> T + Send,
) -> T {
    thread::scope(|scope| {
        let work = scope.spawn(|| work(replicas[0].database()));
        while !work.is_finished() {
            commit(replicas, &proposals(replicas[0], term));
            thread::yield_now();
        }
        work.join().unwrap()
    })
}

fn save(replica: &Replica) {
    let Poll::Ready(Some(capture)) =
        std::pin::pin!(replica.capture().confirmed()).poll(&mut Context::from_waker(Waker::noop()))
    else {
        panic!("the graphs are ahead of the log");
    };
    replica.save(capture).unwrap();
}

fn pair() -> [Replica; 2] {
    let pair = [0; 2].map(|_| open(&SimulatedDisk::default()));
    elect(&[&pair[0], &pair[1]], 1);
    leading(&[&pair[0], &pair[1]], 1, |it| {
        it.create("g", GraphOptions::directed())
    })
    .unwrap();
    pair
}

#[test]
fn a_follower_equals_its_leader_under_old_snapshots_across_restarts_and_changes_of_the_lead() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let script = script::eventful(rng, 80);
        let mut disks = [SimulatedDisk::default(), SimulatedDisk::default()];
        let (mut replicas, mut term, mut held) = (disks.each_ref().map(open), 1, Vec::new());
        elect(&[&replicas[0], &replicas[1]], term);
        for (step, expected) in script.iter().zip(&script::states(&script)[1..]) {
            let [leader, follower] = &replicas;
            match step.1 {
                Step::Checkpoint => save(&replicas[rng.usize(..2)]),
                _ => leading(&[leader, follower], term, |database| {
                    script::run(database, step)
                })
                .unwrap(),
            }
            assert_eq!(state(leader.database()), *expected, "seed {seed}");
            assert_eq!(state(follower.database()), *expected, "seed {seed}");
            for graph in follower.database().list() {
                graph.collect_garbage();
                held.extend(graph.snapshot().map(|it| (facts(&it), it)));
            }
            held.retain(|_| rng.u8(..4) > 0);
            assert!(
                held.iter().all(|(seen, snapshot)| facts(snapshot) == *seen),
                "seed {seed}"
            );
            match rng.u8(..12) {
                0 => {
                    disks[1] = disks[1].after_power_cut(rng);
                    replicas[1] = open(&disks[1]);
                }
                1 => {
                    disks[1] = SimulatedDisk::default();
                    let newcomer = open(&disks[1]);
                    save(leader);
                    newcomer.install(leader.saved().unwrap()).unwrap();
                    newcomer
                        .log()
                        .purge(leader.applied().last.unwrap())
                        .unwrap();
                    replicas[1] = newcomer;
                }
                2 => {
                    replicas.reverse();
                    disks.reverse();
                    term += 1;
                    elect(&[&replicas[0], &replicas[1]], term);
                }
                _ => {}
            }
        }
    }
}

#[test]
fn the_feed_of_a_follower_reproduces_the_graph_after_a_restart() {
    for seed in 0..20 {
        let (rng, disk) = (&mut Rng::with_seed(seed), SimulatedDisk::default());
        let (leader, follower) = (open(&SimulatedDisk::default()), open(&disk));
        elect(&[&leader, &follower], 1);
        // Without its first step, the script's first load creates the graph.
        let script = script::logged(rng, 120);
        leading(&[&leader, &follower], 1, |database| {
            database.create("other", GraphOptions::directed()).unwrap();
            for (n, step) in (0..).zip(&script[seed as usize % 2..]) {
                script::run(database, step).unwrap();
                database.get("other").unwrap().write(&link(n)).unwrap();
            }
        });
        save(&follower);
        let restarted = open(&disk.after_kill());
        let graph = restarted.database().get("a").unwrap();
        assert_eq!(
            graph.history_id(),
            leader.database().get("a").unwrap().history_id()
        );
        let copy = Database::in_memory()
            .create("a", graph.options().clone())
            .unwrap();
        let commits = feed::drain(&mut feed::open(&graph, feed::after(0)));
        commits.iter().for_each(|commit| feed::apply(&copy, commit));
        assert!(
            commits
                .iter()
                .map(|it| it.revision.0)
                .eq(1..=graph.durable_revision().0),
            "seed {seed}"
        );
        assert_eq!(
            feed::content(&copy.snapshot().unwrap()),
            feed::content(&graph.snapshot().unwrap()),
            "seed {seed}"
        );

        restarted
            .log()
            .purge(EntryId {
                term: 1,
                index: 200,
            })
            .unwrap();
        let other = restarted.database().get("other").unwrap();
        let Err(Error::NotRetained { oldest, .. }) =
            other.changes(feed::after(0), Default::default())
        else {
            panic!("the first commits are gone");
        };
        let rest = feed::drain(&mut feed::open(&other, feed::after(oldest.0)));
        assert_eq!(oldest.0 + rest.len() as u64, other.durable_revision().0);
    }
}

#[test]
fn readers_of_a_follower_see_whole_commits() {
    const ACCOUNTS: u64 = 40;
    let [leader, follower] = pair();
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let graph = follower.database().get("g").unwrap();
            while !is_done.load(Relaxed) {
                let snapshot = graph.snapshot().unwrap();
                let revision = snapshot.revision().0;
                assert_eq!(snapshot.edges(&Default::default()).count() as u64, revision);
                assert_eq!(snapshot.schema().labels.len() as u64, revision.div_ceil(50));
                for vertex in snapshot.vertices(None).filter(|it| !it.labels.is_empty()) {
                    assert_eq!(vertex.properties.get("at"), Some(&(revision as i64).into()));
                }
                graph.collect_garbage();
            }
        });
        leading(&[&leader, &follower], 1, |database| {
            for at in 1..=600 {
                let label = format!("L{}", (at - 1) / 50);
                let mut ops = Vec::from_iter((0..ACCOUNTS).map(|key| {
                    Op::put_vertex(key)
                        .with_label(&*label)
                        .with("at", at as i64)
                }));
                ops.extend(link(1000 + at));
                database.get("g").unwrap().write(&ops).unwrap();
            }
        });
        is_done.store(true, Relaxed);
    });
}

#[test]
fn a_deposed_leader_discards_what_was_not_committed_and_says_what_it_knows() {
    for rest in [Rest::Discarded, Rest::Unknown] {
        let [old, new] = pair();
        let graph = old.database().get("g").unwrap();
        let write = |ops: &[Op]| graph.engine().write(ops).unwrap().revision;
        let kept = write(&link(1));
        commit(&[&old, &new], &proposals(&old, 1));
        // Only the first part of this one's message reaches the log.
        let cut_short = write(&[Op::put_vertex(7).with("text", "x".repeat(1000))]);
        commit(&[&old, &new], &proposals(&old, 1)[..1]);
        let (unsent, settled) = (write(&link(3)), graph.settled());
        assert!(!settled.is_ready() && graph.durable_revision() == kept);

        if rest == Rest::Unknown {
            old.end_reign(rest).unwrap();
        }
        elect(&[&new, &old], 2);
        let settled = settled.block();
        let verdict = |revision| {
            graph
                .verdict(Some(revision), settled.clone())
                .map_err(|it| it.reason())
        };
        let lost = Err(if rest == Rest::Unknown {
            "OUTCOME_UNKNOWN"
        } else {
            "NOT_LEADER"
        });
        assert_eq!([kept, cut_short, unsent].map(verdict), [Ok(()), lost, lost]);
        assert_eq!(graph.snapshot().unwrap_err().reason(), "CATCHING_UP");
        assert_eq!(
            graph.engine().write(&link(4)).unwrap_err().reason(),
            "NOT_LEADER"
        );

        let commit = leading(&[&new, &old], 2, |it| it.get("g")?.write(&link(5))).unwrap();
        assert_eq!(commit.revision, Revision(2));
        assert_eq!(state(old.database()), state(new.database()));
        let graph = old.database().get("g").unwrap();
        assert_eq!(graph.write(&link(6)).unwrap_err().reason(), "NOT_LEADER");
        assert_eq!(
            feed::drain(&mut feed::open(&graph, feed::after(0))).len(),
            2
        );
    }
}

#[test]
fn a_transaction_that_outlasts_a_change_of_the_lead_meets_the_commits_between() {
    let [old, new] = pair();
    let account = |balance: i64| [Op::put_vertex(1).with_label("A").with("balance", balance)];
    leading(&[&old, &new], 1, |it| {
        it.get("g")?.write_once("first", &account(1))
    })
    .unwrap();
    let graph = new.database().get("g").unwrap();
    let (mut reader, mut scanner) = (graph.begin().unwrap(), graph.begin().unwrap());
    assert!(reader.vertex(&1.into()).is_some() && scanner.vertices(Some("A")).count() == 1);
    leading(&[&old, &new], 1, |it| it.get("g")?.write(&account(2))).unwrap();
    elect(&[&new, &old], 2);
    for mut transaction in [reader, scanner] {
        transaction.write(&link(8)).unwrap();
        assert_eq!(transaction.commit().unwrap_err().reason(), "CONFLICT");
    }
    assert_eq!(
        graph.write_once("first", &account(1)).unwrap().revision,
        Revision(1)
    );
}

#[test]
fn a_single_servers_directory_founds_a_cluster_whole_or_not_at_all() {
    let (rng, single) = (&mut Rng::with_seed(3), SimulatedDisk::default());
    let database = single.open().unwrap();
    script::run_all(&database, &script::logged(rng, 60));
    let (expected, mut backup) = (state(&database), Vec::new());
    database.backup(&[], &mut backup).unwrap();
    drop(database);
    for step in 0.. {
        let disk = single.after_kill();
        let replica = open(&disk);
        disk.inject(super::simulated::Fault::Halt(disk.steps() + step));
        let is_founded = replica.found("node", 9, Default::default()).is_ok();
        let disk = disk.after_power_cut(rng);
        match disk.after_kill().open() {
            Ok(database) => assert!(!is_founded && state(&database) == expected),
            Err(error) => {
                assert_eq!(error.reason(), "NODE_DIRECTORY");
                assert_eq!(state(open(&disk).database()), expected);
            }
        }
        if is_founded {
            break;
        }
    }

    let [leader, follower] = pair();
    leading(&[&leader, &follower], 1, |it| {
        it.restore(Backup::read(&backup[..], "backup")?)
    })
    .unwrap();
    assert_eq!(state(follower.database())["a"], expected["a"]);
}
