//! The grammar of clauses.

use super::{
    ast::{Ast, Body, Clause, Item, Mode, Projection, Span, Statement},
    lexer::Token,
    parser::Parser,
};
use crate::{
    error::{Error, Result},
    limits::MAX_CLAUSES,
};

impl Parser<'_> {
    pub fn statement(&mut self) -> Result<Statement> {
        let mut mode = Mode::Run;
        self.skip_options()?;
        if self.eat("EXPLAIN") {
            mode = Mode::Explain;
        } else if self.eat("PROFILE") {
            mode = Mode::Profile;
        }
        self.skip_options()?;
        let definition = self.definition_command()?;
        let body = match definition {
            Some(_) => Body {
                branches: Vec::new(),
                distinct: false,
            },
            None => self.body(true)?,
        };
        if self.eat(";") && *self.peek(0) != Token::End {
            return Err(self.unsupported("more than one statement in a query"));
        }
        self.end()?;
        if let Some((at, keyword)) = self.first_batching.and(self.unbatched_write) {
            let feature = format!("{keyword} before or after CALL {{ }} IN TRANSACTIONS");
            return Err(Error::unsupported(at, feature));
        }
        Ok(Statement {
            mode,
            body,
            definition,
            first_write: self.first_write,
            first_batching: self.first_batching,
            can_add: self.can_add,
            calls_procedures: self.calls_procedures,
        })
    }

    /// With `complete`, each branch must end in a clause that returns, writes or calls.
    pub fn body(&mut self, complete: bool) -> Result<Body> {
        let mut body = Body {
            branches: vec![self.branch(complete)?],
            distinct: false,
        };
        while self.is(0, "UNION") {
            let at = self.offset();
            self.advance();
            let distinct = self.eat("DISTINCT") || !self.eat("ALL");
            if body.branches.len() > 1 && distinct != body.distinct {
                return Err(Error::syntax(at, "UNION and UNION ALL cannot be mixed"));
            }
            body.distinct = distinct;
            body.branches.push(self.branch(complete)?);
        }
        Ok(body)
    }

    fn branch(&mut self, complete: bool) -> Result<(Vec<Clause>, Span)> {
        let (start, mut clauses) = (self.offset(), Vec::new());
        loop {
            let clause = self.clause()?;
            let at_end = matches!(self.peek(0), Token::End | Token::Symbol(";" | "}"))
                || self.is(0, "UNION");
            let is_last = match clause {
                Clause::Return(_) => true,
                Clause::Match { .. } | Clause::Unwind { .. } | Clause::With(_) => {
                    at_end && !complete
                }
                _ => at_end,
            };
            clauses.push(clause);
            if is_last || self.eat("FINISH") {
                return Ok((clauses, self.span_from(start)));
            }
        }
    }

    pub fn clause(&mut self) -> Result<Clause> {
        self.clauses += 1;
        if self.clauses > MAX_CLAUSES {
            let message = format!("the query has more than the limit of {MAX_CLAUSES} clauses");
            return Err(Error::limit(message).at(self.offset()));
        }
        if let Some(clause) = self.server_clause()? {
            return Ok(clause);
        }
        let optional = self.eat("OPTIONAL");
        if self.eat("CALL") {
            self.call_clause(optional)
        } else if optional || self.is(0, "MATCH") {
            self.expect("MATCH")?;
            Ok(Clause::Match {
                pattern: self.patterns()?,
                optional,
            })
        } else if self.eat("UNWIND") {
            self.unwind()
        } else if self.eat("WITH") {
            self.projection(true).map(Clause::With)
        } else if self.eat("RETURN") {
            self.projection(false).map(Clause::Return)
        } else if self.is(0, "SHOW") {
            self.show()
        } else {
            self.update().map(Clause::Update)
        }
    }

    fn unwind(&mut self) -> Result<Clause> {
        let list = Box::new(self.expression()?);
        self.expect("AS")?;
        Ok(Clause::Unwind {
            list,
            variable: self.variable()?,
        })
    }

    fn projection(&mut self, may_filter: bool) -> Result<Box<Projection>> {
        let distinct = self.eat("DISTINCT");
        let start = self.offset();
        let star = self.eat("*").then(|| self.span_from(start));
        let mut items = Vec::new();
        if star.is_none() || self.eat(",") {
            items = self.separated(Self::item)?;
        }
        self.order_and_filter(
            Projection {
                distinct,
                star,
                items,
                ..Projection::default()
            },
            may_filter,
        )
        .map(Box::new)
    }

    /// Adds what follows the items of a projection.
    pub fn order_and_filter(&mut self, start: Projection, may_filter: bool) -> Result<Projection> {
        let mut order = Vec::new();
        if self.eat("ORDER") {
            self.expect("BY")?;
            order = self.separated(Self::sort_key)?;
        }
        Ok(Projection {
            order,
            skip: self.after(if self.is(0, "OFFSET") {
                "OFFSET"
            } else {
                "SKIP"
            })?,
            limit: self.after("LIMIT")?,
            condition: if may_filter {
                self.after("WHERE")?
            } else {
                None
            },
            ..start
        })
    }

    fn item(&mut self) -> Result<Item> {
        let value = self.expression()?;
        let alias = self.eat("AS").then(|| self.variable()).transpose()?;
        let alias = alias.map(|alias| alias.name);
        Ok(Item { value, alias })
    }

    fn sort_key(&mut self) -> Result<(Ast, bool)> {
        let key = self.expression()?;
        let ascending = self.eat("ASC") || self.eat("ASCENDING");
        let descending = !ascending && (self.eat("DESC") || self.eat("DESCENDING"));
        Ok((key, descending))
    }
}
