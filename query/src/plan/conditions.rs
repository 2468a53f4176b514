//! Splits the conditions of a pattern into the smallest parts that can be applied on their own, and
//! writes those that can be said in several ways in one.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_model::Direction;
use hubline_txn::dense::TypeId;

use super::{
    Planner,
    along::{self, Along},
    restriction::{Kind, Restriction},
};
use crate::{
    error::Result,
    eval::{AS_KEY, IS_EDGE, IS_VERTEX, set_of},
    optimisations::Optimisation,
    program::{CheckedClause, Expr, Opcode, Pattern, Slot, SubqueryResult},
    syntax::ast::{Comparison, Operator},
    value::Val,
    view::Domain,
};

#[derive(Clone)]
pub(super) struct Condition {
    pub expr: Expr,
    pub reads: Vec<Slot>,
    /// Set if a walk can test this as it goes.
    pub along: Option<Along>,
    /// Set if it asks only whether two vertices of the pattern have an edge.
    pub link: Option<Link>,
}

/// A subquery that asks for one edge between two known vertices.
#[derive(Clone)]
pub(super) struct Link {
    pub subquery: usize,
    pub ends: [Slot; 2],
    pub types: Option<Vec<TypeId>>,
    pub direction: Direction,
    /// False if it stands under NOT.
    pub wanted: bool,
}

impl Link {
    pub fn of(subquery: usize, clauses: &[CheckedClause], result: SubqueryResult) -> Option<Self> {
        let (
            [
                CheckedClause::Match {
                    pattern,
                    optional: false,
                },
                CheckedClause::Output(_),
            ],
            SubqueryResult::Exists,
        ) = (clauses, result)
        else {
            return None;
        };
        let [edge] = &pattern.edges[..] else {
            return None;
        };
        let ends = [edge.from, edge.to];
        let is_bare = edge.length.is_none()
            && pattern
                .vertices
                .iter()
                .all(|slot| pattern.is_given(*slot) && ends.contains(slot))
            && pattern
                .conditions
                .iter()
                .all(|test| test.calls(IS_VERTEX.name));
        is_bare.then(|| Self {
            subquery,
            ends,
            types: edge.types.clone(),
            direction: edge.direction,
            wanted: true,
        })
    }
}

impl Condition {
    pub fn new(expr: Expr, along: Option<Along>) -> Self {
        Self {
            reads: expr.reads(),
            expr,
            along,
            link: None,
        }
    }

    /// Whether this reads the vertex and nothing else, and needs no subquery.
    pub fn is_local_to(&self, slot: Slot) -> bool {
        self.reads == [slot] && !self.expr.has_subquery()
    }

    /// The label that this demands of a vertex: `Nothing` if the graph has no such label.
    pub fn label_of(&self, slot: Slot) -> Option<Domain> {
        match &self.expr.op {
            Opcode::HasLabel(label) if self.expr.args[0].as_slot() == Some(slot) => {
                Some(label.of_vertex.map_or(Domain::Nothing, Domain::Label))
            }
            _ => None,
        }
    }
}

/// The operands of an AND, however nested, or else the expression itself.
pub(super) fn conjuncts(expr: &Expr) -> Vec<&Expr> {
    match expr.operands_of(&Operator::And) {
        Some(parts) => parts.iter().flat_map(conjuncts).collect(),
        None => vec![expr],
    }
}

pub(super) fn disjuncts(expr: &Expr) -> Vec<&Expr> {
    match expr.operands_of(&Operator::Or) {
        Some(parts) => parts.iter().flat_map(disjuncts).collect(),
        None => vec![expr],
    }
}

/// Whether a function gives a different value for each vertex.
pub(super) fn is_identity(expr: &Expr) -> bool {
    expr.calls("key") || expr.calls("elementId") || expr.calls("id")
}

/// Whether a condition is cheap and cannot fail, so that it may be tested before any other.
pub(super) fn is_plain_test(expr: &Expr, is_element: &dyn Fn(Slot) -> bool) -> bool {
    let all_plain = |args: &[Expr]| args.iter().all(|arg| is_plain_value(arg, is_element));
    match &expr.op {
        Opcode::HasLabel(_) => expr.args[0].as_slot().is_some_and(is_element),
        Opcode::InSet(_) => all_plain(&expr.args),
        Opcode::Operator(Operator::And | Operator::Or | Operator::Not) => {
            expr.args.iter().all(|arg| is_plain_test(arg, is_element))
        }
        Opcode::Operator(Operator::In) => {
            matches!(expr.args[1].op, Opcode::Const(_) | Opcode::Parameter(_))
                && all_plain(&expr.args)
        }
        Opcode::Operator(
            Operator::Compare(_)
            | Operator::IsNull
            | Operator::IsNotNull
            | Operator::StartsWith
            | Operator::EndsWith
            | Operator::Contains,
        ) => all_plain(&expr.args),
        _ => false,
    }
}

fn is_plain_value(expr: &Expr, is_element: &dyn Fn(Slot) -> bool) -> bool {
    match &expr.op {
        Opcode::Const(_) | Opcode::Parameter(_) | Opcode::Slot(_) => true,
        Opcode::Call(_) if expr.calls(AS_KEY.name) => is_plain_value(&expr.args[0], is_element),
        op => {
            (matches!(op, Opcode::Property(_)) || is_identity(expr))
                && expr.args[0].as_slot().is_some_and(is_element)
        }
    }
}

impl Planner<'_, '_> {
    /// Takes the conditions out of a pattern. Tests of types come first, then labels, then what is
    /// plain. The others keep their order, since one may guard another.
    pub(super) fn split(&mut self, pattern: &mut Pattern) -> Result<Vec<Condition>> {
        let mut pending = std::mem::take(&mut pattern.conditions);
        pending.reverse();
        let prunes = self.uses(Optimisation::PathConditions)
            || pattern.edges.iter().any(|edge| edge.shortest.is_some());
        let (mut conditions, mut labels) = (Vec::new(), HashSet::default());
        while let Some(expr) = pending.pop() {
            self.cx.tick(8 + pattern.vertices.len())?;
            if let Some(parts) =
                parts_of(&expr).or_else(|| prunes.then(|| along::parts_of(&expr, pattern))?)
            {
                pending.extend(parts.into_iter().rev());
                continue;
            }
            let along = if prunes {
                along::of(&expr, pattern, &mut |name| self.new_slot(name))
            } else {
                None
            };
            if along.is_some() {
                pending.extend(along::on_fixed_vertices(&expr, pattern));
            }
            let mut condition = Condition::new(self.normal_form(expr, pattern)?, along);
            along::check_shortest(&condition, pattern)?;
            condition.link = self.link_in(&condition.expr, pattern);
            let is_needless = match condition.reads[..] {
                [slot] if condition.expr.calls(IS_VERTEX.name) => self.certain.contains(&slot),
                [slot] => {
                    matches!(condition.label_of(slot), Some(label @ Domain::Label(_)) if pattern.vertices.contains(&slot) && !labels.insert((slot, label)))
                }
                _ => false,
            };
            if !is_needless {
                conditions.push(condition);
            }
        }
        let is_element = |slot| {
            pattern.vertices.contains(&slot)
                || pattern
                    .edges
                    .iter()
                    .any(|edge| edge.slot == slot && edge.length.is_none())
        };
        conditions.sort_by_cached_key(|Condition { expr, link, .. }| {
            match is_plain_test(expr, &is_element) {
                _ if expr.calls(IS_VERTEX.name) || expr.calls(IS_EDGE.name) => 0,
                true if matches!(expr.op, Opcode::HasLabel(_)) => 1,
                true => 2,
                false if link.is_some() => 3,
                false => 4,
            }
        });
        Ok(conditions)
    }

    fn link_in(&self, expr: &Expr, pattern: &Pattern) -> Option<Link> {
        let negated = expr
            .operands_of(&Operator::Not)
            .map(|operands| &operands[0]);
        let Opcode::Subquery(index, _) = negated.unwrap_or(expr).op else {
            return None;
        };
        let link = self.links[index]
            .clone()
            .filter(|_| self.uses_on_snapshot(Optimisation::SemiJoins))?;
        link.ends
            .iter()
            .all(|end| pattern.vertices.contains(end))
            .then_some(Link {
                wanted: negated.is_none(),
                ..link
            })
    }

    fn normal_form(&mut self, mut expr: Expr, pattern: &Pattern) -> Result<Expr> {
        if let Some([inner]) = expr.operands_of(&Operator::Not)
            && let Some((a, comparison @ (Comparison::Equal | Comparison::NotEqual), b)) =
                inner.as_comparison()
        {
            let opposite = if comparison == Comparison::Equal {
                Comparison::NotEqual
            } else {
                Comparison::Equal
            };
            expr = Expr::operator(
                Operator::Compare(vec![opposite]),
                vec![a.clone(), b.clone()],
                expr.span,
            );
        }
        // `key(a) <> key(b)` is `a <> b`.
        if let Some((a, Comparison::NotEqual, b)) = expr.as_comparison()
            && ["key", "elementId", "id"]
                .iter()
                .any(|name| a.calls(name) && b.calls(name))
            && [a, b].iter().all(|side| {
                side.args[0]
                    .as_slot()
                    .is_some_and(|slot| pattern.vertices.contains(&slot))
            })
        {
            expr.args = vec![a.args[0].clone(), b.args[0].clone()];
        }
        Ok(self.as_one_list(&expr)?.unwrap_or(expr))
    }

    /// `x.p = 1 OR x.p IN [2, 3]` is `x.p IN [1, 2, 3]`.
    fn as_one_list(&mut self, expr: &Expr) -> Result<Option<Expr>> {
        let (Some(_), &[slot]) = (expr.operands_of(&Operator::Or), &expr.reads()[..]) else {
            return Ok(None);
        };
        let (mut subject, mut items, mut written) = (None::<&Expr>, Vec::new(), Vec::new());
        for part in disjuncts(expr) {
            let Some(test) = Restriction::of(part, slot)
                .filter(|test| test.has_subject(subject.unwrap_or(test.subject)))
            else {
                return Ok(None);
            };
            match (test.kind, test.value.as_const()) {
                (Kind::Equal, Some(value)) => items.push(value.clone()),
                (Kind::Among, Some(Val::List(values))) => items.extend(values.iter().cloned()),
                _ => return Ok(None),
            }
            written.push(test.value.clone());
            subject = Some(test.subject);
        }
        let list = Val::list(items, self.cx.budget())?;
        let op = set_of(&list, self.cx)?.map_or(Opcode::Operator(Operator::In), |set| {
            Opcode::InSet(Arc::new(set))
        });
        // The operands of the constant are only there for EXPLAIN to show.
        let list = Expr::new(Opcode::Const(list), written, expr.span);
        Ok(subject.map(|subject| Expr::new(op, vec![subject.clone(), list], expr.span)))
    }
}

/// Conditions that are all true exactly when `expr` is.
fn parts_of(expr: &Expr) -> Option<Vec<Expr>> {
    match &expr.op {
        Opcode::Operator(Operator::And) => Some(expr.args.clone()),
        Opcode::Operator(Operator::Compare(comparisons)) if comparisons.len() > 1 => {
            let pairs = comparisons.iter().zip(expr.args.windows(2));
            Some(
                pairs
                    .map(|(comparison, pair)| {
                        Expr::operator(
                            Operator::Compare(vec![*comparison]),
                            pair.to_vec(),
                            expr.span,
                        )
                    })
                    .collect(),
            )
        }
        _ => None,
    }
}
