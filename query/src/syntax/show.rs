//! The grammar of SHOW. Each form lists the rows of a procedure, which a server may add.

use super::{
    ast::{Ast, Clause, Comparison, Form, Identifier, Item, Operator, Projection, Show},
    parser::Parser,
};
use crate::error::{Error, Result};

const ALL: usize = usize::MAX;

/// The last words of each form, its procedure, and how many outputs it shows without a YIELD.
const LISTINGS: [(&[&str], &str, usize); 17] = [
    (&["INDEX", "INFO"], "db.indexInfo", ALL),
    (&["CONSTRAINT", "INFO"], "db.constraintInfo", ALL),
    (&["INDEX"], "db.indexes", 12),
    (&["INDEXES"], "db.indexes", 12),
    (&["CONSTRAINT"], "db.constraints", 8),
    (&["CONSTRAINTS"], "db.constraints", 8),
    (&["PROCEDURE"], "dbms.procedures", ALL),
    (&["PROCEDURES"], "dbms.procedures", ALL),
    (&["FUNCTION"], "dbms.functions", ALL),
    (&["FUNCTIONS"], "dbms.functions", ALL),
    (&["DATABASE"], "dbms.showDatabases", ALL),
    (&["DATABASES"], "dbms.showDatabases", ALL),
    (&["TRANSACTION"], "dbms.showTransactions", ALL),
    (&["TRANSACTIONS"], "dbms.showTransactions", ALL),
    (&["SETTING"], "dbms.showSettings", ALL),
    (&["SETTINGS"], "dbms.showSettings", ALL),
    (&["CURRENT", "USER"], "dbms.showCurrentUser", ALL),
];

/// The words that can come before those, each with what the output `type` must then contain.
const TYPES: [(&str, &str); 16] = [
    ("RANGE", "RANGE"),
    ("BTREE", "RANGE"),
    ("TEXT", "TEXT"),
    ("POINT", "POINT"),
    ("FULLTEXT", "FULLTEXT"),
    ("VECTOR", "VECTOR"),
    ("LOOKUP", "LOOKUP"),
    ("UNIQUE", "UNIQUENESS"),
    ("UNIQUENESS", "UNIQUENESS"),
    ("EXIST", "EXISTENCE"),
    ("EXISTS", "EXISTENCE"),
    ("EXISTENCE", "EXISTENCE"),
    ("KEY", "KEY"),
    ("TYPE", "PROPERTY_TYPE"),
    ("REL", "RELATIONSHIP"),
    ("RELATIONSHIP", "RELATIONSHIP"),
];

impl Parser<'_> {
    pub fn show(&mut self) -> Result<Clause> {
        let (start, mut tests) = (self.offset(), Vec::new());
        self.advance();
        self.calls_procedures = true;
        let (procedure, brief_columns) = loop {
            if let Some(listing) = LISTINGS.iter().find(|(words, ..)| self.eat_all(words)) {
                break (listing.1, listing.2);
            } else if let Some((_, part)) = TYPES.iter().find(|(word, _)| self.eat(word)) {
                tests.push(self.output_test(start, "type", Operator::Contains, part)?);
            } else if self.eat("NODE") {
                tests.push(self.output_test(start, "entityType", Operator::Contains, "NODE")?);
            } else if let Some(word) = self.eat_any(&["DEFAULT", "HOME"]) {
                let output = Form::Variable(word.to_lowercase().into());
                tests.push(self.node(start, output, Vec::new())?);
            } else if self.eat_any(&["ALL", "PROPERTY", "BUILT", "IN"]).is_none() {
                return Err(Error::unsupported(start, "this form of SHOW"));
            }
        };
        let mut projection = Projection::default();
        if self.eat_any(&["BRIEF", "VERBOSE"]) == Some("VERBOSE") {
            projection.star = Some(self.span_from(start));
        }
        self.eat("OUTPUT");
        // Whoever may query may call every procedure and function.
        if self.eat("EXECUTABLE") {
            self.eat_all(&["BY", "CURRENT", "USER"]);
        }
        if procedure == "dbms.showDatabases" && self.is_variable(0) && !self.is(0, "YIELD") {
            let name = self.dotted_name("a database")?.name;
            let equal = Operator::Compare(vec![Comparison::Equal]);
            let is_name = self.output_test(start, "name", equal, &name)?;
            let mut is_alias = self.output_test(start, "aliases", Operator::In, &name)?;
            is_alias.args.reverse();
            tests.push(self.node(start, Form::Operator(Operator::Or), vec![is_name, is_alias])?);
        }
        let procedure = Identifier {
            name: procedure.into(),
            span: self.span_from(start),
        };
        let selection = match tests.len() {
            0 | 1 => tests.pop(),
            _ => Some(self.node(start, Form::Operator(Operator::And), tests)?),
        };
        Ok(Clause::Show(Box::new(Show {
            procedure,
            brief_columns,
            selection,
            projection: self.shown_outputs(projection)?,
        })))
    }

    fn output_test(&mut self, at: usize, output: &str, test: Operator, text: &str) -> Result<Ast> {
        let operands = [Form::Variable(output.into()), Form::String(text.into())];
        let operands = operands.map(|form| Ast::leaf(form, self.span_from(at)));
        self.node(at, Form::Operator(test), operands.into())
    }

    fn shown_outputs(&mut self, mut projection: Projection) -> Result<Projection> {
        let start = self.offset();
        if !self.eat("YIELD") {
            projection.condition = self.after("WHERE")?;
            return Ok(projection);
        }
        if self.eat("*") {
            projection.star = Some(self.span_from(start));
        } else {
            let item = |(output, variable): (Identifier, Identifier)| Item {
                value: Ast::leaf(Form::Variable(output.name), output.span),
                alias: Some(variable.name),
            };
            projection.items = self.separated(|parser| parser.yield_item().map(item))?;
        }
        self.order_and_filter(projection, true)
    }
}
