//! The steps of a plan.

use hubline_model::{Direction, Name};
use hubline_txn::dense::{LabelId, PropertyId, TypeId};

use super::{
    Aggregation, Apply, Batches, Expr, Merge, NamedPath, Parameter, Premises, ProcedureCall,
    Repeated, Slot, Sort, Window, Write,
};
use crate::{
    syntax::ast::Length,
    view::{Cutoff, Domain},
};

pub(crate) struct Plan {
    pub stages: Vec<Stage>,
    pub subqueries: Vec<Vec<Stage>>,
    /// How many [`Step::Measure`]s there are.
    pub measures: usize,
    pub parameters: Vec<Parameter>,
    /// The expressions of [`RowCount::Computed`](super::RowCount), each with the name of its clause.
    pub row_counts: Vec<(Expr, &'static str)>,
    /// The name of each slot.
    pub names: Vec<Name>,
    pub premises: Premises,
}

/// Steps through which rows stream, and the sink that takes them. The next stage reads the sink.
pub(crate) struct Stage {
    pub steps: Vec<Step>,
    pub sink: Sink,
    /// False if the order of the rows can be seen in the result.
    pub parallel: bool,
}

pub(crate) enum Sink {
    Output(Vec<Slot>),
    Aggregate(Aggregation),
    Sort(Sort),
    /// Keeps these slots of every row, in order.
    Buffer(Vec<Slot>),
    Batches(Box<Batches<Vec<Stage>>>),
}

/// Turns each row into any number of rows, by filling slots.
pub(crate) enum Step {
    /// The rows of the stage before.
    Rows(Vec<Slot>),
    Scan(Scan),
    Unwind {
        list: Expr,
        slot: Slot,
    },
    Let {
        slot: Slot,
        value: Expr,
    },
    Filter(Expr),
    /// Each edge of a vertex.
    Expand(Hop),
    /// Each vertex that all the legs reach, once.
    Intersect {
        to: Slot,
        legs: Vec<Leg>,
    },
    /// Each path of variable length that repeats no edge.
    Trail(Walk),
    /// Each vertex that such a path reaches, once.
    Reach(Walk),
    /// One shortest such path between two known vertices.
    Shortest(Walk),
    /// Every shortest such path between two known vertices.
    AllShortest(Walk),
    /// Each way to match a path several times in a row, repeating no edge. The walk has no filters.
    Repeat(Walk, Box<Repeated<Vec<Step>>>),
    Apply(Apply<Vec<Stage>>),
    Procedure(ProcedureCall),
    /// Like a MERGE, this is alone in its stage with the rows of the stage before.
    Write(Write),
    Merge(Box<Merge<Vec<Step>>>),
    /// Counts the rows that pass, for PROFILE, in the counter of this index.
    Measure(usize),
    Path(NamedPath),
    /// The rows of the steps within or, if they give none, one row of nulls.
    Optional(Vec<Step>),
    Distinct(Vec<Slot>),
    Slice(Window),
    /// One row that stands for all the ways to add a last vertex.
    Count(Count),
    /// One row that stands for all the ways to add two last vertices, each by an edge of one vertex.
    CountPairs(Box<Pairs>),
}

pub(crate) struct Scan {
    pub slot: Slot,
    pub source: Source,
    /// Conditions on the vertex alone, applied once to a source that does not depend on the row.
    pub filters: Vec<Expr>,
    /// Whether one row stands for all the vertices.
    pub counted: bool,
}

/// Where vertices come from. A source may give too many, unless its condition was absorbed.
#[derive(Clone)]
pub(crate) enum Source {
    All(Domain),
    /// A key, or with `many` a list of them.
    Keys {
        value: Expr,
        many: bool,
    },
    Index {
        label: LabelId,
        property: PropertyId,
        probe: Probe,
    },
    /// An index that the query builds for itself: a hash join.
    Hashed {
        domain: Domain,
        property: PropertyId,
        value: Expr,
    },
    /// The ends of the edge in a slot.
    Ends(Slot),
}

#[derive(Clone)]
pub(crate) enum Probe {
    /// A value, or with `many` a list of them.
    Equal {
        value: Expr,
        many: bool,
    },
    /// Both bounds are included.
    Range([Option<Expr>; 2]),
    Prefix(Expr),
}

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
}

#[derive(Clone)]
pub(crate) struct Walk {
    pub hop: Hop,
    pub length: Length,
    /// Whether it runs from the right of the written pattern to the left.
    pub reversed: bool,
    pub filters: Vec<EachFilter>,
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

pub(crate) struct Count {
    pub to: Slot,
    pub legs: Vec<Leg>,
    /// Conditions that read no edge of the legs.
    pub filters: Vec<Expr>,
    /// Whether the last leg starts two or more hops after the first, so that its starts recur.
    pub distant: bool,
    /// The steps that this replaces, for rows in which two legs could take the same edge.
    pub exact: Vec<Step>,
}

pub(crate) struct Pairs {
    pub sides: [Count; 2],
    /// Counts the edges that both sides could take, if there can be any. With no legs, it runs
    /// its `exact` steps.
    pub shared: Option<Count>,
}

impl Leg {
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
    pub(super) fn reads(&self) -> impl Iterator<Item = Slot> + '_ {
        self.leg.reads().chain(self.into.then_some(self.to))
    }
}
