//! How fast a graph comes back from its checkpoint and from its log.

use anyhow::{Context as _, Result, ensure};
use hubline_durability::{Database, Options};
use hubline_txn::Graph;
use tempfile::TempDir;

use crate::{
    context::Context,
    fill::{self, Pair},
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "recovery",
        about: "edges a second opened from a checkpoint in the page cache, against bulk-load",
        target: Target::AtLeast(2.0),
        run: recovery,
    },
    Row {
        name: "replay",
        about: "rate at which a log of one-edge transactions is recovered, against insert",
        target: Target::None,
        run: replay,
    },
];

const GRAPH: &str = "default";

/// A data directory under `HUBLINE_BENCH_DIR` or else the current one. The system's folder for
/// temporary files is often in memory, where a sync costs nothing.
pub fn scratch_directory() -> Result<TempDir> {
    let parent = std::env::var_os("HUBLINE_BENCH_DIR").unwrap_or(".".into());
    TempDir::with_prefix_in("hubline-bench-", &parent)
        .with_context(|| format!("cannot make a directory in {}", parent.display()))
}

/// A directory with one graph, which `put` has filled through its log.
fn stored(put: impl FnOnce(&Graph) -> Result<()>) -> Result<(TempDir, Database)> {
    let directory = scratch_directory()?;
    let mut options = Options::default();
    options.checkpoint_log_bytes = u64::MAX;
    let database = Database::open(&directory, options)?;
    let graph = database.create(GRAPH, fill::empty_graph()?.options().clone())?;
    put(&graph.engine())?;
    graph.settled().block()?;
    Ok((directory, database))
}

/// Edges a second at which the directory is opened.
fn open_rate(directory: &TempDir, edges: &[Pair]) -> Result<f64> {
    let (database, seconds) = timed(|| Database::open(directory, Options::default()));
    fill::verify(&database?.get(GRAPH)?.engine(), edges)?;
    Ok(edges.len() as f64 / seconds)
}

fn bytes_per_edge(directory: &TempDir, edges: &[Pair]) -> Result<f64> {
    let sizes = std::fs::read_dir(directory)?.map(|entry| Ok(entry?.metadata()?.len()));
    Ok(sizes.sum::<Result<u64>>()? as f64 / edges.len() as f64)
}

fn recovery(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let (directory, database) = stored(|graph| fill::bulk_load(graph, edges))?;
    let (closed, seconds) = timed(|| database.close());
    closed?;
    ensure!(
        database.metrics().checkpoints == 1,
        "there is no checkpoint"
    );
    drop(database);
    let load_rate = || {
        let graph = fill::empty_graph()?;
        let (loaded, seconds) = timed(|| fill::bulk_load(&graph, edges));
        loaded.and_then(|()| fill::verify(&graph, edges))?;
        Ok(edges.len() as f64 / seconds)
    };
    let figures = context.alternate(|| open_rate(&directory, edges), load_rate)?;
    Ok(Outcome::new(figures, "edges/s")
        .detail("seconds to write it", seconds)
        .detail("bytes an edge", bytes_per_edge(&directory, edges)?))
}

fn replay(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let (directory, _) = stored(|graph| fill::insert(graph, edges, context.threads))?;
    let figures = context.alternate(
        || open_rate(&directory, edges),
        || super::writes::insert_rate(edges, context.threads),
    )?;
    let bytes = bytes_per_edge(&directory, edges)?;
    Ok(Outcome::new(figures, "transactions/s").detail("bytes a transaction", bytes))
}
