//! Real transactions, embedded, against bare edges between the same accounts.
//!
//! Every side builds its operations inside the timing, in the same way: a thread claims 1,024
//! transfers, builds their transactions from names that it made once, commits them in one call and
//! drops them. A rate counts only the transactions that committed.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
};

use anyhow::{Result, anyhow, ensure};
use hubline_query::{Query, QueryOptions};
use hubline_txn::{EdgeId, Error, Graph, IndexSpec, Name, Op};

use crate::{
    analyses::{ensure_ranks_add_up, one_thread_page_rank},
    context::Context,
    fill::{Pair, RUN, in_claims},
    measure::timed,
    payments::{Names, Payments},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "append",
        about: "rate of appending an edge with two properties, against bare edges",
        target: Target::AtLeast(0.5),
        run: |context| against_bare(context, append_rate),
    },
    Row {
        name: "payment",
        about: "rate of a guard, that append and a vertex update together, against bare edges",
        target: Target::AtLeast(0.33),
        run: |context| against_bare(context, payment_rate),
    },
    Row {
        name: "payment-indexed",
        about: "the same with an index on the updated property",
        target: Target::AtLeast(0.2),
        run: |context| against_bare(context, indexed_rate),
    },
    Row {
        name: "transfer",
        about: "rate of reading two balances, writing both and appending, against bare edges",
        target: Target::AtLeast(0.15),
        run: transfer,
    },
    Row {
        name: "cypher-payment",
        about: "rate of the payment as one Cypher statement with parameters, against `payment`",
        target: Target::AtLeast(0.33),
        run: in_cypher,
    },
    Row {
        name: "payment-mixed",
        about: "payments of one writer beside weighted PageRank on new snapshots, against alone",
        target: Target::AtLeast(0.8),
        run: mixed,
    },
];

thread_local!(static NAMES: Names = Names::default());

/// Commits a transaction for each item, and returns the commits a second. Only a guard may fail.
fn commit_rate<T: Sync, const N: usize>(
    graph: &Graph,
    items: &[T],
    threads: usize,
    ops: impl Fn(&Names, &T) -> [Op; N] + Sync,
) -> Result<f64> {
    let before = graph.revision().0;
    let (done, seconds) = timed(|| {
        in_claims(items, RUN, threads, |items| {
            let transactions: Vec<_> =
                NAMES.with(|names| items.iter().map(|item| ops(names, item)).collect());
            let mut failure = None;
            graph.write_each(&transactions, |outcome| match outcome {
                Ok(_) | Err(Error::GuardFailed(_)) => {}
                Err(error) => failure = Some(error),
            });
            failure.map_or(Ok(()), |error| Err(error.into()))
        })
    });
    done.map(|()| (graph.revision().0 - before) as f64 / seconds)
}

fn bare_rate(payments: &Payments, pairs: &[Pair], threads: usize) -> Result<f64> {
    let graph = payments.graph()?;
    let rate = commit_rate(&graph, pairs, threads, |_, &pair| [Op::insert_edge(pair)])?;
    let snapshot = graph.snapshot();
    let present = |&pair: &Pair| snapshot.edge(&EdgeId::from(pair)).is_some();
    ensure!(
        snapshot.edge_count() == pairs.len() as u64 && pairs.iter().step_by(101).all(present),
        "bare edges are missing"
    );
    Ok(rate)
}

fn against_bare(
    context: &Context,
    mut rate: impl FnMut(&Payments, usize) -> Result<f64>,
) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let pairs = payments.distinct_pairs();
    let figures = context.alternate(
        || rate(payments, threads),
        || bare_rate(payments, &pairs, threads),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

fn append_rate(payments: &Payments, threads: usize) -> Result<f64> {
    let (graph, transfers) = (payments.graph()?, &payments.transfers);
    let rate = commit_rate(&graph, transfers, threads, |names, it| [names.append(it)])?;
    payments.verify_edges(&graph.snapshot(), transfers)?;
    Ok(rate)
}

fn pay(payments: &Payments, graph: &Graph, threads: usize) -> Result<f64> {
    commit_rate(graph, &payments.transfers, threads, Names::payment)
}

/// The figure of the row `payment`.
pub fn payment_rate(payments: &Payments, threads: usize) -> Result<f64> {
    let graph = payments.graph()?;
    let rate = pay(payments, &graph, threads)?;
    payments.verify_payments(&graph.snapshot(), &payments.allowed())?;
    Ok(rate)
}

fn indexed_rate(payments: &Payments, threads: usize) -> Result<f64> {
    let graph = payments.graph()?;
    graph.create_index(IndexSpec::new("Account", "last"))?;
    let rate = pay(payments, &graph, threads)?;
    payments.verify_payments(&graph.snapshot(), &payments.allowed())?;
    payments.verify_index(&graph.snapshot())?;
    Ok(rate)
}

fn transfer(context: &Context) -> Result<Outcome> {
    let conflicts = AtomicUsize::new(0);
    let outcome = against_bare(context, |payments, threads| {
        let graph = payments.graph()?;
        let (done, seconds) = timed(|| {
            in_claims(&payments.transfers, RUN, threads, |transfers| {
                for transfer in transfers {
                    while let Err(error) = NAMES.with(|names| names.move_money(&graph, transfer)) {
                        ensure!(matches!(error, Error::Conflict(_)), error);
                        conflicts.fetch_add(1, Relaxed);
                    }
                }
                Ok(())
            })
        });
        done.and_then(|()| payments.verify_balances(&graph.snapshot()))?;
        Ok(payments.transfers.len() as f64 / seconds)
    })?;
    let transfers = context.rounds * context.payments().transfers.len();
    let retries = conflicts.into_inner() as f64 / transfers as f64;
    Ok(outcome.detail("retries a transfer", retries))
}

const PAYMENT: &str = "MATCH (a {_key: $payer}), (b {_key: $payee}) WHERE NOT a.frozen \
                       CREATE (a)-[:PAID {amount: $amount, ts: $ts}]->(b) SET a.last = $ts";

fn in_cypher(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let figures = context.alternate(
        || cypher_rate(payments, threads),
        || payment_rate(payments, threads),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

/// A thread parses the statement for each claim, and gives it new parameters for each payment.
fn cypher_rate(payments: &Payments, threads: usize) -> Result<f64> {
    let graph = payments.graph()?;
    let before = graph.revision().0;
    let (done, seconds) = timed(|| {
        in_claims(&payments.transfers, RUN, threads, |transfers| {
            let (query, mut options) = (Query::parse(PAYMENT)?, QueryOptions::default());
            let names = ["payer", "payee", "amount", "ts"].map(Name::from);
            for it in transfers {
                let values = [
                    it.payer.into(),
                    it.payee.into(),
                    it.amount.into(),
                    it.ts.into(),
                ];
                options.parameters.extend(names.iter().cloned().zip(values));
                query.execute_on(&graph, &options)?;
            }
            Ok(())
        })
    });
    done.and_then(|()| payments.verify_payments(&graph.snapshot(), &payments.allowed()))?;
    Ok((graph.revision().0 - before) as f64 / seconds)
}

fn mixed(context: &Context) -> Result<Outcome> {
    let payments = context.payments();
    let (request, options) = one_thread_page_rank();
    let request = request.weight("amount");
    let [beside, alone, page_ranks] = context.rounds(|| {
        let graph = payments.graph()?;
        let mut page_ranks = 0.0;
        let beside = thread::scope(|scope| {
            let writer = scope.spawn(|| pay(payments, &graph, 1));
            while !writer.is_finished() {
                let snapshot = graph.snapshot();
                // The weight has no name in the graph before the first payment.
                if snapshot.edge_count() > 0 {
                    let ranks = hubline_analytics::run_with(snapshot, &request, &options)?;
                    ensure_ranks_add_up(&ranks)?;
                    page_ranks += 1.0;
                }
            }
            writer.join().map_err(|_| anyhow!("the writer panicked"))?
        })?;
        payments.verify_payments(&graph.snapshot(), &payments.allowed())?;
        drop(graph);
        Ok([beside, payment_rate(payments, 1)?, page_ranks])
    })?;
    Ok(Outcome::new((beside, alone), "transactions/s").detail("PageRanks meanwhile", page_ranks))
}
