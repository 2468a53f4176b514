//! The checking of patterns.

use hubline_model::Name;

use super::Checker;
use crate::{
    error::{Error, Result, quote},
    eval::{IS_EDGE, IS_VERTEX},
    limits::MAX_PATTERN_VERTICES,
    program::{Expr, NamedPath, Opcode, Pattern, PatternEdge, Slot},
    syntax::ast::{
        Ast, Comparison, EdgePattern, Identifier, Iteration, Length, Match, Operator, PathPattern,
        Span, VertexPattern,
    },
    value::Types,
};

/// A pattern under way. Property maps wait until every variable of the MATCH is known.
struct Draft<'m> {
    pattern: Pattern,
    may_introduce: bool,
    /// The owner, whether it is a list of edges, and the map.
    maps: Vec<(Slot, bool, &'m PropertyMap)>,
}

type PropertyMap = [(Name, Ast)];

fn equality(a: Expr, b: Expr) -> Expr {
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
            maps: Vec::new(),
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
        for (owner, is_list, map) in draft.maps {
            for (name, value) in map {
                let subject = if is_list { self.slot("") } else { owner };
                let span = value.span;
                let property = self.property(Expr::slot(subject, span), name, span);
                let mut test = equality(property, self.expression(value)?.0);
                if is_list {
                    let args = vec![Expr::slot(owner, span), test];
                    test = Expr::new(Opcode::Iterate(Iteration::All, subject), args, span);
                }
                pattern.conditions.push(test);
            }
        }
        if let Some(condition) = &written.condition {
            pattern.conditions.push(self.condition(condition)?);
        }
        Ok(pattern)
    }

    pub(super) fn exists(&mut self, written: &Match, subquery: bool, span: Span) -> Result<Expr> {
        if !self.cx.has_graph() {
            return Err(Error::unsupported(
                span.start,
                "a pattern in this condition",
            ));
        }
        self.cx.tick(self.scope.len())?;
        let (scope, grouping) = (self.scope.clone(), self.grouping.take());
        let pattern = self.pattern(written, subquery)?;
        (self.scope, self.grouping) = (scope, grouping);
        let conditions = pattern.conditions.iter().flat_map(Expr::reads);
        let outer = conditions.filter(|slot| *slot < pattern.first_slot);
        let args = outer.map(|slot| Expr::slot(slot, span)).collect();
        self.checked.subqueries.push(pattern);
        Ok(Expr::new(
            Opcode::Exists(self.checked.subqueries.len() - 1),
            args,
            span,
        ))
    }

    fn path<'m>(&mut self, path: &'m PathPattern, draft: &mut Draft<'m>) -> Result<()> {
        if path.shortest {
            check_shortest(path, &draft.pattern)?;
        }
        let start = self.vertex(&path.start, path.span, draft)?;
        let (mut from, mut segments) = (start, Vec::new());
        for (edge, vertex) in &path.hops {
            let (slot, same_as) = self.edge(edge, draft)?;
            let to = self.vertex(vertex, path.span, draft)?;
            let types = edge.types.iter();
            let mut types: Vec<_> = types
                .filter_map(|name| self.cx.label_named(name).of_edge)
                .collect();
            types.sort_unstable();
            types.dedup();
            draft.pattern.edges.push(PatternEdge {
                slot,
                same_as,
                from,
                to,
                direction: edge.direction,
                types: (!edge.types.is_empty()).then_some(types),
                length: edge.length,
                shortest: path.shortest,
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
            Some(known) if known.types.may_be(types) => Ok((known.slot, true)),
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

    fn vertex<'m>(
        &mut self,
        vertex: &'m VertexPattern,
        span: Span,
        draft: &mut Draft<'m>,
    ) -> Result<Slot> {
        let (slot, known) = self.element(vertex.variable.as_ref(), Types::VERTEX, draft)?;
        let subject = Expr::slot(
            slot,
            vertex.variable.as_ref().map_or(span, |name| name.span),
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
        let tests = vertex
            .labels
            .iter()
            .map(|label| self.label_test(subject.clone(), label));
        pattern.conditions.extend(tests);
        draft.maps.push((slot, false, &vertex.properties));
        Ok(slot)
    }

    fn edge<'m>(
        &mut self,
        edge: &'m EdgePattern,
        draft: &mut Draft<'m>,
    ) -> Result<(Slot, Option<Slot>)> {
        let is_list = edge.length.is_some();
        let types = if is_list { Types::LIST } else { Types::EDGE };
        let (mut slot, known) = self.element(edge.variable.as_ref(), types, draft)?;
        let mut same_as = None;
        if let Some(Identifier { name, span }) = edge.variable.as_ref().filter(|_| known) {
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
        draft.maps.push((slot, is_list, &edge.properties));
        Ok((slot, same_as))
    }
}

fn check_shortest(path: &PathPattern, pattern: &Pattern) -> Result<()> {
    let feature = match &path.hops[..] {
        _ if pattern.edges.iter().any(|edge| edge.shortest) => "a second shortestPath in one MATCH",
        [(edge, _)] => match edge.length {
            Some(Length { min: 0 | 1, .. }) => return Ok(()),
            Some(_) => "shortestPath with a least length above 1",
            None => "shortestPath without a variable length (write -[*]->)",
        },
        _ => "shortestPath of anything but two vertices and one edge",
    };
    Err(Error::unsupported(path.span.start, feature))
}
