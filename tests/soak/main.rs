//! The soak: `cargo bench -p hubline --bench soak -- --seconds 600`.
//!
//! 200 connections write, transfer money, read snapshots, run jobs and vanish in mid-call against
//! one real server that logs to disk. The graph's size is bounded, so its memory must be too. At the
//! end the graph must be the one that the clients were told of, also after a restart.
//!
//! With `--careless` it runs the soak of the module `careless` instead.

mod careless;
mod clients;
#[path = "../e2e/harness/mod.rs"]
mod harness;

use std::{
    collections::BTreeSet,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use clap::Parser;
use clients::{Pair, Run};
use harness::{TestServer, eventually};
use hubline_client::{EdgeFilter, VertexKey};
use tokio::task::JoinSet;

/// The most samples of memory over the whole run.
const SAMPLES: u32 = 120;

#[derive(Parser)]
struct Arguments {
    /// How long the clients run
    #[arg(long, default_value_t = 600)]
    seconds: u64,
    /// Run the careless clients, beside a well-behaved writer and reader
    #[arg(long)]
    careless: bool,
    /// Passed by `cargo bench`. Without it, as under `cargo test --all-targets`, nothing runs
    #[arg(long)]
    bench: bool,
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

async fn verify(server: &TestServer, expected: &BTreeSet<Pair>) {
    let graph = server.graph().await;
    let int = |key| match key {
        VertexKey::Int(key) => key,
        text => panic!("the edge of {text} was never committed"),
    };
    let edges = graph
        .edges(&EdgeFilter::default())
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    assert_eq!(edges.len(), expected.len());
    let found: BTreeSet<_> = edges
        .into_iter()
        .map(|edge| (int(edge.id.src), int(edge.id.dst)))
        .collect();
    assert!(
        found == *expected,
        "the graph has other edges than were committed"
    );
    assert_eq!(graph.vertex(clients::NEVER).await, Ok(None));
    clients::audit(&graph).await;
}

/// Bytes in use and resident bytes, for each quarter of the run. A sample counts by when it came
/// back: a slow scrape must not pass off the idle server after the run as the last quarter.
async fn watch_memory(server: &TestServer, length: Duration) -> [Vec<[f64; 2]>; 4] {
    let (start, mut quarters) = (Instant::now(), <[Vec<_>; 4]>::default());
    loop {
        tokio::time::sleep(length / SAMPLES).await;
        let bytes =
            ["hubline_memory_bytes", "hubline_resident_bytes"].map(|name| server.metric(name));
        let quarter = (4.0 * start.elapsed().div_duration_f64(length)) as usize;
        let Some(samples) = quarters.get_mut(quarter) else {
            return quarters;
        };
        if samples.len().is_multiple_of(10) {
            let [in_use, resident] = bytes.map(|bytes| bytes / 1e6);
            let seconds = start.elapsed().as_secs();
            println!("{seconds:4} s  {in_use:6.1} MB in use  {resident:6.1} MB resident");
        }
        samples.push(bytes);
    }
}

#[tokio::main]
async fn main() {
    let arguments = Arguments::parse();
    if !arguments.bench {
        return;
    }
    let length = Duration::from_secs(arguments.seconds);
    if arguments.careless {
        return careless::run(length).await;
    }
    let directory = tempfile::tempdir().unwrap();
    let options = [
        &format!("--data-dir={}", directory.path().display()),
        "--checkpoint-log-size=16MiB",
        "--metrics=127.0.0.1:0",
        "--snapshot-ttl=10s",
        "--job-retention=10s",
    ];
    let mut server = TestServer::with(&options);
    clients::open_accounts(&server.graph().await).await;

    // All connect first: once the writers run, connecting one by one takes a part of the run.
    let mut connected = Vec::new();
    for _ in 0..180 {
        connected.push(server.graph().await);
    }
    let mut graph = || connected.pop().unwrap();

    let run = Arc::new(Run::until(Instant::now() + length));
    let mut tasks = JoinSet::new();
    for id in 0..200 {
        let (run, address) = (run.clone(), server.address.clone());
        match id {
            0..40 => tasks.spawn(clients::stream_writer(run, graph(), id)),
            40..90 => tasks.spawn(clients::unary_writer(run, graph(), id)),
            90..130 => tasks.spawn(clients::teller(run, graph(), id)),
            130..170 => tasks.spawn(clients::reader(run, graph())),
            170..180 => tasks.spawn(clients::analyst(run, graph(), id)),
            _ => tasks.spawn_blocking(move || clients::vanisher(&run, &address, id)),
        };
    }
    let (quarters, edges) = tokio::join!(watch_memory(&server, length), tasks.join_all());
    for (what, count) in run.counts() {
        println!("{:>12} {what}", count.load(Relaxed));
        assert!(count.load(Relaxed) > 0, "there were no {what}");
    }

    let graph = server.graph().await;
    eventually("nothing is open and no version is left", async || {
        let stats = graph.stats().await.unwrap();
        let open = ["hubline_leases", "hubline_transactions", "hubline_streams"];
        (stats.open_snapshots, stats.versions) == (0, 0)
            && open.map(|name| server.metric(name)) == [0.0; 3]
    })
    .await;
    let expected = edges.into_iter().flatten().collect();
    verify(&server, &expected).await;
    assert!(server.terminate().success() && !server.log().contains("panicked"));
    verify(&TestServer::with(&options), &expected).await;
    println!(
        "The graph is right, with {} edges, also after a restart. Nothing is left open.",
        expected.len()
    );

    // The first quarter is for the graph, the buffers and the allocator to reach their sizes.
    for (column, name) in ["in use", "resident"].into_iter().enumerate() {
        let level = |quarter: usize| {
            median(
                quarters[quarter]
                    .iter()
                    .map(|sample| sample[column])
                    .collect(),
            )
        };
        let growth = level(3) / level(1);
        println!("Memory {name}, last quarter against second: {growth:.2}");
        assert!(growth < 1.15, "memory is not flat");
    }
}
