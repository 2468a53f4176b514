//! Small graphs, requests and comparisons that several tests use.

use std::num::NonZero;

use fastrand::Rng;
use hubline_analytics::{Algorithm, Analysis, Packing, Request, RunOptions, Score, Setting};
use hubline_txn::{Graph, GraphOptions, Op, Value, VertexKey};

pub fn graph(directed: bool, ops: impl IntoIterator<Item = Op>) -> Graph {
    let graph = Graph::new(GraphOptions::new(directed)).unwrap();
    for ops in ops.into_iter().collect::<Vec<_>>().chunks(10_000) {
        graph.write(ops).unwrap();
    }
    graph
}

pub fn weighted(edges: impl IntoIterator<Item = (u64, u64, f64)>) -> impl Iterator<Item = Op> {
    (edges.into_iter()).map(|(src, dst, weight)| Op::insert_edge((src, dst)).with("weight", weight))
}

pub fn options(packing: Packing, threads: usize) -> RunOptions {
    let mut options = RunOptions::default();
    (options.packing, options.threads) = (packing, NonZero::new(threads));
    options
}

/// The algorithm with only the settings that it needs.
pub fn least(algorithm: Algorithm, source: u64, target: u64) -> Request {
    let mut request = Request::new(algorithm);
    let needs = |setting| algorithm.required().contains(&setting);
    request
        .sources
        .extend(needs(Setting::Source).then(|| source.into()));
    request.target = needs(Setting::Target).then(|| target.into());
    request
}

/// The algorithm with random settings, if the graph has the vertices that it needs.
pub fn random_request(algorithm: Algorithm, keys: &[VertexKey], rng: &mut Rng) -> Option<Request> {
    let mut request = Request::new(algorithm);
    let optional = algorithm.optional().iter().filter(|_| rng.bool());
    let settings: Vec<_> = algorithm.required().iter().chain(optional).collect();
    for setting in settings {
        match setting {
            Setting::Source => {
                let count = if algorithm == Algorithm::PageRank {
                    3
                } else {
                    1
                };
                let sources = (0..count).map(|_| rng.choice(keys).cloned());
                request.sources = sources.collect::<Option<_>>()?;
            }
            Setting::Target => request.target = Some(rng.choice(keys)?.clone()),
            Setting::Weight => request.weight = Some("weight".into()),
            Setting::Hops => request.hops = request.weight.is_none(),
            Setting::MaxDepth => request.max_depth = Some(rng.u32(..4)),
            Setting::Parents => request.parents = true,
            Setting::Iterations => request.iterations = Some(rng.u32(..6)),
            Setting::Tolerance => {
                request.tolerance = request.iterations.xor(Some(0)).map(|_| 1e-11)
            }
            Setting::Damping => request.damping = Some(0.8 * rng.f64()),
            Setting::Samples => request.samples = Some(rng.u32(1..6)),
            Setting::Seed => request.seed = Some(rng.u64(..)),
            Setting::Resolution => request.resolution = Some(0.5 + rng.f64()),
            other => panic!("no random value for {other}"),
        }
    }
    Some(request)
}

/// The scores of the rows; infinite where there is none.
pub fn numbers(analysis: &Analysis) -> Vec<f64> {
    let number = |(_, score)| match score {
        Some(Score::Count(count)) => count as f64,
        Some(Score::Number(number)) if number.is_finite() => number,
        None => f64::INFINITY,
        other => panic!("{other:?} is not a number"),
    };
    analysis.rows().map(number).collect()
}

pub fn keys(analysis: &Analysis) -> Vec<VertexKey> {
    analysis.rows().map(|row| row.0).collect()
}

pub fn figure(analysis: &Analysis, name: &str) -> Value {
    let found = analysis.summary().iter().find(|figure| figure.0 == name);
    found.unwrap().1.clone()
}

#[track_caller]
pub fn assert_close(got: &[f64], expected: &[f64], case: &str) {
    assert_eq!(got.len(), expected.len(), "{case}");
    for (row, (&got, &expected)) in got.iter().zip(expected).enumerate() {
        let close = got == expected || (got - expected).abs() <= 1e-8 * got.min(expected).max(1.0);
        assert!(close, "row {row} is {got}, not {expected}: {case}");
    }
}
