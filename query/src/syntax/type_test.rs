//! The grammar of `x IS :: INTEGER | LIST<STRING NOT NULL>`.
//!
//! It becomes a call of [`TYPE_TEST`] with the type as a list of alternatives. Each of those is a list of its
//! name, whether null is of it, and for `LIST` the type of the items.

use super::{
    ast::{Ast, Form, Operator},
    parser::Parser,
};
use crate::error::Result;

/// The name of the function. A name with spaces is shown without parentheses.
pub(crate) const TYPE_TEST: &str = "a test of a type";

/// Each way to write a type, and its usual name.
const NAMES: [(&[&str], &str); 23] = [
    (&["ANY"], "ANY"),
    (&["NULL"], "NULL"),
    (&["BOOLEAN"], "BOOLEAN"),
    (&["BOOL"], "BOOLEAN"),
    (&["INTEGER"], "INTEGER"),
    (&["INT"], "INTEGER"),
    (&["FLOAT"], "FLOAT"),
    (&["STRING"], "STRING"),
    (&["VARCHAR"], "STRING"),
    (&["DATE"], "DATE"),
    (&["LOCAL", "TIME"], "LOCAL TIME"),
    (&["ZONED", "TIME"], "ZONED TIME"),
    (&["LOCAL", "DATETIME"], "LOCAL DATETIME"),
    (&["ZONED", "DATETIME"], "ZONED DATETIME"),
    (&["DURATION"], "DURATION"),
    (&["NODE"], "NODE"),
    (&["VERTEX"], "NODE"),
    (&["RELATIONSHIP"], "RELATIONSHIP"),
    (&["EDGE"], "RELATIONSHIP"),
    (&["PATH"], "PATH"),
    (&["MAP"], "MAP"),
    (&["LIST", "<"], "LIST"),
    (&["ARRAY", "<"], "LIST"),
];

impl Parser<'_> {
    pub fn at_type_test(&self) -> bool {
        let ahead = 1 + usize::from(self.is(1, "NOT"));
        self.is(0, "IS") && (self.is(ahead, ":") || self.is(ahead, "TYPED"))
    }

    /// The test of `value`, which starts at `start`.
    pub fn type_test(&mut self, start: usize, value: Ast) -> Result<Ast> {
        self.advance();
        let is_negated = self.eat("NOT");
        if !self.eat("TYPED") && !self.eat_all(&[":", ":"]) {
            return Err(self.expected("`::`"));
        }
        let call = Form::Call {
            name: TYPE_TEST.into(),
            distinct: false,
        };
        let args = vec![value, self.alternative_types()?];
        let test = self.node(start, call, args)?;
        match is_negated {
            true => self.node(start, Form::Operator(Operator::Not), vec![test]),
            false => Ok(test),
        }
    }

    fn alternative_types(&mut self) -> Result<Ast> {
        let (start, mut types) = (self.offset(), vec![self.one_type()?]);
        // The last `|` of a comprehension belongs to the comprehension.
        while self.is(0, "|") && (!self.before_bar || self.has_bar(1)) {
            self.advance();
            types.push(self.one_type()?);
        }
        self.node(start, Form::Operator(Operator::List), types)
    }

    fn one_type(&mut self) -> Result<Ast> {
        let start = self.offset();
        let Some((_, name)) = NAMES.iter().find(|(words, _)| self.eat_all(words)) else {
            return Err(self.expected("a type such as INTEGER or LIST<STRING>"));
        };
        let mut items = None;
        if *name == "LIST" {
            items = Some(self.nested(|parser| parser.with_bar(false, Self::alternative_types))?);
            self.expect(">")?;
        }
        let takes_null = !(self.eat_all(&["NOT", "NULL"]) || self.eat("!"));
        let mut parts = vec![
            self.implied(Form::String((*name).into()))?,
            self.implied(Form::Bool(takes_null))?,
        ];
        parts.extend(items);
        self.node(start, Form::Operator(Operator::List), parts)
    }
}
