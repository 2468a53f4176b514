//! Threads that write, load, index and read at once. Every snapshot and every read of every
//! transaction must equal the serial replay of the commits up to its revision.

use std::{collections::BTreeMap, sync::Barrier, thread};

use hubline_txn::*;

use crate::{
    against_model::{Event, accepted, assert_serial},
    compare::{Answer, Read, assert_equal},
    loads::random_load,
    model::Model,
    random::Random,
    seeds, tiny_blocks,
};

enum Done {
    Write(Vec<Op>, Vec<u64>),
    Interactive(Vec<Event>),
    Load(Vec<(Op, bool)>, Duplicates),
    CreateIndex(IndexSpec),
    DropIndex(IndexSpec),
    Define(DefinitionChange),
}

#[derive(Default)]
struct History {
    commits: Vec<(Revision, Done)>,
    /// Answers given while writers ran, and snapshots that are still open.
    answers: Vec<(Revision, Read, Answer)>,
    snapshots: Vec<Snapshot>,
}

fn act(graph: &Graph, random: &mut Random, history: &mut History, hold_snapshots: bool) {
    let commit = match random.rng.u16(..1000) {
        0..60 => {
            let snapshot = graph.snapshot();
            for read in [
                Read::Edges(EdgeFilter::default()),
                random.read(),
                random.read(),
            ] {
                history
                    .answers
                    .push((snapshot.revision(), read.clone(), read.at(&snapshot)));
            }
            history
                .snapshots
                .extend((hold_snapshots && random.one_in(30)).then_some(snapshot));
            None
        }
        60..160 => {
            let mut transaction = graph.begin();
            let events: Vec<_> = (0..3)
                .map(|_| Event::random(&mut transaction, random))
                .collect();
            let commit = transaction
                .commit()
                .ok()
                .filter(|_| !accepted(&events).is_empty());
            commit.map(|commit| (commit.revision, Done::Interactive(events)))
        }
        160..163 => {
            let (load, rows) = random_load(random);
            let policy = load.duplicates();
            graph
                .load(load)
                .ok()
                .map(|summary| (summary.revision, Done::Load(rows, policy)))
        }
        163..170 if random.rich => match random.index() {
            spec if random.rng.bool() => graph
                .drop_index(&spec.label, "n")
                .ok()
                .map(|at| (at, Done::DropIndex(spec))),
            spec => graph
                .create_index(spec.clone())
                .ok()
                .map(|at| (at, Done::CreateIndex(spec))),
        },
        170..180 => {
            graph.collect_garbage();
            None
        }
        180..210 if random.rich => {
            use DefinitionKind::{Index, Key, NotNull, Unique};
            let kind = random.pick([Index, Unique, Unique, NotNull, Key]);
            let change = match random.definition(kind) {
                definition if random.rng.bool() => DefinitionChange::Drop(definition.name),
                definition => DefinitionChange::Create(definition),
            };
            let outcome = graph.change_definitions(std::slice::from_ref(&change));
            outcome.ok().map(|at| (at, Done::Define(change)))
        }
        roll => {
            // Plenty of vertex deletions, to race the insertion of their edges.
            let ops = if roll < 260 {
                vec![Op::delete_vertex(random.key())]
            } else {
                random.transaction()
            };
            let outcome = random
                .rng
                .bool()
                .then(|| graph.try_write(&ops))
                .flatten()
                .unwrap_or_else(|| graph.write(&ops));
            outcome
                .ok()
                .map(|commit| (commit.revision, Done::Write(ops, commit.ranks)))
        }
    };
    history.commits.extend(commit);
}

#[test]
fn every_snapshot_equals_the_serial_replay_of_the_commits_before_it() {
    const THREADS: u64 = 4;
    for seed in seeds(6) {
        let (directed, rich) = (seed % 2 == 0, seed % 3 != 2);
        let (graph, start) = (tiny_blocks(directed), Barrier::new(THREADS as usize));
        let run = |thread| {
            let (mut random, mut history) = (
                Random::new(seed * THREADS + thread, 16, rich),
                History::default(),
            );
            start.wait();
            (0..1500).for_each(|step| act(&graph, &mut random, &mut history, step > 750));
            history
        };
        let histories: Vec<_> = thread::scope(|scope| {
            let threads: Vec<_> = (0..THREADS)
                .map(|thread| scope.spawn(move || run(thread)))
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect()
        });

        let mut commits = BTreeMap::new();
        let mut seen = BTreeMap::<u64, History>::new();
        for history in histories {
            history
                .commits
                .into_iter()
                .for_each(|(at, done)| assert!(commits.insert(at.0, done).is_none()));
            history
                .answers
                .into_iter()
                .for_each(|answer| seen.entry(answer.0.0).or_default().answers.push(answer));
            history.snapshots.into_iter().for_each(|open| {
                seen.entry(open.revision().0)
                    .or_default()
                    .snapshots
                    .push(open)
            });
        }
        let (mut model, mut random) = (Model::new(directed), Random::new(seed, 16, rich));
        loop {
            let History {
                answers, snapshots, ..
            } = seen.remove(&model.revision).unwrap_or_default();
            answers.iter().for_each(|(at, read, answer)| {
                assert_eq!(*answer, read.expected(&model), "{read:?} at {at}")
            });
            snapshots
                .iter()
                .for_each(|snapshot| assert_equal(snapshot, &model, &mut random));
            match commits.remove(&(model.revision + 1)) {
                None => break,
                Some(Done::Write(ops, ranks)) => assert_eq!(model.write(&ops), Ok(ranks)),
                Some(Done::Interactive(events)) => {
                    assert_serial(&events, &model);
                    model.write(&accepted(&events)).unwrap();
                }
                Some(Done::Load(rows, policy)) => drop(model.load(&rows, policy).unwrap()),
                Some(Done::CreateIndex(spec)) => model.create_index(spec).unwrap(),
                Some(Done::Define(change)) => model.change(&change).unwrap(),
                Some(Done::DropIndex(spec)) => model.drop_index(&spec.label, "n").unwrap(),
            }
        }
        assert!(
            commits.is_empty() && seen.is_empty(),
            "revisions have no gaps"
        );
        assert_equal(&graph.snapshot(), &model, &mut random);
        graph.collect_garbage();
        assert_eq!(graph.stats().versions, 0);
    }
}

#[test]
fn transactions_that_add_different_edges_to_one_hub_never_conflict() {
    let graph = tiny_blocks(true);
    let all_begun = Barrier::new(16);
    thread::scope(|scope| {
        for client in 0..16 {
            let (graph, all_begun) = (&graph, &all_begun);
            scope.spawn(move || {
                let outcomes = (0..20).map(|round| {
                    let mut transaction = graph.begin();
                    transaction.write(&[Op::insert_edge(("hub", 100 * client + round))])?;
                    all_begun.wait();
                    transaction.commit()
                });
                assert!(outcomes.collect::<Vec<_>>().iter().all(Result::is_ok));
            });
        }
    });
    assert_eq!(
        graph
            .snapshot()
            .degree(&"hub".into(), &EdgeFilter::default()),
        Ok(320)
    );
}

#[test]
fn a_wait_for_a_latch_is_counted_against_its_vertex() {
    let graph = tiny_blocks(true);
    graph.write(&[Op::insert_edge(("hot", "cold"))]).unwrap();
    assert_eq!(graph.stats().latch_waits, 0);
    let snapshot = graph.snapshot();
    let hot = snapshot.dense().find(&"hot".into()).unwrap();
    thread::scope(|scope| {
        snapshot
            .dense()
            .scan(hot, dense::TypeId(0), dense::Side::Out, |_| {
                let insert = [Op::insert_edge(("hot", 1))];
                assert!(graph.try_write(&insert).is_none());
                let graph = &graph;
                scope.spawn(move || graph.write(&insert).unwrap());
                while graph.stats().latch_waits == 0 {
                    thread::yield_now();
                }
                std::ops::ControlFlow::Break(())
            });
    });
    let stats = graph.stats();
    assert_eq!(
        (stats.edges, stats.latch_waits, stats.hottest),
        (2, 1, vec![("hot".into(), 1)])
    );
    assert!(!stats.latch_wait_time.is_zero());
}
