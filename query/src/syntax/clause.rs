//! The grammar of clauses.

use super::{
    ast::{Ast, Clause, Item, Projection, Query},
    lexer::Token,
    parser::Parser,
};
use crate::{
    error::{Error, Result},
    limits::MAX_CLAUSES,
};

impl Parser<'_> {
    pub fn query(&mut self) -> Result<Query> {
        let explain = self.eat("EXPLAIN");
        let mut clauses = Vec::new();
        while !matches!(clauses.last(), Some(Clause::Return(_))) {
            if clauses.len() == MAX_CLAUSES {
                let message = format!("the query has more than the limit of {MAX_CLAUSES} clauses");
                return Err(Error::limit(message).at(self.offset()));
            }
            clauses.push(self.clause()?);
        }
        if self.eat(";") && *self.peek(0) != Token::End {
            return Err(self.unsupported("more than one statement in a query"));
        }
        self.end()?;
        Ok(Query { explain, clauses })
    }

    fn clause(&mut self) -> Result<Clause> {
        if self.is(0, "MATCH") || self.is(0, "OPTIONAL") {
            let optional = self.eat("OPTIONAL");
            self.expect("MATCH")?;
            let pattern = self.patterns()?;
            Ok(Clause::Match { pattern, optional })
        } else if let Some(list) = self.after("UNWIND")? {
            self.expect("AS")?;
            let variable = self.variable()?;
            Ok(Clause::Unwind { list, variable })
        } else if self.eat("WITH") {
            let mut projection = self.projection()?;
            projection.condition = self.after("WHERE")?;
            Ok(Clause::With(projection))
        } else if self.eat("RETURN") {
            self.projection().map(Clause::Return)
        } else {
            Err(self.expected("MATCH, OPTIONAL MATCH, UNWIND, WITH or RETURN"))
        }
    }

    fn projection(&mut self) -> Result<Box<Projection>> {
        let distinct = self.eat("DISTINCT");
        let star = Some(self.offset()).filter(|_| self.eat("*"));
        let mut items = Vec::new();
        if star.is_none() || self.eat(",") {
            items = self.separated(Self::item)?;
        }
        let mut order = Vec::new();
        if self.eat("ORDER") {
            self.expect("BY")?;
            order = self.separated(Self::sort_key)?;
        }
        Ok(Box::new(Projection {
            distinct,
            star,
            items,
            order,
            skip: self.after("SKIP")?,
            limit: self.after("LIMIT")?,
            condition: None,
        }))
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
