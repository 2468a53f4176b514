//! What the change feed and a standing query cost a stream of payments, and what the standing query saves.
//!
//! A reader *keeps up* in that the time runs until it has seen the last payment too.

use std::{
    sync::{Arc, Mutex},
    time::Instant,
};

use anyhow::{Context as _, Result, ensure};
use hubline_client::{Client, FeedOptions, WatchOptions};
use hubline_durability::{Database, StoredGraph};
use hubline_query::{Query, QueryOptions};
use hubline_txn::{Datum, Revision};
use hubline_watch::Watch;

use super::payments_on_disk::{GRAPH, followed_stream_rate, stored_accounts, stream_rate};
use crate::{
    context::Context,
    fill::RUN,
    measure::timed,
    payments::{Names, Payments, Transfer},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "feed",
        about: "payment-durable with one reader of the change feed keeping up, against with none",
        target: Target::AtLeast(0.6),
        run: feed,
    },
    Row {
        name: "alert",
        about: "payment-durable with a standing query for rings of large payments, against with none",
        target: Target::AtLeast(0.4),
        run: alert,
    },
    Row {
        name: "alert-vs-poll",
        about: "speed of updating that query after 100 payments, against running it again",
        target: Target::AtLeast(1000.0),
        run: alert_vs_poll,
    },
];

/// Rings of 3 or 4 payments in the order of their times, each among the largest hundredth. A row has those times.
const RINGS: &str = "MATCH (a)-[r:PAID*3..4]->(a)
    WHERE all(p IN r WHERE p.amount > 990) AND all(i IN range(1, size(r) - 1) WHERE r[i - 1].ts < r[i].ts)
    RETURN [p IN r | p.ts] AS times";

/// The payments between two updates in `alert-vs-poll`.
const STEP: usize = 100;
/// The updates of one of its rounds. Most find no large payment, so their mean counts.
const STEPS: usize = 200;

/// The times of the payments of one ring.
type Ring = Vec<i64>;

fn ring_of(row: &[Datum]) -> Result<Ring> {
    let [Datum::List(times)] = row else {
        anyhow::bail!("{row:?} is no ring");
    };
    times
        .iter()
        .map(|time| time.as_i64().context("a time is no integer"))
        .collect()
}

/// Runs the query afresh, fails unless it finds the `reported` rings, and returns the seconds that it took.
fn poll(graph: &StoredGraph, reported: &mut [Ring], threads: usize) -> Result<f64> {
    let (query, snapshot, mut options) = (
        Query::parse(RINGS)?,
        graph.snapshot()?,
        QueryOptions::default(),
    );
    options.threads = threads;
    let (result, seconds) = timed(|| query.execute(&snapshot, &options));
    let mut found = result?
        .rows
        .iter()
        .map(|row| ring_of(row))
        .collect::<Result<Vec<_>>>()?;
    found.sort_unstable();
    reported.sort_unstable();
    ensure!(
        found == reported,
        "the watch has {} rings, and the query {}",
        reported.len(),
        found.len()
    );
    Ok(seconds)
}

/// The revision that a graph of accounts has after all the payments.
fn last_revision(payments: &Payments) -> Revision {
    Revision(1 + payments.allowed().len() as u64)
}

/// Measures one stream of payments into a new directory, and checks the graph that it leaves.
fn on_new_graph<T>(payments: &Payments, stream: impl FnOnce(&Database) -> Result<T>) -> Result<T> {
    let (directory, database) = stored_accounts(payments)?;
    let figure = stream(&database)?;
    payments.verify_payments(&database.get(GRAPH)?.snapshot()?, &payments.allowed())?;
    drop(database);
    directory.close()?;
    Ok(figure)
}

fn feed(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let last = last_revision(payments);
    let followed = |database: &Database| {
        followed_stream_rate(database, payments, threads, async |address, _, tasks| {
            let graph = Client::connect(address).await?.graph(GRAPH);
            let mut feed = graph.changes(&FeedOptions::default().until(last)).await?;
            tasks.spawn(async move {
                for revision in 2..=last.0 {
                    let commit = feed.next().await?.context("the feed ended early")?;
                    let is_payment = commit.revision.0 == revision
                        && commit.ops.len() == 2
                        && commit.before.len() == 2;
                    ensure!(
                        is_payment,
                        "the feed has {commit:?} for revision {revision}"
                    );
                }
                Ok(())
            });
            Ok(())
        })
    };
    let figures = context.alternate(
        || on_new_graph(payments, followed),
        || {
            on_new_graph(payments, |database| {
                stream_rate(database, payments, threads)
            })
        },
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

/// Returns the rate of payments, the rings, and the 99th percentile of the milliseconds from sending a ring's last payment to its alert.
fn watched_stream(database: &Database, payments: &Payments, threads: usize) -> Result<[f64; 3]> {
    let (alerts, last) = (Arc::new(Mutex::new(Vec::new())), last_revision(payments));
    let rate = followed_stream_rate(database, payments, threads, async |address, sent, tasks| {
        let graph = Client::connect(address).await?.graph(GRAPH);
        let mut watch = graph
            .watch(RINGS, &WatchOptions::default().until(last))
            .await?;
        let (alerts, sent) = (alerts.clone(), sent.clone());
        tasks.spawn(async move {
            while let Some(update) = watch.next().await? {
                ensure!(update.removed.is_empty(), "a ring was taken back");
                for row in &update.added {
                    let ring = ring_of(row)?;
                    let closed = ring
                        .iter()
                        .filter_map(|time| sent[(*time as usize - 1) / RUN].get())
                        .max();
                    let delay = closed
                        .map(Instant::elapsed)
                        .context("a ring has no payment that was sent")?;
                    alerts
                        .lock()
                        .expect("no task panics")
                        .push((delay.as_secs_f64() * 1e3, ring));
                }
            }
            Ok(())
        });
        Ok(())
    })?;
    let (mut delays, mut rings): (Vec<f64>, Vec<Ring>) =
        alerts.lock().expect("no task panics").drain(..).unzip();
    poll(&database.get(GRAPH)?, &mut rings, threads)?;
    delays.sort_by(f64::total_cmp);
    Ok([
        rate,
        rings.len() as f64,
        delays
            .get(delays.len() * 99 / 100)
            .copied()
            .unwrap_or_default(),
    ])
}

fn alert(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let [watched, rings, delay, alone] = context.rounds(|| {
        let [watched, rings, delay] = on_new_graph(payments, |database| {
            watched_stream(database, payments, threads)
        })?;
        Ok([
            watched,
            rings,
            delay,
            on_new_graph(payments, |database| {
                stream_rate(database, payments, threads)
            })?,
        ])
    })?;
    Ok(Outcome::new((watched, alone), "transactions/s")
        .detail("rings", rings)
        .detail("p99 ms from sending to alert", delay))
}

fn pay(graph: &StoredGraph, transfers: &[Transfer]) -> Result<()> {
    let names = Names::default();
    for transfers in transfers.chunks(64 * RUN) {
        let transactions = Vec::from_iter(transfers.iter().map(|transfer| names.payment(transfer)));
        graph
            .write_each(&transactions)
            .into_iter()
            .try_for_each(|outcome| outcome.map(drop))?;
    }
    Ok(())
}

/// Both sides are embedded, on a graph that has all payments but the last few. The query has all threads, and the update one.
fn alert_vs_poll(context: &Context) -> Result<Outcome> {
    let transfers = context.payments().allowed();
    let round = STEP * (transfers.len() / (4 * STEP * context.rounds)).clamp(1, STEPS);
    let (earlier, later) =
        transfers.split_at(transfers.len().saturating_sub(round * context.rounds));
    let (_directory, database) = stored_accounts(context.payments())?;
    let (graph, mut rounds) = (database.get(GRAPH)?, later.chunks(round));
    pay(&graph, earlier)?;
    let (mut watch, first) = Watch::start(&graph, RINGS, Default::default())?;
    let mut rings = first
        .added
        .iter()
        .map(|row| ring_of(row))
        .collect::<Result<Vec<_>>>()?;
    let [updates, runs] = context.rounds(|| {
        let (steps, mut seconds) = (
            rounds
                .next()
                .context("the scale is too small")?
                .chunks(STEP),
            0.0,
        );
        for transfers in steps.clone() {
            pay(&graph, transfers)?;
            let (update, taken) = timed(|| watch.advance());
            seconds += taken;
            for row in update?.added {
                rings.push(ring_of(&row)?);
            }
        }
        Ok([
            steps.len() as f64 / seconds,
            1.0 / poll(&graph, &mut rings, context.threads)?,
        ])
    })?;
    Ok(Outcome::new((updates, runs), "a second").detail("rings", rings.len() as f64))
}
