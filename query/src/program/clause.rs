//! A checked query: what it means, with no word yet on how to run it.

use hubline_model::{Direction, Name};
use hubline_txn::dense::TypeId;

use super::{Expr, Parameter, Slot};
use crate::{
    error::{Error, Result},
    syntax::ast::{Length, Span},
    value::Val,
};

#[derive(Default)]
pub(crate) struct Checked {
    pub clauses: Vec<CheckedClause>,
    /// The patterns of [`Opcode::Exists`](super::Opcode::Exists).
    pub subqueries: Vec<Pattern>,
    pub columns: Vec<(Name, Slot)>,
    pub parameters: Vec<Parameter>,
    /// The expressions of [`RowCount::Computed`], each with the name of its clause.
    pub row_counts: Vec<(Expr, &'static str)>,
    /// The name of each slot.
    pub names: Vec<Name>,
}

pub(crate) enum CheckedClause {
    Match { pattern: Pattern, optional: bool },
    Unwind { list: Expr, slot: Slot },
    Let { slot: Slot, value: Expr },
    Filter(Expr),
    Aggregate(Aggregation),
    Distinct(Vec<Slot>),
    Sort(Sort),
    Slice(Window),
}

/// The patterns and the WHERE of one MATCH.
#[derive(Default)]
pub(crate) struct Pattern {
    /// Slots below this one were filled before the MATCH.
    pub first_slot: Slot,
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
    pub shortest: bool,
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
