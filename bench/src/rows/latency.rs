//! How long one commit takes: alone, beside PageRank and beside a checkpoint.
//!
//! One writer commits one edge at a time to a graph with a data directory. Beside it, one thread
//! repeats PageRank on new snapshots, or repeats the checkpoint. The writer sends each commit when
//! the last has returned, so a stall counts once: the longest wait is reported too.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use hubline_analytics::run_with;
use hubline_durability::{Database, Options, StoredGraph};
use hubline_txn::Op;

use super::durability::scratch_directory;
use crate::{
    analyses::one_thread_page_rank,
    context::Context,
    fill::{self, Pair},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "latency",
        about: "99th percentile of an embedded commit, before its sync, beside PageRank against alone",
        target: Target::None,
        run: |context| {
            let (_directory, database) = stored(context)?;
            let graph = database.get(GRAPH)?;
            let engine = graph.engine();
            measure(context, &graph, |op| Ok(engine.write(&[op]).map(drop)?))
        },
    },
    #[cfg(feature = "server")]
    Row {
        name: "latency-grpc",
        about: "the same for a call on loopback that is answered after its sync",
        target: Target::None,
        run: through_server,
    },
];

const GRAPH: &str = "bench";
const COMPANY: [&str; 3] = ["alone", "beside PageRank", "beside a checkpoint"];
const QUANTILES: [(&str, f64); 4] = [("p50", 0.5), ("p99", 0.99), ("p99.9", 0.999), ("max", 1.0)];
/// How long each company is kept at the standard scale, in each round.
const STINT: Duration = Duration::from_secs(3);

/// The edges that the graph starts with, and those that the writer inserts and deletes in turn.
fn split(context: &Context) -> (&[Pair], &[Pair]) {
    let edges = &context.workload().edges;
    edges.split_at(edges.len() / 10 * 9)
}

fn stored(context: &Context) -> Result<(tempfile::TempDir, Database)> {
    let (directory, mut options) = (scratch_directory()?, Options::default());
    options.checkpoint_log_bytes = u64::MAX;
    let database = Database::open(&directory, options)?;
    let graph = database.create(GRAPH, fill::empty_graph()?.options().clone())?;
    fill::bulk_load(&graph.engine(), split(context).0)?;
    graph.checkpoint()?;
    Ok((directory, database))
}

#[cfg(feature = "server")]
fn through_server(context: &Context) -> Result<Outcome> {
    let (_directory, database) = stored(context)?;
    super::grpc::serving(&database, context.threads, |address| {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let client = runtime
            .block_on(hubline_client::Client::connect(address))?
            .graph(GRAPH);
        measure(context, &database.get(GRAPH)?, |op| {
            Ok(runtime.block_on(client.write(&[op])).map(drop)?)
        })
    })
}

fn keep_company(company: usize, graph: &StoredGraph, done: &AtomicBool) -> Result<()> {
    let (request, options) = one_thread_page_rank();
    while !done.load(Relaxed) {
        match company {
            0 => break,
            1 => drop(run_with(graph.engine().snapshot(), &request, &options)?),
            _ => drop(graph.checkpoint()?),
        }
    }
    Ok(())
}

fn measure(
    context: &Context,
    graph: &StoredGraph,
    commit: impl Fn(Op) -> Result<()>,
) -> Result<Outcome> {
    let ((loaded, spare), mut count) = (split(context), 0);
    let stint = STINT / (1 << 20u32.saturating_sub(context.scale).min(6));
    let mut micros: [Vec<f32>; 3] = Default::default();
    for company in (0..COMPANY.len())
        .cycle()
        .take(context.rounds * COMPANY.len())
    {
        let done = &AtomicBool::new(false);
        thread::scope(|scope| {
            let beside = scope.spawn(move || keep_company(company, graph, done));
            let (end, mut outcome) = (Instant::now() + stint, Ok(()));
            while outcome.is_ok() && !done.load(Relaxed) {
                let op = [Op::insert_edge, Op::delete_edge][count / spare.len() % 2];
                let (op, start) = (op(spare[count % spare.len()]), Instant::now());
                outcome = commit(op);
                let now = Instant::now();
                micros[company].push((now - start).as_secs_f32() * 1e6);
                count += 1;
                if now > end {
                    break;
                }
            }
            done.store(true, Relaxed);
            outcome.and(
                beside
                    .join()
                    .map_err(|_| anyhow!("the other thread panicked"))?,
            )
        })?;
        graph.collect_garbage();
    }
    let present = spare.len() - (count % (2 * spare.len())).abs_diff(spare.len());
    let edges = graph.snapshot()?.edge_count();
    ensure!(
        edges == (loaded.len() + present) as u64,
        "the graph has {edges} edges"
    );

    micros.iter_mut().for_each(|of| of.sort_by(f32::total_cmp));
    let quantile = |of: &[f32], share: f64| f64::from(of[((of.len() - 1) as f64 * share) as usize]);
    let mut outcome = Outcome::new(
        (quantile(&micros[1], 0.99), quantile(&micros[0], 0.99)),
        "microseconds",
    );
    for (company, micros) in COMPANY.iter().zip(&micros) {
        outcome = outcome.detail(format!("commits {company}"), micros.len() as f64);
        for (name, share) in QUANTILES {
            outcome = outcome.detail(format!("{name} {company}"), quantile(micros, share));
        }
    }
    Ok(outcome)
}
