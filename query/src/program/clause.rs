//! A checked query: what it means, with no word yet on how to run it.

use std::sync::Arc;

use hubline_model::{Direction, Name};
use hubline_txn::dense::TypeId;

use super::{Expr, Merge, Parameter, Slot, SubqueryResult, Write};
use crate::{
    error::{Error, Result},
    procedures::{Procedure, Procedures},
    syntax::ast::{Length, OnError, Shortest, Span},
    value::Val,
};

#[derive(Default)]
pub(crate) struct Checked {
    pub clauses: Vec<CheckedClause>,
    /// The clauses of each [`Opcode::Subquery`](super::Opcode), and what is taken from their rows.
    pub subqueries: Vec<(Vec<CheckedClause>, SubqueryResult)>,
    pub columns: Vec<Name>,
    pub parameters: Vec<Parameter>,
    /// The expressions of [`RowCount::Computed`], each with the name of its clause.
    pub row_counts: Vec<(Expr, &'static str)>,
    /// The name of each slot.
    pub names: Vec<Name>,
}

pub(crate) enum CheckedClause {
    Match {
        pattern: Pattern,
        optional: bool,
    },
    Unwind {
        list: Expr,
        slot: Slot,
    },
    Let {
        slot: Slot,
        value: Expr,
    },
    Filter(Expr),
    Aggregate(Aggregation),
    Distinct(Vec<Slot>),
    Sort(Sort),
    Slice(Window),
    Apply(Apply<Vec<CheckedClause>>),
    Batches(Box<Batches<Vec<CheckedClause>>>),
    Procedure(ProcedureCall),
    Write(Write),
    Merge(Box<Merge<Pattern>>),
    /// Waits for all rows, of which these slots are kept, so that no read runs beside a write.
    Barrier(Vec<Slot>),
    /// Ends every list of clauses.
    Output(Vec<Slot>),
}

/// Subqueries that run for each row, one after the other: a CALL, a UNION or a FOREACH.
pub(crate) struct Apply<Branch> {
    pub branches: Vec<Branch>,
    /// These get the output of each branch.
    pub columns: Vec<Slot>,
    /// The slots that the branches take from the row.
    pub reads: Vec<Slot>,
    pub yields: Yields,
}

/// An [`Apply`] that commits after every few rows: `CALL { } IN TRANSACTIONS`. It ends a stage.
pub(crate) struct Batches<Branch> {
    pub apply: Apply<Branch>,
    pub size: RowCount,
    pub on_error: OnError,
    pub status: Option<Slot>,
    /// Each reads a slot that is kept of a row until its batch is full.
    pub inputs: Vec<Expr>,
    /// The slots that later clauses read. `None` if there are no such clauses.
    pub outputs: Option<Vec<Slot>>,
}

/// The rows that come out of an [`Apply`] for each row that goes in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Yields {
    /// Those of the branches.
    Rows,
    /// Those of the branches or, if there are none, one of nulls.
    RowsOrNulls,
    /// The row itself: the branches run for their writes.
    Input,
}

pub(crate) struct ProcedureCall {
    pub procedure: Arc<Procedure>,
    pub registry: Procedures,
    pub args: Vec<Expr>,
    /// The index of each output that is kept, and its slot.
    pub yields: Vec<(usize, Slot)>,
    pub span: Span,
}

/// The patterns and the WHERE of one MATCH.
#[derive(Clone, Default)]
pub(crate) struct Pattern {
    /// Slots below this one were filled before the MATCH.
    pub first_slot: Slot,
    /// One more slot that is filled before: the end at which a repeated path is entered.
    pub entry: Option<Slot>,
    /// One slot below `first_slot` that is to be found all the same.
    pub freed: Option<Slot>,
    /// If later MATCH clauses have been joined to this one, the first slot of each.
    pub joined: Vec<Slot>,
    /// Each vertex once, whether new or not.
    pub vertices: Vec<Slot>,
    pub edges: Vec<PatternEdge>,
    pub paths: Vec<NamedPath>,
    /// Every one must be true.
    pub conditions: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) struct PatternEdge {
    /// Always new. It holds a list if the length is variable.
    pub slot: Slot,
    /// The slot of an earlier clause whose edge this has to be.
    pub same_as: Option<Slot>,
    /// The vertex written on the left.
    pub from: Slot,
    pub to: Slot,
    pub direction: Direction,
    /// Those of the written types that the graph knows; `None` is any type.
    pub types: Option<Vec<TypeId>>,
    pub length: Option<Length>,
    pub shortest: Option<Shortest>,
    /// Set if `length` counts the occurrences of a path rather than edges.
    pub repeated: Option<Box<Repeated<Pattern>>>,
}

impl Pattern {
    /// Whether a slot is filled before the pattern is matched.
    pub fn is_given(&self, slot: Slot) -> bool {
        (slot < self.first_slot && self.freed != Some(slot)) || self.entry == Some(slot)
    }

    /// Whether two of its edges are written in one MATCH, and so must not be the same edge.
    pub fn in_one_clause(&self, a: &PatternEdge, b: &PatternEdge) -> bool {
        self.joined
            .iter()
            .all(|first| (a.slot < *first) == (b.slot < *first))
    }
}

/// The path within a quantified path, as a pattern or as the steps that match it.
#[derive(Clone)]
pub(crate) struct Repeated<Matching> {
    pub matching: Matching,
    /// Its first and last vertex as written.
    pub ends: [Slot; 2],
    /// Its edges as written.
    pub edges: Vec<Slot>,
    /// Each of its variables, and the slot for the list of that variable's values.
    pub lists: Vec<(Slot, Slot)>,
    /// The slots of earlier clauses that its conditions read.
    pub reads: Vec<Slot>,
}

#[derive(Clone)]
pub(crate) struct NamedPath {
    pub slot: Slot,
    pub start: Slot,
    /// Each holds an edge or a list of edges.
    pub segments: Vec<Slot>,
}

#[derive(Default)]
pub(crate) struct Aggregation {
    /// Each grouping key, and the slot that it has afterwards.
    pub keys: Vec<(Expr, Slot)>,
    pub aggregates: Vec<Aggregate>,
}

pub(crate) struct Aggregate {
    pub function: Aggregator,
    pub distinct: bool,
    /// `None` in `count(*)`.
    pub argument: Option<Expr>,
    pub slot: Slot,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aggregator {
    Count,
    Sum,
    Min,
    Max,
    Avg,
    Collect,
}

pub(crate) struct Sort {
    /// Each key, and whether it is descending.
    pub keys: Vec<(Expr, bool)>,
    /// The slots that are still needed afterwards.
    pub carried: Vec<Slot>,
    /// The SKIP and the LIMIT that follow, as the rows beyond them need not be kept.
    pub window: Window,
}

/// A SKIP and a LIMIT.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub skip: Option<RowCount>,
    pub limit: Option<RowCount>,
}

#[derive(Clone, Copy)]
pub(crate) enum RowCount {
    Fixed(u64),
    /// The value of the expression of this index, which each run evaluates once.
    Computed(usize),
}

impl RowCount {
    /// The count that a value stands for in `clause`, which is written at `at`.
    pub fn checked(value: &Val, clause: &str, at: usize) -> Result<u64> {
        match *value {
            Val::Int(count @ 0..) => Ok(count as u64),
            _ => Err(Error::invalid(
                at,
                format!("{clause} needs an integer that is not negative"),
            )),
        }
    }
}
