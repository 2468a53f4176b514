//! Reads at a snapshot: in keys and names, and in dense ids for kernels, queries and checkpoints.

mod edges;
mod kernels;
mod reader;
mod selection;
mod snapshot;

pub(crate) use edges::EdgeScan;
pub use reader::Reader;
pub(crate) use selection::Selection;
pub use snapshot::Snapshot;
