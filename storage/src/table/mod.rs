//! The vertex table: one 32-byte record per dense id, reached only through its latch.
//!
//! A record holds the latch, the out-edges of the graph's first edge type, and the head of the
//! version chain. In-edges, other edge types, labels and properties are in side tables under the
//! same latch, which a graph that does not use them never allocates.

mod guard;
mod presence;
mod seek;
mod stream;
mod sweep;
mod view;
mod write;

use std::cell::UnsafeCell;

pub use guard::{Held, ReadGuard, WriteGuard};
pub use seek::seek_targets;
pub use sweep::{HEAD_GROUP, Head, SWEEP_GROUP};
pub use view::VertexView;

use self::presence::Presence;
use crate::{
    DenseId, LabelId, Set, SetId, Side, Sizing, TypeId, Waits,
    contention::Contention,
    history::History,
    latch::Latch,
    pages::{Mark, Pages},
    prefetch,
    two_level::TwoLevel,
};

/// A value that belongs to a vertex's latch.
#[derive(Default)]
struct Latched<T>(UnsafeCell<T>);

#[derive(Default)]
#[repr(align(32))]
struct Record {
    latch: Latch,
    presence: Presence,
    out: Latched<Set>,
    history: Latched<History>,
}

#[cfg(not(feature = "model-check"))]
const _: () = assert!(size_of::<Record>() == 32);

/// All vertices of one graph.
pub struct Table {
    records: TwoLevel<Record>,
    inbound: TwoLevel<Latched<Set>>,
    /// The sets of all edge types but the first, sorted by id.
    typed: TwoLevel<Latched<Vec<(SetId, Set)>>>,
    pages: Pages,
    contention: Contention,
    sizing: Sizing,
}

impl Table {
    /// A table in which no vertex exists.
    pub fn new(sizing: Sizing) -> Self {
        let (records, inbound, typed) = Default::default();
        Self {
            records,
            inbound,
            typed,
            pages: Pages::default(),
            contention: Contention::default(),
            sizing,
        }
    }

    /// How its blocks are sized.
    #[inline]
    pub fn sizing(&self) -> Sizing {
        self.sizing
    }

    /// Starts loading the record of `id` and, for [`Side::In`], the handle of its in-edges.
    #[inline(always)]
    pub fn prefetch(&self, id: DenseId, side: Side) {
        if let Some(record) = self.records.get(id) {
            prefetch(record);
        }
        if side == Side::In
            && let Some(set) = self.inbound.get(id)
        {
            prefetch(set);
        }
    }

    /// Starts loading the properties of `id`.
    #[inline]
    pub fn prefetch_state(&self, id: DenseId) {
        self.pages.prefetch(id);
    }

    /// Ascending ids below `bound`, among them all that have the label in an open snapshot.
    pub fn label_candidates(&self, label: LabelId, bound: DenseId) -> Vec<DenseId> {
        self.pages.marked(Mark::Label(label), bound)
    }

    /// Ascending ids below `bound`, among them all that have an edge of the type in an open snapshot.
    pub fn type_candidates(&self, edge_type: TypeId, bound: DenseId) -> Vec<DenseId> {
        self.pages.marked(Mark::Type(edge_type), bound)
    }

    /// The waits for latches so far.
    pub fn waits(&self) -> Waits {
        self.contention.waits()
    }
}
