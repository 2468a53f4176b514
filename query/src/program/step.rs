//! The steps of a plan.

use std::sync::Arc;

use hubline_model::{Direction, Name};
use hubline_txn::dense::{LabelId, PropertyId, TypeId};

use super::{
    Adjacent, Aggregation, Apply, Batches, Count, Expr, Factor, FarReach, Hop, Leg, Merge,
    NamedPath, Pairs, Parameter, Premises, ProcedureCall, Repeated, Slot, Sort, VertexList, Walk,
    Window, Write,
};
use crate::view::{Domain, Visits};

pub(crate) struct Plan {
    pub stages: Vec<Stage>,
    pub subqueries: Vec<Vec<Stage>>,
    /// The subqueries whose work an [`Adjacent`] step does, so that they never run.
    pub replaced: Vec<usize>,
    /// The rows that are expected at each [`Step::Measure`].
    pub estimates: Vec<f64>,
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
    Adjacent(Adjacent),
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
    /// The same, for a path that must have more than one edge.
    FarReach(Box<FarReach>),
    /// One shortest such path between two known vertices.
    Shortest(Walk),
    /// Every shortest such path between two known vertices.
    AllShortest(Walk),
    /// Each way to match a path several times in a row, repeating no edge. The walk has no filters,
    /// and its hop takes at least all the edges that the path within can take.
    Repeat(Walk, Box<Repeated<Vec<Step>>>),
    Apply(Apply<Vec<Stage>>),
    Procedure(ProcedureCall),
    /// Like a MERGE, this is alone in its stage with the rows of the stage before, unless there is
    /// at most one row.
    Write(Write),
    Merge(Box<Merge<Vec<Step>>>),
    /// Where EXPLAIN shows the estimate of this index, and PROFILE counts the rows and the time.
    Measure(usize),
    Path(NamedPath),
    VertexList(VertexList),
    /// The rows of the steps within or, if they give none, one row of nulls.
    Optional(Vec<Step>),
    Distinct(Vec<Slot>),
    Slice(Window),
    /// Ends a stage whose rows arrive in the order of its sort, once the sort has all that it keeps.
    Enough(Enough),
    /// The first row of each list of steps.
    FirstOfEach(Vec<Vec<Step>>),
    /// One row that stands for all the ways to add a vertex and whatever hangs from it.
    Count(Count),
    /// One row that stands for all the ways to add two vertices, each by an edge of one vertex.
    CountPairs(Box<Pairs>),
    /// One row that stands for all the rows of some steps.
    Factor(Factor),
}

pub(crate) struct Scan {
    pub slot: Slot,
    pub source: Source,
    /// Conditions on the vertex alone, applied once to a source that does not depend on the row.
    pub filters: Vec<Expr>,
    /// Whether the source gives the same vertices for every row.
    pub fixed: bool,
    /// Whether one row stands for all the vertices.
    pub counted: bool,
    /// What later steps read of the vertex.
    pub visits: Visits,
}

/// Where vertices come from. A source may give too many, unless its condition was absorbed.
#[derive(Clone)]
pub(crate) enum Source {
    All(Domain),
    /// A value that names one vertex, or with `many` a list of them.
    Named {
        by: Naming,
        value: Expr,
        many: bool,
    },
    Index {
        label: LabelId,
        property: PropertyId,
        probe: Probe,
    },
    /// An index on several properties, with a value for each of its first ones.
    Composite {
        label: LabelId,
        properties: Vec<PropertyId>,
        values: Vec<Expr>,
    },
    /// The vertices that have, in this direction, an edge that an index of a snapshot finds.
    EdgeIndex {
        edge_type: TypeId,
        property: PropertyId,
        probe: Probe,
        direction: Direction,
    },
    /// An index of a snapshot, in the order of ORDER BY.
    Ordered {
        label: LabelId,
        property: PropertyId,
        probe: Probe,
        descending: bool,
        /// Whether the vertices that lack the property come too, as if it were the largest value.
        nulls: bool,
    },
    /// An index of `key`, an expression on the vertex, that the query builds for itself: a hash join.
    Hashed {
        domain: Domain,
        key: Expr,
        value: Expr,
    },
    /// The ends of the edge in a slot.
    Ends(Slot),
    /// What some steps, which read nothing of the row, find in the same slot.
    Matches(Arc<Vec<Step>>),
    /// Each vertex that any of the sources gives, once.
    Union(Vec<Source>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    /// The result of `key()`, of `elementId()` or of `id()`.
    Key,
    ElementId,
    Id,
    /// The value is the vertex.
    Vertex,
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

pub(crate) struct Enough {
    pub window: Window,
    /// Set if the sort has more keys than this first one, so that all rows that tie on it are needed.
    pub ties_on: Option<Expr>,
}
