//! The sweep of block size and growth factor, from which the defaults come.
//!
//! One graph of each sizing is filled at the same time, a slice of the edges each in turn, so that a
//! machine that drifts in speed slows all alike.

use anyhow::Result;
use hubline_analytics::{Algorithm, Packing, RunOptions, run_with};
use hubline_txn::{Graph, GraphOptions};

use crate::{
    analyses::{ensure_same, request},
    context::Context,
    fill::{self, Pair},
    footprint::{Build, growth_with},
    measure::{geometric_mean, median, timed},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "sizing",
    about: "time of inserts, batches and scans at the default block size and growth, against the best",
    target: Target::None,
    run: sweep,
}];

const BLOCK_SIZES: [u32; 4] = [64, 128, 256, 512];
const GROWTH_FACTORS: [f64; 3] = [1.25, 1.5, 2.0];
const SLICE: usize = 200_000;
const SCANS: usize = 7;

/// The defaults, and then each other value of one setting.
fn sizings() -> Vec<GraphOptions> {
    let usual = GraphOptions::undirected();
    let sizes = BLOCK_SIZES.map(|size| (size, usual.growth_factor));
    let factors = GROWTH_FACTORS.map(|factor| (usual.block_size, factor));
    let others = sizes.into_iter().chain(factors).map(|sizing| {
        let mut options = usual.clone();
        (options.block_size, options.growth_factor) = sizing;
        options
    });
    let others = others.filter(|options| *options != usual);
    [usual.clone()].into_iter().chain(others).collect()
}

/// Slices go in by single transactions and by batches in turn. The nanoseconds an edge of each.
fn fill_all(graphs: &[Graph], edges: &[Pair], threads: usize) -> Result<Vec<[f64; 2]>> {
    let mut times = vec![[0.0; 2]; graphs.len()];
    for (at, slice) in edges.chunks(SLICE.min(edges.len() / 8)).enumerate() {
        // Whichever goes first after the other kind of slice finds the caches cold.
        for turn in (0..graphs.len()).map(|turn| (turn + at / 2) % graphs.len()) {
            let (graph, times) = (&graphs[turn], &mut times[turn]);
            let (done, seconds) = timed(|| match at % 2 {
                0 => fill::insert(graph, slice, threads),
                _ => fill::insert_batches(graph, slice, 10_000, threads),
            });
            done?;
            times[at % 2] += 2e9 * seconds / edges.len() as f64;
        }
    }
    (graphs.iter()).try_for_each(|graph| fill::verify(graph, edges))?;
    Ok(times)
}

/// The milliseconds of one round of PageRank in place, for each graph.
fn scan_all(graphs: &[Graph]) -> Result<Vec<f64>> {
    let (request, mut options) = (
        request(Algorithm::PageRank, 0, 0).iterations(1),
        RunOptions::default(),
    );
    options.packing = Packing::Never;
    let scan = |graph: &Graph| run_with(graph.snapshot(), &request, &options);
    let (expected, mut times) = (scan(&graphs[0])?, vec![Vec::new(); graphs.len()]);
    (graphs.iter()).try_for_each(|graph| ensure_same(scan(graph)?, expected.clone()))?;
    for (at, graph) in graphs.iter().enumerate().cycle().take(SCANS * graphs.len()) {
        let (ranks, seconds) = timed(|| scan(graph));
        times[at].push(ranks.map(|_| 1e3 * seconds)?);
    }
    Ok(times.into_iter().map(median).collect())
}

fn sweep(context: &Context) -> Result<Outcome> {
    let (edges, sizings) = (&context.workload().edges, sizings());
    let graphs = sizings
        .iter()
        .cloned()
        .map(Graph::new)
        .collect::<Result<Vec<_>, _>>()?;
    let times = fill_all(&graphs, edges, context.threads)?
        .into_iter()
        .zip(scan_all(&graphs)?);
    let times = Vec::from_iter(times.map(|([insert, batch], scan)| [insert, batch, scan]));
    drop(graphs);
    let best = times
        .iter()
        .map(|of| geometric_mean(of))
        .fold(f64::INFINITY, f64::min);
    let mut outcome = Outcome::new((geometric_mean(&times[0]), best), "(geometric mean)");
    for (options, [insert, batch, scan]) in sizings.iter().zip(times) {
        let [bytes] = growth_with(context, options, Build::Insert, &[])?;
        let figures = [
            ("insert ns", insert),
            ("batch ns", batch),
            ("scan ms", scan),
            ("bytes an edge", bytes / edges.len() as f64),
        ];
        for (name, figure) in figures {
            outcome = outcome.detail(
                format!("{} x {} {name}", options.block_size, options.growth_factor),
                figure,
            );
        }
    }
    Ok(outcome)
}
