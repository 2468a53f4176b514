//! Every careless client at once, beside a well-behaved writer and reader, on a server with tokens
//! and a memory limit of 256 MiB. No call of the writer or the reader may fail, resident memory
//! must stay within its bound and flat, and it must come down at the end.

use std::{
    io::Write,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use hubline_client::{Analysis, Client, EdgeFilter, Error, Graph, GraphOptions, Op, Query, Value};
use tokio::{io::AsyncWriteExt, net::TcpStream, task::JoinSet, time::sleep};

use crate::{
    harness::{
        TestServer,
        careless::{self, BASE_MIB, HEALTH_CHECK, RawConnection, WRITE},
        eventually,
    },
    watch_memory,
};

const LIMIT_MIB: u64 = 256;
const TOKEN: &str = "soak";
const AUTHORIZED: &[(&str, &str)] = &[("authorization", "Bearer soak")];

/// The vertices that the writer keeps rewriting.
const KEYS: u64 = 2000;

#[derive(Clone, Copy, Debug)]
enum Habit {
    SendsEmptyProperties,
    ReadsASortSlowly,
    RunsLouvain,
    StallsTheHealthService,
    StallsInMidWrite,
    SaysNothing,
    LeavesRepliesUnread,
    LeavesAcknowledgementsUnread,
    ForgetsASnapshot,
    ForgetsItsJobs,
    LoadsTooMuch,
}

/// Each habit, and how many clients have it.
const CROWD: [(Habit, usize); 11] = [
    (Habit::SendsEmptyProperties, 2),
    (Habit::ReadsASortSlowly, 8),
    (Habit::RunsLouvain, 1),
    (Habit::StallsTheHealthService, 50),
    (Habit::StallsInMidWrite, 20),
    (Habit::SaysNothing, 200),
    (Habit::LeavesRepliesUnread, 2),
    (Habit::LeavesAcknowledgementsUnread, 4),
    (Habit::ForgetsASnapshot, 4),
    (Habit::ForgetsItsJobs, 1),
    (Habit::LoadsTooMuch, 1),
];

/// Messages that are made once for all clients.
#[derive(Clone)]
struct Messages {
    empty_properties: Bytes,
    zeros: Bytes,
}

async fn linger() {
    sleep(Duration::from_millis(fastrand::u64(2000..15_000))).await;
}

impl Habit {
    /// Does it once. Whether the server refuses does not matter to such a client.
    async fn indulge(self, server: &TestServer, messages: &Messages) -> Option<()> {
        let (address, zeros) = (&server.address, messages.zeros.clone());
        let graph = async |name| server.client_as(TOKEN).await.graph(name);
        match self {
            Self::SendsEmptyProperties => {
                let (mut raw, message) = (
                    RawConnection::open(address).await,
                    messages.empty_properties.clone(),
                );
                raw.start(WRITE, AUTHORIZED, message.len(), message)
                    .await
                    .ok()?
                    .status()
                    .await;
                linger().await;
            }
            Self::ReadsASortSlowly => {
                let query = Query::new(careless::large_sort(fastrand::u64(50_000..500_000)));
                let mut rows = graph("default").await.query(query).await.ok()?;
                rows.next().await.ok()?;
                linger().await;
            }
            Self::RunsLouvain => {
                _ = graph("large")
                    .await
                    .run(&Analysis::new("louvain"))
                    .await
                    .ok()?
            }
            Self::StallsTheHealthService | Self::StallsInMidWrite => {
                let (path, headers, declared) = match self {
                    Self::StallsInMidWrite => (WRITE, AUTHORIZED, 1 << fastrand::u32(16..26)),
                    _ => (HEALTH_CHECK, &[][..], 1 << fastrand::u32(8..23)),
                };
                let mut raw = RawConnection::open(address).await;
                let _call = raw
                    .start(path, headers, declared, zeros.slice(..declared / 4 * 3))
                    .await;
                linger().await;
            }
            Self::SaysNothing => {
                let mut socket = TcpStream::connect(address).await.ok()?;
                socket
                    .write_all(&b"PRI *"[..fastrand::usize(..2)])
                    .await
                    .ok()?;
                linger().await;
            }
            Self::LeavesRepliesUnread => {
                let (mut raw, mut unread) = (RawConnection::open(address).await, Vec::new());
                for _ in 0..100 {
                    let scan = raw.start(
                        "/hubline.v1.ReadService/ScanVertices",
                        AUTHORIZED,
                        0,
                        Bytes::new(),
                    );
                    unread.push(scan.await.ok()?);
                }
                linger().await;
            }
            Self::LeavesAcknowledgementsUnread => {
                let (mut sender, _unread) = graph("default").await.write_stream().await.ok()?;
                let refused = [Op::delete_vertex("k".repeat(1000))];
                tokio::select! {
                    () = async { while sender.send(&refused).await.is_ok() {} } => {}
                    () = linger() => {}
                }
            }
            Self::ForgetsASnapshot => {
                let _snapshot = graph("default").await.snapshot().await.ok()?;
                sleep(Duration::from_secs(fastrand::u64(30..90))).await;
            }
            Self::ForgetsItsJobs => {
                graph("large")
                    .await
                    .start_job(&Analysis::new("degree"))
                    .await
                    .ok()?;
            }
            Self::LoadsTooMuch => {
                careless::load_random_edges(&graph("too-large").await, 1 << 22, 100_000_000)
                    .await
                    .ok()?;
            }
        }
        Some(())
    }
}

/// Rewrites its vertices by each way of writing, and returns the number of its calls.
async fn writer(graph: Graph, end: Instant) -> Result<u64, Error> {
    let put = |round: u64| Op::put_vertex(round % KEYS).with("blob", vec![round as u8; 4000]);
    let (mut sender, mut receiver) = graph.write_stream().await?;
    let mut rounds = 0;
    while Instant::now() < end {
        rounds += 1;
        graph
            .write(&[put(rounds), Op::put_edge((0, rounds % 100))])
            .await?;
        for step in 0..10 {
            sender.send(&[put(10 * rounds + step)]).await?;
        }
        for _ in 0..10 {
            receiver.next().await?.expect("the stream is open")?;
        }
        let mut transaction = graph.begin().await?;
        let counter = transaction.vertex("counter").await?.unwrap();
        assert_eq!(
            counter.properties.get("rounds"),
            Some(&Value::Int(rounds as i64 - 1))
        );
        transaction
            .write(&[Op::put_vertex("counter").with("rounds", rounds as i64)])
            .await?;
        transaction.commit().await?;
        sleep(Duration::from_millis(10)).await;
    }
    Ok(12 * rounds)
}

/// Reads by each way of reading, now and then on a new connection, and returns the number of its calls.
async fn reader(server: Arc<TestServer>, end: Instant) -> Result<u64, Error> {
    let mut calls = 0;
    while Instant::now() < end {
        let graph = server.client_as(TOKEN).await.graph("default");
        for _ in 0..20 {
            assert!(graph.vertex(fastrand::u64(..KEYS)).await?.is_some());
            let edges = graph
                .neighbors(0, &EdgeFilter::default())
                .await?
                .collect()
                .await?;
            let query = Query::new("MATCH (a)-->(b) RETURN key(b) AS b ORDER BY b");
            assert!(graph.query(query).await?.collect().await?.len() >= edges.len());
            calls += 3;
            sleep(Duration::from_millis(10)).await;
        }
    }
    Ok(calls)
}

async fn fill(client: &Client) -> Graph {
    careless::load_random_edges(&client.graph("large"), 300_000, 4_000_000)
        .await
        .unwrap();
    let graph = client
        .create_graph("default", &GraphOptions::directed())
        .await
        .unwrap();
    let mut ops: Vec<_> = (0..KEYS)
        .map(|key| Op::put_vertex(key).with("blob", vec![0u8; 4000]))
        .collect();
    ops.push(Op::put_vertex("counter").with("rounds", 0));
    graph.write(&ops).await.unwrap();
    graph
}

pub async fn run(length: Duration) {
    let (directory, mut tokens) = (
        tempfile::tempdir().unwrap(),
        tempfile::NamedTempFile::new().unwrap(),
    );
    writeln!(tokens, "{TOKEN}").unwrap();
    let server = Arc::new(TestServer::with(&[
        &format!("--data-dir={}", directory.path().display()),
        &format!("--token-file={}", tokens.path().display()),
        &format!("--memory-limit={LIMIT_MIB}MiB"),
        "--checkpoint-log-size=64MiB",
        "--metrics=127.0.0.1:0",
        "--job-retention=30s",
        "--snapshot-ttl=15s",
    ]));
    let graph = fill(&server.client_as(TOKEN).await).await;
    sleep(Duration::from_secs(2)).await;
    let before = server.memory_mib("VmRSS");

    let messages = Messages {
        empty_properties: careless::empty_properties(10_000_000).into(),
        zeros: vec![0; 32 << 20].into(),
    };
    let mut crowd = JoinSet::new();
    for habit in CROWD
        .into_iter()
        .flat_map(|(habit, count)| std::iter::repeat_n(habit, count))
    {
        let (server, messages) = (server.clone(), messages.clone());
        crowd.spawn(async move {
            loop {
                habit.indulge(&server, &messages).await;
                sleep(Duration::from_millis(fastrand::u64(500..3000))).await;
            }
        });
    }
    let end = Instant::now() + length;
    let (written, read) = (
        tokio::spawn(writer(graph, end)),
        tokio::spawn(reader(server.clone(), end)),
    );
    let quarters = watch_memory(&server, length).await;
    let written = written.await.unwrap().expect("a call of the writer failed");
    let read = read.await.unwrap().expect("a call of the reader failed");
    assert!(
        crowd.try_join_next().is_none(),
        "a careless client has crashed"
    );
    crowd.shutdown().await;
    println!("{written} writes and {read} reads of the well-behaved clients, and none failed.");
    for what in ["ended stalled clients", "ended old snapshots"] {
        println!(
            "The server {what} {} times.",
            server.log().matches(what).count()
        );
    }

    let (peak, bound) = (server.memory_mib("VmHWM"), LIMIT_MIB * 3 / 2 + BASE_MIB);
    println!(
        "Resident memory: {before} MiB before, and at most {peak} MiB, of {bound} MiB allowed."
    );
    assert!(peak <= bound && !server.log().contains("panicked"));
    // The careless clients come and go, so it is the high level of each quarter that must hold.
    let [_, second, _, last] = quarters.map(|samples| {
        let mut resident: Vec<f64> = samples.iter().map(|sample| sample[1]).collect();
        resident.sort_by(f64::total_cmp);
        resident[resident.len() * 3 / 4]
    });
    println!(
        "Its upper quartile, last quarter against second: {:.2}",
        last / second
    );
    assert!(last / second < 1.15, "memory is not flat");
    eventually("memory has come down", async || {
        server.metric("hubline_memory_reserved_bytes") < 1e6
            && server.memory_mib("VmRSS") < before + 64
    })
    .await;
    println!("It came down to {} MiB.", server.memory_mib("VmRSS"));
}
