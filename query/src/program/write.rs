//! What the clauses that write do for one row.

use hubline_model::Name;

use super::{Expr, NamedPath, Slot};
use crate::syntax::ast::{Assignment, Span};

pub(crate) enum Write {
    Create(Vec<Creation>),
    Set(Vec<Assignment<Expr>>),
    Delete { targets: Vec<Expr>, detach: bool },
}

/// One thing that a CREATE or a MERGE makes, and puts into a slot.
pub(crate) enum Creation {
    Vertex {
        new: NewElement,
        labels: Vec<Name>,
    },
    /// From the vertex in the first slot to that in the second.
    Edge {
        new: NewElement,
        edge_type: Name,
        ends: [Slot; 2],
    },
    Path(NamedPath),
}

pub(crate) struct NewElement {
    pub slot: Slot,
    /// Gives a map.
    pub properties: Option<Expr>,
    /// These give more labels to a vertex, or its type to an edge.
    pub computed_names: Vec<Expr>,
    pub span: Span,
}

/// A MERGE, with its pattern or with the steps that match it.
pub(crate) struct Merge<Matching> {
    pub matching: Matching,
    /// The slots of the variables that it defines.
    pub defined: Vec<Slot>,
    pub creations: Vec<Creation>,
    pub on_create: Vec<Assignment<Expr>>,
    pub on_match: Vec<Assignment<Expr>>,
}
