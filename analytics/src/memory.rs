//! Reserving an analysis's memory before it is allocated, where a server keeps an account of it.
//!
//! The arrays by vertex are reserved before a kernel starts, by [`bytes_per_vertex`]. What grows
//! with the links, or with what a search finds, is reserved by the code that allocates it.

use std::{any::Any, fmt::Debug};

use crate::{Algorithm, Control, error::Step};

/// The memory of the whole process, of which an analysis takes a share.
#[doc(hidden)]
pub trait SharedMemory: Debug + Send + Sync {
    /// Reserves `bytes` that are about to be allocated, or returns the cause of a refusal. It may
    /// wait for a few seconds.
    fn reserve(&self, bytes: usize) -> Result<(), String>;

    /// Counts `bytes` that stay with the snapshot after the analysis, until the result is dropped.
    fn keep(&self, bytes: usize) -> Cached;
}

/// Stands for memory that is cached with a snapshot.
#[doc(hidden)]
pub type Cached = Box<dyn Any + Send + Sync>;

/// The most that a kernel's arrays, its result and the sorting of that take for each vertex.
pub(crate) fn bytes_per_vertex(algorithm: Algorithm, threads: usize) -> usize {
    match algorithm {
        Algorithm::Degree | Algorithm::Wcc => 32,
        Algorithm::Bfs | Algorithm::Dfs | Algorithm::KCore | Algorithm::Sssp => 32 + threads,
        Algorithm::PageRank => 40,
        Algorithm::Scc => 48,
        Algorithm::Cdlp => 48 + 4 * threads,
        Algorithm::Triangles | Algorithm::Lcc => 32 + 12 * threads,
        Algorithm::Louvain => 64 + 12 * threads,
        Algorithm::Betweenness => 24 + 56 * threads,
        // These reserve as they explore.
        Algorithm::Path | Algorithm::Jaccard => 0,
    }
}

/// What has been reserved for a collection that grows by doubling.
#[derive(Default)]
pub(crate) struct Growth {
    reserved: usize,
}

impl Growth {
    /// Keeps room for the collection, which holds `bytes`, to double. Not under a latch.
    #[inline]
    pub(crate) fn cover(&mut self, bytes: usize, control: &Control) -> Step {
        if bytes > self.reserved / 2 {
            control.reserve(3 * bytes - self.reserved)?;
            self.reserved = 3 * bytes;
        }
        Ok(())
    }
}
