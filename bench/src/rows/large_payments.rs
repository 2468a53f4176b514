//! Whether the costs of payments on disk grow faster than the job: the workload at ten times its size, against its
//! standard one.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use anyhow::{Result, anyhow};
use hubline_durability::StoredGraph;

use super::{
    durable::reopened,
    payments_on_disk::{GRAPH, stored_accounts, stream_rate},
};
use crate::{
    context::Context,
    measure::timed,
    payments::{Names, Payments, Transfer},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "payment-large",
    about: "payment-durable with ten times the accounts and transfers, against the standard size",
    target: Target::None,
    run: large,
}];

const FIGURES: [&str; 5] = [
    "payments/s",
    "p99 ms of one payment",
    "bytes an edge",
    "s to checkpoint",
    "s to restart",
];
/// The pause between the single payments whose delay is measured.
const PAUSE: Duration = Duration::from_millis(5);

/// Commits one payment at a time until `done`, and returns the milliseconds until each was on disk.
fn delays(graph: &StoredGraph, transfer: &Transfer, done: &AtomicBool) -> Result<Vec<f64>> {
    let (payment, mut delays) = (Names::default().payment(transfer), Vec::new());
    loop {
        let (committed, seconds) = timed(|| graph.write(&payment));
        delays.push(committed.map(|_| seconds * 1e3)?);
        if done.load(Relaxed) {
            return Ok(delays);
        }
        thread::sleep(PAUSE);
    }
}

fn measure(payments: &Payments, threads: usize) -> Result<[f64; 5]> {
    let mut committed = payments.allowed();
    let (repeated, done) = (committed[committed.len() - 1], AtomicBool::new(false));
    let (directory, database) = stored_accounts(payments)?;
    let graph = database.get(GRAPH)?;
    let (rate, delays) = thread::scope(|scope| {
        let single = scope.spawn(|| delays(&graph, &repeated, &done));
        let rate = stream_rate(&database, payments, threads);
        done.store(true, Relaxed);
        (rate, single.join())
    });
    let (rate, mut delays) = (rate?, delays.map_err(|_| anyhow!("a writer panicked"))??);
    delays.sort_by(f64::total_cmp);
    committed.extend(delays.iter().map(|_| repeated));
    let (written, checkpoint) = timed(|| graph.checkpoint());
    written?;
    graph.collect_garbage();
    let with_graph = hubline_allocator::in_use() as f64;
    drop((graph, database));
    // The stopped server lets go of the graph a moment later, and of the directory with it.
    drop(reopened(directory.path())?);
    let bytes = with_graph - hubline_allocator::in_use() as f64;
    let (database, restart) = timed(|| reopened(directory.path()));
    payments.verify_payments(&database?.get(GRAPH)?.snapshot()?, &committed)?;
    directory.close()?;
    let delay = delays[delays.len() * 99 / 100];
    Ok([
        rate,
        delay,
        bytes / committed.len() as f64,
        checkpoint,
        restart,
    ])
}

fn large(context: &Context) -> Result<Outcome> {
    let larger = Payments::times(10, context.scale);
    let figures = context.rounds::<10>(|| {
        let sides = [
            measure(&larger, context.threads)?,
            measure(context.payments(), context.threads)?,
        ];
        Ok(std::array::from_fn(|at| sides.as_flattened()[at]))
    })?;
    let (large, standard) = figures.split_at(FIGURES.len());
    let mut outcome = Outcome::new((large[0], standard[0]), "transactions/s");
    for (side, figures) in [("large", large), ("standard", standard)] {
        for (name, &figure) in FIGURES.iter().zip(figures) {
            outcome = outcome.detail(format!("{name}, {side}"), figure);
        }
    }
    Ok(outcome)
}
