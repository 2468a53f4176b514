//! Which edges of a pattern could be one and the same edge of the graph, and so must be compared.
//!
//! Comparing two edges ties their parts of the pattern together, so that neither can be counted on
//! its own. In `(a)--(b)--(c) WHERE a <> c` the condition makes the comparison needless.

use hubline_model::{Direction, ValueType};

use super::{Planner, conditions::Condition, restriction::property_of_slot};
use crate::{
    optimisations::Optimisation,
    program::{Leg, Pattern, PatternEdge, Slot},
    syntax::ast::Comparison,
    view::View,
};

/// No more conditions than this are used as proofs.
const MAX_PROOFS: usize = 32;

impl Planner<'_, '_> {
    /// For each edge, the indexes of its rivals.
    pub(super) fn rivals(&self, pattern: &Pattern, conditions: &[Condition]) -> Vec<Vec<usize>> {
        let view = self.cx.view();
        let proofs = conditions
            .iter()
            .filter(|_| self.uses(Optimisation::ProvenDistinct))
            .filter_map(|condition| unequal_pair(condition, view));
        let unequal: Vec<[Slot; 2]> = proofs.take(MAX_PROOFS).collect();
        let rivals_of = |edge: &PatternEdge| {
            let leg = Leg::new(edge.from, edge.types.clone(), edge.direction);
            let is_rival = |other: &PatternEdge| {
                other.slot != edge.slot
                    && pattern.in_one_clause(edge, other)
                    && leg.shares_types(&other.types)
                    && may_coincide(edge, other, &unequal, view.directed)
            };
            (0..pattern.edges.len())
                .filter(|index| is_rival(&pattern.edges[*index]))
                .collect()
        };
        pattern.edges.iter().map(rivals_of).collect()
    }
}

/// Two slots that cannot hold the same vertex if the condition is true.
fn unequal_pair(condition: &Condition, view: &View<'_>) -> Option<[Slot; 2]> {
    let (a, comparison, b) = condition.expr.as_comparison()?;
    let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
    let differ = is_strict || comparison == Comparison::NotEqual;
    if let (Some(a), Some(b)) = (a.as_slot(), b.as_slot()) {
        return differ.then_some([a, b]);
    }
    let is_proof = match (property_of_slot(a), property_of_slot(b)) {
        (Some(own), Some(other)) if own.name == other.name => {
            // A NaN differs from itself, and a transaction may write one to any property.
            let stored = own.of_vertex.and_then(|id| {
                view.catalog()
                    .vertex_property_types()
                    .get(usize::from(id.0))
            });
            is_strict
                || (differ
                    && view.is_snapshot()
                    && matches!(stored, Some(ValueType::Int | ValueType::String)))
        }
        _ => {
            differ
                && ["key", "id", "elementId"]
                    .iter()
                    .any(|name| a.calls(name) && b.calls(name))
        }
    };
    if !is_proof {
        return None;
    }
    Some([a.args[0].as_slot()?, b.args[0].as_slot()?])
}

/// Whether the two can lie on one edge of the graph without making unequal vertices equal.
fn may_coincide(a: &PatternEdge, b: &PatternEdge, unequal: &[[Slot; 2]], directed: bool) -> bool {
    if unequal.is_empty() || a.length.is_some() || b.length.is_some() {
        return true;
    }
    let ways = |edge: &PatternEdge| match edge.direction {
        Direction::Out if directed => [[edge.from, edge.to]; 2],
        Direction::In if directed => [[edge.to, edge.from]; 2],
        _ => [[edge.from, edge.to], [edge.to, edge.from]],
    };
    let allows = |[src, dst]: [Slot; 2], [other_src, other_dst]: [Slot; 2]| {
        let with_sources = |slot| if slot == other_src { src } else { slot };
        let merged = |slot| {
            if with_sources(slot) == with_sources(other_dst) {
                with_sources(dst)
            } else {
                with_sources(slot)
            }
        };
        unequal.iter().all(|[x, y]| merged(*x) != merged(*y))
    };
    ways(a)
        .into_iter()
        .any(|own| ways(b).into_iter().any(|other| allows(own, other)))
}
