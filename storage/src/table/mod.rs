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
mod upkeep;
mod view;
mod write;

use std::{cell::UnsafeCell, sync::atomic::AtomicU32};

pub use guard::{Held, ReadGuard, WriteGuard};
pub use seek::seek_targets;
pub use sweep::{HEAD_GROUP, Head, SWEEP_GROUP};
pub use upkeep::Aspect;
pub use view::VertexView;

use self::presence::Presence;
use crate::{
    DenseId, LabelId, Set, SetId, Side, Sizing, TypeId, Waits, attributes::Attributes,
    contention::Contention, history::History, latch::Latch, marks::Marks, two_level::TwoLevel,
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
    attributes: TwoLevel<Latched<Attributes>>,
    /// The low halves of the revisions that last wrote each [`Aspect`], if the graph asks for them.
    stamps: TwoLevel<[AtomicU32; 2]>,
    label_marks: Marks,
    type_marks: Marks,
    contention: Contention,
    sizing: Sizing,
}

impl Table {
    /// A table in which no vertex exists.
    pub fn new(sizing: Sizing) -> Self {
        let (records, inbound, typed, attributes, stamps, label_marks, type_marks) =
            Default::default();
        Self {
            records,
            inbound,
            typed,
            attributes,
            stamps,
            label_marks,
            type_marks,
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
        self.records.prefetch(id);
        if side == Side::In {
            self.inbound.prefetch(id);
        }
    }

    /// Starts loading the record of `id` and the handle of one of its sets, to be written.
    #[inline(always)]
    pub fn prefetch_set(&self, id: DenseId, set: SetId) {
        self.records.prefetch_write(id);
        match (set.edge_type, set.side) {
            (TypeId(0), Side::Out) => {}
            (TypeId(0), Side::In) => self.inbound.prefetch_write(id),
            _ => self.typed.prefetch(id),
        }
    }

    /// Starts loading the record of `id` and the handle of its labels and properties.
    #[inline(always)]
    pub fn prefetch_state(&self, id: DenseId) {
        self.records.prefetch_write(id);
        self.attributes.prefetch(id);
    }

    /// Starts loading the record of `id` and the handles that most reads of it need.
    #[inline]
    pub fn prefetch_vertex(&self, id: DenseId) {
        self.prefetch(id, Side::In);
        self.attributes.prefetch(id);
    }

    /// Starts loading the stamps of `id`.
    #[inline(always)]
    pub fn prefetch_stamps(&self, id: DenseId) {
        self.stamps.prefetch_write(id);
    }

    /// Ascending ids below `bound`, among them all that have the label in an open snapshot.
    pub fn label_candidates(&self, label: LabelId, bound: DenseId) -> Vec<DenseId> {
        self.label_marks.marked(label.0, bound)
    }

    /// The same candidates as one bit for each id.
    pub fn label_candidate_bits(&self, label: LabelId, bound: DenseId) -> Vec<u64> {
        self.label_marks.bits(label.0, bound)
    }

    /// Starts loading the record of `id` and the handles of all its sets and properties, to be read.
    #[inline]
    pub fn prefetch_handles(&self, id: DenseId) {
        self.prefetch_vertex(id);
        self.typed.prefetch(id);
    }

    /// Ascending ids below `bound`, among them all that have an edge of the type in an open snapshot.
    pub fn type_candidates(&self, edge_type: TypeId, bound: DenseId) -> Vec<DenseId> {
        self.type_marks.marked(edge_type.0, bound)
    }

    /// The waits for latches so far.
    pub fn waits(&self) -> Waits {
        self.contention.waits()
    }
}
