//! Comparisons of a numeric edge property with a constant, the commonest condition on an edge.
//!
//! A leg tests these on the property's column as it reads a block, so an edge that fails makes no
//! row, and a pattern that has them can still be intersected and counted.

use foldhash::HashMap;
use hubline_model::ValueType;
use hubline_txn::dense::{PropertyId, Rows};

use super::conditions::Condition;
use crate::{
    check::Pattern,
    eval::{Expr, Op, Slot},
    exec::Graph,
    syntax::ast::{Comparison, Iteration, Operator},
};

/// Below this, comparing as floats gives the same as comparing exactly.
const EXACT: f64 = (1u64 << 53) as f64;
/// Further conditions on one edge are left as they are, so that a latch is never held for long.
const MAX_CUTOFFS: usize = 8;

#[derive(Clone)]
pub(crate) struct Cutoff {
    pub property: PropertyId,
    pub comparison: Comparison,
    pub limit: f64,
}

impl Cutoff {
    fn of(expr: &Expr, edge: Slot, graph: &Graph<'_>) -> Option<Self> {
        let (Op::Operator(Operator::Compare(comparisons)), [a, b]) = (&expr.op, &expr.args[..])
        else {
            return None;
        };
        let (subject, comparison, limit) = match b.as_const() {
            Some(limit) => (a, comparisons[0], limit),
            None => (b, comparisons[0].mirrored(), a.as_const()?),
        };
        let Op::Property(name) = &subject.op else {
            return None;
        };
        let (property, limit) = (name.of_edge?, limit.as_f64()?);
        let stored = graph.reader.catalog().edge_property_types()[usize::from(property.0)];
        let fits = subject.args[0].as_slot() == Some(edge)
            && matches!(stored, ValueType::Int | ValueType::Float)
            && limit.abs() < EXACT;

        fits.then_some(Self {
            property,
            comparison,
            limit,
        })
    }

    /// Bit `i` is set if row `first + i` passes all the cutoffs, for `count` rows: 1 to 64.
    #[inline]
    pub fn passing(cutoffs: &[Self], rows: &Rows<'_>, first: usize, count: usize) -> u64 {
        let mut mask = u64::MAX >> (64 - count);
        for &Self {
            property,
            comparison,
            limit,
        } in cutoffs
        {
            let column = rows.numbers(property);
            macro_rules! bits {
                ($operator:tt) => {
                    (0..count).fold(0, |bits, at| {
                        bits | u64::from(column.get(first + at).is_some_and(|value| value $operator limit)) << at
                    })
                };
            }
            mask &= match comparison {
                Comparison::Equal => bits!(==),
                Comparison::NotEqual => bits!(!=),
                Comparison::Less => bits!(<),
                Comparison::LessOrEqual => bits!(<=),
                Comparison::Greater => bits!(>),
                Comparison::GreaterOrEqual => bits!(>=),
            };
        }
        mask
    }
}

/// Takes the cutoffs out of the conditions, and returns them by the slot of their edge.
pub(super) fn extract(
    conditions: &mut Vec<Condition>,
    pattern: &Pattern,
    graph: &Graph<'_>,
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
        let Some(own) = found.get_mut(&edge).filter(|own| own.len() < MAX_CUTOFFS) else {
            return true;
        };
        let cutoff = match condition.each.as_ref().map(|each| &each.filter) {
            Some(each) if each.wanted && is_walk(edge) => {
                Cutoff::of(&each.condition, each.item, graph)
            }
            _ => match (&condition.expr.op, &condition.expr.args[..]) {
                // What `all` over the edges of a path says of one fixed edge.
                (&Op::Iterate(Iteration::All, item), [list, test]) if is_list_of(list, edge) => {
                    Cutoff::of(test, item, graph)
                }
                _ => Cutoff::of(&condition.expr, edge, graph),
            },
        };
        cutoff.map(|cutoff| own.push(cutoff)).is_none()
    });
    found
}

fn is_list_of(list: &Expr, slot: Slot) -> bool {
    matches!((&list.op, &list.args[..]), (Op::Operator(Operator::List), [only]) if only.as_slot() == Some(slot))
}
