//! The grammar of what operators apply to: literals, variables, calls, CASE and comprehensions.

use hubline_model::Name;

use super::{
    ast::{Ast, Form, Iteration, Match, Operator},
    lexer::Token,
    parser::Parser,
};
use crate::error::{Error, Result, quote};

const QUANTIFIERS: [(&str, Iteration); 4] = [
    ("all", Iteration::All),
    ("any", Iteration::Any),
    ("none", Iteration::None),
    ("single", Iteration::Single),
];

type Parts = (Form, Vec<Ast>);

impl Parser<'_> {
    pub fn atom(&mut self) -> Result<Ast> {
        let start = self.offset();
        if self.is(0, "(") && !self.at_pattern() {
            self.advance();
            let mut inner = self.expression()?;
            self.expect(")")?;
            inner.span = self.span_from(start);
            return Ok(inner);
        }
        let (form, args) = match self.literal() {
            Some(form) => (form, Vec::new()),
            None => self.compound()?,
        };
        self.node(start, form, args)
    }

    fn literal(&mut self) -> Option<Form> {
        let form = match (self.peek(0), self.peek(1)) {
            (Token::Symbol("-"), &Token::Int(number)) => {
                self.advance();
                Form::Int(-i128::from(number))
            }
            (&Token::Int(number), _) => Form::Int(number.into()),
            (&Token::Float(number), _) => Form::Float(number),
            (Token::String(text), _) => Form::String(text.clone()),
            (Token::Parameter(name), _) => Form::Parameter(name.clone()),
            _ if self.is(0, "NULL") => Form::Null,
            _ if self.is(0, "TRUE") => Form::Bool(true),
            _ if self.is(0, "FALSE") => Form::Bool(false),
            _ => return None,
        };
        self.advance();
        Some(form)
    }

    fn compound(&mut self) -> Result<Parts> {
        if self.is(0, "(") {
            self.pattern_predicate()
        } else if self.eat("[") {
            self.list()
        } else if self.eat("{") {
            let (keys, values) = self.until("}", Self::entry)?.into_iter().unzip();
            Ok((Form::Operator(Operator::Map(keys)), values))
        } else if self.eat("CASE") {
            self.case()
        } else if !self.is_variable(0) {
            Err(self.expected("an expression"))
        } else if self.is(1, "(") {
            self.call()
        } else if self.is(1, "{") {
            self.subquery()
        } else if (1..4).any(|dots| {
            self.is(2 * dots + 1, "(") && (0..dots).all(|dot| self.is(2 * dot + 1, "."))
        }) {
            Err(self.unsupported("a function in a namespace"))
        } else {
            Ok((Form::Variable(self.variable()?.name), Vec::new()))
        }
    }

    pub fn entry(&mut self) -> Result<(Name, Ast)> {
        let key = self.name("a property")?;
        self.expect(":")?;
        Ok((key, self.expression()?))
    }

    fn pattern_predicate(&mut self) -> Result<Parts> {
        let pattern = Box::new(Match {
            paths: vec![self.path()?],
            condition: None,
        });
        let subquery = false;
        Ok((Form::Exists { pattern, subquery }, Vec::new()))
    }

    fn subquery(&mut self) -> Result<Parts> {
        if self.is(0, "COUNT") || self.is(0, "COLLECT") {
            return Err(self.unsupported("a COUNT or COLLECT subquery"));
        }
        if !self.eat("EXISTS") {
            return Err(self.unsupported("a map projection"));
        }
        self.advance();
        self.eat("MATCH");
        let pattern = Box::new(self.patterns()?);
        if self.is_name(0) {
            return Err(self.unsupported("an EXISTS with more than a MATCH and its WHERE"));
        }
        self.expect("}")?;
        let subquery = true;
        Ok((Form::Exists { pattern, subquery }, Vec::new()))
    }

    fn list(&mut self) -> Result<Parts> {
        if self.is_variable(0) && self.is(1, "IN") {
            return self.iteration(Iteration::Collect, "]");
        }
        let start = self.offset();
        if self.eat("]") {
            return Ok((Form::Operator(Operator::List), Vec::new()));
        }
        let items = self.separated(Self::expression)?;
        let is_pattern = |ast: &Ast| matches!(ast.form, Form::Exists { .. });
        if (self.is(0, "|") || self.is(0, "WHERE")) && items[0].any(&is_pattern) {
            return Err(Error::unsupported(start, "a pattern comprehension"));
        }
        self.expect("]")?;
        Ok((Form::Operator(Operator::List), items))
    }

    /// `x IN list WHERE condition`, in a comprehension with `| value`, and the closing bracket.
    fn iteration(&mut self, iteration: Iteration, close: &str) -> Result<Parts> {
        let variable = self.variable()?.name;
        self.expect("IN")?;
        let mut args = vec![self.expression()?];
        args.push(match self.after("WHERE")? {
            Some(condition) => condition,
            None if iteration == Iteration::Collect => self.implied(Form::Bool(true))?,
            None => return Err(self.expected("WHERE")),
        });
        if iteration == Iteration::Collect {
            args.push(match self.after("|")? {
                Some(value) => value,
                None => self.implied(Form::Variable(variable.clone()))?,
            });
        }
        self.expect(close)?;
        Ok((Form::Iterate(iteration, variable), args))
    }

    fn case(&mut self) -> Result<Parts> {
        let subject = !self.is(0, "WHEN");
        let mut args = Vec::new();
        if subject {
            args.push(self.expression()?);
        }
        if !self.is(0, "WHEN") {
            return Err(self.expected("WHEN"));
        }
        while let Some(when) = self.after("WHEN")? {
            self.expect("THEN")?;
            args.extend([when, self.expression()?]);
        }
        args.push(match self.after("ELSE")? {
            Some(otherwise) => otherwise,
            None => self.implied(Form::Null)?,
        });
        self.expect("END")?;
        Ok((Form::Operator(Operator::Case { subject }), args))
    }

    fn call(&mut self) -> Result<Parts> {
        let start = self.offset();
        let written = self.name("a function")?;
        let name = written.to_ascii_lowercase();
        self.advance();
        if let Some((_, iteration)) = QUANTIFIERS.iter().find(|(word, _)| *word == name) {
            return self.iteration(*iteration, ")");
        }
        match name.as_str() {
            "shortestpath" | "allshortestpaths" => {
                let feature = format!("{} outside a MATCH", quote(&written));
                return Err(Error::unsupported(start, feature));
            }
            "reduce" => return Err(Error::unsupported(start, "reduce")),
            "exists" if self.is(0, "(") && self.at_pattern() => {
                let predicate = self.nested(Self::atom)?;
                self.expect(")")?;
                return Ok((Form::Operator(Operator::And), vec![predicate]));
            }
            "exists" => {
                let feature = "exists() of a property (write IS NOT NULL)";
                return Err(Error::unsupported(start, feature));
            }
            _ => {}
        }
        let distinct = self.eat("DISTINCT");
        let args = if name == "count" && !distinct && self.eat("*") {
            self.expect(")").map(|()| Vec::new())?
        } else if name == "count" && self.is(0, ")") {
            return Err(self.expected("an expression or `*`"));
        } else {
            self.until(")", Self::expression)?
        };
        let name = name.into();
        Ok((Form::Call { name, distinct }, args))
    }
}
