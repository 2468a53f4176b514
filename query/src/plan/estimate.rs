//! The ways to find each vertex of a pattern, and how many vertices each way gives.

use hubline_txn::dense::{DenseId, PropertyId};

use super::{conditions::Condition, sample};
use crate::{
    error::Result,
    program::{Expr, Opcode, Pattern, PatternEdge, Probe, Slot, Source},
    syntax::ast::{Comparison, Operator},
    value::Val,
    view::{Cx, Domain, View},
};

/// Conditions beyond these on one vertex are still applied, but not weighed.
pub(super) const MAX_WEIGHED: usize = 16;

/// The share of vertices that is taken to pass a condition that is no equality.
pub(super) const OTHER_SHARE: f64 = 0.4;

pub(super) struct Estimate {
    pub slot: Slot,
    /// The smallest set that is known to hold the vertex, and its size.
    pub domain: Domain,
    pub size: f64,
    /// The share of the domain that passes the conditions on the vertex alone.
    pub selectivity: f64,
    pub accesses: Vec<Access>,
    /// Some members of the domain, if the query can afford to look at them.
    pub sample: Vec<DenseId>,
}

/// A way to find a vertex without a scan.
pub(super) struct Access {
    pub source: Source,
    pub rows: f64,
    pub reads: Vec<Slot>,
    /// The condition that needs no test afterwards.
    pub absorbs: Option<usize>,
}

impl Condition {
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

pub(super) fn vertices(
    pattern: &Pattern,
    conditions: &[Condition],
    width: usize,
    cx: &mut Cx<'_>,
) -> Result<Vec<Estimate>> {
    let mut estimates = Vec::new();
    for &slot in &pattern.vertices {
        cx.tick(conditions.len())?;
        estimates.push(vertex(slot, pattern, conditions, cx.view()));
    }
    // A query that has a start must touch only what it explores. One that scans can afford a sample.
    let has_start = |estimate: &Estimate| {
        let independent = |access: &Access| access.reads.iter().all(|slot| pattern.is_given(*slot));
        pattern.is_given(estimate.slot) || estimate.accesses.iter().any(independent)
    };
    if cx.view().is_snapshot() && estimates.len() > 1 && !estimates.iter().any(has_start) {
        for estimate in &mut estimates {
            sample::refine(estimate, conditions, width, cx)?;
        }
    }
    Ok(estimates)
}

fn vertex(slot: Slot, pattern: &Pattern, conditions: &[Condition], view: &View<'_>) -> Estimate {
    let labels: Vec<Domain> = conditions
        .iter()
        .filter_map(|condition| condition.label_of(slot))
        .collect();
    let required = |edge: &&PatternEdge| {
        (edge.from == slot || edge.to == slot) && edge.length.is_none_or(|length| length.min > 0)
    };
    let ends =
        pattern
            .edges
            .iter()
            .filter(required)
            .filter_map(|edge| match edge.types.as_deref()? {
                [] => Some(Domain::Nothing),
                [only] if labels.is_empty() && view.is_snapshot() => Some(Domain::Endpoints(*only)),
                _ => None,
            });
    let domains = [Domain::Everything]
        .into_iter()
        .chain(labels.iter().copied())
        .chain(ends);
    let domain = domains
        // Of equals a transaction takes a label, whose scan conflicts with fewer writers.
        .min_by_key(|domain| {
            (
                view.size_of(*domain),
                !view.is_snapshot() && *domain == Domain::Everything,
            )
        })
        .unwrap_or(Domain::Everything);
    let mut estimate = Estimate {
        slot,
        domain,
        // A transaction may have added any number, so an empty label must not make a scan look free.
        size: view
            .size_of(domain)
            .max(if view.is_snapshot() { 0 } else { 100 }) as f64,
        selectivity: 1.0,
        accesses: Vec::new(),
        sample: Vec::new(),
    };
    let own = conditions.iter().enumerate().filter(|(_, condition)| {
        condition.reads.contains(&slot) && condition.label_of(slot).is_none()
    });
    for (index, condition) in own.take(MAX_WEIGHED) {
        let test = Restriction::of(&condition.expr, slot);
        if condition.is_local_to(slot) && !pattern.is_given(slot) {
            let equality = matches!(
                test,
                Some(Restriction {
                    kind: Kind::Equal,
                    ..
                })
            );
            estimate.selectivity *= if equality { 0.05 } else { OTHER_SHARE };
        }
        if let Some(test) = test {
            estimate.add(&test, index, &labels[..labels.len().min(MAX_WEIGHED)], view);
        }
    }
    for edge in pattern
        .edges
        .iter()
        .filter(|edge| edge.length.is_none() && required(edge))
    {
        estimate.accesses.extend(edge.same_as.map(|known| Access {
            source: Source::Ends(known),
            rows: 1.0,
            reads: Vec::new(),
            absorbs: None,
        }));
    }
    estimate
}

/// A condition of the form `subject operator value`, whose subject is of one vertex.
pub(super) struct Restriction<'e> {
    pub subject: &'e Expr,
    kind: Kind,
    value: &'e Expr,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Equal,
    Among,
    AtLeast,
    AtMost,
    Prefix,
}

impl<'e> Restriction<'e> {
    /// Whether it names the values that pass.
    pub fn is_exact(&self) -> bool {
        matches!(self.kind, Kind::Equal | Kind::Among)
    }

    /// How many values an exact restriction names, or is taken to name.
    pub fn values(&self) -> f64 {
        match (self.kind, &self.value.op) {
            (Kind::Among, Opcode::Const(Val::List(items))) => items.len() as f64,
            (Kind::Among, _) => 10.0,
            _ => 1.0,
        }
    }

    pub fn of(expr: &'e Expr, slot: Slot) -> Option<Self> {
        let is_subject = |expr: &Expr| {
            (expr.calls("key") || expr.calls("elementId") || matches!(expr.op, Opcode::Property(_)))
                && expr.args[0].as_slot() == Some(slot)
        };
        let [mut subject, mut value] = [expr.args.first()?, expr.args.get(1)?];
        let kind = match &expr.op {
            Opcode::InSet(_) | Opcode::Operator(Operator::In) => Kind::Among,
            Opcode::Operator(Operator::StartsWith) => Kind::Prefix,
            Opcode::Operator(Operator::Compare(comparisons)) => {
                let mut comparison = comparisons[0];
                if !is_subject(subject) {
                    (subject, value, comparison) = (value, subject, comparison.mirrored());
                }
                match comparison {
                    Comparison::Equal => Kind::Equal,
                    Comparison::NotEqual => return None,
                    Comparison::Less | Comparison::LessOrEqual => Kind::AtMost,
                    Comparison::Greater | Comparison::GreaterOrEqual => Kind::AtLeast,
                }
            }
            _ => return None,
        };
        (is_subject(subject) && !value.reads().contains(&slot)).then_some(Self {
            subject,
            kind,
            value,
        })
    }
}

impl Estimate {
    fn add(&mut self, test: &Restriction<'_>, index: usize, labels: &[Domain], view: &View<'_>) {
        let (value, reads) = (test.value.clone(), test.value.reads());
        let many = test.kind == Kind::Among;
        let (values, exact) = (test.values(), test.is_exact());
        let Opcode::Property(name) = &test.subject.op else {
            self.accesses.extend(exact.then_some(Access {
                source: Source::Keys { value, many },
                rows: values,
                reads,
                // An element id is text, so only a test afterwards tells 7 from the '7' that it finds.
                absorbs: test.subject.calls("key").then_some(index),
            }));
            return;
        };
        let Some(property) = name.of_vertex else {
            (self.domain, self.size) = (Domain::Nothing, 0.0);
            return;
        };
        let indexed = labels.iter().find_map(|domain| match *domain {
            Domain::Label(label) if view.has_index(label, property) => Some(label),
            _ => None,
        });
        let (source, rows) = if let Some(label) = indexed {
            let (probe, rows) = match test.kind {
                Kind::Equal | Kind::Among => (Probe::Equal { value, many }, 2.0 * values),
                Kind::Prefix => (Probe::Prefix(value), 0.05 * self.size),
                _ if self.narrow_range(property, test, &reads) => return,
                Kind::AtLeast => (Probe::Range([Some(value), None]), 0.3 * self.size),
                Kind::AtMost => (Probe::Range([None, Some(value)]), 0.3 * self.size),
            };
            (
                Source::Index {
                    label,
                    property,
                    probe,
                },
                rows.min(self.size),
            )
        } else if test.kind == Kind::Equal && !reads.is_empty() {
            let domain = self.domain;
            (
                Source::Hashed {
                    domain,
                    property,
                    value,
                },
                (0.05 * self.size).min(10.0),
            )
        } else {
            return;
        };
        self.accesses.push(Access {
            source,
            rows,
            reads,
            absorbs: None,
        });
    }

    /// Adds a bound to a range on the same property that lacks it.
    fn narrow_range(&mut self, id: PropertyId, test: &Restriction<'_>, reads: &[Slot]) -> bool {
        let end = usize::from(test.kind == Kind::AtMost);
        for access in &mut self.accesses {
            if let Source::Index {
                property,
                probe: Probe::Range(bounds),
                ..
            } = &mut access.source
                && *property == id
                && bounds[end].is_none()
            {
                bounds[end] = Some(test.value.clone());
                access.rows *= 0.2;
                access.reads.extend(reads);
                return true;
            }
        }
        false
    }
}
