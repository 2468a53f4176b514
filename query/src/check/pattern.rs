//! The checking of patterns.

use hubline_txn::dense::TypeId;

use super::Checker;
use crate::{
    error::{Error, Result, quote},
    eval::{IS_EDGE, IS_VERTEX},
    limits::MAX_PATTERN_VERTICES,
    program::{Expr, NamedPath, Opcode, Pattern, PatternEdge, Slot},
    syntax::ast::{
        Comparison, EdgePattern, Element, Identifier, Labels, Length, Match, Operator, PathPattern,
    },
    value::Types,
};

/// A pattern under way. What is said within its brackets waits until all its variables are known.
struct Draft<'m> {
    pattern: Pattern,
    may_introduce: bool,
    /// The slot of each vertex, edge or list of edges, its type, and what is written of it.
    elements: Vec<(Slot, Types, &'m Element)>,
}

pub(super) fn equality(a: Expr, b: Expr) -> Expr {
    let span = b.span;
    Expr::operator(Operator::Compare(vec![Comparison::Equal]), vec![a, b], span)
}

impl Checker<'_, '_> {
    pub(super) fn pattern(&mut self, written: &Match, may_introduce: bool) -> Result<Pattern> {
        let mut draft = Draft {
            pattern: Pattern {
                first_slot: self.checked.names.len(),
                ..Pattern::default()
            },
            may_introduce,
            elements: Vec::new(),
        };
        let mut vertices = 0;
        for path in &written.paths {
            vertices += path.hops.len() + 1;
            if vertices > MAX_PATTERN_VERTICES {
                let message =
                    format!("a MATCH has more than the limit of {MAX_PATTERN_VERTICES} vertices");
                return Err(Error::limit(message).at(path.span.start));
            }
            self.path(path, &mut draft)?;
        }
        let mut pattern = draft.pattern;
        for (slot, types, element) in draft.elements {
            self.element_conditions(slot, types, element, &mut pattern.conditions)?;
        }
        if let Some(condition) = &written.condition {
            pattern.conditions.push(self.condition(condition)?);
        }
        Ok(pattern)
    }

    fn path<'m>(&mut self, path: &'m PathPattern, draft: &mut Draft<'m>) -> Result<()> {
        if path.shortest.is_some() {
            check_shortest(path, &draft.pattern)?;
        }
        let start = self.vertex(&path.start, draft)?;
        let (mut from, mut segments) = (start, Vec::new());
        for (edge, vertex) in &path.hops {
            let (slot, same_as) = self.edge(edge, draft)?;
            let (repeated, types) = match &edge.repeated {
                Some(written) => self
                    .repeated(written, draft.pattern.first_slot, draft.may_introduce)
                    .map(|(repeated, types)| (Some(repeated), types))?,
                None => (None, self.edge_types(&edge.element)?),
            };
            let to = self.vertex(vertex, draft)?;
            let (direction, length, shortest) = (edge.direction, edge.length, path.shortest);
            draft.pattern.edges.push(PatternEdge {
                slot,
                same_as,
                from,
                to,
                direction,
                types,
                length,
                shortest,
                repeated,
            });
            segments.push(slot);
            from = to;
        }
        if let Some(variable) = &path.variable {
            let slot = self.declare(variable, Types::PATH)?;
            draft.pattern.paths.push(NamedPath {
                slot,
                start,
                segments,
            });
        }
        Ok(())
    }

    /// Those of the written types that the graph knows; `None` is any type.
    fn edge_types(&mut self, edge: &Element) -> Result<Option<Vec<TypeId>>> {
        let Some(names) = edge.labels.as_ref().and_then(Labels::alternatives) else {
            return Ok(None);
        };
        let mut types = Vec::new();
        for name in names {
            types.extend(self.label(name, Types::EDGE)?.of_edge);
        }
        types.sort_unstable();
        types.dedup();
        Ok(Some(types))
    }

    /// The slot of a variable in a pattern, and whether it had one already.
    fn element(
        &mut self,
        variable: Option<&Identifier>,
        types: Types,
        draft: &Draft<'_>,
    ) -> Result<(Slot, bool)> {
        let Some(Identifier { name, span }) = variable else {
            return Ok((self.slot(""), false));
        };
        match self.scope.get(name) {
            Some(known) if known.types.may_be(types) => {
                self.used.push(known.slot);
                Ok((known.slot, true))
            }
            Some(known) => {
                let message = format!(
                    "the variable {} is {}, not {types}",
                    quote(name),
                    known.types
                );
                Err(Error::invalid(span.start, message))
            }
            None if draft.may_introduce => Ok((self.introduce(name.clone(), types), false)),
            None => {
                let message = format!(
                    "the variable {} is not defined, and a pattern in a condition cannot define one",
                    quote(name)
                );
                Err(Error::invalid(span.start, message))
            }
        }
    }

    fn vertex<'m>(&mut self, vertex: &'m Element, draft: &mut Draft<'m>) -> Result<Slot> {
        let (slot, known) = self.element(vertex.variable.as_ref(), Types::VERTEX, draft)?;
        let subject = Expr::slot(
            slot,
            vertex
                .variable
                .as_ref()
                .map_or(vertex.span, |name| name.span),
        );
        let pattern = &mut draft.pattern;
        if !pattern.vertices.contains(&slot) {
            pattern.vertices.push(slot);
            if known {
                let test = Expr::new(
                    Opcode::Call(&IS_VERTEX),
                    vec![subject.clone()],
                    subject.span,
                );
                pattern.conditions.push(test);
            }
        }
        if let Some(labels) = &vertex.labels {
            pattern.conditions.push(self.label_test(
                labels,
                &Expr::slot(slot, vertex.span),
                Types::VERTEX,
            )?);
        }
        draft.elements.push((slot, Types::VERTEX, vertex));
        Ok(slot)
    }

    fn edge<'m>(
        &mut self,
        edge: &'m EdgePattern,
        draft: &mut Draft<'m>,
    ) -> Result<(Slot, Option<Slot>)> {
        let is_list = edge.length.is_some();
        let types = if is_list { Types::LIST } else { Types::EDGE };
        let (mut slot, known) = self.element(edge.element.variable.as_ref(), types, draft)?;
        let mut same_as = None;
        if let Some(Identifier { name, span }) = edge.element.variable.as_ref().filter(|_| known) {
            let pattern = &mut draft.pattern;
            if slot >= pattern.first_slot
                || pattern.edges.iter().any(|edge| edge.same_as == Some(slot))
            {
                let message = format!("{} is used for two edges of one MATCH", quote(name));
                return Err(Error::invalid(span.start, message));
            }
            let earlier = Expr::slot(slot, *span);
            if !is_list {
                pattern.conditions.push(Expr::new(
                    Opcode::Call(&IS_EDGE),
                    vec![earlier.clone()],
                    *span,
                ));
            }
            same_as = Some(slot);
            slot = self.slot("");
            pattern
                .conditions
                .push(equality(Expr::slot(slot, *span), earlier));
        }
        draft.elements.push((slot, types, &edge.element));
        Ok((slot, same_as))
    }
}

fn check_shortest(path: &PathPattern, pattern: &Pattern) -> Result<()> {
    let feature = match &path.hops[..] {
        _ if pattern.edges.iter().any(|edge| edge.shortest.is_some()) => {
            "a second shortestPath in one MATCH"
        }
        [(edge, _)] if edge.repeated.is_none() => match edge.length {
            Some(Length { min: 0 | 1, .. }) => return Ok(()),
            Some(_) => "shortestPath with a least length above 1",
            None => "shortestPath without a variable length (write -[*]->)",
        },
        _ => "shortestPath of anything but two vertices and one edge",
    };
    Err(Error::unsupported(path.span.start, feature))
}
