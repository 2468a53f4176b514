//! The syntax tree. Two trees are equal if they say the same, wherever in the text they stand.

use hubline_model::{Direction, Name};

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

#[derive(Debug)]
pub(crate) struct Query {
    pub explain: bool,
    /// The last one is the RETURN.
    pub clauses: Vec<Clause>,
}

#[derive(Debug)]
pub(crate) enum Clause {
    Match { pattern: Match, optional: bool },
    Unwind { list: Ast, variable: Identifier },
    With(Box<Projection>),
    Return(Box<Projection>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Identifier {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Projection {
    pub distinct: bool,
    /// Where the `*` stands, if there is one.
    pub star: Option<usize>,
    pub items: Vec<Item>,
    /// Each key, and whether it is descending.
    pub order: Vec<(Ast, bool)>,
    pub skip: Option<Ast>,
    pub limit: Option<Ast>,
    pub condition: Option<Ast>,
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub value: Ast,
    pub alias: Option<Name>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Match {
    pub paths: Vec<PathPattern>,
    pub condition: Option<Ast>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PathPattern {
    pub variable: Option<Identifier>,
    pub shortest: bool,
    pub start: VertexPattern,
    pub hops: Vec<(EdgePattern, VertexPattern)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VertexPattern {
    pub variable: Option<Identifier>,
    pub labels: Vec<Name>,
    pub properties: Vec<(Name, Ast)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct EdgePattern {
    pub variable: Option<Identifier>,
    /// Alternatives; none means any type.
    pub types: Vec<Name>,
    pub direction: Direction,
    pub length: Option<Length>,
    pub properties: Vec<(Name, Ast)>,
}

/// The least and the most edges of a variable-length pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Length {
    pub min: usize,
    pub max: usize,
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
    HasLabels(Vec<Name>),
    Operator(Operator),
    /// The name is in lower case. `count(*)` has no arguments.
    Call {
        name: Name,
        distinct: bool,
    },
    /// Over the list, the condition and, for [`Iteration::Collect`], the value of each item.
    Iterate(Iteration, Name),
    /// A pattern predicate, or with `subquery` an EXISTS, which alone may bring new variables.
    Exists {
        pattern: Box<Match>,
        subquery: bool,
    },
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
    IsNull,
    IsNotNull,
    Index,
    Slice,
    List,
    /// One key for each operand.
    Map(Vec<Name>),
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
    /// Whether this or any expression within it passes the test. Patterns are not entered.
    pub fn any(&self, test: &impl Fn(&Ast) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }
}

impl Match {
    /// The height of the highest expression within.
    pub fn height(&self) -> usize {
        let maps = self.paths.iter().flat_map(|path| {
            let hops = path.hops.iter();
            hops.flat_map(|(edge, vertex)| edge.properties.iter().chain(&vertex.properties))
                .chain(&path.start.properties)
        });
        let expressions = maps.map(|(_, value)| value).chain(&self.condition);
        expressions.map(|ast| ast.height).max().unwrap_or(0)
    }
}
