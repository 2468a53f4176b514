//! The ways in which the rows put edges into a graph.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Result, ensure};
use foldhash::HashSet;
use hubline_txn::{Batch, Duplicates, EdgeBatch, EdgeId, Graph, GraphOptions, Keys, Load, Op};

use crate::{context::Context, workload::Workload};

/// An edge, by the keys of its ends.
pub type Pair = (u64, u64);

/// Edges that a thread takes at a time: so few that all threads are at one place in the list.
const CLAIM: usize = 64;
/// Transactions in one call of a run.
pub const RUN: usize = 1024;
/// Rows in one batch of a bulk load.
const LOAD_BATCH: usize = 1 << 17;

/// An empty undirected graph. `HUBLINE_BLOCK_SIZE` and `HUBLINE_GROWTH_FACTOR` override its
/// defaults, for sweeps.
pub fn empty_graph() -> Result<Graph> {
    let mut options = GraphOptions::undirected();
    if let Ok(size) = std::env::var("HUBLINE_BLOCK_SIZE") {
        options.block_size = size.parse()?;
    }
    if let Ok(factor) = std::env::var("HUBLINE_GROWTH_FACTOR") {
        options.growth_factor = factor.parse()?;
    }
    Ok(Graph::new(options)?)
}

/// Runs `work` on each of `threads` threads, with the thread's number.
pub fn on_threads(threads: usize, work: impl Fn(usize) -> Result<()> + Sync) -> Result<()> {
    std::thread::scope(|scope| {
        let work = &work;
        let running: Vec<_> = (0..threads)
            .map(|thread| scope.spawn(move || work(thread)))
            .collect();
        running
            .into_iter()
            .try_for_each(|thread| thread.join().expect("a writer panicked"))
    })
}

/// Has the threads work through `items` in order, `claim` at a time.
pub fn in_claims<T: Sync>(
    items: &[T],
    claim: usize,
    threads: usize,
    work: impl Fn(&[T]) -> Result<()> + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    on_threads(threads, |_| {
        while let Some(claimed) = items.chunks(claim).nth(next.fetch_add(1, Relaxed)) {
            work(claimed)?;
        }
        Ok(())
    })
}

/// Inserts each edge in a transaction of its own, one call at a time.
pub fn insert(graph: &Graph, edges: &[Pair], threads: usize) -> Result<()> {
    write_singly(graph, edges, threads, |edge| [Op::insert_edge(edge)])
}

/// Commits the `ops` of each edge as a transaction, one call at a time.
pub fn write_singly<const N: usize>(
    graph: &Graph,
    edges: &[Pair],
    threads: usize,
    ops: impl Fn(Pair) -> [Op; N] + Sync,
) -> Result<()> {
    in_claims(edges, CLAIM, threads, |edges| {
        edges
            .iter()
            .try_for_each(|&edge| Ok(graph.write(&ops(edge)).map(drop)?))
    })
}

/// Inserts each edge in a transaction of its own, many transactions to a call, as a stream does.
pub fn insert_runs(graph: &Graph, edges: &[Pair], threads: usize) -> Result<()> {
    write_runs(graph, edges, threads, |edge| [Op::insert_edge(edge)])
}

/// Commits the `ops` of each edge as a transaction, many to a call.
pub fn write_runs<const N: usize>(
    graph: &Graph,
    edges: &[Pair],
    threads: usize,
    ops: impl Fn(Pair) -> [Op; N] + Sync,
) -> Result<()> {
    in_claims(edges, RUN, threads, |edges| {
        let transactions = Vec::from_iter(edges.iter().map(|&edge| ops(edge)));
        let mut failure = None;
        graph.write_each(&transactions, |outcome| {
            if let Err(error) = outcome {
                failure = Some(error)
            }
        });
        failure.map_or(Ok(()), |error| Err(error.into()))
    })
}

/// Inserts the edges in transactions of `size`.
pub fn insert_batches(graph: &Graph, edges: &[Pair], size: usize, threads: usize) -> Result<()> {
    in_claims(edges, size, threads, |edges| {
        graph.write(
            &edges
                .iter()
                .map(|&edge| Op::insert_edge(edge))
                .collect::<Vec<_>>(),
        )?;
        Ok(())
    })
}

/// Loads the edges in bulk.
pub fn bulk_load(graph: &Graph, edges: &[Pair]) -> Result<()> {
    let mut load = Load::new(Duplicates::Merge);
    for edges in edges.chunks(LOAD_BATCH) {
        let (src, dst) = edges.iter().copied().unzip();
        load.push(Batch::Edges(EdgeBatch::new(Keys::Int(src), Keys::Int(dst))))?;
    }
    graph.load(load)?;
    Ok(())
}

/// Fails unless the graph has as many edges as `edges`, and a spread of them at both ends.
pub fn verify(graph: &Graph, edges: &[Pair]) -> Result<()> {
    let snapshot = graph.snapshot();
    ensure!(
        snapshot.edge_count() == edges.len() as u64,
        "the graph has {} edges",
        snapshot.edge_count()
    );
    for &(src, dst) in edges.iter().step_by(101) {
        let found = [EdgeId::new(src, dst), EdgeId::new(dst, src)]
            .iter()
            .all(|id| snapshot.edge(id).is_some());
        ensure!(found, "edge {src} - {dst} is missing");
    }
    Ok(())
}

/// Up to as many further edges as the workload has, between its vertices and drawn like its own.
pub fn further_edges(context: &Context) -> Result<Vec<Pair>> {
    let edges = &context.workload().edges;
    let ordered = |&(a, b): &Pair| (a.min(b), a.max(b));
    let present: HashSet<Pair> = edges.iter().map(ordered).collect();
    let vertices: HashSet<u64> = edges.iter().flat_map(|&(a, b)| [a, b]).collect();
    let mut more = Workload::generator(context.scale)
        .edge_factor(36)
        .generate()?
        .edges;
    more.retain(|edge| {
        vertices.contains(&edge.0)
            && vertices.contains(&edge.1)
            && !present.contains(&ordered(edge))
    });
    more.truncate(edges.len());
    ensure!(more.len() >= edges.len() / 4, "too few further edges");
    Ok(more)
}

/// Deletes the oldest edge and inserts an absent one in turn, for five times as many transactions
/// as the graph has edges. Deleted edges come in again after those that were absent at first.
pub struct Churn {
    /// For each thread, its present edges and then its absent ones; and the number of the former.
    rings: Vec<(Vec<Pair>, usize)>,
}

impl Churn {
    /// Shares the edges out among the threads.
    pub fn new(present: &[Pair], absent: &[Pair], threads: usize) -> Self {
        let [present, absent] =
            [present, absent].map(|edges| edges.chunks(edges.len().div_ceil(threads)));
        Self {
            rings: present
                .zip(absent)
                .map(|(present, absent)| ([present, absent].concat(), present.len()))
                .collect(),
        }
    }

    fn steps(present: usize) -> usize {
        present * 5 / 2
    }

    /// The number of transactions in a run.
    pub fn transactions(&self) -> usize {
        self.rings
            .iter()
            .map(|(_, present)| 2 * Self::steps(*present))
            .sum()
    }

    /// Runs on a graph that holds the present edges.
    pub fn run(&self, graph: &Graph) -> Result<()> {
        on_threads(self.rings.len(), |thread| {
            let (ring, present) = &self.rings[thread];
            let pairs = ring.iter().cycle().zip(ring.iter().cycle().skip(*present));
            for (&old, &new) in pairs.take(Self::steps(*present)) {
                graph.write(&[Op::delete_edge(old)])?;
                graph.write(&[Op::insert_edge(new)])?;
            }
            Ok(())
        })
    }

    /// Checks the graph after a run.
    pub fn verify(&self, graph: &Graph) -> Result<()> {
        let left = self.rings.iter().flat_map(|(ring, present)| {
            ring.iter()
                .cycle()
                .skip(Self::steps(*present))
                .take(*present)
        });
        verify(graph, &left.copied().collect::<Vec<_>>())
    }
}
