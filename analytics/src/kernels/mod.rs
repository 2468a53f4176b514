//! The algorithms, one to a file, each generic over a [`View`](crate::view::View).
//!
//! Kernels work on ids and give one value for each. Their plain counterparts, which the tests
//! check them against, are in `tests/kernels/naive/`.

pub(crate) mod betweenness;
pub(crate) mod bfs;
pub(crate) mod cdlp;
pub(crate) mod degree;
pub(crate) mod dfs;
pub(crate) mod groups;
pub(crate) mod hops;
mod hubs;
pub(crate) mod jaccard;
pub(crate) mod kcore;
pub(crate) mod louvain;
pub(crate) mod pagerank;
pub(crate) mod path;
pub(crate) mod scc;
pub(crate) mod sssp;
pub(crate) mod triangles;
pub(crate) mod wcc;
mod weights;

/// No vertex, or no number of steps. The engine keeps ids below it.
pub(crate) const NONE: u32 = u32::MAX;

/// A frontier with fewer links than this is not worth waking other threads for.
const PARALLEL_LINKS: usize = 4096;
