//! The steps that stand for many rows by giving one with a weight.

use hubline_txn::dense::LabelId;

use super::{Adjacent, Expr, Leg, Slot, Step};

/// The ways to add the vertex `to` by one edge of each leg. Nothing here reads those edges.
#[derive(Default)]
pub(crate) struct Count {
    pub to: Slot,
    pub legs: Vec<Leg>,
    pub labels: Vec<LabelId>,
    /// The vertices that it must not be.
    pub unequal: Vec<Slot>,
    pub adjacent: Vec<Adjacent>,
    pub filters: Vec<Expr>,
    /// Steps that each give one weighted row or none. A vertex counts as the product of their weights.
    pub below: Vec<Step>,
    /// Whether the start of its one leg recurs, and decides the count but for used edges and `unequal`.
    pub remembered: bool,
    /// Whether it has one leg, whose start nothing else in it reads, and no edges to avoid.
    pub takes_columns: bool,
    /// Whether the last leg starts two or more hops after the first, so that its starts recur.
    pub distant: bool,
    /// Steps that list the choices of edges, for rows in which two legs could take the same one.
    pub exact: Vec<Step>,
}

pub(crate) struct Factor {
    pub steps: Vec<Step>,
    pub weight: Weight,
    pub memory: Memory,
}

/// How many rows a [`Factor`] makes of one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Weight {
    /// As many as its steps give.
    Rows,
    /// The same, and at least one.
    RowsOrOne,
    /// One, if its steps give any.
    Exists,
}

/// For which other rows the weight of a [`Factor`] holds too.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Memory {
    None,
    /// Those with the same vertex in this slot.
    ByVertex(Slot),
    Always,
}

pub(crate) struct Pairs {
    pub sides: [Count; 2],
    /// Counts the edges that both sides could take. With no legs, it runs
    /// its `exact` steps.
    pub shared: Count,
}
