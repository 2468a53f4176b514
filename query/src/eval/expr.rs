//! Checked expressions: names are resolved, and variables are slots of a row.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_model::Name;
use hubline_txn::dense::{LabelId, PropertyId, TypeId};

use super::Function;
use crate::{
    syntax::ast::{Iteration, Operator, Span},
    value::Val,
};

/// A position in the row. Every variable of a query has its own, written by one step alone.
pub(crate) type Slot = usize;

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Const(Val),
    Slot(Slot),
    Property(Property),
    HasLabel(Label),
    Operator(Operator),
    /// IN over a long constant list of numbers and strings, which is also the second operand.
    InSet(Arc<HashSet<Val>>),
    Call(&'static Function),
    Coalesce,
    Iterate(Iteration, Slot),
    /// Whether the subquery of this index has a match. The operands are the slots that it reads.
    Exists(usize),
}

/// A property name with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: Name,
    pub of_vertex: Option<PropertyId>,
    pub of_edge: Option<PropertyId>,
}

/// The name in `x:Name` with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub name: Name,
    pub of_vertex: Option<LabelId>,
    pub of_edge: Option<TypeId>,
}

impl Expr {
    pub fn new(op: Op, args: Vec<Expr>, span: Span) -> Self {
        Self { op, args, span }
    }

    pub fn slot(slot: Slot, span: Span) -> Self {
        Self::new(Op::Slot(slot), Vec::new(), span)
    }

    pub fn constant(value: Val, span: Span) -> Self {
        Self::new(Op::Const(value), Vec::new(), span)
    }

    pub fn operator(operator: Operator, args: Vec<Expr>, span: Span) -> Self {
        Self::new(Op::Operator(operator), args, span)
    }

    #[inline]
    pub fn as_slot(&self) -> Option<Slot> {
        match self.op {
            Op::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    pub fn as_const(&self) -> Option<&Val> {
        match &self.op {
            Op::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn calls(&self, name: &str) -> bool {
        matches!(self.op, Op::Call(function) if function.name == name)
    }

    /// The slots that must be filled before this is evaluated, ascending.
    pub fn reads(&self) -> Vec<Slot> {
        let (mut reads, mut locals) = (Vec::new(), HashSet::default());
        self.visit(&mut |expr| match expr.op {
            Op::Iterate(_, local) => drop(locals.insert(local)),
            Op::Slot(slot) if !locals.contains(&slot) => reads.push(slot),
            _ => {}
        });
        reads.sort_unstable();
        reads.dedup();
        reads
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
