//! The grammar of LOAD CSV and of the administrative statements. Each is read as the call of a
//! procedure that a server adds.

use super::{
    LOAD_CSV,
    ast::{Ast, Call, Clause, Form, Identifier, Operator},
    lexer::Token,
    parser::Parser,
};
use crate::error::Result;

/// The functions that say where a row of LOAD CSV is from. Each reads a variable that has its name
/// with the parentheses, and that exists only if the statement uses it.
pub(super) const CSV_FUNCTIONS: [&str; 2] = ["linenumber", "file"];

impl Parser<'_> {
    /// Reads one of these clauses, if it is next.
    pub fn server_clause(&mut self) -> Result<Option<Clause>> {
        let start = self.offset();
        // `CREATE database = (...)` names a path.
        let is_path = self.is(2, "=");
        let clause = if self.eat_all(&["LOAD", "CSV"]) {
            self.load_csv(start)?
        } else if self.eat_all(&["USING", "PERIODIC", "COMMIT"]) {
            // This is Neo4j 4's hint to save memory. The load stays one transaction.
            if matches!(self.peek(0), Token::Int(_)) {
                self.advance();
            }
            self.expect("LOAD")?;
            self.expect("CSV")?;
            self.load_csv(start)?
        } else if !is_path && self.eat_all(&["CREATE", "DATABASE"]) {
            self.database_command(start, "dbms.createDatabase", false)?
        } else if self.eat_all(&["CREATE", "OR", "REPLACE", "DATABASE"]) {
            self.database_command(start, "dbms.createDatabase", true)?
        } else if self.eat_all(&["DROP", "DATABASE"]) {
            self.database_command(start, "dbms.dropDatabase", false)?
        } else if self.eat("TERMINATE") {
            self.terminate(start)?
        } else {
            return Ok(None);
        };
        Ok(Some(clause))
    }

    fn named(&self, start: usize, name: &str) -> Identifier {
        Identifier {
            name: name.into(),
            span: self.span_from(start),
        }
    }

    fn constant(&self, start: usize, form: Form) -> Ast {
        Ast::leaf(form, self.span_from(start))
    }

    /// Also in Memgraph's form: `LOAD CSV FROM url WITH HEADER DELIMITER ';' AS row`.
    fn load_csv(&mut self, start: usize) -> Result<Clause> {
        let mut has_headers = self.eat_all(&["WITH", "HEADERS"]);
        self.expect("FROM")?;
        let url = self.expression()?;
        has_headers |= !self.eat_all(&["NO", "HEADER"]) && self.eat_all(&["WITH", "HEADER"]);
        let delimiter = self.after("DELIMITER")?;
        self.expect("AS")?;
        let mut yields = vec![(self.named(start, "row"), self.variable()?)];
        let terminator = self.after("FIELDTERMINATOR")?.or(delimiter);
        for function in CSV_FUNCTIONS {
            if self.calls_later(function) {
                let variable = self.named(start, &format!("{function}()"));
                yields.push((self.named(start, function), variable));
            }
        }
        let args = [url, self.constant(start, Form::Bool(has_headers))];
        self.calls_procedures = true;
        Ok(Clause::Procedure(Box::new(Call {
            name: self.named(start, LOAD_CSV),
            args: Some(args.into_iter().chain(terminator).collect()),
            yields: Some(yields),
            condition: None,
        })))
    }

    /// Whether a function is called without arguments before the next LOAD CSV.
    fn calls_later(&self, function: &str) -> bool {
        let is_end =
            |at| *self.peek(at) == Token::End || (self.is(at, "LOAD") && self.is(at + 1, "CSV"));
        let mut places = (0..).take_while(|at| !is_end(*at));
        places.any(|at| self.is(at + 1, "(") && self.is(at + 2, ")") && self.is(at, function))
    }

    fn database_command(
        &mut self,
        start: usize,
        procedure: &str,
        replaces: bool,
    ) -> Result<Clause> {
        let name = if self.is_name(0) {
            let name = self.dotted_name("a database")?;
            Ast::leaf(Form::String(name.name), name.span)
        } else {
            self.expression()?
        };
        let creates = procedure == "dbms.createDatabase";
        let is_lenient = match creates {
            true => self.eat_all(&["IF", "NOT", "EXISTS"]),
            false => self.eat_all(&["IF", "EXISTS"]),
        };
        if !creates {
            self.eat_all(&["DESTROY", "DATA"]);
        }
        // The statement always waits, and not for long.
        if self.eat_any(&["WAIT", "NOWAIT"]) == Some("WAIT") && !self.is_at_end() {
            self.expression()?;
            self.eat_any(&["SEC", "SECOND", "SECONDS"]);
        }
        if !self.is_at_end() {
            return Err(self.expected("the end of the statement"));
        }
        let mut args = vec![name, self.constant(start, Form::Bool(is_lenient))];
        if replaces {
            args.push(self.constant(start, Form::Bool(true)));
        }
        self.yields(self.named(start, procedure), Some(args))
    }

    fn is_at_end(&self) -> bool {
        self.is(0, ";") || *self.peek(0) == Token::End
    }

    fn terminate(&mut self, start: usize) -> Result<Clause> {
        self.eat_any(&["TRANSACTION", "TRANSACTIONS"])
            .ok_or_else(|| self.expected("TRANSACTIONS"))?;
        let mut ids = self.separated(Self::expression)?;
        if ids.len() > 1 {
            ids = vec![self.node(start, Form::Operator(Operator::List), ids)?];
        }
        self.yields(self.named(start, "dbms.terminateTransactions"), Some(ids))
    }
}
