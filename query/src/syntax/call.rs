//! The grammar of the clause CALL, of a subquery or of a procedure.

use super::{
    ast::{Ast, Batching, Call, Clause, Identifier, Imports, OnError},
    parser::Parser,
    writing_procedure,
};
use crate::error::Result;

impl Parser<'_> {
    /// What follows CALL.
    pub fn call_clause(&mut self, optional: bool) -> Result<Clause> {
        if self.is(0, "{") || self.is(0, "(") {
            return self.call_subquery(optional);
        }
        if optional {
            return Err(self.unsupported("OPTIONAL CALL of a procedure"));
        }
        let name = self.dotted_name("a procedure")?;
        let args = self
            .eat("(")
            .then(|| self.until(")", Self::expression))
            .transpose()?;
        self.yields(name, args)
    }

    fn call_subquery(&mut self, optional: bool) -> Result<Clause> {
        let imports = if !self.eat("(") {
            Imports::ByWith
        } else if self.eat("*") {
            self.expect(")").map(|()| Imports::All)?
        } else {
            Imports::Named(self.until(")", Self::variable)?)
        };
        self.expect("{")?;
        let write_before = self.unbatched_write;
        let (body, _) = self.enclosed(|parser| parser.body(true))?;
        self.expect("}")?;
        let mut batching = None;
        if self.is(0, "IN") {
            self.unbatched_write = write_before;
            batching = Some(Box::new(self.batching()?));
        }
        Ok(Clause::Subquery {
            imports,
            body,
            optional,
            batching,
        })
    }

    fn batching(&mut self) -> Result<Batching> {
        if self.depth > 0 {
            return Err(self.unsupported("IN TRANSACTIONS within another subquery"));
        }
        self.first_batching.get_or_insert(self.offset());
        self.first_write
            .get_or_insert((self.offset(), "IN TRANSACTIONS"));
        self.advance();
        // Batches that may run at the same time may also run one after the other.
        if !self.is(0, "TRANSACTIONS") && !self.eat("CONCURRENT") {
            self.expression()?;
            self.expect("CONCURRENT")?;
        }
        self.expect("TRANSACTIONS")?;
        let mut batching = Batching {
            size: None,
            on_error: OnError::Fail,
            status: None,
        };
        loop {
            if self.eat("OF") {
                batching.size = Some(self.expression()?);
                self.eat_any(&["ROWS", "ROW"])
                    .ok_or_else(|| self.expected("ROWS"))?;
            } else if self.eat_all(&["ON", "ERROR"]) {
                batching.on_error = match self.eat_any(&["FAIL", "CONTINUE", "BREAK"]) {
                    Some("FAIL") => OnError::Fail,
                    Some("CONTINUE") => OnError::Continue,
                    Some(_) => OnError::Break,
                    None => return Err(self.expected("FAIL, CONTINUE or BREAK")),
                };
            } else if self.eat_all(&["REPORT", "STATUS", "AS"]) {
                batching.status = Some(self.variable()?);
            } else {
                return Ok(batching);
            }
        }
    }

    pub fn yields(&mut self, name: Identifier, args: Option<Vec<Ast>>) -> Result<Clause> {
        self.calls_procedures = true;
        if let Some(known) = writing_procedure(&name.name) {
            self.first_write.get_or_insert((name.span.start, known));
            self.unbatched_write.get_or_insert((name.span.start, known));
            self.can_add = true;
        }
        let mut yields = None;
        if self.eat("YIELD") {
            if !self.eat("*") {
                yields = Some(self.separated(Self::yield_item)?);
            } else if self.is_name(0) && !self.is(0, "WHERE") {
                return Err(self.expected("the end after YIELD *"));
            }
        }
        let condition = self.after("WHERE")?;
        Ok(Clause::Procedure(Box::new(Call {
            name,
            args,
            yields,
            condition,
        })))
    }

    pub fn yield_item(&mut self) -> Result<(Identifier, Identifier)> {
        let output = self.identifier("an output of the procedure")?;
        let variable = if self.eat("AS") {
            self.variable()?
        } else {
            output.clone()
        };
        Ok((output, variable))
    }
}
