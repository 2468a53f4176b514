//! Finds the conditions of a pattern that can be [`Cutoff`]s.

use foldhash::HashMap;

use super::{
    along::{Along, Test},
    conditions::Condition,
};
use crate::{
    program::{Expr, Opcode, Pattern, Slot},
    syntax::ast::Operator,
    view::{Cutoff, CutoffLimit, View},
};

/// Further conditions on one edge are left as they are, so that a latch is never held for long.
const MAX_CUTOFFS: usize = 8;

fn cutoff_of(expr: &Expr, edge: Slot, view: &View<'_>) -> Option<Cutoff> {
    let (Opcode::Operator(Operator::Compare(comparisons)), [a, b]) = (&expr.op, &expr.args[..])
    else {
        return None;
    };
    let limit_of = |expr: &Expr| match &expr.op {
        Opcode::Const(value) => CutoffLimit::of_number(value),
        Opcode::Parameter(index) => Some(CutoffLimit::Parameter(*index)),
        _ => None,
    };
    let (subject, comparison, limit) = match limit_of(b) {
        Some(limit) => (a, comparisons[0], limit),
        None => (b, comparisons[0].mirrored(), limit_of(a)?),
    };
    let Opcode::Property(name) = &subject.op else {
        return None;
    };
    let property = name.of_edge?;
    let fits = subject.args[0].as_slot() == Some(edge) && view.has_number_column(property);
    fits.then_some(Cutoff {
        property,
        comparison,
        limit,
    })
}

/// Takes the cutoffs out of the conditions, and returns them by the slot of their edge.
pub(super) fn extract(
    conditions: &mut Vec<Condition>,
    pattern: &Pattern,
    view: &View<'_>,
) -> HashMap<Slot, Vec<Cutoff>> {
    let mut found: HashMap<Slot, Vec<Cutoff>> = pattern
        .edges
        .iter()
        .map(|edge| (edge.slot, Vec::new()))
        .collect();
    let is_walk = |slot| {
        pattern
            .edges
            .iter()
            .any(|edge| edge.slot == slot && edge.length.is_some())
    };
    conditions.retain(|condition| {
        let [edge] = condition.reads[..] else {
            return true;
        };
        if pattern
            .edges
            .iter()
            .any(|other| other.slot == edge && other.repeated.is_some())
        {
            return true;
        }
        let Some(own) = found.get_mut(&edge).filter(|own| own.len() < MAX_CUTOFFS) else {
            return true;
        };
        let cutoff = match &condition.along {
            Some(Along {
                test: Test::Each(each),
                ..
            }) if each.wanted && is_walk(edge) => cutoff_of(&each.condition, each.item, view),
            Some(_) => None,
            None => cutoff_of(&condition.expr, edge, view),
        };
        cutoff.map(|cutoff| own.push(cutoff)).is_none()
    });
    found
}
