//! One writer and one thread of PageRank, each beside the other and alone.
//!
//! The graph holds nine tenths of the workload. The writer slides that window round it, inserting
//! one edge and deleting another in transactions of their own, so every PageRank has as much to do.

use std::{
    sync::OnceLock,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use hubline_analytics::run_with;
use hubline_txn::{Graph, Op};

use crate::{
    analyses::{ensure_ranks_add_up, one_thread_page_rank, static_graph},
    context::Context,
    figure::Figure,
    fill::{empty_graph, insert},
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "mixed-writes",
        about: "rate of one writer beside PageRank on new snapshots, against alone",
        target: Target::AtLeast(0.8),
        run: |context| {
            let [beside, alone, _, _, beside_csr] = figures(context)?;
            Ok(Outcome::new((beside, alone), "transactions/s")
                .detail("beside PageRank on a CSR", beside_csr))
        },
    },
    Row {
        name: "mixed-reads",
        about: "time of that PageRank beside the writer, against alone",
        target: Target::AtMost(1.5),
        run: |context| figures(context).map(|of| Outcome::new((of[2], of[3]), "s")),
    },
];

/// PageRanks in one measurement.
const REPEATS: u32 = 3;
/// Steps of the window between two looks at the clock.
const STRIDE: usize = 512;

/// The writer's rate beside and alone, then PageRank's time beside and alone. Last comes the writer's
/// rate beside PageRank on a CSR, with which it shares nothing but the machine.
fn figures(context: &Context) -> Result<[Figure; 5]> {
    static FIGURES: OnceLock<[Figure; 5]> = OnceLock::new();
    if let Some(figures) = FIGURES.get() {
        return Ok(*figures);
    }
    let edges = &context.workload().edges[..];
    let graph = &empty_graph()?;
    let (start, length) = (0, edges.len() / 10 * 9);
    insert(graph, &edges[..length], context.threads)?;
    let mut window = Window {
        edges,
        start,
        length,
    };
    let csr = static_graph(&edges[..length], false);
    let figures = context.rounds_of(3, || {
        let reads_alone = page_ranks(graph, length)?;
        let end = Instant::now() + Duration::from_secs_f64(reads_alone) * REPEATS;
        let writes_alone = window.slide(graph, || Instant::now() > end)?;
        let beside_csr = thread::scope(|scope| {
            let (request, options) = one_thread_page_rank();
            let csr = &csr;
            let reader = scope.spawn(move || {
                (0..REPEATS).try_for_each(|_| csr.run(&request, &options).map(drop))
            });
            let writes = window.slide(graph, || reader.is_finished());
            reader.join().map_err(|_| anyhow!("PageRank panicked"))??;
            writes
        })?;
        thread::scope(|scope| {
            let reader = scope.spawn(|| page_ranks(graph, length));
            let writes = window.slide(graph, || reader.is_finished())?;
            let reads = reader.join().map_err(|_| anyhow!("PageRank panicked"))??;
            graph.collect_garbage();
            Ok([writes, writes_alone, reads, reads_alone, beside_csr])
        })
    })?;
    Ok(*FIGURES.get_or_init(|| figures))
}

struct Window<'a> {
    edges: &'a [(u64, u64)],
    start: usize,
    length: usize,
}

impl Window<'_> {
    /// Writes until `done`, and returns the transactions a second.
    fn slide(&mut self, graph: &Graph, done: impl Fn() -> bool) -> Result<f64> {
        let (clock, first) = (Instant::now(), self.start);
        let edge = |at: usize| self.edges[at % self.edges.len()];
        loop {
            for at in self.start..self.start + STRIDE {
                graph.write(&[Op::insert_edge(edge(at + self.length))])?;
                graph.write(&[Op::delete_edge(edge(at))])?;
            }
            self.start += STRIDE;
            if done() {
                return Ok(2.0 * (self.start - first) as f64 / clock.elapsed().as_secs_f64());
            }
        }
    }
}

/// The mean seconds of a PageRank on a new snapshot and one thread.
fn page_ranks(graph: &Graph, edges: usize) -> Result<f64> {
    let (request, options) = one_thread_page_rank();
    let mut total = 0.0;
    for _ in 0..REPEATS {
        let (ranks, seconds) = timed(|| {
            let snapshot = graph.snapshot();
            ensure!(
                snapshot.edge_count().abs_diff(edges as u64) <= 1,
                "edges were lost"
            );
            Ok(run_with(snapshot, &request, &options)?)
        });
        ensure_ranks_add_up(&ranks?)?;
        total += seconds;
    }
    Ok(total / f64::from(REPEATS))
}
