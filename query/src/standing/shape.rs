//! Patterns as one set of vertices and edges to search for, with the conditions that can cut a search short.
//!
//! Every condition here must hold of a match, but together they need not be all that must.

use hubline_model::Direction;
use hubline_txn::dense::{LabelId, PropertyId, TypeId};

use crate::{
    program::{Expr, Opcode, Pattern, Slot},
    syntax::ast::{Comparison, Iteration, Length, Operator},
};

/// A set of slots.
pub(super) type Mask = u128;

#[inline]
pub(super) fn bit(slot: Slot) -> Mask {
    1 << slot
}

pub(super) fn mask_of(slots: impl IntoIterator<Item = Slot>) -> Mask {
    slots.into_iter().fold(0, |mask, slot| mask | bit(slot))
}

#[derive(Clone, Default)]
pub(super) struct Shape {
    pub vertices: Vec<Slot>,
    pub links: Vec<Link>,
    pub conditions: Vec<Condition>,
    /// A label that a vertex must have.
    pub labels: Vec<(Slot, LabelId)>,
    /// The key that a vertex must have, as an expression that reads no slot.
    pub keys: Vec<(Slot, Expr)>,
    patterns: usize,
}

/// An edge of a pattern, of fixed or variable length.
#[derive(Clone)]
pub(super) struct Link {
    pub slot: Slot,
    pub from: Slot,
    pub to: Slot,
    pub direction: Direction,
    /// `None` is any type.
    pub types: Option<Vec<TypeId>>,
    pub length: Option<Length>,
    /// Which MATCH it is of. One MATCH uses no edge twice.
    pub pattern: usize,
    pub tests: Vec<EdgeTest>,
    /// Other conditions on each of its edges, with the slot in which they expect the edge.
    pub each: Vec<(Slot, Condition)>,
}

#[derive(Clone)]
pub(super) struct Condition {
    pub expr: Expr,
    pub reads: Mask,
}

/// The comparison of a property of each edge of a link with a value, which can be tested as a block is read.
#[derive(Clone)]
pub(super) struct EdgeTest {
    /// `None` if no edge has ever had the property.
    pub property: Option<PropertyId>,
    pub comparison: Comparison,
    pub limit: Condition,
}

impl Condition {
    fn of(expr: &Expr) -> Self {
        Self {
            expr: expr.clone(),
            reads: mask_of(expr.reads()),
        }
    }
}

/// Conditions that are all true exactly when `expr` is.
fn parts_of(expr: &Expr) -> Vec<Expr> {
    match &expr.op {
        Opcode::Operator(Operator::And) => expr.args.iter().flat_map(parts_of).collect(),
        Opcode::Operator(Operator::Compare(comparisons)) => {
            (comparisons.iter().zip(expr.args.windows(2)))
                .map(|(comparison, pair)| {
                    Expr::operator(
                        Operator::Compare(vec![*comparison]),
                        pair.to_vec(),
                        expr.span,
                    )
                })
                .collect()
        }
        _ => vec![expr.clone()],
    }
}

/// A comparison read from its left and from its right.
fn sides_of(expr: &Expr) -> Vec<(&Expr, Comparison, &Expr)> {
    match (&expr.op, &expr.args[..]) {
        (Opcode::Operator(Operator::Compare(comparisons)), [a, b]) => {
            vec![(a, comparisons[0], b), (b, comparisons[0].mirrored(), a)]
        }
        _ => Vec::new(),
    }
}

/// The test that a condition makes of the edge in a slot, if it is one.
fn test_of(expr: &Expr, edge: Slot) -> Option<EdgeTest> {
    sides_of(expr)
        .into_iter()
        .find_map(|(subject, comparison, limit)| match &subject.op {
            Opcode::Property(property)
                if subject.args[0].as_slot() == Some(edge) && !limit.reads().contains(&edge) =>
            {
                Some(EdgeTest {
                    property: property.of_edge,
                    comparison,
                    limit: Condition::of(limit),
                })
            }
            _ => None,
        })
}

impl Shape {
    pub fn vertex_mask(&self) -> Mask {
        mask_of(self.vertices.iter().copied())
    }

    pub fn add_pattern(&mut self, pattern: &Pattern) {
        let known = self.vertex_mask();
        self.vertices.extend(
            pattern
                .vertices
                .iter()
                .filter(|slot| known & bit(**slot) == 0),
        );
        self.links.extend(pattern.edges.iter().map(|edge| Link {
            slot: edge.slot,
            from: edge.from,
            to: edge.to,
            direction: edge.direction,
            types: edge.types.clone(),
            length: edge.length,
            pattern: self.patterns,
            tests: Vec::new(),
            each: Vec::new(),
        }));
        self.patterns += 1;
        pattern
            .conditions
            .iter()
            .for_each(|condition| self.add_condition(condition, Some(pattern)));
    }

    /// `pattern` has the paths that the condition may name.
    pub fn add_condition(&mut self, condition: &Expr, pattern: Option<&Pattern>) {
        for part in parts_of(condition)
            .into_iter()
            .filter(|part| !part.has_subquery())
        {
            match (&part.op, &part.args[..]) {
                (&Opcode::Iterate(Iteration::All, item), [list, test]) => {
                    self.add_for_each(list, item, test, pattern)
                }
                (Opcode::HasLabel(label), [subject]) => {
                    self.labels.extend(subject.as_slot().zip(label.of_vertex))
                }
                _ => self.add_comparison(&part),
            }
            self.conditions.push(Condition::of(&part));
        }
    }

    fn add_comparison(&mut self, part: &Expr) {
        for link in self.links.iter_mut().filter(|link| link.length.is_none()) {
            link.tests.extend(test_of(part, link.slot));
        }
        for (subject, comparison, key) in sides_of(part) {
            if subject.calls("key") && comparison == Comparison::Equal && key.reads().is_empty() {
                let vertex = subject.args[0]
                    .as_slot()
                    .filter(|slot| self.vertices.contains(slot));
                self.keys.extend(vertex.map(|slot| (slot, key.clone())));
            }
        }
    }

    /// Takes `all(item IN list WHERE test)`, if the list is a link's or has the edges of a path.
    fn add_for_each(&mut self, list: &Expr, item: Slot, test: &Expr, pattern: Option<&Pattern>) {
        let named = list
            .args
            .first()
            .and_then(Expr::as_slot)
            .filter(|_| list.calls("relationships"));
        let path = pattern
            .into_iter()
            .flat_map(|pattern| &pattern.paths)
            .find(|path| Some(path.slot) == named);
        let is_listed = |link: &&mut Link| match path {
            Some(path) => path.segments.contains(&link.slot),
            None => link.length.is_some() && list.as_slot() == Some(link.slot),
        };
        for link in self.links.iter_mut().filter(is_listed) {
            for part in parts_of(test) {
                match test_of(&part, item) {
                    Some(test) => link.tests.push(test),
                    None => link.each.push((
                        item,
                        Condition {
                            reads: mask_of(part.reads()) & !bit(item),
                            expr: part,
                        },
                    )),
                }
            }
        }
    }

    /// Whether a vertex of a match can be without an edge of that match.
    pub fn can_be_alone(&self, vertex: Slot) -> bool {
        let has_edges = |link: &&Link| link.length.is_none_or(|length| length.min > 0);
        !self
            .links
            .iter()
            .filter(has_edges)
            .any(|link| link.from == vertex || link.to == vertex)
    }

    /// The fewest links that lead from one of the vertices `starts` to one of the `goals`, if any do.
    pub fn route(&self, starts: Mask, goals: Mask) -> Option<Vec<Link>> {
        let (mut reached, mut seen) = (Vec::new(), starts);
        reached.extend(
            self.vertices
                .iter()
                .filter(|slot| starts & bit(**slot) != 0)
                .map(|slot| (*slot, Vec::new())),
        );
        let mut next = 0;
        while let Some((vertex, route)) = reached.get(next).cloned() {
            if goals & bit(vertex) != 0 {
                return Some(route);
            }
            for link in self
                .links
                .iter()
                .filter(|link| link.from == vertex || link.to == vertex)
            {
                let other = if link.from == vertex {
                    link.to
                } else {
                    link.from
                };
                if seen & bit(other) == 0 {
                    seen |= bit(other);
                    reached.push((other, [&route[..], std::slice::from_ref(link)].concat()));
                }
            }
            next += 1;
        }
        None
    }
}
