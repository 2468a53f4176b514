//! The grammar of the expressions that hold patterns or clauses. Each becomes a subquery.

use hubline_model::Name;

use super::{
    ast::{Ast, Body, Clause, Form, Identifier, Item, Match, Projection, Shortest, SubqueryForm},
    parser::Parser,
};
use crate::error::{Error, Result};

/// The variable of the path in `shortestPath(...)` as an expression.
const FOUND_PATH: &str = " shortest path";

impl Parser<'_> {
    /// The expression that comes, if it is one of these.
    pub fn subquery_expression(&mut self) -> Option<Result<Ast>> {
        let keywords = [
            ("EXISTS", SubqueryForm::Exists),
            ("COUNT", SubqueryForm::Count),
            ("COLLECT", SubqueryForm::Collect),
        ];
        let keyword = keywords.into_iter().find(|(word, _)| self.is(0, word));
        let path = if self.is(2, "=") { 3 } else { 1 };
        Some(if self.at_pattern(0) {
            self.subquery(SubqueryForm::Predicate, Self::pattern_predicate)
        } else if let Some((_, form)) = keyword.filter(|_| self.is(1, "{")) {
            self.subquery(form, Self::braced_body)
        } else if self.is(0, "[") && self.at_pattern(path) && self.has_bar(path) {
            self.subquery(SubqueryForm::Collect, Self::pattern_comprehension)
        } else if let Some(shortest) = self.at_shortest().filter(|_| self.is(1, "(")) {
            self.shortest_paths(shortest)
        } else {
            return None;
        })
    }

    fn subquery(&mut self, form: SubqueryForm, read: fn(&mut Self) -> Result<Body>) -> Result<Ast> {
        let (start, around) = (self.offset(), self.first_write.take());
        let (body, height) = self.enclosed(|parser| parser.with_bar(false, read))?;
        if let Some((at, keyword)) = std::mem::replace(&mut self.first_write, around) {
            return Err(Error::syntax(
                at,
                format!("{keyword} cannot be used within an expression"),
            ));
        }
        Ok(Ast {
            height,
            ..Ast::leaf(Form::Subquery(form, Box::new(body)), self.span_from(start))
        })
    }

    fn pattern_predicate(&mut self) -> Result<Body> {
        let paths = vec![self.path()?];
        Ok(matches_of(
            Box::new(Match {
                paths,
                condition: None,
            }),
            None,
        ))
    }

    fn braced_body(&mut self) -> Result<Body> {
        self.advance();
        self.advance();
        let body = if self.is(0, "(") || self.is(1, "=") {
            matches_of(self.patterns()?, None)
        } else {
            self.body(false)?
        };
        self.expect("}").map(|()| body)
    }

    fn pattern_comprehension(&mut self) -> Result<Body> {
        self.advance();
        let pattern = self.until_bar(Self::patterns)?;
        self.expect("|")?;
        let value = self.expression()?;
        self.expect("]").map(|()| matches_of(pattern, Some(value)))
    }

    fn shortest_paths(&mut self, shortest: Shortest) -> Result<Ast> {
        let all = self.subquery(SubqueryForm::Collect, |parser| {
            let mut path = parser.named_path()?;
            let (name, span) = (Name::from(FOUND_PATH), path.span);
            let value = Ast::leaf(Form::Variable(name.clone()), span);
            path.variable = Some(Identifier { name, span });
            Ok(matches_of(
                Box::new(Match {
                    paths: vec![path],
                    condition: None,
                }),
                Some(value),
            ))
        })?;
        match shortest {
            Shortest::All => Ok(all),
            Shortest::One => self.node(
                all.span.start,
                Form::Call {
                    name: "head".into(),
                    distinct: false,
                },
                vec![all],
            ),
        }
    }
}

/// `MATCH pattern`, and with a value `RETURN value`.
fn matches_of(pattern: Box<Match>, value: Option<Ast>) -> Body {
    let span = pattern.paths[0].span;
    let mut clauses = vec![Clause::Match {
        pattern,
        optional: false,
    }];
    clauses.extend(value.map(|value| {
        let items = vec![Item { value, alias: None }];
        Clause::Return(Box::new(Projection {
            items,
            ..Projection::default()
        }))
    }));
    Body {
        branches: vec![(clauses, span)],
        distinct: false,
    }
}
