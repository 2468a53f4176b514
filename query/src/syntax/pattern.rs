//! The grammar of patterns.

use hubline_model::Direction;

use super::{
    ast::{Ast, EdgePattern, Element, Length, Match, PathPattern, Shortest, Span},
    lexer::Token,
    parser::Parser,
};
use crate::error::{Error, Result};

impl Parser<'_> {
    /// What follows MATCH.
    pub fn patterns(&mut self) -> Result<Box<Match>> {
        let paths = self.separated(Self::named_path)?;
        self.skip_hints()?;
        let condition = self.after("WHERE")?;
        Ok(Box::new(Match { paths, condition }))
    }

    pub fn named_path(&mut self) -> Result<PathPattern> {
        let mut variable = None;
        if self.is(1, "=") {
            variable = Some(self.variable()?);
            self.advance();
        }
        if ["ANY", "ALL", "SHORTEST"]
            .iter()
            .any(|word| self.is(0, word))
        {
            return Err(
                self.unsupported("a path selector (write shortestPath or allShortestPaths)")
            );
        }
        let shortest = self.at_shortest();
        if shortest.is_some() {
            self.advance();
            self.expect("(")?;
        }
        let mut path = self.path()?;
        if shortest.is_some() {
            self.expect(")")?;
        }
        (path.variable, path.shortest) = (variable, shortest);
        Ok(path)
    }

    pub fn at_shortest(&self) -> Option<Shortest> {
        if self.is(0, "shortestPath") {
            return Some(Shortest::One);
        }
        self.is(0, "allShortestPaths").then_some(Shortest::All)
    }

    pub fn path(&mut self) -> Result<PathPattern> {
        if self.at_group() && !self.at_quantifier(self.beyond(0)) {
            return self.parenthesised_path();
        }
        let offset = self.offset();
        let start = self.vertex_beside_group()?;
        let mut hops = Vec::new();
        loop {
            if self.at_group() {
                hops.push((self.quantified_path()?, self.vertex_beside_group()?));
            } else if self.at_edge(0) {
                hops.push((self.edge()?, self.vertex()?));
            } else {
                break;
            }
        }
        if hops.is_empty() && offset == self.offset() {
            return Err(self.expected("`(`"));
        }
        Ok(PathPattern {
            variable: None,
            shortest: None,
            start,
            hops,
            span: self.span_from(offset),
        })
    }

    fn at_group(&self) -> bool {
        self.is(0, "(") && self.is(1, "(")
    }

    /// A path in parentheses, and the WHERE within them.
    fn group(&mut self) -> Result<(PathPattern, Option<Ast>)> {
        self.advance();
        let (group, _) = self.enclosed(|parser| Ok((parser.path()?, parser.after("WHERE")?)))?;
        self.expect(")").map(|()| group)
    }

    fn parenthesised_path(&mut self) -> Result<PathPattern> {
        match self.group()? {
            (path, None) if !self.is(0, "(") => Ok(path),
            _ => Err(self.unsupported(
                "a path in parentheses with a WHERE or a neighbour, and no quantifier",
            )),
        }
    }

    fn quantified_path(&mut self) -> Result<EdgePattern> {
        let start = self.offset();
        let (path, condition) = self.group()?;
        let length = self
            .quantifier()?
            .ok_or_else(|| self.expected("a quantifier such as `+` or `{1,3}`"))?;
        Ok(EdgePattern {
            element: Element {
                span: self.span_from(start),
                ..Element::default()
            },
            direction: Direction::Both,
            length: Some(length),
            repeated: Some(Box::new(Match {
                paths: vec![path],
                condition,
            })),
        })
    }

    fn at_edge(&self, ahead: usize) -> bool {
        let line = ahead + usize::from(self.is(ahead, "<"));
        self.is(line, "-") && (self.is(line + 1, "[") || self.is(line + 1, "-"))
    }

    /// Whether a coming `(` opens a pattern rather than an expression: it starts like a vertex, and
    /// an edge or a quantified path follows.
    pub fn at_pattern(&self, ahead: usize) -> bool {
        let inside = ahead + 1 + usize::from(self.is_variable(ahead + 1));
        let is_vertex = self.is(ahead, "(")
            && [")", ":", "{", "WHERE"]
                .iter()
                .any(|next| self.is(inside, next));
        let after = self.beyond(ahead);
        let line = after + usize::from(self.is(after, "<"));
        let double_minus =
            self.is(line + 1, "-") && !["(", ">", "{"].iter().any(|next| self.is(line + 2, next));
        let is_group = self.is(after, "(") && self.is(after + 1, "(");
        is_vertex && (is_group || (self.at_edge(after) && !double_minus))
    }

    /// The vertex at an end of a quantified path may be left out.
    fn vertex_beside_group(&mut self) -> Result<Element> {
        if self.is(0, "(") && !self.at_group() {
            return self.vertex();
        }
        if self.at_edge(0) {
            return Err(self.expected("`(`"));
        }
        let start = self.offset();
        Ok(Element {
            span: Span { start, end: start },
            ..Element::default()
        })
    }

    fn vertex(&mut self) -> Result<Element> {
        let start = self.offset();
        self.expect("(")?;
        let element = self.element_start()?;
        self.element_end(element, start, ")")
    }

    fn edge(&mut self) -> Result<EdgePattern> {
        let start = self.offset();
        let left = self.eat("<");
        self.expect("-")?;
        let (mut element, mut length) = (Element::default(), None);
        if self.eat("[") {
            element = self.element_start()?;
            length = self.eat("*").then(|| self.length());
            element = self.element_end(element, start, "]")?;
        }
        self.expect("-")?;
        let direction = match (left, self.eat(">")) {
            (false, true) => Direction::Out,
            (true, false) => Direction::In,
            _ => Direction::Both,
        };
        element.span = self.span_from(start);
        if length.is_none() {
            length = self.quantifier()?;
        }
        Ok(EdgePattern {
            element,
            direction,
            length,
            repeated: None,
        })
    }

    /// What follows the `*` within an edge.
    fn length(&mut self) -> Length {
        let first = self.bound();
        let last = if self.eat("..") { self.bound() } else { first };
        Length {
            min: first.unwrap_or(1),
            max: last.unwrap_or(usize::MAX),
        }
    }

    fn at_quantifier(&self, ahead: usize) -> bool {
        ["+", "*", "{"].iter().any(|symbol| self.is(ahead, symbol))
    }

    fn quantifier(&mut self) -> Result<Option<Length>> {
        let start = self.offset();
        let (min, max) = if self.eat("+") {
            (Some(1), None)
        } else if self.eat("*") {
            (None, None)
        } else if self.eat("{") {
            let first = self.bound();
            let last = if self.eat(",") {
                self.bound()
            } else {
                Some(first.ok_or_else(|| self.expected("a number"))?)
            };
            self.expect("}").map(|()| (first, last))?
        } else {
            return Ok(None);
        };
        let length = Length {
            min: min.unwrap_or(0),
            max: max.unwrap_or(usize::MAX),
        };
        if length.min > length.max {
            return Err(Error::syntax(
                start,
                "the least count of this quantifier is above its most",
            ));
        }
        Ok(Some(length))
    }

    fn bound(&mut self) -> Option<usize> {
        let Token::Int(bound) = *self.peek(0) else {
            return None;
        };
        self.advance();
        Some(usize::try_from(bound).unwrap_or(usize::MAX))
    }

    fn element_start(&mut self) -> Result<Element> {
        Ok(Element {
            variable: self.is_variable(0).then(|| self.variable()).transpose()?,
            labels: self.with_bar(false, Self::labels)?,
            ..Element::default()
        })
    }

    /// The properties and the WHERE of a vertex or an edge, and its closing bracket.
    fn element_end(&mut self, mut element: Element, start: usize, close: &str) -> Result<Element> {
        if self.is(0, "{") || matches!(self.peek(0), Token::Parameter(_)) {
            element.properties = Some(Box::new(self.atom()?));
        }
        element.condition = self
            .with_bar(false, |parser| parser.after("WHERE"))?
            .map(Box::new);
        self.expect(close)?;
        element.span = self.span_from(start);
        Ok(element)
    }
}
