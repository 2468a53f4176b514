//! What commits did: their net changes to vertices and edges, before and after.
//!
//! An effect owes nothing to the operations that caused it. Guards leave no trace, an append has its
//! rank, an edge's new ends are created, and a deleted vertex's edges are deleted one by one:
//!
//! ```text
//! require a {frozen: false}              vertex a: last 5 -> 9
//! append a -PAID-> b {amount: 2}    =>   vertex b: created
//! put a {last: 9}                        edge a -PAID-> b, rank 0: created, amount -> 2
//! ```
//!
//! Invariants: one commit has at most one effect on each vertex and each edge; labels and properties
//! ascend; what ceases to exist lists all that it had, and what is created all that it has.

mod edge_key;
mod journal;
mod properties;

use hubline_storage::{DenseId, LabelId, PropertyChange, RowChange, Spot, StateChange, TypeId};
use smallvec::SmallVec;

pub use self::journal::{Change, EdgeChange, Journal, Written};
pub(crate) use self::{
    edge_key::EdgeKey,
    journal::KeptLabels,
    properties::{Changes, PropertyArena},
};

/// A vertex, with hints that spare a commit its searches. A wrong hint costs only that search.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub id: DenseId,
    /// Its position among the latches that are held.
    pub slot: u32,
    /// For an end of an edge, the block of its row.
    pub spot: Spot,
}

impl Place {
    pub const NO_SLOT: u32 = u32::MAX;

    #[inline(always)]
    pub fn of(id: DenseId) -> Self {
        Self {
            id,
            slot: Self::NO_SLOT,
            spot: Spot::UNKNOWN,
        }
    }
}

/// An edge, with hints for its source and its target.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct EdgePlace {
    pub ends: [Place; 2],
    pub rank: u64,
    pub edge_type: TypeId,
}

impl EdgePlace {
    #[inline(always)]
    pub fn of(key: EdgeKey) -> Self {
        Self {
            ends: [key.src, key.dst].map(Place::of),
            edge_type: key.edge_type,
            rank: key.rank,
        }
    }

    #[inline(always)]
    pub fn key(&self) -> EdgeKey {
        EdgeKey {
            src: self.ends[0].id,
            dst: self.ends[1].id,
            edge_type: self.edge_type,
            rank: self.rank,
        }
    }
}

/// What one commit did to one vertex, apart from its edges.
pub(crate) struct VertexEffect {
    pub place: Place,
    pub existed: bool,
    pub exists: bool,
    /// Whether the vertex that existed was deleted, be it made again or not.
    pub deletes: bool,
    /// The labels that it gained (`true`) or lost.
    pub labels: SmallVec<[(LabelId, bool); 4]>,
    pub properties: Changes,
}

impl VertexEffect {
    /// An effect that has changed nothing so far.
    #[inline(always)]
    pub fn new(place: Place, existed: bool) -> Self {
        Self {
            place,
            existed,
            exists: existed,
            deletes: false,
            labels: SmallVec::new(),
            properties: Changes::default(),
        }
    }

    /// Whether it gained the label or lost it, if either.
    #[inline]
    pub fn label(&self, label: LabelId) -> Option<bool> {
        let at = self.labels.binary_search_by_key(&label, |it| it.0).ok()?;
        Some(self.labels[at].1)
    }
}

/// What one commit did to one edge.
pub(crate) struct EdgeEffect {
    pub place: EdgePlace,
    pub existed: bool,
    pub exists: bool,
    pub properties: Changes,
}

impl EdgeEffect {
    /// An effect that has changed nothing so far.
    #[inline(always)]
    pub fn new(place: EdgePlace, existed: bool) -> Self {
        Self {
            place,
            existed,
            exists: existed,
            properties: Changes::default(),
        }
    }
}

/// The effects of one commit, or of several in a row. Its buffers serve for one group after another.
#[derive(Default)]
pub(crate) struct Effects {
    pub vertices: Vec<VertexEffect>,
    pub edges: Vec<EdgeEffect>,
    pub properties: PropertyArena,
}

/// A point in some [`Effects`], such as the end of one commit's.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Boundary {
    pub vertices: usize,
    pub edges: usize,
    properties: usize,
}

/// Some consecutive effects.
#[derive(Clone, Copy)]
pub(crate) struct EffectSlice<'a> {
    pub vertices: &'a [VertexEffect],
    pub edges: &'a [EdgeEffect],
    pub properties: &'a PropertyArena,
}

impl Effects {
    #[inline(always)]
    pub fn end(&self) -> Boundary {
        Boundary {
            vertices: self.vertices.len(),
            edges: self.edges.len(),
            properties: self.properties.len(),
        }
    }

    #[inline(always)]
    pub fn truncate(&mut self, end: Boundary) {
        self.edges.truncate(end.edges);
        if self.vertices.len() > end.vertices || self.properties.len() > end.properties {
            self.vertices.truncate(end.vertices);
            self.properties.truncate(end.properties);
        }
    }

    #[inline(always)]
    pub fn between(&self, start: Boundary, end: Boundary) -> EffectSlice<'_> {
        EffectSlice {
            vertices: &self.vertices[start.vertices..end.vertices],
            edges: &self.edges[start.edges..end.edges],
            properties: &self.properties,
        }
    }

    #[inline(always)]
    pub fn all(&self) -> EffectSlice<'_> {
        EffectSlice {
            vertices: &self.vertices,
            edges: &self.edges,
            properties: &self.properties,
        }
    }
}

impl<'a> EffectSlice<'a> {
    /// The effects on vertices, less those on a vertex that came and went within its commit.
    #[inline(always)]
    pub fn written_vertices(self) -> impl Iterator<Item = &'a VertexEffect> {
        self.vertices.iter().filter(|it| it.existed || it.exists)
    }

    /// The same for edges.
    #[inline(always)]
    pub fn written_edges(self) -> impl Iterator<Item = &'a EdgeEffect> {
        self.edges.iter().filter(|it| it.existed || it.exists)
    }

    #[inline(always)]
    pub fn changes(self, changes: Changes) -> &'a [PropertyChange] {
        self.properties.get(changes)
    }

    #[inline(always)]
    pub fn state_change(self, vertex: &'a VertexEffect) -> StateChange<'a> {
        StateChange {
            exists: vertex.exists,
            deletes: vertex.deletes,
            labels: &vertex.labels,
            properties: self.changes(vertex.properties),
        }
    }

    #[inline(always)]
    pub fn row_change(self, edge: &EdgeEffect) -> RowChange<'a> {
        match (edge.existed, edge.exists) {
            (false, _) => RowChange::Insert(self.changes(edge.properties)),
            (true, true) => RowChange::Update(self.changes(edge.properties)),
            (true, false) => RowChange::Remove,
        }
    }

    /// The same effects in slices of at most `size`, those on vertices first.
    pub fn pieces(self, size: usize) -> impl Iterator<Item = Self> {
        let empty = Self {
            vertices: &[],
            edges: &[],
            ..self
        };
        let vertices = self
            .vertices
            .chunks(size)
            .map(move |vertices| Self { vertices, ..empty });
        vertices.chain(
            self.edges
                .chunks(size)
                .map(move |edges| Self { edges, ..empty }),
        )
    }
}
