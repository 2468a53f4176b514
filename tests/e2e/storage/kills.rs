//! SIGKILL under concurrent load, again and again on one directory.
//!
//! Each writer lengthens a chain of its own: transaction `n` adds the edge of rank `n` from the
//! writer's vertex to a shared hub, and sets the vertex's `length` to `n + 1`. So a lost, repeated
//! or half-applied transaction shows as a gap in the ranks or a wrong length.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use hubline_client::{EdgeFilter, EdgeId, Graph, Op, Result, Value};

use super::serve;
use crate::harness::eventually;

const KILLS: usize = 20;
const WRITERS: [&str; 4] = ["unary", "interactive", "stream", "other stream"];
/// Transactions that a stream sends ahead of its acknowledgements.
const WINDOW: u64 = 100;

#[derive(Default)]
struct Progress {
    /// The acknowledged length of each writer's chain.
    lengths: [AtomicU64; 4],
    /// The greatest length of each chain that a read has shown.
    shown: [AtomicU64; 4],
    /// The highest revision that any client was told of.
    revision: AtomicU64,
}

impl Progress {
    fn acknowledge(&self, writer: usize, commit: hubline_client::Commit) {
        self.lengths[writer].fetch_add(1, SeqCst);
        self.revision.fetch_max(commit.revision.0, SeqCst);
    }

    fn length(&self, writer: usize) -> u64 {
        self.lengths[writer].load(SeqCst)
    }
}

fn step(writer: usize, n: u64) -> [Op; 2] {
    [
        Op::insert_edge(EdgeId::new(WRITERS[writer], "hub").ranked(n)),
        Op::put_vertex(WRITERS[writer]).with("length", n as i64 + 1),
    ]
}

async fn write_unary(graph: &Graph, progress: &Progress) -> Result<()> {
    loop {
        let commit = graph.write(&step(0, progress.length(0))).await?;
        progress.acknowledge(0, commit);
    }
}

async fn write_interactive(graph: &Graph, progress: &Progress) -> Result<()> {
    loop {
        let mut transaction = graph.begin().await?;
        transaction.write(&step(1, progress.length(1))).await?;
        progress.acknowledge(1, transaction.commit().await?);
    }
}

async fn write_stream(graph: &Graph, progress: &Progress, writer: usize) -> Result<()> {
    let (mut sender, mut receiver) = graph.write_stream().await?;
    let first = progress.length(writer);
    for n in first.. {
        sender.send(&step(writer, n)).await?;
        if n >= first + WINDOW {
            let outcome = receiver.next().await?.expect("the stream is open");
            progress.acknowledge(writer, outcome?);
        }
    }
    Ok(())
}

async fn read(graph: &Graph, progress: &Progress) -> Result<()> {
    loop {
        let snapshot = graph.snapshot().await?;
        progress.revision.fetch_max(snapshot.revision().0, SeqCst);
        snapshot.release().await?;
        // These wait only for the commits of one writer, and must show no more than is durable.
        let filter = EdgeFilter::default();
        for (writer, name) in WRITERS.into_iter().enumerate() {
            let (acknowledged, shown) = (progress.length(writer), &progress.shown[writer]);
            let Some(vertex) = graph.vertex(name).await? else {
                continue;
            };
            let length = vertex.properties["length"].as_f64().unwrap() as u64;
            shown.fetch_max(length, SeqCst);
            let degree = graph.degree(name, &filter).await?;
            shown.fetch_max(degree, SeqCst);
            assert!(
                acknowledged <= length && length <= degree,
                "{name} went back"
            );
            let edges = graph.neighbors(name, &filter).await?;
            progress.revision.fetch_max(edges.revision().0, SeqCst);
        }
    }
}

async fn checkpoint(graph: &Graph, wanted: bool) -> Result<()> {
    loop {
        match wanted {
            true => _ = graph.checkpoint().await?,
            false => _ = graph.stats().await?,
        }
    }
}

/// Checks the graph against what was acknowledged, and moves `progress` up to what it holds.
async fn check(graph: &Graph, progress: &Progress, kill: usize) {
    let snapshot = graph.snapshot().await.unwrap();
    let mut commits = 0;
    for (writer, name) in WRITERS.into_iter().enumerate() {
        let mut ranks = Vec::new();
        if let Some(vertex) = snapshot.vertex(name).await.unwrap() {
            let edges = snapshot.neighbors(name, &EdgeFilter::default()).await;
            let edges = edges.unwrap().collect().await.unwrap();
            ranks.extend(edges.iter().map(|edge| edge.id.rank));
            assert_eq!(vertex.properties["length"], Value::Int(ranks.len() as i64));
        }
        let length = ranks.len() as u64;
        assert!(
            ranks.into_iter().eq(0..length),
            "{name} has a gap, kill {kill}"
        );
        let acknowledged = progress.lengths[writer].swap(length, SeqCst);
        assert!(length >= acknowledged, "{name} lost commits, kill {kill}");
        let shown = progress.shown[writer].load(SeqCst);
        assert!(
            length >= shown,
            "a read of {name} was taken back, kill {kill}"
        );
        commits += length;
    }
    assert_eq!(
        (snapshot.revision().0, snapshot.edge_count()),
        (commits, commits)
    );
    let shown = progress.revision.swap(commits, SeqCst);
    assert!(commits >= shown, "a revision was taken back, kill {kill}");
}

#[tokio::test]
async fn twenty_kills_under_load_lose_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let (progress, mut rng) = (Progress::default(), fastrand::Rng::with_seed(1));
    for kill in 0..KILLS {
        // The process dies and the machine does not, so syncing on an interval loses nothing either.
        let options: &[&str] = match kill % 4 {
            0 => &["--sync-interval", "10ms"],
            1 => &[],
            _ => &["--checkpoint-log-size", "4KiB"],
        };
        let mut server = serve(&directory, options);
        let graph = &server.graph().await;
        check(graph, &progress, kill).await;

        let goals = [0, 1, 2, 3].map(|writer| progress.length(writer) + rng.u64(1..4));
        let killer = async {
            let reached = async || (0..4).all(|writer| progress.length(writer) >= goals[writer]);
            eventually("every writer has committed", reached).await;
            server.kill();
        };
        let (a, b, c, d, e, f, ()) = tokio::join!(
            write_unary(graph, &progress),
            write_interactive(graph, &progress),
            write_stream(graph, &progress, 2),
            write_stream(graph, &progress, 3),
            read(graph, &progress),
            checkpoint(graph, kill % 4 == 2),
            killer,
        );
        for error in [a, b, c, d, e, f].map(Result::unwrap_err) {
            assert!(
                matches!(error, hubline_client::Error::Unavailable(_)),
                "{error:?}"
            );
        }
    }
    check(&serve(&directory, &[]).graph().await, &progress, KILLS).await;
}
