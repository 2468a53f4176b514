//! The kernels on a snapshot, against the same kernels on a static CSR.
//!
//! The graph is built by one-edge transactions. A fresh run has a new snapshot to itself, so it
//! pays for everything. A warm run repeats the kernel on a snapshot that has run it before. Where
//! the fresh run was live, the first repeat packs; its time is also given apart, as `repeat`.

use std::sync::OnceLock;

use anyhow::Result;
use hubline_analytics::{Algorithm, RunOptions, StaticGraph, run};
use hubline_txn::{Graph, Op};

use crate::{
    analyses::{ensure_same, insert_weighted, request, static_graph},
    context::Context,
    fill::{empty_graph, insert},
    measure::{geometric_mean, timed},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "kernels-fresh",
        about: "time of six kernels on a new snapshot, against on a CSR",
        target: Target::AtMost(1.22),
        run: |context| Ok(outcomes(context)?[0].clone()),
    },
    Row {
        name: "kernels-warm",
        about: "time of six kernels run again on a snapshot, against on a CSR",
        target: Target::AtMost(1.05),
        run: |context| Ok(outcomes(context)?[1].clone()),
    },
];

pub const UNWEIGHTED: &[Algorithm] = &[
    Algorithm::Bfs,
    Algorithm::PageRank,
    Algorithm::Wcc,
    Algorithm::Cdlp,
    Algorithm::Lcc,
];

/// A quick kernel is run until it has taken about this many seconds, to steady its median.
const ENOUGH: f64 = 0.3;

struct Times {
    algorithm: Algorithm,
    fresh: f64,
    repeat: f64,
    warm: f64,
    csr: f64,
}

/// Both rows come from one measurement.
fn outcomes(context: &Context) -> Result<&'static [Outcome; 2]> {
    static OUTCOMES: OnceLock<[Outcome; 2]> = OnceLock::new();
    if let Some(outcomes) = OUTCOMES.get() {
        return Ok(outcomes);
    }
    let (edges, mut times) = (&context.workload().edges, Vec::new());
    for (weighted, algorithms) in [(false, UNWEIGHTED), (true, &[Algorithm::Sssp])] {
        let graph = empty_graph()?;
        if weighted {
            insert_weighted(&graph, edges, context.threads)?;
        } else {
            insert(&graph, edges, context.threads)?;
        }
        let csr = static_graph(edges, weighted);
        for &algorithm in algorithms {
            times.push(measure(context, &graph, &csr, algorithm)?);
        }
    }
    let mean =
        |time: fn(&Times) -> f64| geometric_mean(&times.iter().map(time).collect::<Vec<_>>());
    let csr = mean(|times| times.csr);
    let mut fresh = Outcome::new((mean(|times| times.fresh), csr), "s");
    let mut warm = Outcome::new((mean(|times| times.warm), csr), "s");
    for times in &times {
        let name = |side| format!("{} {side}", times.algorithm);
        fresh = (fresh.detail(name("fresh"), times.fresh)).detail(name("csr"), times.csr);
        warm = (warm.detail(name("warm"), times.warm)).detail(name("repeat"), times.repeat);
    }
    Ok(OUTCOMES.get_or_init(|| [fresh, warm]))
}

fn measure(
    context: &Context,
    graph: &Graph,
    csr: &StaticGraph,
    algorithm: Algorithm,
) -> Result<Times> {
    let source = context.workload().edges[0].0;
    let request = request(algorithm, source, source);
    let on_csr = || timed(|| csr.run(&request, &RunOptions::default()));
    let (expected, seconds) = on_csr();
    let expected = expected?;
    let checked = |(analysis, seconds): (Result<_, _>, f64)| {
        ensure_same(analysis?, expected.clone()).map(|()| seconds)
    };
    let held = graph.snapshot();
    checked(timed(|| run(held.clone(), &request)))?;
    let repeat = checked(timed(|| run(held.clone(), &request)))?;

    let rounds = ((ENOUGH / seconds) as usize).clamp(context.rounds, 5 * context.rounds);
    let [fresh, warm, csr] = context.medians_of(rounds, || {
        // A commit in between, so that the new snapshot can share nothing with an earlier one.
        graph.write(&[Op::put_vertex(source)])?;
        let (fresh, warm) = (
            timed(|| run(graph.snapshot(), &request)),
            timed(|| run(held.clone(), &request)),
        );
        let sides = [fresh, warm, on_csr()].map(|(analysis, seconds)| analysis.map(|_| seconds));
        let [fresh, warm, csr] = sides;
        Ok([fresh?, warm?, csr?])
    })?;
    Ok(Times {
        algorithm,
        fresh,
        repeat,
        warm,
        csr,
    })
}
