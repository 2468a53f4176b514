//! The grammar of operators, from the loosest to the tightest.

use super::{
    ast::{Arithmetic, Ast, Comparison, Form, Operator},
    lexer::Token,
    parser::Parser,
};
use crate::error::Result;

const COMPARISONS: [(&str, Comparison); 7] = [
    ("=", Comparison::Equal),
    ("<>", Comparison::NotEqual),
    ("!=", Comparison::NotEqual),
    ("<", Comparison::Less),
    ("<=", Comparison::LessOrEqual),
    (">", Comparison::Greater),
    (">=", Comparison::GreaterOrEqual),
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Ast> {
        self.nested(|parser| parser.chain(&[("OR", ())], Self::exclusive, |_| Operator::Or))
    }

    fn exclusive(&mut self) -> Result<Ast> {
        self.chain(&[("XOR", ())], Self::conjunction, |_| Operator::Xor)
    }

    fn conjunction(&mut self) -> Result<Ast> {
        self.chain(&[("AND", ())], Self::negation, |_| Operator::And)
    }

    fn negation(&mut self) -> Result<Ast> {
        let start = self.offset();
        if self.eat("NOT") {
            return self.prefixed(start, Operator::Not, Self::negation);
        }
        self.chain(&COMPARISONS, Self::predicate, Operator::Compare)
    }

    fn predicate(&mut self) -> Result<Ast> {
        let start = self.offset();
        let mut left = self.sum()?;
        loop {
            if self.at_type_test() {
                left = self.type_test(start, left)?;
                continue;
            }
            let Some(operator) = self.predicate_operator()? else {
                return Ok(left);
            };
            let mut args = vec![left];
            if !matches!(operator, Operator::IsNull | Operator::IsNotNull) {
                args.push(self.sum()?);
            }
            left = self.node(start, Form::Operator(operator), args)?;
        }
    }

    fn predicate_operator(&mut self) -> Result<Option<Operator>> {
        let (operator, then) = if self.eat("IN") {
            (Operator::In, None)
        } else if self.eat("CONTAINS") {
            (Operator::Contains, None)
        } else if self.eat("=~") {
            (Operator::Matches, None)
        } else if self.eat("STARTS") {
            (Operator::StartsWith, Some("WITH"))
        } else if self.eat("ENDS") {
            (Operator::EndsWith, Some("WITH"))
        } else if !self.eat("IS") {
            return Ok(None);
        } else if self.eat("NOT") {
            (Operator::IsNotNull, Some("NULL"))
        } else {
            (Operator::IsNull, Some("NULL"))
        };
        then.map(|word| self.expect(word)).transpose()?;
        Ok(Some(operator))
    }

    fn sum(&mut self) -> Result<Ast> {
        let operators = [
            ("+", Arithmetic::Add),
            ("-", Arithmetic::Subtract),
            ("||", Arithmetic::Add),
        ];
        self.chain(&operators, Self::product, Operator::Arithmetic)
    }

    fn product(&mut self) -> Result<Ast> {
        use Arithmetic::{Divide, Modulo, Multiply};
        let operators = [("*", Multiply), ("/", Divide), ("%", Modulo)];
        self.chain(&operators, Self::power, Operator::Arithmetic)
    }

    fn power(&mut self) -> Result<Ast> {
        self.chain(
            &[("^", Arithmetic::Power)],
            Self::signed,
            Operator::Arithmetic,
        )
    }

    fn signed(&mut self) -> Result<Ast> {
        let start = self.offset();
        // A minus before an integer is part of the literal, or the least integer could not be written.
        if !matches!(self.peek(1), Token::Int(_)) && self.eat("-") {
            self.prefixed(start, Operator::Minus, Self::signed)
        } else if self.eat("+") {
            self.prefixed(start, Operator::Plus, Self::signed)
        } else {
            self.postfixed()
        }
    }

    pub fn postfixed(&mut self) -> Result<Ast> {
        let start = self.offset();
        let mut value = self.atom()?;
        loop {
            let mut args = Vec::new();
            let form = if self.eat(".") {
                Form::Property(self.name("a property")?)
            } else if self.eat("[") {
                Form::Operator(self.subscript(&mut args)?)
            } else if let Some(labels) = self.labels()? {
                Form::HasLabels(labels)
            } else {
                return Ok(value);
            };
            args.insert(0, value);
            value = self.node(start, form, args)?;
        }
    }

    /// What follows the `[` of an index or a slice. A slice gets both its bounds.
    fn subscript(&mut self, args: &mut Vec<Ast>) -> Result<Operator> {
        args.push(self.slice_bound("..", 0)?);
        let slice = self.eat("..");
        if slice {
            args.push(self.slice_bound("]", i64::MAX)?);
        }
        self.expect("]")?;
        Ok(if slice {
            Operator::Slice
        } else {
            Operator::Index
        })
    }

    fn slice_bound(&mut self, absent_before: &str, default: i64) -> Result<Ast> {
        if self.is(0, absent_before) {
            return self.implied(Form::Int(default.into()));
        }
        self.expression()
    }

    /// A literal that the text leaves out.
    pub fn implied(&mut self, form: Form) -> Result<Ast> {
        self.node(self.span_from(0).end, form, Vec::new())
    }

    fn prefixed(
        &mut self,
        start: usize,
        operator: Operator,
        operand: fn(&mut Self) -> Result<Ast>,
    ) -> Result<Ast> {
        let operand = self.nested(operand)?;
        self.node(start, Form::Operator(operator), vec![operand])
    }

    /// Operands with operators of one precedence between them, as one node.
    fn chain<T: Copy>(
        &mut self,
        table: &[(&str, T)],
        operand: fn(&mut Self) -> Result<Ast>,
        combine: fn(Vec<T>) -> Operator,
    ) -> Result<Ast> {
        let start = self.offset();
        let first = operand(self)?;
        if !table.iter().any(|(symbol, _)| self.is(0, symbol)) {
            return Ok(first);
        }
        let (mut args, mut operators) = (vec![first], Vec::new());
        while let Some((_, operator)) = table.iter().find(|(symbol, _)| self.eat(symbol)) {
            operators.push(*operator);
            args.push(operand(self)?);
        }
        self.node(start, Form::Operator(combine(operators)), args)
    }
}
