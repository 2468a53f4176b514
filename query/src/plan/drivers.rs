//! Finds the candidates for a vertex by matching another pattern first, where only that one has a
//! selective start.
//!
//! In `MATCH (a) WHERE EXISTS { (a)-->({id: 7}) }` it is the pattern of the subquery. In
//! `MATCH (a)-->(b) WHERE a.id = 7 OR b.id = 7` it is the same pattern, once for each alternative.
//! The candidates meet the condition again, so they may be too many.

use std::sync::Arc;

use super::{
    Place, Planner,
    access::Access,
    clauses::is_volatile,
    conditions::{conjuncts, disjuncts, is_plain_test},
    cost::{PROBE, VISIT},
    goal::{Goal, Reading},
    matching::Problem,
};
use crate::{
    error::Result,
    eval::IS_VERTEX,
    optimisations::Optimisation,
    program::{CheckedClause, Expr, Opcode, Pattern, Sink, Slot, Source, SubqueryResult},
    syntax::ast::Operator,
};

/// No more conditions of a pattern than this are tried, and none with more alternatives.
const MAX_TRIED: usize = 4;

/// The pattern of a subquery that only asks whether that has a match.
pub(super) fn pattern_of(clauses: &[CheckedClause], result: SubqueryResult) -> Option<Pattern> {
    match (clauses, result) {
        (
            [
                CheckedClause::Match {
                    pattern,
                    optional: false,
                },
                CheckedClause::Output(_),
            ],
            SubqueryResult::Exists,
        ) => Some(pattern.clone()),
        _ => None,
    }
}

/// A copy of a pattern as it is written, if it has an OR that may be worth a search of its own.
pub(super) fn copy_for_alternatives(pattern: &Pattern) -> Option<Pattern> {
    let mut conditions = pattern.conditions.iter().flat_map(conjuncts);
    let mut reads = pattern
        .conditions
        .iter()
        .flat_map(Expr::reads)
        .chain(pattern.vertices.iter().copied());
    let mut stands_alone = || reads.all(|slot| !pattern.is_given(slot)) && can_drive(pattern);
    (conditions.any(|test| spanned_vertex(test, pattern).is_some()) && stands_alone())
        .then(|| pattern.clone())
}

/// One of the vertices of an OR that is about several. Its alternatives are tested apart, so none may
/// need another to keep it from failing.
fn spanned_vertex(test: &Expr, pattern: &Pattern) -> Option<Slot> {
    test.operands_of(&Operator::Or)
        .filter(|_| disjuncts(test).len() <= MAX_TRIED)?;
    if !is_plain_test(test, &|slot| pattern.vertices.contains(&slot)) {
        return None;
    }
    let mut vertices = test
        .reads()
        .into_iter()
        .filter(|slot| pattern.vertices.contains(slot));
    vertices.next().filter(|_| vertices.next().is_some())
}

/// A shortest path changes with the conditions, and a quantified path may read the row.
fn can_drive(pattern: &Pattern) -> bool {
    !is_volatile(pattern)
        && pattern
            .edges
            .iter()
            .all(|edge| edge.shortest.is_none() && edge.repeated.is_none())
}

impl Planner<'_, '_> {
    /// `written` is from [`copy_for_alternatives`].
    pub(super) fn add_drivers(
        &mut self,
        problem: &mut Problem,
        written: Option<&Pattern>,
    ) -> Result<()> {
        let has_start = problem.vertices.iter().any(|vertex| {
            problem.pattern.is_given(vertex.slot) || vertex.accesses.iter().any(Access::is_single)
        });
        if has_start || self.is_driving || !self.uses(Optimisation::SemiJoins) {
            return Ok(());
        }
        let of_subqueries = problem
            .conditions
            .iter()
            .filter_map(|condition| self.freed_subquery(&condition.expr));
        let mut candidates = Vec::from_iter(of_subqueries.take(MAX_TRIED));
        candidates.extend(written.into_iter().flat_map(split_at_alternatives));
        for (slot, patterns) in candidates {
            let Some(vertex) = problem
                .vertices
                .iter_mut()
                .find(|vertex| vertex.slot == slot)
            else {
                continue;
            };
            self.is_driving = true;
            let access = self.driver(slot, patterns)?;
            self.is_driving = false;
            if access.probes * PROBE < vertex.size * VISIT || !self.uses(Optimisation::Thresholds) {
                vertex.selectivity = vertex
                    .selectivity
                    .min(access.rows.max(0.5) / vertex.size.max(1.0));
                vertex.accesses.push(access);
            }
        }
        Ok(())
    }

    /// The one vertex that a subquery reads, and its pattern with that vertex to be found.
    fn freed_subquery(&self, test: &Expr) -> Option<(Slot, Vec<Pattern>)> {
        let (&Opcode::Subquery(index, _), [only]) = (&test.op, &test.args[..]) else {
            return None;
        };
        let slot = only.as_slot()?;
        let mut pattern = self.asked_patterns[index]
            .clone()
            .filter(|pattern| pattern.vertices.contains(&slot) && can_drive(pattern))?;
        pattern
            .conditions
            .retain(|test| !test.calls(IS_VERTEX.name));
        pattern.freed = Some(slot);
        Some((slot, vec![pattern]))
    }

    /// An access to each vertex that any of the patterns matches in a slot.
    fn driver(&mut self, slot: Slot, patterns: Vec<Pattern>) -> Result<Access> {
        let reading = Reading {
            needed: [slot].into_iter().collect(),
            repeats_matter: false,
        };
        let goal = Goal {
            reading: Some(reading),
            ..Goal::all_matches(1.0)
        };
        let (mut sources, mut rows, mut cost) = (Vec::new(), 0.0, 0.0);
        for pattern in patterns {
            let mut matched = self.matched(pattern, &goal)?;
            self.refine(
                &mut matched.steps,
                &mut Sink::Output(vec![slot]),
                Place::Driver,
            );
            (rows, cost) = (
                rows + self.expected.after(&matched.steps, 1.0),
                cost + matched.cost,
            );
            sources.push(Source::Matches(Arc::new(matched.steps)));
        }
        Ok(Access::new(Source::Union(sources), rows, cost / PROBE))
    }
}

/// For each OR about several vertices, one of those, and the pattern with each alternative in its place.
fn split_at_alternatives(written: &Pattern) -> Vec<(Slot, Vec<Pattern>)> {
    let conditions = Vec::from_iter(written.conditions.iter().flat_map(conjuncts).cloned());
    let with = |index: usize, alternative: &Expr| {
        let mut pattern = Pattern {
            conditions: conditions.clone(),
            ..written.clone()
        };
        pattern.conditions[index] = alternative.clone();
        pattern
    };
    let split = conditions.iter().enumerate().filter_map(|(index, test)| {
        let vertex = spanned_vertex(test, written)?;
        Some((
            vertex,
            disjuncts(test)
                .into_iter()
                .map(|alternative| with(index, alternative))
                .collect(),
        ))
    });
    split.take(MAX_TRIED).collect()
}
