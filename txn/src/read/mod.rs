//! Reads at a snapshot: in keys and names, and in dense ids for kernels, queries and checkpoints.

mod edges;
mod index_cursor;
mod indexes;
mod kernels;
mod planning;
mod reader;
mod selection;
mod snapshot;

pub(crate) use edges::EdgeScan;
pub use index_cursor::IndexCursor;
pub use planning::SchemaStamp;
pub use reader::Reader;
pub(crate) use selection::Selection;
pub use snapshot::Snapshot;
