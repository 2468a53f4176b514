//! What the rows that run kernels share.

use anyhow::{Result, ensure};
use hubline_analytics::{Algorithm, Analysis, Request, RunOptions, Score, Setting, StaticGraph};
use hubline_txn::{Graph, Op};
use rayon::prelude::*;

use crate::{csr::Csr, fill::in_claims};

/// The rounds of PageRank and CDLP.
const ROUNDS: u32 = 10;

/// The algorithm as the benchmarks run it.
pub fn request(algorithm: Algorithm, source: u64, target: u64) -> Request {
    let mut request = Request::new(algorithm);
    if algorithm.required().contains(&Setting::Source) || algorithm == Algorithm::Dfs {
        request = request.source(source);
    }
    if algorithm.required().contains(&Setting::Target) {
        request = request.target(target);
    }
    if algorithm.optional().contains(&Setting::Iterations) {
        request = request.iterations(ROUNDS);
    }
    request
}

/// The analysis that writers are measured beside.
pub fn one_thread_page_rank() -> (Request, RunOptions) {
    let mut options = RunOptions::default();
    options.threads = std::num::NonZero::new(1);
    (request(Algorithm::PageRank, 0, 0), options)
}

/// Fails unless the scores of a PageRank add up to 1.
pub fn ensure_ranks_add_up(ranks: &Analysis) -> Result<()> {
    let rank = |(_, score)| match score {
        Some(Score::Number(rank)) => rank,
        _ => f64::NAN,
    };
    let sum: f64 = ranks.rows().map(rank).sum();
    ensure!((sum - 1.0).abs() < 1e-9, "the ranks add up to {sum}");
    Ok(())
}

/// A whole number from 1 to 255, as in the GAP suite: as good as random, and the same from both ends.
pub fn weight(src: u64, dst: u64) -> f64 {
    let mixed = (src.min(dst).rotate_left(29) ^ src.max(dst)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed >> 32) % 255 + 1) as f64
}

/// Inserts each edge with a weight, in a transaction of its own.
pub fn insert_weighted(graph: &Graph, edges: &[(u64, u64)], threads: usize) -> Result<()> {
    in_claims(edges, 64, threads, |edges| {
        for &(src, dst) in edges {
            graph.write(&[Op::insert_edge((src, dst)).with("weight", weight(src, dst))])?;
        }
        Ok(())
    })
}

/// The CSR baseline, ready for the kernels.
pub fn static_graph(edges: &[(u64, u64)], weighted: bool) -> StaticGraph {
    let csr = Csr::build(edges);
    let weights_of = |id: u32| {
        let (keys, links) = (&csr.keys, csr.neighbors_of(id).iter());
        links.map(move |&link| weight(keys[id as usize], keys[link as usize]))
    };
    let ids = 0..if weighted { csr.keys.len() as u32 } else { 0 };
    let weights = ids.into_par_iter().flat_map_iter(weights_of).collect();
    StaticGraph::new(csr.keys, csr.offsets, csr.neighbors, weights)
}

/// Fails unless two results are the same, to rounding.
pub fn ensure_same(ours: Analysis, theirs: Analysis) -> Result<()> {
    let (ours, theirs) = (ours.sorted(), theirs.sorted());
    ensure!(ours.len() == theirs.len(), "the numbers of rows differ");
    for (our, their) in ours.rows().zip(theirs.rows()) {
        let same = match (&our.1, &their.1) {
            (Some(Score::Number(a)), Some(Score::Number(b))) => (a - b).abs() <= 1e-9 * a.abs(),
            (a, b) => a == b,
        };
        ensure!(same && our.0 == their.0, "{our:?} should be {their:?}");
    }
    Ok(())
}
