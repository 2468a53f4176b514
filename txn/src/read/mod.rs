//! Reads at a snapshot, in keys and names.

mod edges;
mod filter;
mod snapshot;

pub(crate) use edges::EdgeScan;
pub use filter::EdgeFilter;
pub(crate) use filter::Selection;
pub use snapshot::Snapshot;
