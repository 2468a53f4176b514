//! Random patterns on random graphs agree with the brute-force matcher: with each optimisation on
//! and off, with an index and without, and in a transaction that has written a part of the graph.
//!
//! `HUBLINE_TEST_SCALE=100` runs a hundred times as many.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use fastrand::Rng;
use hubline_query::{
    Error, ErrorKind, Optimisation, Optimisations, Query, QueryOptions, QueryResult,
};
use hubline_txn::{Graph, GraphOptions, IndexSpec, Op, Snapshot};

use crate::{
    brute_force::Matcher,
    ending::Ending,
    fixture::{line, run},
    generate::{Generator, Shape, clause_text, write},
};

pub fn scaled(count: u64) -> u64 {
    count * std::env::var("HUBLINE_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// All on; all on at once, which reaches the tables of large graphs; that without one; and any mix.
pub fn settings(rng: &mut Rng) -> [Optimisations; 4] {
    let (all, eager) = (
        Optimisations::default(),
        Optimisations::default().without(Optimisation::Thresholds),
    );
    let mix = Optimisation::ALL
        .into_iter()
        .filter(|_| rng.u8(..3) == 0)
        .fold(all, Optimisations::without);
    [
        all,
        eager,
        eager.without(rng.choice(Optimisation::ALL).unwrap()),
        mix,
    ]
}

fn graph_of(directed: bool, indexed: bool, ops: &[Op]) -> Graph {
    let mut options = GraphOptions::new(directed);
    options.block_size = 4;
    let graph = Graph::new(options).unwrap();
    if indexed {
        graph.create_index(IndexSpec::new("A", "x")).unwrap();
        run(&graph, "CREATE INDEX FOR ()-[e:S]-() ON (e.x)").unwrap();
    }
    // Some writes delete what is not there, and fail.
    ops.chunks(1).for_each(|op| drop(graph.write(op)));
    graph
}

fn random_ops(rng: &mut Rng, shape: Shape, writes: usize) -> Vec<Op> {
    (0..writes).map(|_| write(rng, shape)).collect()
}

fn random_graph(rng: &mut Rng, shape: Shape, writes: usize) -> Graph {
    graph_of(rng.u8(..3) > 0, rng.bool(), &random_ops(rng, shape, writes))
}

/// One way to hold a graph.
enum Subject {
    Snapshot(Snapshot),
    /// A graph, and the rest of its writes for a transaction to make.
    Transaction(Graph, Vec<Op>),
}

impl Subject {
    /// The same random graph in each way.
    fn all(rng: &mut Rng, shape: Shape, writes: usize) -> [Self; 3] {
        let (directed, ops) = (rng.u8(..3) > 0, random_ops(rng, shape, writes));
        let (committed, rest) = ops.split_at(rng.usize(writes / 2..writes));
        [
            Self::Snapshot(graph_of(directed, true, &ops).snapshot()),
            Self::Snapshot(graph_of(directed, false, &ops).snapshot()),
            Self::Transaction(graph_of(directed, rng.bool(), committed), rest.to_vec()),
        ]
    }

    fn run(&self, query: &Query, options: &QueryOptions) -> Result<QueryResult, Error> {
        match self {
            Self::Snapshot(snapshot) => query.execute(snapshot, options),
            Self::Transaction(graph, rest) => {
                let mut transaction = graph.begin();
                rest.chunks(1).for_each(|op| drop(transaction.write(op)));
                query
                    .execute_in(transaction, options)
                    .map(|(result, _)| result)
            }
        }
    }
}

/// Runs random queries, and returns how many had matches and were small enough to compare. A query
/// that is small for the matcher can be huge in another order; a run that takes long is passed over.
fn compare(subjects: &[Subject], seed: u64, queries: usize, fuel: usize) -> u64 {
    let Subject::Snapshot(snapshot) = &subjects[0] else {
        panic!("the matcher needs a snapshot");
    };
    let (matcher, mut rng) = (Matcher::of(snapshot), Rng::with_seed(seed));
    let mut compared = 0;
    for _ in 0..queries {
        let mut own = rng.fork();
        let mut generator = Generator::new(&mut own);
        let clauses = generator.clauses();
        let ending = Ending::random(&mut generator, &mut rng);
        let Some(rows) = matcher.run(&clauses, fuel) else {
            continue;
        };
        let text = clauses.iter().map(clause_text).collect::<String>() + &ending.text();
        let in_order = |mut lines: Vec<String>| {
            if !matches!(ending, Ending::Top { .. }) {
                lines.sort();
            }
            lines
        };
        let (expected, settings) = (
            in_order(ending.expected(&matcher, &rows)),
            settings(&mut rng),
        );
        let others = subjects[1..]
            .iter()
            .map(|subject| (subject, rng.choice(settings).unwrap()));
        let runs = Vec::from_iter(
            settings
                .map(|setting| (&subjects[0], setting))
                .into_iter()
                .chain(others),
        );
        let (query, mut all_ended) = (Query::parse(&text).unwrap(), true);
        for (number, (subject, optimisations)) in runs.into_iter().enumerate() {
            let mut options = QueryOptions::default();
            (options.threads, options.optimisations) = (rng.usize(1..5), optimisations);
            options.deadline = Some(Instant::now() + Duration::from_secs(2));
            let lines =
                |result: QueryResult| Vec::from_iter(result.rows.iter().map(|row| line(row)));
            let plan = || {
                subject
                    .run(&Query::parse(&format!("EXPLAIN {text}")).unwrap(), &options)
                    .map(lines)
            };
            match subject.run(&query, &options) {
                Ok(result) => assert_eq!(
                    in_order(lines(result)),
                    expected,
                    "seed {seed}, run {number}, {optimisations:?}: {text}\n{:#?}",
                    plan()
                ),
                Err(error) if error.kind() == ErrorKind::DeadlineExceeded => all_ended = false,
                Err(error) => panic!("seed {seed}, run {number}: {text}: {error}"),
            }
        }
        compared += u64::from(all_ended && !rows.is_empty());
    }
    compared
}

#[test]
fn small_graphs_with_loops_parallel_edges_and_nulls() {
    let mut compared = 0;
    for seed in 0..scaled(100) {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            vertices: rng.u64(1..7),
            simple: seed % 3 == 0,
            hub: false,
        };
        let writes = rng.usize(4..40);
        compared += compare(&Subject::all(&mut rng, shape, writes), seed, 25, 1500);
    }
    assert!(
        compared > scaled(400),
        "only {compared} queries had matches"
    );
}

#[test]
fn graphs_with_a_hub_and_enough_work_for_several_threads() {
    let mut compared = 0;
    for seed in 0..scaled(6) {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            vertices: [12, 100][seed as usize % 2],
            simple: seed % 3 == 0,
            hub: true,
        };
        let subjects = Subject::all(&mut rng, shape, 2 * shape.vertices as usize + 20);
        compared += compare(&subjects, seed, 12, 25_000);
    }
    assert!(compared > scaled(15), "only {compared} queries had matches");
}

#[test]
fn while_writers_run() {
    /// Stops the writers also when a comparison panics.
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    for round in 0..scaled(4) {
        let shape = Shape {
            vertices: 6,
            simple: round % 2 == 0,
            hub: false,
        };
        let graph = &random_graph(&mut Rng::with_seed(round), shape, 20);
        let stop = &AtomicBool::new(false);
        thread::scope(|scope| {
            for writer in 0..2 {
                scope.spawn(move || {
                    let mut rng = Rng::with_seed(round * 2 + writer);
                    while !stop.load(Relaxed) {
                        drop(graph.write(&[write(&mut rng, shape), write(&mut rng, shape)]));
                        thread::yield_now();
                    }
                });
            }
            let _stop = Stop(stop);
            let (mut raced, mut seed) = (0, round << 32);
            while raced < 40 {
                let snapshot = graph.snapshot();
                let compared = compare(&[Subject::Snapshot(snapshot.clone())], seed, 5, 1500);
                raced += if graph.revision() > snapshot.revision() {
                    compared
                } else {
                    0
                };
                seed += 1;
            }
        });
    }
}

/// Counts take shortcuts that only a larger graph reaches. Rows, which the tests above check, do not.
#[test]
fn counted_matches_equal_enumerated_ones() {
    let patterns = [
        "(a)-[e]->(b)-[f]->(c)-[g]->(a)",
        "(a)-[e:S]-(b)-[f]-(c)-[g:S]-(a)",
        "(a)-[e]->(b)-[f]->(c)-[g]->(d)-[h]->(a)",
        "(a)-[e]-(b)-[f]->(c)-[g]-(d)-[h]->(a) WHERE e.x < 2 AND f.x <> 1 AND g.x > 0 AND h.x < 2",
        "(a)-[e]-(b:A)-[f]-(c:A) WHERE f.x < 2 AND a.x > 0 AND c.x < 2",
        "(a:A)-[e:S]->(b)-[f]->(c) WHERE c.x < 2 AND f.x > 0",
        "(z)-[g]->(b), (a)-[e]-(b)<-[f:S|T]-(c:A) WHERE z.x <= b.x AND a.x >= z.x",
        "(a)-[e]->(b)<-[f:S]-(c)-[g]-(d)<-[h]-(a)",
        "(a)-[e]->(b)-[f]->(c)-[g]->(d), (a)-[h]->(c), (a)-[i]->(d), (b)-[j]->(d)",
        "(a:A)-[:S]->(b:A)-[:T]->(c:A)-[:U]->(d:A)<-[:S]-(a)",
        "(a)-[:S]-(b)-[:S]-(c:A)-[:T]->(d) WHERE a <> c",
        "(a:A)-[:S]-(b)-[:S]-(c)-[:T]->(d:A) WHERE a <> c AND NOT (a)-[:S]-(c)",
        "(a)<-[:T]-(b)<-[:S]-(c)-[:T]->(d) WHERE a <> d AND (c)-[:T]-(a)",
        "(a)-[:S]->(b)-[:T]->(c)-[:U]-(d), (b)<-[:U]-(e:A) OPTIONAL MATCH (b)-->()-->(f) WHERE f.x > 0",
        "(a)-[:S]->(b) MATCH (b)-->(c) MATCH (c)-->(d:A) MATCH (d)<--(e), (z:B) WHERE e.x > 0",
        "(a)-[:S]->(b)-[:S]->(c)-[:S]->(a) MATCH (a)-[:T]-(t) MATCH (b)-[:U]-(u)-[:T]-(t)",
    ];
    for seed in 0..scaled(3) {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            vertices: 50,
            simple: seed % 3 == 0,
            hub: seed % 3 != 1,
        };
        let snapshot = random_graph(&mut rng, shape, 170).snapshot();
        for pattern in patterns {
            let query = Query::parse(&format!("MATCH {pattern} RETURN count(*)")).unwrap();
            let count = |optimisations, threads| {
                let mut options = QueryOptions::default();
                (options.threads, options.optimisations) = (threads, optimisations);
                query.execute(&snapshot, &options).unwrap().rows
            };
            let all = Optimisations::default();
            let plain = [
                Optimisation::Counting,
                Optimisation::ProvenDistinct,
                Optimisation::SemiJoins,
                Optimisation::LabelBits,
            ];
            let enumerated = count(plain.into_iter().fold(all, Optimisations::without), 1);
            for other in [
                Optimisation::KeptPlans,
                Optimisation::Thresholds,
                Optimisation::CostOrder,
            ] {
                assert_eq!(
                    count(all.without(other), 3),
                    enumerated,
                    "seed {seed}, without {other:?}: {pattern}"
                );
            }
        }
    }
}
