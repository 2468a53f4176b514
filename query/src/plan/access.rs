//! The ways to find a vertex without a scan: by its key, by an index, by a table that the query
//! builds, and by several of those for an OR.

use hubline_txn::dense::{LabelId, PropertyId};

use super::{
    Planner,
    conditions::{Condition, conjuncts, disjuncts},
    estimate::{Estimate, RANGE_SHARE},
    restriction::{Kind, Restriction, fails_on_null},
};
use crate::{
    optimisations::Optimisation,
    program::{Expr, Naming, Opcode, Probe, Slot, Source},
    syntax::ast::Operator,
    view::Domain,
};

/// Conditions beyond these on one vertex are still applied, but lead to no access.
const MAX_CONSIDERED: usize = 64;
/// So many lower bounds on a vertex are tried with so many upper ones.
const MAX_BOUNDS: usize = 4;

#[derive(Clone)]
pub(super) struct Access {
    pub source: Source,
    pub rows: f64,
    /// How many look-ups it makes.
    pub probes: f64,
    pub reads: Vec<Slot>,
    /// The conditions that it is made of, by their indexes.
    pub conditions: Vec<usize>,
    /// Whether they need no test afterwards.
    pub absorbs: bool,
}

impl Access {
    pub fn new(source: Source, rows: f64, probes: f64) -> Self {
        let mut access = Self {
            source,
            rows,
            probes,
            reads: Vec::new(),
            conditions: Vec::new(),
            absorbs: false,
        };
        access.reads = access
            .source
            .expressions()
            .into_iter()
            .flat_map(|expr| expr.reads())
            .collect();
        access
    }

    /// Whether it gives about one vertex, so that nothing is lost by taking it first.
    pub fn is_single(&self) -> bool {
        self.probes <= 1.0
            && self.rows <= 2.0
            && matches!(
                self.source,
                Source::Named { .. }
                    | Source::Ends(_)
                    | Source::Composite { .. }
                    | Source::Index {
                        probe: Probe::Equal { .. },
                        ..
                    }
            )
    }
}

impl Planner<'_, '_> {
    pub(super) fn accesses(&self, vertex: &Estimate, conditions: &[Condition]) -> Vec<Access> {
        let own = conditions
            .iter()
            .enumerate()
            .filter(|(_, condition)| condition.reads.contains(&vertex.slot));
        self.accesses_by(
            vertex,
            own.map(|(index, condition)| (index, &condition.expr)),
        )
    }

    /// The label by which the vertex has an index on a property.
    pub(super) fn indexed_label(&self, vertex: &Estimate, property: PropertyId) -> Option<LabelId> {
        vertex
            .labels
            .iter()
            .copied()
            .find(|label| self.cx.view().has_index(*label, property))
    }

    fn accesses_by<'e>(
        &self,
        vertex: &Estimate,
        conditions: impl Iterator<Item = (usize, &'e Expr)>,
    ) -> Vec<Access> {
        let conditions = Vec::from_iter(conditions.take(MAX_CONSIDERED));
        let mut accesses = self.by_composite_indexes(vertex, &conditions);
        for &(index, expr) in &conditions {
            let access = match Restriction::of(expr, vertex.slot) {
                Some(test) => self.by_restriction(vertex, &test, self.share(vertex, expr)),
                None => self.by_alternatives(vertex, expr),
            };
            accesses.extend(access.map(|access| Access {
                conditions: vec![index],
                ..access
            }));
        }
        let ranges = two_sided(&accesses);
        accesses.extend(ranges);
        accesses
    }

    fn by_restriction(
        &self,
        vertex: &Estimate,
        test: &Restriction<'_>,
        share: f64,
    ) -> Option<Access> {
        let (value, many, rows) = (
            test.value.clone(),
            test.kind == Kind::Among,
            share * vertex.size,
        );
        let looks_up = self.uses(Optimisation::Lookups);
        if looks_up && test.is_exact() && test.is_on_identity() {
            let by = match test.subject.as_slot() {
                // A transaction may hold a vertex that it has deleted.
                Some(_) => Some(Naming::Vertex).filter(|_| self.cx.view().is_snapshot())?,
                None if test.subject.calls("id") => Naming::Id,
                None if test.subject.calls("elementId") => Naming::ElementId,
                None => Naming::Key,
            };
            // An element id is text, so only a test afterwards tells 7 from the '7' that it finds.
            let absorbs = matches!(by, Naming::Key | Naming::Vertex);
            return Some(Access {
                absorbs,
                ..Access::new(
                    Source::Named { by, value, many },
                    test.values(),
                    test.values(),
                )
            });
        }
        if let Some(name) = test.property().filter(|_| looks_up) {
            let Some(property) = name.of_vertex else {
                return Some(Access::new(Source::All(Domain::Nothing), 0.0, 0.0));
            };
            if let Some(label) = self.indexed_label(vertex, property) {
                let probe = test.probe();
                return Some(Access::new(
                    Source::Index {
                        label,
                        property,
                        probe,
                    },
                    rows,
                    test.values(),
                ));
            }
        }
        let joins = test.kind == Kind::Equal
            && !value.reads().is_empty()
            && self.uses(Optimisation::HashJoins);
        joins.then(|| {
            Access::new(
                Source::Hashed {
                    domain: vertex.domain,
                    key: test.subject.clone(),
                    value,
                },
                rows,
                1.0,
            )
        })
    }

    /// Such an index holds only the vertices that have all its properties.
    fn by_composite_indexes(
        &self,
        vertex: &Estimate,
        conditions: &[(usize, &Expr)],
    ) -> Vec<Access> {
        let equality_on = |property: &PropertyId| {
            let tests = conditions.iter().filter_map(|&(index, expr)| {
                Some((index, expr, Restriction::of(expr, vertex.slot)?))
            });
            let own = tests.filter(|(.., test)| {
                test.kind == Kind::Equal
                    && test
                        .property()
                        .is_some_and(|name| name.of_vertex == Some(*property))
            });
            own.min_by_key(|(.., test)| test.value.reads().len())
        };
        let mut accesses = Vec::new();
        for &label in vertex
            .labels
            .iter()
            .filter(|_| self.uses(Optimisation::Lookups))
        {
            for properties in self.cx.view().composite_indexes(label).unwrap_or_default() {
                let leading = Vec::from_iter(properties.iter().map_while(equality_on));
                let is_required = |property: &PropertyId| {
                    conditions
                        .iter()
                        .any(|(_, expr)| fails_on_null(expr, vertex.slot, *property))
                };
                if leading.is_empty() || !properties.iter().all(is_required) {
                    continue;
                }
                let share: f64 = leading
                    .iter()
                    .map(|(_, expr, _)| self.share(vertex, expr))
                    .product();
                let values = leading
                    .iter()
                    .map(|(.., test)| test.value.clone())
                    .collect();
                let access = Access::new(
                    Source::Composite {
                        label,
                        properties,
                        values,
                    },
                    share * vertex.size,
                    1.0,
                );
                accesses.push(Access {
                    conditions: leading.iter().map(|(index, ..)| *index).collect(),
                    ..access
                });
            }
        }
        accesses
    }

    /// An OR can be looked up if each of its alternatives can.
    fn by_alternatives(&self, vertex: &Estimate, expr: &Expr) -> Option<Access> {
        expr.operands_of(&Operator::Or)
            .filter(|_| self.uses(Optimisation::Lookups))?;
        let (mut sources, mut rows, mut probes) = (Vec::new(), 0.0, 0.0);
        for alternative in disjuncts(expr) {
            let parts = conjuncts(alternative);
            let mut accesses = self.accesses_by(vertex, parts.iter().copied().enumerate());
            accesses.retain(|access| !matches!(access.source, Source::Hashed { .. }));
            accesses.extend(
                parts
                    .iter()
                    .filter_map(|part| self.by_label(vertex.slot, part)),
            );
            let best = accesses
                .into_iter()
                .min_by(|a, b| a.rows.total_cmp(&b.rows))?;
            (rows, probes) = (rows + best.rows, probes + best.probes);
            sources.push(best.source);
        }
        Some(Access::new(Source::Union(sources), rows, probes))
    }

    fn by_label(&self, slot: Slot, expr: &Expr) -> Option<Access> {
        let Opcode::HasLabel(label) = &expr.op else {
            return None;
        };
        let domain = label.of_vertex.map_or(Domain::Nothing, Domain::Label);
        (expr.args[0].as_slot() == Some(slot)).then(|| {
            Access::new(
                Source::All(domain),
                self.cx.view().size_of(domain) as f64,
                1.0,
            )
        })
    }
}

/// The ranges that a lower and an upper bound on one index make together.
fn two_sided(accesses: &[Access]) -> Vec<Access> {
    let bounds = |end: usize| {
        let bounded = accesses
            .iter()
            .filter_map(move |access| match &access.source {
                Source::Index {
                    label,
                    property,
                    probe: Probe::Range(bounds),
                } => Some((access, (*label, *property), bounds[end].clone()?)),
                _ => None,
            });
        bounded.take(MAX_BOUNDS)
    };
    let mut ranges = Vec::new();
    for (lower, (label, property), low) in bounds(0) {
        for (upper, _, high) in bounds(1).filter(|(_, index, _)| *index == (label, property)) {
            let source = Source::Index {
                label,
                property,
                probe: Probe::Range([Some(low.clone()), Some(high)]),
            };
            let conditions = [&lower.conditions[..], &upper.conditions].concat();
            ranges.push(Access {
                conditions,
                ..Access::new(source, lower.rows * RANGE_SHARE / 2.0, 1.0)
            });
        }
    }
    ranges
}
