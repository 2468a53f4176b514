//! The kernels on a snapshot, against the same kernels on a static CSR.
//!
//! The graph is built by one-edge transactions. A fresh run has a new snapshot to itself, so it
//! pays for everything. A warm run repeats the kernel on a snapshot that has run it before. Where
//! the fresh run was live, the first repeat packs; its time is also given apart, as `repeat`.
//! Each side has the same help: a warm snapshot is set against a CSR that keeps what it keeps.

use std::sync::OnceLock;

use anyhow::Result;
use hubline_analytics::{Algorithm, RunOptions, StaticGraph, run};
use hubline_txn::{Graph, Op};

use crate::{
    analyses::{ensure_same, insert_weighted, request, static_graph},
    context::Context,
    figure::Figure,
    fill::{empty_graph, insert},
    measure::timed,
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
        about: "time of six kernels run again on a snapshot, against on a CSR that keeps as much",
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

/// A quick kernel is repeated for about this many seconds in each round.
const ENOUGH: f64 = 0.1;

struct Times {
    algorithm: Algorithm,
    fresh: Figure,
    repeat: f64,
    warm: Figure,
    csr: Figure,
    warm_csr: Figure,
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
        let csrs = [
            static_graph(edges, weighted),
            static_graph(edges, weighted).prepared()?,
        ];
        for &algorithm in algorithms {
            times.push(measure(context, &graph, &csrs, algorithm)?);
        }
    }
    let mean = |time: fn(&Times) -> Figure| {
        Figure::geometric_mean(&times.iter().map(time).collect::<Vec<_>>())
    };

    let mut fresh = Outcome::new((mean(|times| times.fresh), mean(|times| times.csr)), "s");
    let mut warm = Outcome::new(
        (mean(|times| times.warm), mean(|times| times.warm_csr)),
        "s",
    );
    for times in &times {
        let name = |side| format!("{} {side}", times.algorithm);
        fresh = (fresh.detail(name("fresh"), times.fresh)).detail(name("csr"), times.csr);
        warm = (warm.detail(name("warm"), times.warm))
            .detail(name("warm csr"), times.warm_csr)
            .detail(name("repeat"), times.repeat);
    }
    Ok(OUTCOMES.get_or_init(|| [fresh, warm]))
}

fn measure(
    context: &Context,
    graph: &Graph,
    [csr, warm_csr]: &[StaticGraph; 2],
    algorithm: Algorithm,
) -> Result<Times> {
    let source = context.workload().edges[0].0;
    let request = request(algorithm, source, source);
    let on = |csr: &StaticGraph| timed(|| csr.run(&request, &RunOptions::default()));
    let (expected, seconds) = on(csr);
    let expected = expected?;
    let checked = |(analysis, seconds): (Result<_, _>, f64)| {
        ensure_same(analysis?, expected.clone()).map(|()| seconds)
    };
    checked(on(warm_csr))?;
    let held = graph.snapshot();
    checked(timed(|| run(held.clone(), &request)))?;
    let repeat = checked(timed(|| run(held.clone(), &request)))?;

    let trials = ((ENOUGH / seconds) as usize).clamp(1, 5);
    let [fresh, warm, csr, warm_csr] = context.rounds_of(trials, || {
        // A commit in between, so that the new snapshot can share nothing with an earlier one.
        graph.write(&[Op::put_vertex(source)])?;
        let (fresh, warm) = (
            timed(|| run(graph.snapshot(), &request)),
            timed(|| run(held.clone(), &request)),
        );
        let sides = [fresh, warm, on(csr), on(warm_csr)]
            .map(|(analysis, seconds)| analysis.map(|_| seconds));
        let [fresh, warm, csr, warm_csr] = sides;
        Ok([fresh?, warm?, csr?, warm_csr?])
    })?;
    Ok(Times {
        algorithm,
        fresh,
        repeat,
        warm,
        csr,
        warm_csr,
    })
}
