//! What the clauses after a pattern want of it. This steers the search; [`refine`](super::refine)
//! later decides from the steps themselves what may be left out.

use foldhash::HashSet;
use hubline_txn::dense::PropertyId;

use super::{expected::rows_needed, refine::counted_slot};
use crate::program::{Aggregation, Aggregator, CheckedClause, Expr, Opcode, Slot};

/// No more clauses than this are looked at.
const HORIZON: usize = 64;
/// With more calls of `min` and `max` than this, one pass over all matches serves them all.
const MAX_EXTREMES: usize = 4;

pub(super) struct Goal {
    /// The rows for which the pattern is matched.
    pub rows: f64,
    /// Set if the matches are only aggregated, or if their repeats do not matter.
    pub reading: Option<Reading>,
    pub order: Option<WantedOrder>,
}

pub(super) struct Reading {
    /// The slots whose values matter.
    pub needed: HashSet<Slot>,
    pub repeats_matter: bool,
}

pub(super) enum WantedOrder {
    /// So many of the first matches by one key.
    Top(OrderKey, f64),
    /// The first match by each key, among those in which it is not null.
    Extremes(Vec<OrderKey>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct OrderKey {
    pub vertex: Slot,
    pub property: PropertyId,
    pub descending: bool,
}

impl Goal {
    pub fn all_matches(rows: f64) -> Self {
        Self {
            rows,
            reading: None,
            order: None,
        }
    }

    /// With `only_exists`, nobody reads the output of the clauses.
    pub fn before(following: &[CheckedClause], rows: f64, only_exists: bool) -> Self {
        Self {
            reading: reading(following, only_exists),
            ..Self::all_matches(rows)
        }
    }
}

pub(super) fn repeats_matter_to(aggregation: &Aggregation) -> bool {
    let mut calls = aggregation.aggregates.iter();
    calls.any(|call| !call.distinct && !matches!(call.function, Aggregator::Min | Aggregator::Max))
}

fn reading(following: &[CheckedClause], only_exists: bool) -> Option<Reading> {
    let mut needed = HashSet::default();
    for clause in following.iter().take(HORIZON) {
        let repeats_matter = match clause {
            CheckedClause::Let { value: expr, .. } | CheckedClause::Filter(expr) => {
                needed.extend(expr.reads());
                continue;
            }
            CheckedClause::Match { pattern, .. } => {
                needed.extend(
                    pattern
                        .vertices
                        .iter()
                        .copied()
                        .chain(pattern.conditions.iter().flat_map(Expr::reads)),
                );
                continue;
            }
            CheckedClause::Aggregate(aggregation) => {
                // `count(x)` needs only to know that there is one.
                let calls = aggregation
                    .aggregates
                    .iter()
                    .filter(|call| counted_slot(call).is_none());
                let keys = aggregation.keys.iter().map(|(key, _)| key);
                needed.extend(
                    keys.chain(calls.flat_map(|call| &call.argument))
                        .flat_map(Expr::reads),
                );
                repeats_matter_to(aggregation)
            }
            CheckedClause::Distinct(slots) => {
                needed.extend(slots);
                false
            }
            CheckedClause::Output(_) if only_exists => false,
            _ => return None,
        };
        return Some(Reading {
            needed,
            repeats_matter,
        });
    }
    None
}

/// An order in which the first few matches of a pattern are all that the clauses after it need.
pub(super) fn wanted_order(following: &[CheckedClause]) -> Option<WantedOrder> {
    let mut drops_rows = false;
    for (index, clause) in following.iter().enumerate().take(HORIZON) {
        let key_of = |expr, descending| order_key(expr, descending, &following[..index]);
        match clause {
            CheckedClause::Let { .. } => {}
            CheckedClause::Filter(_) | CheckedClause::Distinct(_) | CheckedClause::Match { .. } => {
                drops_rows = true
            }
            CheckedClause::Sort(sort) => {
                let (key, descending) = &sort.keys[0];
                return Some(WantedOrder::Top(
                    key_of(key, *descending)?,
                    rows_needed(sort.window)?,
                ));
            }
            CheckedClause::Aggregate(Aggregation { keys, aggregates })
                if keys.is_empty() && !drops_rows && aggregates.len() <= MAX_EXTREMES =>
            {
                let extremes = aggregates.iter().map(|call| match call.function {
                    Aggregator::Min | Aggregator::Max => {
                        key_of(call.argument.as_ref()?, call.function == Aggregator::Max)
                    }
                    _ => None,
                });
                return extremes.collect::<Option<_>>().map(WantedOrder::Extremes);
            }
            _ => return None,
        }
    }
    None
}

fn order_key(expr: &Expr, descending: bool, between: &[CheckedClause]) -> Option<OrderKey> {
    let computed = between.iter().find_map(|clause| match clause {
        CheckedClause::Let { slot, value } if expr.as_slot() == Some(*slot) => Some(value),
        _ => None,
    });
    let expr = computed.unwrap_or(expr);
    let Opcode::Property(property) = &expr.op else {
        return None;
    };
    Some(OrderKey {
        vertex: expr.args[0].as_slot()?,
        property: property.of_vertex?,
        descending,
    })
}
