//! The in-memory structures under a Hubline graph.
//!
//! This crate is a part of `hubline-txn`, not an interface of its own: it can change in any release.
//! It knows dense ids, latches and versions, and nothing of names, revisions' order or transactions.
//!
//! - [`Translator`] maps keys to dense ids.
//! - [`Table`] holds one record per dense id, read and written through latch guards.
//! - [`Set`] is one sorted neighbourhood, with its edge properties in columns.
//! - A vertex's history keeps what open snapshots still need of its past.

mod adjacency;
mod attributes;
mod board;
mod cell;
mod change;
mod contention;
mod history;
mod ids;
pub mod intersect;
mod latch;
mod marks;
mod prefetch;
mod published;
mod state;
pub mod sync;
mod table;
mod translator;
mod two_level;
mod unfilled;

pub use adjacency::{
    Numbers, Reach, Rows, SEEK_GROUP, Set, SetBuilder, Sizing, Spot, Target, absent_rows,
};
pub use board::Board;
pub use change::{Field, NO_FIELDS, PropertyChange, RowChange, StateChange};
pub use contention::Waits;
pub use history::{OpenSnapshots, Pruned, Recorder};
pub use ids::{DenseId, LabelId, PropertyId, RowKey, SetId, Side, TypeId};
pub use prefetch::{Link, prefetch, prefetch_once, prefetch_write};
pub use published::{Epoch, Published, free_replaced, pin};
pub use state::{Props, VertexState, property, set_property};
pub use table::{
    Aspect, HEAD_GROUP, Head, Held, ReadGuard, SWEEP_GROUP, Table, VertexView, WriteGuard,
    seek_targets,
};
pub use translator::{FIND_GROUP, Full, Lookup, Translator};
pub use unfilled::{Filler, Unfilled};
