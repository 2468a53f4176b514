//! The grammar of what operators apply to: literals, variables, calls, CASE and comprehensions.

use hubline_model::Name;

use super::{
    administration::CSV_FUNCTIONS,
    ast::{Ast, Form, Identifier, Iteration, Operator},
    lexer::Token,
    parser::Parser,
};
use crate::error::Result;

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
        if let Some(subquery) = self.subquery_expression() {
            return subquery;
        }
        if self.eat("(") {
            let mut inner = self.with_bar(false, Self::expression)?;
            self.expect(")")?;
            inner.span = self.span_from(start);
            return Ok(inner);
        }
        let (form, args) = match self.literal() {
            Some(form) => (form, Vec::new()),
            None => self.with_bar(false, Self::compound)?,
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
        if self.eat("[") {
            self.list()
        } else if self.eat("{") {
            let (keys, values) = self.until("}", Self::entry)?.into_iter().unzip();
            Ok((Form::Operator(Operator::Map(keys)), values))
        } else if self.eat("CASE") {
            self.case()
        } else if !self.is_variable(0) {
            Err(self.expected("an expression"))
        } else if self.at_call() {
            self.call()
        } else if self.is(1, "{") {
            self.map_projection()
        } else {
            Ok((Form::Variable(self.variable()?.name), Vec::new()))
        }
    }

    pub fn entry(&mut self) -> Result<(Name, Ast)> {
        let key = self.name("a property")?;
        self.expect(":")?;
        Ok((key, self.expression()?))
    }

    fn at_call(&self) -> bool {
        let mut ahead = 1;
        while self.is(ahead, ".") && self.is_name(ahead + 1) {
            ahead += 2;
        }
        self.is(ahead, "(")
    }

    /// `a {.name, .*, b, total: b.x + 1}`
    fn map_projection(&mut self) -> Result<Parts> {
        let Identifier { name, span } = self.variable()?;
        let subject = Ast::leaf(Form::Variable(name), span);
        self.advance();
        let (mut keys, mut args) = (Vec::new(), vec![subject.clone()]);
        if !self.is(0, "}") {
            for (key, value) in self.separated(|parser| parser.projected_entry(&subject))? {
                keys.push(key);
                args.push(value);
            }
        }
        self.expect("}")?;
        Ok((Form::Operator(Operator::MapProjection(keys)), args))
    }

    fn projected_entry(&mut self, subject: &Ast) -> Result<(Option<Name>, Ast)> {
        let start = self.offset();
        if self.is(1, ":") {
            return self.entry().map(|(key, value)| (Some(key), value));
        }
        if !self.eat(".") {
            let Identifier { name, span } = self.variable()?;
            return Ok((Some(name.clone()), Ast::leaf(Form::Variable(name), span)));
        }
        if self.eat("*") {
            return Ok((None, subject.clone()));
        }
        let name = self.name("a property")?;
        Ok((
            Some(name.clone()),
            self.node(start, Form::Property(name), vec![subject.clone()])?,
        ))
    }

    /// What follows `reduce(`.
    fn reduce(&mut self) -> Result<Parts> {
        let accumulator = self.variable()?.name;
        self.expect("=")?;
        let first = self.expression()?;
        self.expect(",")?;
        let item = self.variable()?.name;
        self.expect("IN")?;
        let list = self.until_bar(Self::expression)?;
        self.expect("|")?;
        let args = vec![first, list, self.expression()?];
        self.expect(")")
            .map(|()| (Form::Reduce(accumulator, item), args))
    }

    fn list(&mut self) -> Result<Parts> {
        if self.is_variable(0) && self.is(1, "IN") && !self.is_list_item(2) {
            return self.iteration(Iteration::Collect, "]");
        }
        Ok((
            Form::Operator(Operator::List),
            self.until("]", Self::expression)?,
        ))
    }

    /// Whether a comma comes in the present brackets, so that `[x IN a, b]` is a list of two items.
    fn is_list_item(&self, mut ahead: usize) -> bool {
        while !matches!(self.peek(ahead), Token::End | Token::Symbol("]" | ",")) {
            ahead = self.beyond(ahead);
        }
        self.is(ahead, ",")
    }

    /// `x IN list WHERE condition`, in a comprehension with `| value`, and the closing bracket.
    fn iteration(&mut self, iteration: Iteration, close: &str) -> Result<Parts> {
        let variable = self.variable()?.name;
        self.expect("IN")?;
        let mut args = vec![self.expression()?];
        args.push(
            match self.with_bar(iteration == Iteration::Collect, |parser| {
                parser.after("WHERE")
            })? {
                Some(condition) => condition,
                None if iteration == Iteration::Collect => self.implied(Form::Bool(true))?,
                None => return Err(self.expected("WHERE")),
            },
        );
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
        let name = self.dotted_name("a function")?.name.to_ascii_lowercase();
        self.advance();
        if let Some((_, iteration)) = QUANTIFIERS.iter().find(|(word, _)| *word == name) {
            return self.iteration(*iteration, ")");
        }
        match name.as_str() {
            "reduce" => return self.reduce(),
            _ if CSV_FUNCTIONS.contains(&name.as_str()) && self.eat(")") => {
                return Ok((Form::Variable(format!("{name}()").into()), Vec::new()));
            }
            "apoc.any.property" => {
                let owner = self.expression()?;
                self.expect(",")?;
                let operands = vec![owner, self.expression()?];
                return (self.expect(")")).map(|()| (Form::Operator(Operator::Index), operands));
            }
            "exists" => {
                let is_pattern = self.at_pattern(0);
                let tested = self.expression()?;
                self.expect(")")?;
                // AND of one operand makes a condition of the pattern, which is no value by itself.
                let operator = if is_pattern {
                    Operator::And
                } else {
                    Operator::IsNotNull
                };
                return Ok((Form::Operator(operator), vec![tested]));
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
