//! Runs of small transactions, which commit in groups.

use std::{
    collections::BTreeMap,
    ops::Bound::Unbounded,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
};

use hubline_txn::*;

use crate::{compare::assert_equal, model::Model, random::Random, seeds, tiny_blocks};

/// Mostly writes to one edge or a few elements, among so few vertices that those of a group meet,
/// with some vertex deletions so that ids are freed and vertices are created again.
fn transactions(rng: &mut fastrand::Rng, keys: u64) -> Vec<Vec<Op>> {
    let only_edges = rng.bool();
    let mut transaction = |_| {
        let length = if only_edges {
            1
        } else {
            [1, 1, 1, 2, 3, 5][rng.usize(..6)]
        };
        (0..length)
            .map(|_| operation(rng, keys, only_edges))
            .collect()
    };
    (0..200).map(&mut transaction).collect()
}

fn operation(rng: &mut fastrand::Rng, keys: u64, only_edges: bool) -> Op {
    let [src, dst] = [(); 2].map(|()| match rng.u64(..keys) {
        key if key % 3 == 0 => VertexKey::from(format!("v{key}")),
        key => key.into(),
    });
    let edge = EdgeId::new(&src, dst).ranked(rng.u64(..8) / 7);
    let edge = if rng.u8(..8) == 0 {
        edge.of_type("OTHER")
    } else {
        edge
    };
    match rng.u8(..if only_edges { 40 } else { 70 }) {
        0..3 => Op::delete_vertex(src),
        3 => Op::append_edge(edge),
        4..12 => Op::put_edge(edge).with("n", rng.i64(..)),
        12..24 => Op::delete_edge(edge),
        24..40 => Op::insert_edge(edge),
        40..44 => Op::put_vertex(src),
        44..50 => Op::put_vertex(src).with_label("A").with("n", rng.i64(..)),
        50..54 => Op::put_vertex(src).without_label("A").without("n"),
        54..62 => Op::update_vertex(src).with("text", rng.u8(..).to_string()),
        62..66 => Op::update_vertex(src).with_label("B"),
        _ => Op::delete_vertex(src),
    }
}

#[test]
fn each_transaction_of_a_run_sees_the_earlier_ones() {
    for seed in seeds(6) {
        let (rng, mut random) = (
            &mut fastrand::Rng::with_seed(seed),
            Random::new(seed, 30, true),
        );
        let (graph, mut model) = (tiny_blocks(seed % 2 == 0), Model::new(seed % 2 == 0));
        for round in 0..6 {
            let before = (round % 2 == 0).then(|| (graph.snapshot(), model.clone()));
            let run = transactions(rng, [4, 12, 30][seed as usize % 3]);
            let mut expected = run
                .iter()
                .map(|ops| model.write(ops).map(|ranks| (model.revision, ranks)));
            graph.write_each(&run, |outcome| {
                let outcome = outcome.map(|commit| (commit.revision.0, commit.ranks));
                assert_eq!(
                    Some(outcome.map_err(|error| error.reason())),
                    expected.next()
                );
            });
            assert_eq!(expected.next(), None);
            for (snapshot, model) in before
                .into_iter()
                .chain([(graph.snapshot(), model.clone())])
            {
                assert_equal(&snapshot, &model, &mut random);
            }
        }
    }
}

#[test]
fn runs_on_several_threads_equal_their_serial_replay() {
    for seed in seeds(4) {
        let graph = &tiny_blocks(seed % 2 == 0);
        let run = move |thread: u64| {
            let (rng, mut commits) = (&mut fastrand::Rng::with_seed(3 * seed + thread), Vec::new());
            let snapshots = Vec::from_iter((0..40).filter_map(|round| {
                let run = transactions(rng, 30);
                let mut each = run.iter();
                graph.write_each(&run, |outcome| {
                    let ops = each.next().unwrap().clone();
                    commits.extend(outcome.map(|commit| (commit.revision, ops)));
                });
                (round > 20 && round % 5 == 0).then(|| graph.snapshot())
            }));
            (commits, snapshots)
        };
        let (mut commits, mut snapshots) = (BTreeMap::new(), Vec::new());
        thread::scope(|scope| {
            for thread in [0, 1, 2].map(|thread| scope.spawn(move || run(thread))) {
                let history = thread.join().unwrap();
                commits.extend(history.0);
                snapshots.extend(history.1);
            }
        });
        snapshots.push(graph.snapshot());
        let (mut model, mut random) = (Model::new(seed % 2 == 0), Random::new(seed, 30, true));
        for (revision, ops) in commits {
            assert!(
                model.write(&ops).is_ok() && model.revision == revision.0,
                "{ops:?} at {revision}"
            );
            for snapshot in snapshots.extract_if(.., |snapshot| snapshot.revision() == revision) {
                assert_equal(&snapshot, &model, &mut random);
            }
        }
        assert!(snapshots.is_empty());
    }
}

#[test]
fn a_run_keeps_an_index_unique_and_whole() {
    let graph = tiny_blocks(true);
    let put = |key: u64, n: i64| vec![Op::put_vertex(key).with_label("A").with("n", n)];
    graph.write(&put(0, 0)).unwrap();
    graph
        .create_index(IndexSpec::new("A", "n").unique())
        .unwrap();
    let run = [
        vec![Op::insert_edge((1, 2))],
        vec![Op::put_vertex(1).with("n", 0), Op::insert_edge((1, 3))],
        vec![Op::put_vertex(1).with_label("A")],
        put(2, 5),
        put(3, 5),
        vec![Op::update_vertex(2).without_label("A")],
        put(3, 5),
    ];
    let mut committed = Vec::new();
    graph.write_each(&run, |outcome| committed.push(outcome.is_ok()));
    assert_eq!(committed, [true, true, false, true, false, true, true]);
    let snapshot = graph.snapshot();
    let found = snapshot
        .index_range("A", "n", Unbounded, Unbounded)
        .unwrap();
    assert_eq!(
        Vec::from_iter(found.map(|vertex| vertex.key)),
        [0.into(), 3.into()]
    );
}

/// Refuses the third commit, once.
#[derive(Default)]
struct Hiccup(AtomicBool);

impl Journal for Hiccup {
    fn encode(&self, _: Change<'_>, _: &mut Vec<u8>) {}

    fn append(&self, revision: Revision, _: &mut Vec<u8>) -> Result<(), String> {
        match revision.0 == 3 && !self.0.swap(true, Relaxed) {
            true => Err("the disk is full".into()),
            false => Ok(()),
        }
    }
}

#[test]
fn a_transaction_that_the_journal_refuses_leaves_the_rest_of_its_group_right() {
    let graph = tiny_blocks(true);
    graph.set_journal(Arc::new(Hiccup::default()));
    let run = [(1, 2), (1, 3), (4, 5), (4, 6), (1, 6)].map(|edge| [Op::insert_edge(edge)]);
    let mut revisions = Vec::new();
    graph.write_each(&run, |outcome| {
        revisions.push(outcome.ok().map(|commit| commit.revision.0))
    });
    assert_eq!(revisions, [Some(1), Some(2), None, Some(3), Some(4)]);
    let snapshot = graph.snapshot();
    assert_eq!(
        (
            snapshot.vertex_count(),
            snapshot.vertices(None).count(),
            snapshot.edge_count()
        ),
        (5, 5, 4)
    );
}
