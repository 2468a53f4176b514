//! The graph in dense ids, for kernels, queries and checkpoints.
//!
//! This is the interface between Hubline's own crates. It can change in any release.

pub use hubline_storage::{
    Aspect, DenseId, Filler, HEAD_GROUP, LabelId, Numbers, PropertyChange, PropertyId, Props,
    Reach, RowKey, Rows, SWEEP_GROUP, SetId, Side, StateChange, TypeId, Unfilled, VertexState,
    intersect, prefetch, prefetch_once, sync::with_sleeps_through,
};

pub use crate::{
    commit::{
        logged::Logged,
        replay::Replay,
        restore::{Names, Restore, RestorePart, Restored},
    },
    effect::{EdgeChange, Written},
    read::{IndexCursor, Reader, SchemaStamp},
    state::{
        catalog::{Catalog, Space},
        index::IndexedEdge,
    },
};
