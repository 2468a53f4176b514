//! How many vertices of the graph each vertex of a pattern can be.
//!
//! The sizes of labels are exact. A condition with a constant is counted in its index, or tried on a
//! sample. One with a parameter, whose value a plan must not depend on, is judged by how often the
//! values of its property repeat. Conditions are taken to be independent, but for those that are tried
//! on the sample together.

use hubline_txn::dense::LabelId;

use super::{
    Planner,
    access::Access,
    conditions::Condition,
    expected::OTHER_SHARE,
    restriction::{Kind, Restriction},
};
use crate::{
    error::{ErrorKind, Result},
    program::{Counted, Expr, Opcode, Pattern, PatternEdge, Slot, Source},
    syntax::ast::{Comparison, Operator},
    value::Val,
    view::{Cx, Domain},
};

/// Conditions beyond these on one vertex are still applied, but not weighed.
pub(super) const MAX_WEIGHED: usize = 16;
/// The shares that are taken to pass a bound, a prefix, and an equality of which nothing is known.
pub(super) const RANGE_SHARE: f64 = 0.3;
pub(super) const PREFIX_SHARE: f64 = 0.02;
pub(super) const EQUAL_SHARE: f64 = 0.05;
/// An index is counted up to about this many entries.
pub(super) const MAX_COUNTED: usize = 256;

pub(super) struct Estimate {
    pub slot: Slot,
    /// The smallest set that is known to hold the vertex, and its size.
    pub domain: Domain,
    pub size: f64,
    pub labels: Vec<LabelId>,
    /// The share of the domain that passes the conditions that read no other new variable.
    pub selectivity: f64,
    /// How many of those conditions read more than its labels.
    pub tests: usize,
    pub accesses: Vec<Access>,
}

/// Whether an expression on a vertex can be evaluated without a run.
pub(super) fn is_constant(expr: &Expr) -> bool {
    !expr.any(&|op| matches!(op, Opcode::Parameter(_) | Opcode::Subquery(..)))
}

impl Planner<'_, '_> {
    pub(super) fn estimates(
        &mut self,
        pattern: &Pattern,
        conditions: &[Condition],
        wants_order: bool,
    ) -> Result<Vec<Estimate>> {
        let mut estimates = Vec::new();
        for &slot in &pattern.vertices {
            self.cx.tick(16 * conditions.len())?;
            estimates.push(self.estimate(slot, pattern, conditions));
        }
        // A query that has a start must touch only what it explores. Any other can afford a closer look.
        let is_start = |access: &Access| {
            access.is_single() && access.reads.iter().all(|slot| pattern.is_given(*slot))
        };
        let has_start = estimates
            .iter()
            .any(|vertex| pattern.is_given(vertex.slot) || vertex.accesses.iter().any(is_start));
        let has_choice = estimates.len() > 1
            || wants_order
            || estimates.iter().any(|vertex| !vertex.accesses.is_empty());
        if !has_start && (has_choice || self.estimates.is_some()) {
            for vertex in &mut estimates {
                self.look_closer(vertex, pattern, conditions)?;
            }
        }
        for vertex in &mut estimates {
            let own = vertex
                .accesses
                .iter()
                .filter(|access| access.reads.iter().all(|slot| pattern.is_given(*slot)));
            let most = own.fold(vertex.size, |most, access| most.min(access.rows));
            let size = vertex.size.max(1.0);
            vertex.selectivity = vertex.selectivity.min(most / size).max(0.5 / size);
        }
        Ok(estimates)
    }

    fn estimate(&mut self, slot: Slot, pattern: &Pattern, conditions: &[Condition]) -> Estimate {
        let view = self.cx.view();
        let labels: Vec<Domain> = conditions
            .iter()
            .filter_map(|condition| condition.label_of(slot))
            .take(MAX_WEIGHED)
            .collect();
        let required = |edge: &&PatternEdge| {
            (edge.from == slot || edge.to == slot)
                && edge.length.is_none_or(|length| length.min > 0)
        };
        let ends = pattern.edges.iter().filter(required).filter_map(|edge| {
            match edge.types.as_deref()? {
                [] => Some(Domain::Nothing),
                [only] if labels.is_empty() && view.is_snapshot() => Some(Domain::Endpoints(*only)),
                _ => None,
            }
        });
        let domains = [Domain::Everything]
            .into_iter()
            .chain(labels.iter().copied())
            .chain(ends);
        // Of equals a transaction takes a label, whose scan conflicts with fewer writers.
        let rank = |domain: &Domain| {
            (
                view.size_of(*domain),
                !view.is_snapshot() && *domain == Domain::Everything,
            )
        };
        let domain = domains.min_by_key(rank).unwrap_or(Domain::Everything);
        self.premises.weigh(Counted::Vertices(domain), view);
        let size = match domain {
            Domain::Endpoints(_) => view.sample(domain).size,
            // A transaction may have added any number, so an empty label must not make a scan look free.
            _ => view
                .size_of(domain)
                .max(if view.is_snapshot() { 0 } else { 100 }) as f64,
        };
        let labels = labels.iter().filter_map(|domain| match domain {
            Domain::Label(label) => Some(*label),
            _ => None,
        });
        let mut vertex = Estimate {
            slot,
            domain,
            size,
            labels: labels.collect(),
            selectivity: 1.0,
            tests: 0,
            accesses: Vec::new(),
        };
        if pattern.is_given(slot) {
            return vertex;
        }
        for condition in own_conditions(slot, pattern, conditions)
            .filter(|condition| condition.label_of(slot).is_none())
        {
            vertex.selectivity *= self.share(&vertex, &condition.expr);
            vertex.tests += 1;
        }
        vertex.accesses = self.accesses(&vertex, conditions);
        let known_edges = pattern
            .edges
            .iter()
            .filter(|edge| edge.length.is_none() && required(edge))
            .filter_map(|edge| edge.same_as);
        vertex
            .accesses
            .extend(known_edges.map(|known| Access::new(Source::Ends(known), 1.0, 1.0)));
        vertex
    }

    /// The share of a vertex's domain that is expected to pass a condition, whatever its values are.
    pub(super) fn share(&self, vertex: &Estimate, expr: &Expr) -> f64 {
        let shares = || expr.args.iter().map(|arg| self.share(vertex, arg));
        let Some(test) = Restriction::of(expr, vertex.slot) else {
            return match &expr.op {
                Opcode::Operator(Operator::And) => shares().product(),
                Opcode::Operator(Operator::Or) => shares().sum::<f64>().min(1.0),
                Opcode::Operator(Operator::Not) => (1.0 - shares().sum::<f64>()).max(0.1),
                Opcode::Operator(Operator::IsNotNull) => 0.9,
                _ if matches!(expr.as_comparison(), Some((_, Comparison::NotEqual, _))) => 0.95,
                _ => OTHER_SHARE,
            };
        };
        let size = vertex.size.max(1.0);
        let share = match (test.kind, test.property()) {
            (Kind::AtLeast | Kind::AtMost, _) => RANGE_SHARE,
            (Kind::Prefix, _) => PREFIX_SHARE,
            _ if test.is_on_identity() => test.values() / size,
            (_, Some(name)) => {
                let repeats = |id| self.cx.view().for_estimates().repeats(vertex.domain, id);
                test.values() * name.of_vertex.map_or(0.0, repeats) / size
            }
            (_, None) => test.values() * EQUAL_SHARE.min(10.0 / size),
        };
        share.min(1.0)
    }

    /// Replaces the guesses for conditions with constants by what the index or the sample says.
    fn look_closer(
        &mut self,
        vertex: &mut Estimate,
        pattern: &Pattern,
        conditions: &[Condition],
    ) -> Result<()> {
        let view = self.cx.view().for_estimates();
        let (cx, row) = (&mut Cx::new(Some(&view), self.cx.control), &mut Vec::new());
        let own = own_conditions(vertex.slot, pattern, conditions)
            .filter(|condition| condition.label_of(vertex.slot) != Some(vertex.domain));
        let (constant, open): (Vec<&Condition>, Vec<_>) = own.partition(|condition| {
            condition.is_local_to(vertex.slot) && is_constant(&condition.expr)
        });
        if constant.is_empty() {
            return Ok(());
        }
        self.cx.tick(4096 + self.names.len())?;
        row.resize(self.names.len(), Val::Null);
        let mut accesses = std::mem::take(&mut vertex.accesses);
        for access in accesses.iter_mut().take(MAX_WEIGHED) {
            let made_of: Vec<&Condition> = access
                .conditions
                .iter()
                .map(|index| &conditions[*index])
                .collect();
            if access.reads.is_empty()
                && !matches!(
                    access.source,
                    Source::Named { .. } | Source::Composite { .. }
                )
                && made_of.iter().all(|condition| {
                    is_constant(&condition.expr) && condition.is_local_to(vertex.slot)
                })
            {
                access.rows = match evaluated(count_in_index(&access.source, cx, row))?.flatten() {
                    Some(count) => count as f64,
                    None => (vertex.size
                        * sampled_share(vertex, &made_of, cx, row)?.unwrap_or(0.0))
                    .max(vertex.size.min(MAX_COUNTED as f64)),
                };
            }
        }
        vertex.accesses = accesses;
        let guess = |conditions: &[&Condition]| {
            conditions
                .iter()
                .map(|condition| self.share(vertex, &condition.expr))
                .product::<f64>()
        };
        let unseen = guess(&constant).min(0.5 / view.sample(vertex.domain).ids.len().max(1) as f64);
        vertex.selectivity =
            sampled_share(vertex, &constant, cx, row)?.unwrap_or(unseen) * guess(&open);
        Ok(())
    }
}

/// The conditions that read a vertex and no other variable of its pattern.
fn own_conditions<'c>(
    slot: Slot,
    pattern: &'c Pattern,
    conditions: &'c [Condition],
) -> impl Iterator<Item = &'c Condition> {
    let is_own = move |condition: &&Condition| {
        condition.link.is_none()
            && condition.reads.contains(&slot)
            && condition
                .reads
                .iter()
                .all(|read| *read == slot || pattern.is_given(*read))
    };
    conditions.iter().filter(is_own).take(MAX_WEIGHED)
}

/// `None` if an expression failed, which is for the run to report if it gets that far.
pub(super) fn evaluated<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Evaluation => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// `None` if there are too many, or if the source is not made of indexes.
fn count_in_index(source: &Source, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Option<usize>> {
    let (view, mut ids) = (cx.view(), Vec::new());
    match source {
        Source::Index {
            label,
            property,
            probe,
        } => {
            for (index, bounds) in probe.ranges(cx, row)?.iter().enumerate() {
                let mut cursor = view.index_cursor(*label, *property, bounds, false);
                while let Some(cursor) = cursor.as_mut().filter(|cursor| !cursor.is_done()) {
                    cx.tick(8 * cursor.read(view.reader, MAX_COUNTED, &mut ids))?;
                    if ids.len() + index >= MAX_COUNTED {
                        return Ok(None);
                    }
                }
            }
            Ok(Some(ids.len()))
        }
        Source::Union(sources) if sources.len() <= MAX_WEIGHED => sources
            .iter()
            .map(|source| count_in_index(source, cx, row))
            .sum(),
        Source::All(domain) => Ok(Some(view.size_of(*domain) as usize)),
        _ => Ok(None),
    }
}

/// `None` if no vertex of the sample passes.
fn sampled_share(
    vertex: &Estimate,
    conditions: &[&Condition],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Option<f64>> {
    let (view, mut passed) = (cx.view(), 0.0);
    let sample = view.sample(vertex.domain);
    'vertices: for &id in sample.ids.iter().filter(|id| view.reader.contains(**id)) {
        row[vertex.slot] = Val::Vertex(id);
        for condition in conditions {
            if evaluated(condition.expr.holds(cx, row))? != Some(true) {
                continue 'vertices;
            }
        }
        passed += 1.0;
    }
    Ok((passed > 0.0).then(|| passed / sample.ids.len() as f64))
}
