//! The syntax tree. Two trees are equal if they say the same, wherever in the text they stand.

mod clause;
mod definition;

use hubline_model::Name;

pub(crate) use clause::*;
pub(crate) use definition::*;

/// A range of bytes in the text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// An expression.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ast {
    pub height: usize,
    pub form: Form,
    pub args: Vec<Ast>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    Null,
    Bool(bool),
    /// Wide enough for any `i64` and any key.
    Int(i128),
    Float(f64),
    String(Name),
    Parameter(Name),
    Variable(Name),
    Property(Name),
    HasLabels(Labels),
    Operator(Operator),
    /// The name is in lower case. `count(*)` has no arguments.
    Call {
        name: Name,
        distinct: bool,
    },
    /// Over the list, the condition and, for [`Iteration::Collect`], the value of each item.
    Iterate(Iteration, Name),
    /// Over the first value, the list and the next value; with the accumulator and the item.
    Reduce(Name, Name),
    Subquery(SubqueryForm, Box<Body>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SubqueryForm {
    /// A pattern as a condition, which alone may bring no new variables.
    Predicate,
    Exists,
    Count,
    /// Also a pattern comprehension.
    Collect,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operator {
    And,
    Or,
    Xor,
    Not,
    Minus,
    Plus,
    /// One operator between each two operands.
    Compare(Vec<Comparison>),
    /// One operator between each two operands, applied from the left.
    Arithmetic(Vec<Arithmetic>),
    In,
    StartsWith,
    EndsWith,
    Contains,
    Matches,
    IsNull,
    IsNotNull,
    Index,
    Slice,
    List,
    /// One key for each operand.
    Map(Vec<Name>),
    /// Over the subject, and then one operand for each key. No key stands for all its properties.
    MapProjection(Vec<Option<Name>>),
    /// Over the subject if any, then each WHEN and its THEN, then the ELSE.
    Case {
        subject: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Iteration {
    All,
    Any,
    None,
    Single,
    Collect,
}

impl Comparison {
    /// The comparison that says the same with its operands swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }
}

impl Ast {
    pub fn leaf(form: Form, span: Span) -> Self {
        Self {
            height: 1,
            form,
            args: Vec::new(),
            span,
        }
    }

    /// Whether this or any expression within it passes the test. Subqueries are not entered.
    pub fn any(&self, test: &impl Fn(&Ast) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }
}
