//! Checked expressions: names are resolved, and variables are slots of a row.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_model::Name;

use super::Function;
use crate::{
    syntax::ast::{Comparison, Iteration, Operator, Span},
    value::Val,
    view::{Label, Property},
};

/// A position in the row. Every variable of a query has its own, written by one step alone.
pub(crate) type Slot = usize;

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub op: Opcode,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Opcode {
    Const(Val),
    /// The parameter of this index.
    Parameter(usize),
    Slot(Slot),
    Property(Property),
    HasLabel(Label),
    Operator(Operator),
    /// IN over a long constant list of numbers and strings, which is also the second operand.
    InSet(Arc<HashSet<Val>>),
    Call(&'static Function),
    Coalesce,
    Iterate(Iteration, Slot),
    /// The slots of the accumulator and of the item.
    Reduce(Slot, Slot),
    /// The subquery of this index. The operands are the slots that it reads.
    Subquery(usize, SubqueryResult),
}

/// What an expression takes from the rows of a subquery.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SubqueryResult {
    /// Whether there is one.
    Exists,
    /// The value in a slot of the only one.
    Only(Slot),
    /// The list of the values in a slot.
    Each(Slot),
}

/// A `$name` in the text. One name that is used in several ways is several parameters.
#[derive(Clone)]
pub(crate) struct Parameter {
    pub name: Name,
    /// Where it is first written.
    pub at: usize,
    /// Applied to the value once, before the run.
    pub conversion: Option<&'static Function>,
    /// Whether it is the list of an IN.
    pub searched: bool,
}

impl Expr {
    pub fn new(op: Opcode, args: Vec<Expr>, span: Span) -> Self {
        Self { op, args, span }
    }

    pub fn slot(slot: Slot, span: Span) -> Self {
        Self::new(Opcode::Slot(slot), Vec::new(), span)
    }

    pub fn constant(value: Val, span: Span) -> Self {
        Self::new(Opcode::Const(value), Vec::new(), span)
    }

    pub fn operator(operator: Operator, args: Vec<Expr>, span: Span) -> Self {
        Self::new(Opcode::Operator(operator), args, span)
    }

    #[inline]
    pub fn as_slot(&self) -> Option<Slot> {
        match self.op {
            Opcode::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    pub fn as_const(&self) -> Option<&Val> {
        match &self.op {
            Opcode::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn calls(&self, name: &str) -> bool {
        matches!(self.op, Opcode::Call(function) if function.name == name)
    }

    /// The slots that must be filled before this is evaluated, ascending.
    pub fn reads(&self) -> Vec<Slot> {
        let (mut reads, mut locals) = (Vec::new(), HashSet::default());
        self.visit(&mut |expr| match expr.op {
            Opcode::Iterate(_, local) => drop(locals.insert(local)),
            Opcode::Reduce(accumulator, item) => locals.extend([accumulator, item]),
            Opcode::Slot(slot) if !locals.contains(&slot) => reads.push(slot),
            _ => {}
        });
        reads.sort_unstable();
        reads.dedup();
        reads
    }

    /// The same with one slot replaced. No subquery within may read that slot.
    pub fn replacing(&self, slot: Slot, by: &Self) -> Self {
        if self.as_slot() == Some(slot) {
            return by.clone();
        }
        let args = self.args.iter().map(|arg| arg.replacing(slot, by));
        Self::new(self.op.clone(), args.collect(), self.span)
    }

    /// The operands, if this is the given operator.
    pub fn operands_of(&self, operator: &Operator) -> Option<&[Self]> {
        matches!(&self.op, Opcode::Operator(own) if own == operator).then_some(&self.args)
    }

    /// The parts of a comparison of two values.
    pub fn as_comparison(&self) -> Option<(&Self, Comparison, &Self)> {
        match (&self.op, &self.args[..]) {
            (Opcode::Operator(Operator::Compare(comparisons)), [a, b]) => {
                Some((a, comparisons[0], b))
            }
            _ => None,
        }
    }

    pub fn has_subquery(&self) -> bool {
        self.any(&|op| matches!(op, Opcode::Subquery(..)))
    }

    /// Whether two evaluations on one row can differ, so that none may be saved.
    pub fn is_volatile(&self) -> bool {
        self.any(&|op| matches!(op, Opcode::Call(function) if function.volatile))
    }

    /// Whether this or any expression within it passes the test.
    pub fn any(&self, test: &impl Fn(&Opcode) -> bool) -> bool {
        test(&self.op) || self.args.iter().any(|arg| arg.any(test))
    }

    /// Visits this, and then everything within it.
    pub fn visit(&self, visitor: &mut impl FnMut(&Expr)) {
        visitor(self);
        self.args.iter().for_each(|arg| arg.visit(visitor));
    }

    /// Visits this, and then everything within what it has become.
    pub fn rewrite(&mut self, rewriter: &mut impl FnMut(&mut Expr)) {
        rewriter(self);
        self.args.iter_mut().for_each(|arg| arg.rewrite(rewriter));
    }
}
