//! Seeded random histories on one thread, with old snapshots and transactions held open throughout.

use hubline_txn::*;

use crate::{
    compare::{Answer, Read, assert_equal},
    loads,
    model::Model,
    random::Random,
    seeds, tiny_blocks,
};

/// What an interactive transaction did, and what it was told.
#[derive(Debug)]
pub enum Event {
    Read(Read, Answer),
    Write(Vec<Op>, Result<Vec<u64>, &'static str>),
}

impl Event {
    pub fn random(transaction: &mut Transaction, random: &mut Random) -> Self {
        if random.rng.bool() {
            let read = random.read();
            let answer = read.within(transaction);
            return Self::Read(read, answer);
        }
        let ops = random.transaction();
        let outcome = transaction.write(&ops).map_err(|error| error.reason());
        Self::Write(ops, outcome)
    }

    /// Asserts that the model gives the same answer, and applies a write to it.
    fn replay(&self, model: &mut Model) {
        match self {
            // Whether an index exists is not part of what a transaction reads.
            Self::Read(_, Answer::Refused("INDEX_NOT_FOUND")) => {}
            Self::Read(read, answer) => assert_eq!(*answer, read.expected(model), "{read:?}"),
            Self::Write(ops, outcome) => {
                let mut next = model.clone();
                let ranks = ops
                    .iter()
                    .map(|op| next.apply(std::slice::from_ref(op)))
                    .collect::<Result<Vec<_>, _>>();
                assert_eq!(*outcome, ranks.map(|ranks| ranks.concat()), "{ops:?}");
                if outcome.is_ok() {
                    *model = next;
                }
            }
        }
    }
}

/// The operations that a transaction buffered.
pub fn accepted(events: &[Event]) -> Vec<Op> {
    let writes = events.iter().filter_map(|event| {
        if let Event::Write(ops, Ok(_)) = event {
            Some(ops)
        } else {
            None
        }
    });
    writes.flatten().cloned().collect()
}

/// Asserts that a transaction, run alone on `model`, would have seen the same.
pub fn assert_serial(events: &[Event], model: &Model) {
    let mut model = model.clone();
    events.iter().for_each(|event| event.replay(&mut model));
}

fn finish(transaction: Transaction, events: &[Event], model: &mut Model, outcomes: &mut [u32; 2]) {
    let ops = accepted(events);
    match transaction.commit() {
        Err(Error::Conflict(_)) => outcomes[1] += 1,
        Ok(_) if ops.is_empty() => {}
        outcome => {
            assert_serial(events, model);
            assert_eq!(
                outcome
                    .map(|commit| commit.ranks)
                    .map_err(|error| error.reason()),
                model.write(&ops)
            );
            outcomes[0] += 1;
        }
    }
}

#[test]
fn random_histories_agree_with_the_model() {
    let mut outcomes = [0; 2];
    for seed in seeds(16) {
        let (directed, rich) = (seed % 2 == 0, seed % 8 < 6);
        let mut random = Random::new(seed, if seed % 4 < 2 { 12 } else { 40 }, rich);
        let (graph, mut model) = (tiny_blocks(directed), Model::new(directed));
        let mut snapshots: Vec<(Snapshot, Model)> = Vec::new();
        let mut open: Vec<(Transaction, Vec<Event>, Model)> = Vec::new();
        for step in 0..1200 {
            // A stretch with nothing open covers the writes that make no versions.
            let quiet = (500..700).contains(&step);
            match random.rng.u8(..100) {
                0..4 if !quiet && snapshots.len() < 5 => {
                    snapshots.push((graph.snapshot(), model.clone()))
                }
                _ if !snapshots.is_empty() && (quiet || random.one_in(40)) => {
                    let (snapshot, then) = snapshots.remove(random.rng.usize(..snapshots.len()));
                    assert_equal(&snapshot, &then, &mut random);
                }
                4..12 if !quiet && open.len() < 3 => {
                    open.push((graph.begin(), Vec::new(), model.clone()))
                }
                12..40 if !open.is_empty() => {
                    let at = random.rng.usize(..open.len());
                    let (transaction, events, own) = &mut open[at];
                    events.push(Event::random(transaction, &mut random));
                    events.last().unwrap().replay(own);
                    if random.one_in(3) {
                        let (transaction, events, _) = open.remove(at);
                        finish(transaction, &events, &mut model, &mut outcomes);
                    }
                }
                40..42 if rich => {
                    let spec = random.index();
                    let (found, expected) = match random.one_in(3) {
                        true => (
                            graph.drop_index(&spec.label, "n"),
                            model.drop_index(&spec.label, "n"),
                        ),
                        false => (graph.create_index(spec.clone()), model.create_index(spec)),
                    };
                    assert_eq!(found.map(drop).map_err(|error| error.reason()), expected);
                }
                42 => loads::load_random(&graph, &mut model, &mut random),
                43..46 => graph.collect_garbage(),
                _ => {
                    let ops = random.transaction();
                    let outcome = graph
                        .write(&ops)
                        .map(|commit| commit.ranks)
                        .map_err(|error| error.reason());
                    assert_eq!(outcome, model.write(&ops), "{ops:?}");
                }
            }
            assert_eq!(graph.revision().0, model.revision);
        }
        for (snapshot, then) in snapshots {
            assert_equal(&snapshot, &then, &mut random);
        }
        drop(open);
        assert_equal(&graph.snapshot(), &model, &mut random);
        graph.collect_garbage();
        assert_eq!(graph.stats().versions, 0);
    }
    assert!(
        outcomes.iter().all(|&count| count > 50),
        "commits and conflicts both occur: {outcomes:?}"
    );
}

#[test]
fn a_run_of_transactions_equals_one_call_each() {
    for seed in seeds(2) {
        let mut random = Random::new(seed, 30, true);
        let (graph, mut model) = (tiny_blocks(seed == 0), Model::new(seed == 0));
        let transactions: Vec<_> = (0..500).map(|_| random.transaction()).collect();
        let mut outcomes = Vec::new();
        graph.write_each(&transactions, |outcome| {
            outcomes.push(
                outcome
                    .map(|commit| commit.ranks)
                    .map_err(|error| error.reason()),
            )
        });
        assert_eq!(
            outcomes,
            transactions
                .iter()
                .map(|ops| model.write(ops))
                .collect::<Vec<_>>()
        );
        assert_equal(&graph.snapshot(), &model, &mut random);
    }
}

#[test]
fn batches_large_enough_to_run_in_parallel_agree_with_the_model() {
    for directed in [true, false] {
        let (graph, mut model) = (tiny_blocks(directed), Model::new(directed));
        let edge = |at: u64| EdgeId::new(at % 7 * (at % 5), 100 + at);
        let inserts: Vec<_> = (0..2600)
            .map(|at| Op::insert_edge(edge(at)).with("n", at as i64))
            .collect();
        let mixed = (0..2600).map(|at| {
            if at % 3 == 0 {
                Op::delete_edge(edge(at))
            } else {
                Op::put_edge(edge(2 * at / 6 * 6 + at % 3))
            }
        });
        let mixed: Vec<_> = mixed.collect();
        let mut kept = Vec::new();
        for ops in [&inserts[..], &mixed, &mixed, &inserts[2..]] {
            kept.push((graph.snapshot(), model.clone()));
            assert_eq!(
                graph
                    .write(ops)
                    .map(|commit| commit.ranks)
                    .map_err(|error| error.reason()),
                model.write(ops)
            );
        }
        assert_eq!(model.revision, 2);
        for (snapshot, then) in kept {
            let mut edges: Vec<_> = snapshot.edges(&EdgeFilter::default()).collect();
            edges.sort();
            assert_eq!(
                (snapshot.schema(), edges),
                (then.schema(), then.edges(&EdgeFilter::default()))
            );
            let (hub, both) = (VertexKey::from(0), EdgeFilter::new(Direction::Both));
            assert_eq!(
                snapshot.degree(&hub, &both).ok(),
                then.neighbors(&hub, &both).map(|edges| edges.len() as u64)
            );
        }
    }
}
