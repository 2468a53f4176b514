//! The effects of the transaction that is being checked, after those of the earlier ones of its group.
//!
//! Each operation must see the effects before it, and nearly always there are none on what it names. So
//! a small filter answers most look-ups, a short list is searched in full, and only a long one is hashed.

use std::ops::Range;

use foldhash::HashMap;
use hubline_storage::{DenseId, Props};

use super::edge_index::{self, EdgeIndex};
use crate::effect::{Boundary, EdgeKey, EffectSlice, Effects};

/// Up to this many effects are searched one by one.
const FEW: usize = 16;
/// Buffers that have grown beyond this many entries are not worth keeping.
const KEPT: usize = 1 << 15;

/// A bit for each value of a byte.
#[derive(Default)]
pub(super) struct Filter([u64; 4]);

impl Filter {
    #[inline(always)]
    pub fn add(&mut self, hash: u32) {
        self.0[hash as usize / 64 % 4] |= 1 << (hash % 64);
    }

    #[inline(always)]
    pub fn may_have(&self, hash: u32) -> bool {
        self.0[hash as usize / 64 % 4] >> (hash % 64) & 1 == 1
    }
}

#[derive(Default)]
pub(crate) struct Draft {
    pub effects: Effects,
    /// The rank of each appended edge, in order.
    pub ranks: Vec<u64>,
    pub(super) directed: bool,
    /// Where the effects of the transaction that is being checked begin. Earlier ones never change.
    pub(super) start: Boundary,
    ranks_start: usize,
    pub(super) vertex_filter: Filter,
    /// Takes the ids of both ends, XORed.
    pub(super) pair_filter: Filter,
    /// Whether either index below holds anything.
    is_indexed: bool,
    /// The position of each effect on a vertex. It catches up when it is needed.
    vertex_index: HashMap<DenseId, usize>,
    edge_index: EdgeIndex,
    /// Holds the properties of one edge for a moment.
    pub(super) spare_props: Props,
}

impl Draft {
    /// Forgets all effects, and keeps the buffers.
    #[inline(always)]
    pub fn reset(&mut self, directed: bool) {
        (self.directed, self.start, self.ranks_start) = (directed, Boundary::default(), 0);
        (self.vertex_filter, self.pair_filter) = Default::default();
        self.abandon();
    }

    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// Whether its buffers are too large to keep.
    #[inline]
    pub fn is_bulky(&self) -> bool {
        let Effects {
            vertices,
            edges,
            properties,
        } = &self.effects;
        vertices.capacity() + edges.capacity() + properties.capacity() > KEPT
    }

    /// The effects of the transaction that is being checked.
    #[inline(always)]
    pub fn current(&self) -> EffectSlice<'_> {
        self.effects.between(self.start, self.effects.end())
    }

    /// Whether two effects are on one edge, against what their base presumed.
    pub fn repeats_an_edge(&self) -> bool {
        edge_index::has_repeats(&self.effects.edges, self.directed)
    }

    /// Accepts the transaction, and begins the next. Returns where its ranks are.
    #[inline(always)]
    pub fn seal(&mut self) -> Range<usize> {
        self.start = self.effects.end();
        std::mem::replace(&mut self.ranks_start, self.ranks.len())..self.ranks.len()
    }

    /// Forgets the transaction, and begins the next.
    #[inline(always)]
    pub fn abandon(&mut self) {
        self.effects.truncate(self.start);
        self.ranks.truncate(self.ranks_start);
        if self.is_indexed {
            self.clear_indexes();
        }
    }

    #[cold]
    fn clear_indexes(&mut self) {
        self.is_indexed = false;
        self.vertex_index.clear();
        self.edge_index.clear();
    }

    /// Positions that include those of all effects on a vertex.
    #[inline(always)]
    pub(super) fn vertex_candidates(&mut self, id: DenseId) -> Range<usize> {
        let count = self.effects.vertices.len();
        if !self.vertex_filter.may_have(id) {
            0..0
        } else if count <= FEW || self.start.vertices > 0 {
            0..count
        } else {
            self.look_up_vertex(id)
        }
    }

    /// There is one transaction, so each effect is on another vertex.
    #[inline(never)]
    fn look_up_vertex(&mut self, id: DenseId) -> Range<usize> {
        self.is_indexed = true;
        for at in self.vertex_index.len()..self.effects.vertices.len() {
            self.vertex_index
                .insert(self.effects.vertices[at].place.id, at);
        }
        self.vertex_index.get(&id).map_or(0..0, |&at| at..at + 1)
    }

    /// Positions that include those of all effects on an edge, whose key is canonical.
    #[inline(always)]
    pub(super) fn edge_candidates(&mut self, key: EdgeKey) -> Range<usize> {
        let count = self.effects.edges.len();
        if !self.pair_filter.may_have(key.src ^ key.dst) {
            0..0
        } else if count <= FEW || self.start.edges > 0 {
            0..count
        } else {
            self.look_up_edge(key)
        }
    }

    #[inline(never)]
    fn look_up_edge(&mut self, key: EdgeKey) -> Range<usize> {
        let (index, effects) = self.edge_index();
        index.catch_up(effects);
        index.position(key, effects).map_or(0..0, |at| at..at + 1)
    }

    /// False if no effect is on an edge with the ends of `key`.
    #[inline(always)]
    pub(super) fn may_have_pair(&self, key: EdgeKey) -> bool {
        let (edges, hash) = (&self.effects.edges, key.src ^ key.dst);
        let is_between = |[a, b]: [DenseId; 2]| a ^ b == hash && (a == key.src || a == key.dst);
        self.pair_filter.may_have(hash)
            && (edges.len() > FEW
                || edges
                    .iter()
                    .any(|it| is_between(it.place.ends.map(|end| end.id))))
    }

    #[inline]
    pub(super) fn edge_index(&mut self) -> (&mut EdgeIndex, &Effects) {
        self.is_indexed = true;
        self.edge_index.directed = self.directed;
        (&mut self.edge_index, &self.effects)
    }

    /// Splits the borrow for a caller that adds effects while it consults the index.
    pub(super) fn edge_index_and_effects(&mut self) -> (&EdgeIndex, &mut Effects, &mut Filter) {
        (&self.edge_index, &mut self.effects, &mut self.pair_filter)
    }
}
