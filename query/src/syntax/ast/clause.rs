//! The tree of statements, clauses and patterns.

use hubline_model::{Direction, Name};

use super::{Ast, DefinitionCommand, Show, Span};

#[derive(Debug)]
pub(crate) struct Statement {
    pub mode: Mode,
    /// It has no branches if the statement is a `definition`.
    pub body: Body,
    pub definition: Option<DefinitionCommand>,
    /// Where the first clause that writes stands, and its keyword.
    pub first_write: Option<(usize, &'static str)>,
    /// Where the first IN TRANSACTIONS stands.
    pub first_batching: Option<usize>,
    pub can_add: bool,
    pub calls_procedures: bool,
}

impl Statement {
    pub fn is_about_server(&self) -> bool {
        let first = self.body.branches.first().and_then(|(it, _)| it.first());
        match first {
            Some(Clause::Procedure(call)) => call.name.name.starts_with("dbms."),
            Some(Clause::Show(show)) => show.procedure.name.starts_with("dbms."),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Run,
    Explain,
    Profile,
}

/// A query or a subquery: one list of clauses, or the UNION of several.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Body {
    pub branches: Vec<(Vec<Clause>, Span)>,
    /// Set by a UNION without ALL.
    pub distinct: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Clause {
    Match {
        pattern: Box<Match>,
        optional: bool,
    },
    Unwind {
        list: Box<Ast>,
        variable: Identifier,
    },
    With(Box<Projection>),
    Return(Box<Projection>),
    Subquery {
        imports: Imports,
        body: Body,
        optional: bool,
        batching: Option<Box<Batching>>,
    },
    Procedure(Box<Call>),
    Show(Box<Show>),
    Update(Box<Update>),
}

/// The variables that a CALL subquery takes from around it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Imports {
    /// `CALL { WITH a ... }`: those that the first WITH of a branch names.
    ByWith,
    /// `CALL (*) { ... }`
    All,
    /// `CALL (a, b) { ... }`
    Named(Vec<Identifier>),
}

/// `IN TRANSACTIONS ...` after a CALL subquery.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Batching {
    pub size: Option<Ast>,
    pub on_error: OnError,
    /// The variable of REPORT STATUS.
    pub status: Option<Identifier>,
}

/// What follows a batch that has failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OnError {
    Fail,
    Continue,
    /// The remaining rows pass without running the subquery.
    Break,
}

/// The call of a procedure.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Call {
    pub name: Identifier,
    /// Without parentheses, the arguments are the parameters of the same names.
    pub args: Option<Vec<Ast>>,
    /// Each output with its variable. Without them, every output has a variable of its name.
    pub yields: Option<Vec<(Identifier, Identifier)>>,
    pub condition: Option<Ast>,
}

/// A clause that writes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Update {
    Create(Vec<PathPattern>),
    Merge {
        pattern: Match,
        on_create: Vec<SetItem>,
        on_match: Vec<SetItem>,
    },
    /// Also REMOVE, which sets to null or takes labels away.
    Set(Vec<SetItem>),
    Delete {
        targets: Vec<Ast>,
        detach: bool,
    },
    Foreach {
        variable: Identifier,
        list: Ast,
        clauses: Vec<Clause>,
    },
}

pub(crate) type SetItem = Assignment<Ast>;

/// One item of a SET or a REMOVE, over written or checked expressions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Assignment<E> {
    pub target: E,
    pub change: Change<E>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Change<E> {
    Property {
        name: E,
        value: E,
    },
    /// `= map` if `replace` is set, and else `+= map`.
    Properties {
        map: E,
        replace: bool,
    },
    Labels {
        labels: Vec<Name>,
        /// Each gives more labels.
        computed: Vec<E>,
        present: bool,
    },
}

/// What follows the colon in `(a:A)`, `[:S|T]` or `x:A&!B`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Labels {
    Name(Identifier),
    /// `$(expression)`, which gives a name or a list of them.
    Computed(Box<Ast>),
    /// `%`
    Any,
    Not(Box<Labels>),
    All(Vec<Labels>),
    Either(Vec<Labels>),
}

impl Labels {
    /// The names and the expressions that give more, if this only demands all of them.
    pub fn required(&self) -> Option<(Vec<Name>, Vec<&Ast>)> {
        let parts = match self {
            Self::All(parts) => &parts[..],
            _ => std::slice::from_ref(self),
        };
        let (mut names, mut computed) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                Self::Computed(expression) => computed.push(&**expression),
                _ => names.push(part.name()?.name.clone()),
            }
        }
        Some((names, computed))
    }

    /// The names, if this only demands one of some names.
    pub fn alternatives(&self) -> Option<Vec<&Identifier>> {
        match self {
            Self::Either(parts) => parts.iter().map(Self::name).collect(),
            _ => Some(vec![self.name()?]),
        }
    }

    pub fn name(&self) -> Option<&Identifier> {
        match self {
            Self::Name(name) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Identifier {
    pub name: Name,
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Projection {
    pub distinct: bool,
    /// Where the `*` stands, if there is one.
    pub star: Option<Span>,
    pub items: Vec<Item>,
    /// Each key, and whether it is descending.
    pub order: Vec<(Ast, bool)>,
    pub skip: Option<Ast>,
    pub limit: Option<Ast>,
    pub condition: Option<Ast>,
}

#[derive(Clone, Debug, PartialEq)]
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
    pub shortest: Option<Shortest>,
    pub start: Element,
    pub hops: Vec<(EdgePattern, Element)>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortest {
    One,
    All,
}

/// What stands within the brackets of a vertex or an edge.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Element {
    pub variable: Option<Identifier>,
    pub labels: Option<Labels>,
    /// A map that is written out, or a parameter.
    pub properties: Option<Box<Ast>>,
    pub condition: Option<Box<Ast>>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct EdgePattern {
    pub element: Element,
    pub direction: Direction,
    pub length: Option<Length>,
    /// Set if this stands for a quantified path: one path, which occurs `length` times in a row.
    pub repeated: Option<Box<Match>>,
}

/// The least and the most edges of a variable-length pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Length {
    pub min: usize,
    pub max: usize,
}
