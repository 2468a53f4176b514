//! Reads at a snapshot, in keys and names.

mod edges;
mod selection;
mod snapshot;

pub(crate) use edges::EdgeScan;
pub(crate) use selection::Selection;
pub use snapshot::Snapshot;
