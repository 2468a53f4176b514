//! Payments and reads through gRPC, on a server with a data directory and its default options.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use foldhash::HashSet;
use hubline_client::Client;
use hubline_durability::{Database, Options, StoredGraph};
use hubline_txn::GraphOptions;
use tempfile::TempDir;
use tokio::task::JoinSet;

use super::{
    durability::scratch_directory,
    durable::reopened,
    grpc::{rate, served, serving},
    payments::payment_rate,
};
use crate::{
    context::Context,
    fill::RUN,
    payments::{Names, Payments, Transfer},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "payment-durable",
        about: "payments on gRPC streams, each acknowledged after its sync, against payment",
        target: Target::AtLeast(0.6),
        run: durable,
    },
    Row {
        name: "read-beside-writer",
        about: "time of a one-vertex gRPC read on disk beside a writer of others, against alone",
        target: Target::AtMost(2.0),
        run: read_beside_writer,
    },
];

pub const GRAPH: &str = "bank";
/// How long reads are timed at the standard scale, for each side of each round.
const STINT: Duration = Duration::from_secs(1);

pub fn stored_accounts(payments: &Payments) -> Result<(TempDir, Database)> {
    let directory = scratch_directory()?;
    let database = Database::open(&directory, Options::default())?;
    database.create_loaded(GRAPH, GraphOptions::directed(), payments.account_load()?)?;
    Ok((directory, database))
}

/// When the sending of each run of transfers began.
pub type SendTimes = Arc<[OnceLock<Instant>]>;

pub fn stream_rate(database: &Database, payments: &Payments, threads: usize) -> Result<f64> {
    followed_stream_rate(database, payments, threads, async |_, _, _| Ok(()))
}

/// Sends the transfers as payments, on a stream for each thread, building each inside the timing.
/// Returns the commits a second. The time includes the tasks that `follow` adds before it begins.
pub fn followed_stream_rate(
    database: &Database,
    payments: &Payments,
    threads: usize,
    follow: impl AsyncFnOnce(&str, &SendTimes, &mut JoinSet<Result<()>>) -> Result<()>,
) -> Result<f64> {
    served(database, threads, async |address| {
        send_payments(address, payments, threads, follow).await
    })
}

/// The same for a server that is running.
pub async fn send_payments(
    address: &str,
    payments: &Payments,
    threads: usize,
    follow: impl AsyncFnOnce(&str, &SendTimes, &mut JoinSet<Result<()>>) -> Result<()>,
) -> Result<f64> {
    let transfers = Arc::<[Transfer]>::from(&payments.transfers[..]);
    let sent: SendTimes = transfers.chunks(RUN).map(|_| OnceLock::new()).collect();
    let (allowed, acknowledged) = (payments.allowed().len(), Arc::new(AtomicUsize::new(0)));

    let mut tasks = JoinSet::new();
    follow(address, &sent, &mut tasks).await?;
    let start = Instant::now();
    for stream in 0..threads {
        let graph = Client::connect(address).await?.graph(GRAPH);
        let (mut sender, mut receiver) = graph.write_stream().await?;
        let (transfers, sent, acknowledged) =
            (transfers.clone(), sent.clone(), acknowledged.clone());
        tasks.spawn(async move {
            let names = Names::default();
            for (run, time) in transfers
                .chunks(RUN)
                .zip(&*sent)
                .skip(stream)
                .step_by(threads)
            {
                time.get_or_init(Instant::now);
                for transfer in run {
                    sender.send(&names.payment(transfer)).await?;
                }
            }
            Ok(())
        });
        tasks.spawn(async move {
            let mut commits = 0;
            while let Some(outcome) = receiver.next().await? {
                match outcome {
                    Ok(_) => commits += 1,
                    Err(error) => ensure!(error.reason() == "GUARD_FAILED", error),
                }
            }
            acknowledged.fetch_add(commits, Relaxed);
            Ok(())
        });
    }
    let figure = rate(tasks, allowed, start).await?;
    let acknowledged = acknowledged.load(Relaxed);
    ensure!(
        acknowledged == allowed,
        "{acknowledged} payments were acknowledged, not {allowed}"
    );
    Ok(figure)
}

fn durable(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let (allowed, mut recovered) = (payments.allowed(), false);
    let verify =
        |database: &Database| payments.verify_payments(&database.get(GRAPH)?.snapshot()?, &allowed);
    let [durable, embedded, syncs, log_bytes] = context.rounds(|| {
        let (directory, database) = stored_accounts(payments)?;
        let rate = stream_rate(&database, payments, threads)?;
        verify(&database)?;
        let metrics = database.metrics();
        drop(database);
        // Once is enough, since it takes as long as the round itself.
        if !std::mem::replace(&mut recovered, true) {
            verify(&reopened(directory.path())?)?;
        }
        directory.close()?;
        Ok([
            rate,
            payment_rate(payments, threads)?,
            metrics.syncs as f64,
            metrics.log_bytes as f64,
        ])
    })?;
    Ok(Outcome::new((durable, embedded), "transactions/s")
        .detail("payments a sync", allowed.len() as f64 / syncs.median())
        .detail("log bytes a payment", log_bytes / allowed.len() as f64))
}

/// Commits `each_call` payments, waits for their sync, and starts again, until `done`.
fn keep_paying(
    graph: &StoredGraph,
    transfers: &[Transfer],
    each_call: usize,
    done: &AtomicBool,
) -> Result<()> {
    let names = Names::default();
    for transfers in transfers.chunks(each_call).cycle() {
        let transactions: Vec<_> = transfers.iter().map(|it| names.payment(it)).collect();
        for outcome in graph.write_each(&transactions) {
            outcome?;
        }
        if done.load(Relaxed) {
            break;
        }
    }
    Ok(())
}

/// The writer commits one payment after another, so the log nearly always awaits a sync. A second
/// figure has it commit 1,024 a call, which also takes a core away from the reader.
fn read_beside_writer(context: &Context) -> Result<Outcome> {
    let payments = context.payments();
    let read: HashSet<u64> = payments
        .accounts
        .iter()
        .skip(7)
        .step_by(16)
        .copied()
        .collect();
    let mut others = payments.allowed();
    others.retain(|it| !read.contains(&it.payer) && !read.contains(&it.payee));
    let (_directory, database) = stored_accounts(payments)?;
    let graph = database.get(GRAPH)?;
    let stint = STINT / (1 << 20u32.saturating_sub(context.scale).min(4));

    let [beside, alone, beside_runs] = serving(&database, context.threads, |address| {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let client = runtime.block_on(Client::connect(address))?.graph(GRAPH);
        let mean_micros = || {
            let (start, mut reads) = (Instant::now(), 0.0);
            for &key in read.iter().cycle().take_while(|_| start.elapsed() < stint) {
                let account = runtime.block_on(client.vertex(key))?;
                let whole =
                    account.is_some_and(|it| it.key == key.into() && it.properties.len() == 4);
                ensure!(whole, "account {key} was read wrongly");
                reads += 1.0;
            }
            Ok(start.elapsed().as_secs_f64() * 1e6 / reads)
        };
        let beside_writer = |each_call| {
            let (done, graph, others) = (&AtomicBool::new(false), &graph, &others);
            thread::scope(|scope| {
                let writer = scope.spawn(move || keep_paying(graph, others, each_call, done));
                let micros = mean_micros();
                done.store(true, Relaxed);
                writer
                    .join()
                    .map_err(|_| anyhow!("the writer panicked"))??;
                micros
            })
        };
        context.rounds(|| Ok([beside_writer(1)?, mean_micros()?, beside_writer(RUN)?]))
    })?;
    Ok(Outcome::new((beside, alone), "microseconds").detail("beside 1,024 a call", beside_runs))
}
