//! All threads against one.

use std::num::NonZero;

use anyhow::Result;
use hubline_analytics::{Algorithm, RunOptions, run_with};
use hubline_txn::Op;

use super::writes::insert_rate;
use crate::{
    analyses::{ensure_same, request},
    context::Context,
    figure::Figure,
    fill,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "insert-threads",
        about: "rate of insert on all threads, against one thread",
        target: Target::None,
        run: inserts,
    },
    Row {
        name: "kernels-threads",
        about: "speed of five kernels on a new snapshot on all threads, against one thread",
        target: Target::None,
        run: kernels,
    },
];

fn inserts(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let figures = context.alternate(
        || insert_rate(edges, context.threads),
        || insert_rate(edges, 1),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

fn kernels(context: &Context) -> Result<Outcome> {
    let (edges, graph) = (&context.workload().edges, fill::empty_graph()?);
    fill::insert(&graph, edges, context.threads)?;
    let (source, mut speeds) = (edges[0].0, Vec::new());
    for &algorithm in super::kernels::UNWEIGHTED {
        let on = |threads| {
            let mut options = RunOptions::default();
            options.threads = NonZero::new(threads);
            graph.write(&[Op::put_vertex(source)])?;
            let request = request(algorithm, source, source);
            let (analysis, seconds) = timed(|| run_with(graph.snapshot(), &request, &options));
            anyhow::Ok((analysis?, 1.0 / seconds))
        };
        let round = || {
            let (all, one) = (on(context.threads)?, on(1)?);
            ensure_same(all.0, one.0).map(|()| [all.1, one.1])
        };
        speeds.push((algorithm, context.rounds(round)?));
    }
    let mean =
        |side: usize| Figure::geometric_mean(&Vec::from_iter(speeds.iter().map(|of| of.1[side])));
    let detail = |outcome: Outcome, (algorithm, [all, one]): &(Algorithm, [Figure; 2])| {
        outcome.detail(algorithm.to_string(), *all / *one)
    };
    Ok((speeds.iter()).fold(Outcome::new((mean(0), mean(1)), "runs/s"), detail))
}
