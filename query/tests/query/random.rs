//! Random patterns on random graphs agree with the brute-force matcher.
//!
//! `HUBLINE_TEST_SCALE=100` runs a hundred times as many.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use fastrand::Rng;
use hubline_query::{ErrorKind, Query, QueryOptions};
use hubline_txn::{Datum, Graph, GraphOptions, IndexSpec, Snapshot};

use crate::{
    brute_force::{Bound, Matcher, Row, Term},
    fixture::line,
    generate::{Generator, Shape, clause_text, term_text, write},
};

pub fn scaled(count: u64) -> u64 {
    count * std::env::var("HUBLINE_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn random_graph(rng: &mut Rng, shape: Shape, writes: usize) -> Graph {
    let mut options = GraphOptions::new(rng.u8(..3) > 0);
    options.block_size = 4;
    let graph = Graph::new(options).unwrap();
    if rng.bool() {
        graph.create_index(IndexSpec::new("A", "x")).unwrap();
    }
    // Some writes delete what is not there, and fail.
    (0..writes).for_each(|_| drop(graph.write(&[write(rng, shape)])));
    graph
}

/// A RETURN clause, and the lines that it should give for some matches.
enum Ending {
    /// The names of variables, and whether each is a shortest path.
    Columns {
        names: Vec<(String, bool)>,
        distinct: bool,
    },
    Count,
    Groups {
        key: Term,
        summed: Term,
    },
    Top {
        key: Term,
        skip: usize,
        limit: usize,
    },
}

impl Ending {
    fn random(generator: &mut Generator<'_>, rng: &mut Rng) -> Self {
        let plain = [&generator.vertices, &generator.edges, &generator.lists]
            .into_iter()
            .flatten();
        let mut names: Vec<_> = plain.map(|name| (name.clone(), false)).collect();
        names.extend(generator.shortest.iter().map(|name| (name.clone(), true)));
        match rng.u8(..8) {
            0 | 1 => Self::Columns {
                names,
                distinct: false,
            },
            2 => {
                rng.shuffle(&mut names);
                names.truncate(2);
                Self::Columns {
                    names,
                    distinct: true,
                }
            }
            3..6 => Self::Count,
            6 => Self::Groups {
                key: generator.variable_term(),
                summed: generator.variable_term(),
            },
            _ => Self::Top {
                key: generator.variable_term(),
                skip: rng.usize(..3),
                limit: rng.usize(..90),
            },
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Columns { names, distinct } => {
                let column = |(name, shortest): &(String, bool)| {
                    if *shortest {
                        format!("size({name})")
                    } else {
                        name.clone()
                    }
                };
                let columns: Vec<String> = names.iter().map(column).collect();
                format!(
                    "RETURN {}{}",
                    if *distinct { "DISTINCT " } else { "" },
                    columns.join(", ")
                )
            }
            Self::Count => "RETURN count(*)".to_owned(),
            Self::Groups { key, summed } => {
                let (key, x) = (term_text(key), term_text(summed));
                format!(
                    "RETURN {key}, count(*), count({x}), sum({x}), max({x}), count(DISTINCT {x})"
                )
            }
            Self::Top { key, skip, limit } => {
                format!(
                    "RETURN {} AS k ORDER BY k DESC SKIP {skip} LIMIT {limit}",
                    term_text(key)
                )
            }
        }
    }

    fn expected(&self, matcher: &Matcher, rows: &[Row]) -> Vec<String> {
        match self {
            Self::Columns { names, distinct } => {
                let cell = |row: &Row, (name, shortest): &(String, bool)| match &row[name] {
                    Bound::Edges(edges) if *shortest => Datum::from(edges.len() as i64),
                    bound => matcher.datum(bound),
                };
                let lines = rows
                    .iter()
                    .map(|row| line(&names.iter().map(|name| cell(row, name)).collect::<Vec<_>>()));
                if *distinct {
                    lines.collect::<BTreeSet<_>>().into_iter().collect()
                } else {
                    lines.collect()
                }
            }
            Self::Count => vec![rows.len().to_string()],
            Self::Groups { key, summed } => {
                let mut groups = BTreeMap::<_, Vec<_>>::new();
                for row in rows {
                    groups
                        .entry(matcher.term(key, row))
                        .or_default()
                        .push(matcher.term(summed, row));
                }
                let summary = |(key, all): (Option<i64>, Vec<Option<i64>>)| {
                    let known = || all.iter().flatten().copied();
                    let (rows, count) = (Some(all.len() as i64), Some(known().count() as i64));
                    let different = Some(known().collect::<BTreeSet<_>>().len() as i64);
                    line(
                        &[
                            key,
                            rows,
                            count,
                            Some(known().sum()),
                            known().max(),
                            different,
                        ]
                        .map(Datum::from),
                    )
                };
                groups.into_iter().map(summary).collect()
            }
            Self::Top { key, skip, limit } => {
                let mut keys: Vec<_> = rows.iter().map(|row| matcher.term(key, row)).collect();
                keys.sort_by_key(|key| std::cmp::Reverse(key.unwrap_or(i64::MAX)));
                keys.into_iter()
                    .skip(*skip)
                    .take(*limit)
                    .map(|key| Datum::from(key).to_string())
                    .collect()
            }
        }
    }
}

/// Runs random queries, and returns how many had matches and were small enough to compare.
fn compare(snapshot: &Snapshot, seed: u64, queries: usize, fuel: usize) -> u64 {
    compare_within(snapshot, seed, queries, fuel, None)
}

/// A query that is small for the matcher can be huge in the order that the planner picks. With
/// `patience`, such a one is passed over too.
fn compare_within(
    snapshot: &Snapshot,
    seed: u64,
    queries: usize,
    fuel: usize,
    patience: Option<Duration>,
) -> u64 {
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
        let mut options = QueryOptions::default();
        options.threads = rng.usize(1..5);
        options.deadline = patience.map(|patience| Instant::now() + patience);
        let run = |text: &str| match Query::parse(text)
            .and_then(|query| query.execute(snapshot, &options))
        {
            Ok(result) => Some(Vec::from_iter(result.rows.iter().map(|row| line(row)))),
            Err(error) if error.kind() == ErrorKind::DeadlineExceeded => None,
            Err(error) => panic!("seed {seed}: {text}: {error}"),
        };
        let Some(mut found) = run(&text) else {
            continue;
        };
        let mut expected = ending.expected(&matcher, &rows);
        if !matches!(ending, Ending::Top { .. }) {
            found.sort();
            expected.sort();
        }
        assert_eq!(
            found,
            expected,
            "seed {seed}: {text}\n{:#?}",
            run(&format!("EXPLAIN {text}"))
        );
        compared += u64::from(!rows.is_empty());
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
        let writes = rng.usize(4..32);
        compared += compare(
            &random_graph(&mut rng, shape, writes).snapshot(),
            seed,
            25,
            1500,
        );
    }
    assert!(
        compared > scaled(500),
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
        let graph = random_graph(&mut rng, shape, 2 * shape.vertices as usize + 20);
        compared += compare(&graph.snapshot(), seed, 12, 25_000);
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
                // The snapshot is a matter of timing, so no seed keeps huge queries out.
                let compared =
                    compare_within(&snapshot, seed, 5, 1500, Some(Duration::from_secs(1)));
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
fn counted_cycles_equal_enumerated_ones() {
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
    ];
    for seed in 0..scaled(3) {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            vertices: 70,
            simple: seed % 3 == 0,
            hub: seed % 3 != 1,
        };
        let snapshot = random_graph(&mut rng, shape, 260).snapshot();
        for pattern in patterns {
            let count = |ending: &str, threads| {
                let mut options = QueryOptions::default();
                options.threads = threads;
                let query = Query::parse(&format!("MATCH {pattern} {ending}")).unwrap();
                query.execute(&snapshot, &options).unwrap().rows
            };
            let enumerated = count("WITH 1 AS one RETURN sum(one)", 1);
            assert_eq!(
                count("RETURN count(*)", 3),
                enumerated,
                "seed {seed}: {pattern}"
            );
        }
    }
}
