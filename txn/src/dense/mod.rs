//! The graph in dense ids, for kernels, queries and checkpoints.
//!
//! This is the interface between Hubline's own crates. It can change in any release.

mod reader;
mod restore;
mod sweep;

pub use hubline_storage::{
    DenseId, Filler, HEAD_GROUP, LabelId, Numbers, PropertyId, Props, Reach, RowKey, Rows,
    SWEEP_GROUP, SetId, Side, TypeId, Unfilled, VertexState, intersect, prefetch, prefetch_once,
};
pub use reader::Reader;
pub use restore::{Names, Restore, RestorePart};

pub use crate::{
    catalog::Catalog,
    load::{EdgePart, Part, VertexPart},
};
