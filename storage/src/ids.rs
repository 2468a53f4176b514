//! The small numbers that stand for vertices, names and edges inside a graph.

/// A vertex's index in the table. It is a plain `u32` so that a block of neighbours is a `&[u32]`.
pub type DenseId = u32;

/// A label's index in the catalog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct LabelId(pub u16);

/// An edge type's index in the catalog. The first type that a graph uses is stored most cheaply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u16);

/// A property's index in the catalog. Vertices and edges number theirs separately.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PropertyId(pub u16);

/// Which end of its edges a set belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The vertex is the source. An undirected graph has only this side.
    Out,
    /// The vertex is the target.
    In,
}

/// One of a vertex's adjacency sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId {
    /// The type of its edges.
    pub edge_type: TypeId,
    /// The end that the vertex is.
    pub side: Side,
}

impl SetId {
    /// The set that is in a vertex's record, and holds its known link.
    pub const IN_RECORD: Self = Self::new(TypeId(0), Side::Out);

    /// The set of one type and side.
    #[inline]
    pub const fn new(edge_type: TypeId, side: Side) -> Self {
        Self { edge_type, side }
    }
}

/// What orders and identifies the rows of a set: the neighbour, then the rank.
pub type RowKey = (DenseId, u64);
