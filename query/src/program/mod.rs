//! A query as plain data: expressions, checked clauses, and the steps of a plan.
//!
//! Nothing here holds the state of a run or the value of a parameter, so one plan can run many times.

mod clause;
mod expr;
mod function;
mod hop;
mod premises;
mod slots;
mod step;
mod weighing;
mod write;

pub(crate) use clause::*;
pub(crate) use expr::*;
pub(crate) use function::*;
pub(crate) use hop::*;
pub(crate) use premises::*;
pub(crate) use step::*;
pub(crate) use weighing::*;

pub(crate) use write::*;
