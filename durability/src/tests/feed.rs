//! The change feed: applied to a copy it gives the graph, and undone it gives the graph before.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use fastrand::Rng;
use hubline_txn::{
    ChangeFilter, CommitChanges, EdgeFilter, EdgeId, GraphOptions, Op, Revision, Snapshot,
};

use super::{
    script::{self, Step},
    state::link,
};
use crate::{Changes, Database, Error, FeedStart, Options, Retention, StoredGraph};

pub(super) fn content(snapshot: &Snapshot) -> Vec<String> {
    let vertices = snapshot.vertices(None).map(|it| format!("{it:?}"));
    let edges = snapshot
        .edges(&EdgeFilter::default())
        .map(|it| format!("{it:?}"));
    let mut facts: Vec<_> = vertices.chain(edges).collect();
    facts.sort();
    facts
}

pub(super) fn open(graph: &StoredGraph, start: FeedStart) -> Changes {
    graph.changes(start, ChangeFilter::default()).unwrap()
}

pub(super) fn after(revision: u64) -> FeedStart {
    FeedStart::After(Revision(revision))
}

/// The commits that are at hand, each with its parts joined.
pub(super) fn drain(feed: &mut Changes) -> Vec<CommitChanges> {
    let mut commits: Vec<CommitChanges> = Vec::new();
    while !feed.is_caught_up().unwrap() {
        match (feed.try_next().unwrap(), commits.last_mut()) {
            (Some(part), Some(last)) if last.more => {
                assert_eq!(part.revision, last.revision);
                last.schema.extend(part.schema);
                last.ops.extend(part.ops);
                last.before.extend(part.before);
                last.more = part.more;
            }
            (part, _) => commits.extend(part),
        }
    }
    commits
}

pub(super) fn apply(copy: &StoredGraph, commit: &CommitChanges) {
    for change in &commit.schema {
        copy.change_schema(change).unwrap();
    }
    let before = content(&copy.snapshot().unwrap());
    copy.write(&commit.ops).unwrap();
    if !commit.is_snapshot {
        let inverse: Vec<_> = commit.before.iter().rev().cloned().collect();
        copy.write(&inverse).unwrap();
        assert_eq!(content(&copy.snapshot().unwrap()), before, "{commit:?}");
        copy.write(&commit.ops).unwrap();
    }
}

#[test]
fn a_copy_that_follows_the_feed_equals_the_graph_across_checkpoints_and_restarts() {
    for seed in 0..24 {
        let (rng, directory) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let reopen = || Database::open(&directory, Options::default()).unwrap();
        let mut database = if seed % 3 == 0 {
            Database::in_memory()
        } else {
            reopen()
        };
        let mut script = script::logged(rng, 60);
        if seed % 2 == 0 {
            // The graph is then created by a load.
            script.remove(0);
        }
        let (copies, mut revision) = (Database::in_memory(), 0);
        let mut feed = None;
        for step in &script {
            script::run(&database, step).unwrap();
            if rng.u8(..6) == 0 {
                script::run(&database, &("a", Step::Checkpoint)).unwrap();
            }
            if database.directory().is_some() && rng.u8(..12) == 0 {
                drop((feed.take(), database));
                database = reopen();
            }
            let (Ok(graph), 0) = (database.get("a"), rng.u8(..4)) else {
                continue;
            };
            let copy = copies
                .get_or_create("copy", graph.options().clone())
                .unwrap();
            for commit in drain(feed.get_or_insert_with(|| open(&graph, after(revision)))) {
                revision += 1;
                assert_eq!(commit.revision.0, revision, "seed {seed}");
                apply(&copy, &commit);
            }
            let (graph, copy) = (graph.snapshot().unwrap(), copy.snapshot().unwrap());
            assert_eq!(graph.revision().0, revision, "seed {seed}");
            assert_eq!(content(&copy), content(&graph), "seed {seed}");
            assert_eq!(
                copy.schema().definitions,
                graph.schema().definitions,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_large_deletion_comes_in_parts_with_its_vertex_last() {
    let directory = tempfile::tempdir().unwrap();
    for database in [
        Database::in_memory(),
        Database::open(&directory, Options::default()).unwrap(),
    ] {
        let graph = database.create("a", GraphOptions::directed()).unwrap();
        graph
            .write(&Vec::from_iter(
                (1..5000).map(|key| Op::insert_edge((0, key))),
            ))
            .unwrap();
        graph.write(&[Op::delete_vertex(0)]).unwrap();
        assert!(open(&graph, after(1)).try_next().unwrap().unwrap().more);
        let commits = drain(&mut open(&graph, after(1)));
        assert_eq!(commits[0].ops.len(), 5000);
        assert_eq!(commits[0].ops[4999], Op::delete_vertex(0));
    }
}

#[test]
fn a_filter_knows_the_labels_that_a_commit_did_not_change() {
    let graph = Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap();
    graph
        .write(&[Op::put_vertex(9).with_label("Account").with("n", 0)])
        .unwrap();
    let paid = Op::insert_edge(EdgeId::new(1, 2).of_type("PAID"));
    // These are one group, so the later ones find labels that have not been written yet.
    graph.write_each(&[
        [Op::put_vertex(1).with_label("Account")],
        [Op::put_vertex(1).with("n", 1)],
        [Op::put_vertex(2).with("n", 1)],
        [Op::put_vertex(1).without_label("Account")],
        [Op::put_vertex(1).with("n", 2)],
        [paid.clone()],
        [Op::insert_edge((1, 2))],
    ]);
    let mut filter = ChangeFilter::default();
    (filter.labels, filter.types) = (vec!["Account".into()], vec!["PAID".into()]);
    let mut feed = graph.changes(after(1), filter).unwrap();
    let commits = drain(&mut feed);
    assert_eq!(
        Vec::from_iter(commits.iter().map(|it| it.revision.0)),
        [2, 3, 5, 7]
    );
    assert_eq!(
        commits[1].ops,
        [Op::put_vertex(1).with_label("Account").with("n", 1)]
    );
    assert_eq!(commits[3].ops, [paid]);
    assert_eq!(feed.revision().0, 8);
}

fn oldest(graph: &StoredGraph) -> u64 {
    match graph.changes(after(0), ChangeFilter::default()) {
        Ok(_) => 0,
        Err(Error::NotRetained { oldest, .. }) => oldest.0,
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn retention_is_by_size_and_by_age_and_names_the_oldest_revision() {
    let small = Retention {
        bytes: 3000,
        ..Retention::ON_DISK
    };
    let brief = Retention {
        age: Duration::ZERO,
        ..Retention::ON_DISK
    };
    for (feed, on_disk) in [(small, true), (small, false), (brief, true), (brief, false)] {
        let directory = tempfile::tempdir().unwrap();
        let database = match on_disk {
            true => Database::open(
                &directory,
                Options {
                    feed,
                    ..Options::default()
                },
            )
            .unwrap(),
            false => Database::in_memory_with(feed),
        };
        let graph = database.create("a", GraphOptions::directed()).unwrap();
        let mut slow = open(&graph, after(0));
        for n in 0..300 {
            graph.write(&link(n)).unwrap();
            if on_disk && n % 20 == 19 {
                graph.checkpoint().unwrap();
            }
        }
        thread::sleep(Duration::from_millis(2));
        database.trim_feeds(u64::MAX);
        let oldest = oldest(&graph);
        assert!(
            if feed == small {
                (1..290).contains(&oldest)
            } else {
                oldest == 300
            },
            "{oldest}"
        );
        assert_eq!(
            drain(&mut open(&graph, after(oldest))).len() as u64,
            300 - oldest
        );
        assert!(
            slow.try_next()
                .unwrap_err()
                .to_string()
                .ends_with(&format!("is {oldest}"))
        );
        let ahead = graph.changes(after(301), ChangeFilter::default());
        assert_eq!(ahead.unwrap_err().reason(), "REVISION_AHEAD");
        assert!(std::fs::read_dir(&directory).unwrap().count() < 10);
    }
}

#[test]
fn a_log_in_memory_that_has_stopped_listening_wakes_beside_writers_with_no_gap() {
    let database = Database::in_memory();
    let graph = database.create("a", GraphOptions::directed()).unwrap();
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for writer in 0..2 {
            let (graph, done) = (&graph, &done);
            scope.spawn(move || {
                for n in (0..).take_while(|_| !done.load(Relaxed)) {
                    let ops = (0..40).map(|at| Op::put_vertex(100 * writer + at).with("n", n));
                    graph.write(&Vec::from_iter(ops)).unwrap();
                }
            });
        }
        let follow = || {
            let mut feed = open(&graph, FeedStart::Latest);
            for revision in (feed.revision().0 + 1..).take(3) {
                feed.arrival().block()?;
                while feed.revision().0 < revision {
                    assert_eq!(feed.try_next()?.map(|it| it.revision.0), Some(revision));
                }
            }
            Ok::<_, Error>(())
        };
        let log = graph.slot.backing.memory_log().unwrap();
        let outcome = (0..60).try_for_each(|_| {
            while hubline_txn::Journal::is_listening(log) {
                database.trim_feeds(0);
            }
            follow()
        });
        done.store(true, Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn a_snapshot_is_followed_by_exactly_the_commits_after_it() {
    let database = Database::in_memory();
    let script = script::logged(&mut Rng::with_seed(7), 120);
    script::run_all(&database, &script[..80]);
    let graph = database.get("a").unwrap();
    let mut feed = open(&graph, FeedStart::Snapshot);
    script::run_all(&database, &script[80..]);
    let copy = database.create("copy", graph.options().clone()).unwrap();
    drain(&mut feed)
        .iter()
        .for_each(|commit| apply(&copy, commit));
    assert_eq!(
        content(&copy.snapshot().unwrap()),
        content(&graph.snapshot().unwrap())
    );
}

#[test]
fn a_dropped_graph_ends_its_feeds_and_its_successor_has_another_history() {
    let directory = tempfile::tempdir().unwrap();
    for database in [
        Database::in_memory(),
        Database::open(&directory, Options::default()).unwrap(),
    ] {
        let graph = database.create("a", GraphOptions::directed()).unwrap();
        let (mut feed, history) = (open(&graph, FeedStart::Latest), graph.history_id());
        let arrival = feed.arrival();
        database.drop_graph("a").unwrap();
        assert_eq!(arrival.block().unwrap_err().reason(), "GRAPH_DROPPED");
        assert_eq!(feed.try_next().unwrap_err().reason(), "GRAPH_DROPPED");
        let successor = database.create("a", GraphOptions::directed()).unwrap();
        assert_eq!(
            successor.require_history(history).unwrap_err().reason(),
            "GRAPH_REPLACED"
        );
    }
}
