//! The grammar of the clause CALL, of a subquery or of a procedure.

use super::{
    ast::{Ast, Call, Clause, Identifier, Imports},
    parser::Parser,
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
        let (body, _) = self.enclosed(|parser| parser.body(true))?;
        self.expect("}")?;
        if self.is(0, "IN") {
            return Err(self.unsupported("CALL { } IN TRANSACTIONS"));
        }
        Ok(Clause::Subquery {
            imports,
            body,
            optional,
        })
    }

    fn yields(&mut self, name: Identifier, args: Option<Vec<Ast>>) -> Result<Clause> {
        self.calls_procedures = true;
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
