//! How the steps of a plan follow edges: one at a time, or along a path.

use hubline_model::Direction;
use hubline_txn::dense::{PropertyId, TypeId};

use super::{Expr, Slot};
use crate::{
    syntax::ast::Length,
    view::{Cutoff, Visits},
};

/// The edges of a known vertex that one edge of a pattern can match.
#[derive(Clone)]
pub(crate) struct Leg {
    pub from: Slot,
    /// Ascending; `None` is any type.
    pub types: Option<Vec<TypeId>>,
    pub direction: Direction,
    pub cutoffs: Vec<Cutoff>,
    /// The edges and lists of edges that the same MATCH has used by then, and that could recur.
    pub distinct_from: Vec<Slot>,
}

/// Edge properties to copy into slots while the edge's block is at hand.
pub(crate) type Columns = Vec<(PropertyId, Slot)>;

#[derive(Clone)]
pub(crate) struct Hop {
    pub leg: Leg,
    pub to: Slot,
    /// Whether `to` is known already.
    pub into: bool,
    /// Gets the edge, or in a [`Walk`] the list of edges.
    pub edge: Slot,
    pub columns: Columns,
    /// Set if a vertex need be expanded only once for as long as these slots keep their values.
    pub once_while: Option<Vec<Slot>>,
    /// What later steps read of `to`.
    pub visits: Visits,
}

#[derive(Clone)]
pub(crate) struct Walk {
    pub hop: Hop,
    pub length: Length,
    /// Whether it runs from the right of the written pattern to the left.
    pub reversed: bool,
    pub filters: Vec<EachFilter>,
    pub stretches: Vec<Stretch>,
    /// Each slot of a column, with the slot that gets its value for the edge before.
    pub carried: Vec<(Slot, Slot)>,
    /// Whether anything reads the list of edges.
    pub keep: bool,
}

/// A condition on each edge, or each vertex after the first, of a walk.
#[derive(Clone)]
pub(crate) struct EachFilter {
    pub item: Slot,
    pub on_vertex: bool,
    pub condition: Expr,
    /// True in `all`, false in `none`.
    pub wanted: bool,
}

/// A condition on every stretch of one edge, or of two, within a walk.
#[derive(Clone)]
pub(crate) struct Stretch {
    pub edges: usize,
    /// The slots that the condition reads of the stretch, each with its position. Position 0 is the
    /// first vertex in the order of walking, 1 is the first edge, 2 is the next vertex, and so on.
    pub places: Vec<(usize, Slot)>,
    pub condition: Expr,
    /// True in `all`, false in `none`.
    pub wanted: bool,
}

/// The list of the vertices at which the edges of a walk start, or of those at which they end.
#[derive(Clone)]
pub(crate) struct VertexList {
    pub slot: Slot,
    pub start: Slot,
    pub edges: Slot,
    pub of_ends: bool,
}

/// A path of at least `n` edges is a `prefix` of `n - 1` edges and a `rest` that avoids them.
pub(crate) struct FarReach {
    /// The same path with a least length of 1.
    pub whole: Walk,
    pub prefix: Walk,
    pub rest: Walk,
}

/// Passes a row if the leg has an edge to a known vertex, or if it has none: a semi-join or an anti-join.
#[derive(Clone)]
pub(crate) struct Adjacent {
    pub leg: Leg,
    pub to: Slot,
    pub wanted: bool,
}

impl Leg {
    /// A leg with no conditions on its edges.
    pub fn new(from: Slot, types: Option<Vec<TypeId>>, direction: Direction) -> Self {
        Self {
            from,
            types,
            direction,
            cutoffs: Vec::new(),
            distinct_from: Vec::new(),
        }
    }

    pub fn shares_types(&self, other: &Option<Vec<TypeId>>) -> bool {
        match (&self.types, other) {
            (Some(own), Some(other)) => own.iter().any(|id| other.binary_search(id).is_ok()),
            _ => true,
        }
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Slot> + '_ {
        self.distinct_from.iter().copied().chain([self.from])
    }
}

impl Hop {
    pub fn new(leg: Leg, edge: Slot, to: Slot, into: bool) -> Self {
        Self {
            leg,
            to,
            into,
            edge,
            columns: Vec::new(),
            once_while: None,
            visits: Visits::default(),
        }
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Slot> + '_ {
        self.leg.reads().chain(self.into.then_some(self.to))
    }
}
