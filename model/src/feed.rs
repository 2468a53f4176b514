//! What the change feed tells of a commit.

use std::time::SystemTime;

use crate::{DefinitionChange, ExpiryRule, Name, Op, Revision};

/// What one commit changed, or a part of that if it is large.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommitChanges {
    /// The revision that the commit took.
    pub revision: Revision,
    /// When it was logged.
    pub time: SystemTime,
    /// Changes to the schema. A copy must make them before `ops`.
    pub schema: Vec<SchemaChange>,
    /// Operations that make the same change to a copy of the graph.
    pub ops: Vec<Op>,
    /// For each of `ops`, the operation that undoes it, and so holds the values before.
    pub before: Vec<Op>,
    /// Whether another part of the same revision follows.
    pub more: bool,
    /// Whether this is no commit, but a part of the whole graph as it was at the revision. Then `before` is empty.
    pub is_snapshot: bool,
}

impl CommitChanges {
    /// A commit that has changed nothing so far.
    pub fn new(revision: Revision, time: SystemTime) -> Self {
        Self {
            revision,
            time,
            schema: Vec::new(),
            ops: Vec::new(),
            before: Vec::new(),
            more: false,
            is_snapshot: false,
        }
    }
}

/// A change to what describes a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaChange {
    /// An index or a constraint is created or dropped.
    Definition(DefinitionChange),
    /// A property of vertices gets the type `any`.
    WidenVertexProperty(Name),
    /// A property of edges gets the type `any`.
    WidenEdgeProperty(Name),
    /// A rule of expiry is set, replaced or removed.
    Expiry(ExpiryRule),
}

/// Which changes a reader of the feed wants. With no label and no type it wants all, and otherwise
/// only those that it names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChangeFilter {
    /// The vertices that have one of these labels, before or after the commit.
    pub labels: Vec<Name>,
    /// The edges of these types.
    pub types: Vec<Name>,
}

impl ChangeFilter {
    /// Whether it lets every change through.
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty() && self.types.is_empty()
    }
}
