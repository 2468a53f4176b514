//! The grammar of patterns.

use hubline_model::{Direction, Name};

use super::{
    ast::{Ast, EdgePattern, Identifier, Length, Match, PathPattern, VertexPattern},
    lexer::Token,
    parser::Parser,
};
use crate::error::{Error, Result};

impl Parser<'_> {
    /// What follows MATCH.
    pub fn patterns(&mut self) -> Result<Match> {
        let paths = self.separated(Self::named_path)?;
        let condition = self.after("WHERE")?;
        Ok(Match { paths, condition })
    }

    fn named_path(&mut self) -> Result<PathPattern> {
        let mut variable = None;
        if self.is(1, "=") {
            variable = Some(self.variable()?);
            self.advance();
        }
        if self.is(0, "allShortestPaths") {
            return Err(self.unsupported("allShortestPaths"));
        }
        if ["ANY", "ALL", "SHORTEST"]
            .iter()
            .any(|word| self.is(0, word))
        {
            return Err(self.unsupported("a path selector (write shortestPath)"));
        }
        let shortest = self.eat("shortestPath");
        if shortest {
            self.expect("(")?;
        }
        let path = self.path()?;
        if shortest {
            self.expect(")")?;
        }
        Ok(PathPattern {
            variable,
            shortest,
            ..path
        })
    }

    pub fn path(&mut self) -> Result<PathPattern> {
        let offset = self.offset();
        let start = self.vertex()?;
        let mut hops = Vec::new();
        while self.at_edge(0) {
            hops.push((self.edge()?, self.vertex()?));
        }
        Ok(PathPattern {
            variable: None,
            shortest: false,
            start,
            hops,
            span: self.span_from(offset),
        })
    }

    fn at_edge(&self, ahead: usize) -> bool {
        let line = ahead + usize::from(self.is(ahead, "<"));
        self.is(line, "-") && (self.is(line + 1, "[") || self.is(line + 1, "-"))
    }

    /// Whether the `(` ahead opens a pattern rather than an expression: it holds what a vertex
    /// holds, and an edge follows.
    pub fn at_pattern(&self) -> bool {
        let mut ahead = 1 + usize::from(self.is_variable(1));
        while self.is(ahead, ":") && self.is_name(ahead + 1) {
            ahead += 2;
        }
        let mut braces = 0;
        while self.is(ahead, "{") || (braces > 0 && *self.peek(ahead) != Token::End) {
            braces += i32::from(self.is(ahead, "{")) - i32::from(self.is(ahead, "}"));
            ahead += 1;
        }
        let line = ahead + 1 + usize::from(self.is(ahead + 1, "<"));
        let double_minus =
            self.is(line + 1, "-") && !self.is(line + 2, "(") && !self.is(line + 2, ">");
        self.is(ahead, ")") && self.at_edge(ahead + 1) && !double_minus
    }

    fn vertex(&mut self) -> Result<VertexPattern> {
        self.expect("(")?;
        if self.is(0, "(") {
            return Err(self.unsupported("a parenthesised or quantified path pattern"));
        }
        let variable = self.optional_variable()?;
        let labels = self.labels()?;
        if self.is(0, "|") {
            return Err(self.unsupported("a label expression"));
        }
        let properties = self.element_end(")")?;
        Ok(VertexPattern {
            variable,
            labels,
            properties,
        })
    }

    pub fn labels(&mut self) -> Result<Vec<Name>> {
        let mut labels = Vec::new();
        while self.eat(":") {
            labels.push(self.plain_name("a label")?);
        }
        Ok(labels)
    }

    fn plain_name(&mut self, what: &str) -> Result<Name> {
        if ["!", "%", "("].iter().any(|symbol| self.is(0, symbol)) || self.is(1, "&") {
            return Err(self.unsupported("a label expression"));
        }
        self.name(what)
    }

    fn edge(&mut self) -> Result<EdgePattern> {
        let left = self.eat("<");
        self.expect("-")?;
        let mut edge = EdgePattern {
            variable: None,
            types: Vec::new(),
            direction: Direction::Both,
            length: None,
            properties: Vec::new(),
        };
        if self.eat("[") {
            edge.variable = self.optional_variable()?;
            if self.eat(":") {
                edge.types.push(self.plain_name("an edge type")?);
                while self.eat("|") {
                    self.eat(":");
                    edge.types.push(self.plain_name("an edge type")?);
                }
            }
            edge.length = self.eat("*").then(|| self.length());
            edge.properties = self.element_end("]")?;
        }
        self.expect("-")?;
        edge.direction = match (left, self.eat(">")) {
            (false, true) => Direction::Out,
            (true, false) => Direction::In,
            _ => Direction::Both,
        };
        if ["{", "+", "*"].iter().any(|symbol| self.is(0, symbol)) {
            return Err(self.unsupported("a quantified edge (write -[*1..3]->)"));
        }
        Ok(edge)
    }

    fn length(&mut self) -> Length {
        let first = self.bound();
        let last = if self.eat("..") { self.bound() } else { first };
        Length {
            min: first.unwrap_or(1),
            max: last.unwrap_or(usize::MAX),
        }
    }

    fn bound(&mut self) -> Option<usize> {
        let Token::Int(bound) = *self.peek(0) else {
            return None;
        };
        self.advance();
        Some(usize::try_from(bound).unwrap_or(usize::MAX))
    }

    fn optional_variable(&mut self) -> Result<Option<Identifier>> {
        self.is_variable(0).then(|| self.variable()).transpose()
    }

    /// The property map of a vertex or an edge, and its closing bracket.
    fn element_end(&mut self, close: &str) -> Result<Vec<(Name, Ast)>> {
        if matches!(self.peek(0), Token::Parameter(_)) {
            let message = "a parameter can stand in a pattern only as a value: {name: $name}";
            return Err(Error::syntax(self.offset(), message));
        }
        let mut properties = Vec::new();
        if self.eat("{") {
            properties = self.until("}", Self::entry)?;
        }
        if self.is(0, "WHERE") {
            return Err(self.unsupported("WHERE inside a pattern"));
        }
        self.expect(close)?;
        Ok(properties)
    }
}
