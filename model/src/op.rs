//! The operations of a transaction, and what a commit returns.

use std::fmt;

use crate::{EdgeId, Name, Value, VertexKey};

/// A point in the history of one graph. An empty graph is at 0 and each commit takes the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Revision(pub u64);

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The outcome of a committed transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// The revision that the transaction took.
    pub revision: Revision,
    /// The rank given to each [`EdgeAction::Append`], in the order of the operations.
    pub ranks: Vec<u64>,
}

impl Commit {
    /// Puts an outcome together.
    #[inline]
    pub fn new(revision: Revision, ranks: Vec<u64>) -> Self {
        Self { revision, ranks }
    }
}

/// Properties to write or, in a guard, to expect. `None` removes one, or expects it to be absent.
pub type PropertyChanges = Vec<(Name, Option<Value>)>;

/// One step of a transaction. Later steps see the effects of earlier ones.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Op {
    /// A write or a guard on an edge.
    Edge(EdgeOp),
    /// A write or a guard on a vertex.
    Vertex(VertexOp),
}

/// A write or a guard on an edge.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EdgeOp {
    /// What to do.
    pub action: EdgeAction,
    /// The edge to do it to.
    pub edge: EdgeId,
    /// The properties to write or to expect.
    pub properties: PropertyChanges,
}

/// What an [`EdgeOp`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EdgeAction {
    /// Adds the edge and any missing endpoint; fails if the edge exists.
    Insert,
    /// Inserts at the next free rank: one above the highest between the pair, or 0. The rank
    /// given in the identity is ignored.
    Append,
    /// Inserts the edge, or merges the properties into it.
    Put,
    /// Deletes the edge; fails if it is absent.
    Delete,
    /// Fails unless the edge exists and has the properties.
    Require,
    /// Fails if the edge exists.
    RequireAbsent,
}

/// A write or a guard on a vertex.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VertexOp {
    /// What to do.
    pub action: VertexAction,
    /// The vertex to do it to.
    pub key: VertexKey,
    /// Labels to add (`true`) or remove (`false`), in order; in a guard, to have or to lack.
    pub labels: Vec<(Name, bool)>,
    /// The properties to write or to expect.
    pub properties: PropertyChanges,
}

/// What a [`VertexOp`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VertexAction {
    /// Adds the vertex, or merges the labels and properties into it.
    Put,
    /// Merges the labels and properties into the vertex; does nothing if it is absent.
    Update,
    /// Deletes the vertex and its edges; fails if it is absent.
    Delete,
    /// Fails unless the vertex exists and has the labels and properties.
    Require,
    /// Fails if the vertex exists.
    RequireAbsent,
}

impl Op {
    /// Any operation on an edge.
    #[inline]
    pub fn edge(action: EdgeAction, edge: impl Into<EdgeId>) -> Self {
        Self::Edge(EdgeOp {
            action,
            edge: edge.into(),
            properties: Vec::new(),
        })
    }

    /// Any operation on a vertex.
    pub fn vertex(action: VertexAction, key: impl Into<VertexKey>) -> Self {
        let (labels, properties) = (Vec::new(), Vec::new());
        Self::Vertex(VertexOp {
            action,
            key: key.into(),
            labels,
            properties,
        })
    }

    /// See [`EdgeAction::Insert`].
    #[inline]
    pub fn insert_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::Insert, edge)
    }

    /// See [`EdgeAction::Append`].
    pub fn append_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::Append, edge)
    }

    /// See [`EdgeAction::Put`].
    #[inline]
    pub fn put_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::Put, edge)
    }

    /// See [`EdgeAction::Delete`].
    #[inline]
    pub fn delete_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::Delete, edge)
    }

    /// See [`EdgeAction::Require`].
    pub fn require_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::Require, edge)
    }

    /// See [`EdgeAction::RequireAbsent`].
    pub fn require_no_edge(edge: impl Into<EdgeId>) -> Self {
        Self::edge(EdgeAction::RequireAbsent, edge)
    }

    /// See [`VertexAction::Put`].
    pub fn put_vertex(key: impl Into<VertexKey>) -> Self {
        Self::vertex(VertexAction::Put, key)
    }

    /// See [`VertexAction::Update`].
    pub fn update_vertex(key: impl Into<VertexKey>) -> Self {
        Self::vertex(VertexAction::Update, key)
    }

    /// See [`VertexAction::Delete`].
    pub fn delete_vertex(key: impl Into<VertexKey>) -> Self {
        Self::vertex(VertexAction::Delete, key)
    }

    /// See [`VertexAction::Require`].
    pub fn require_vertex(key: impl Into<VertexKey>) -> Self {
        Self::vertex(VertexAction::Require, key)
    }

    /// See [`VertexAction::RequireAbsent`].
    pub fn require_no_vertex(key: impl Into<VertexKey>) -> Self {
        Self::vertex(VertexAction::RequireAbsent, key)
    }

    /// Writes a property or, in a guard, expects it.
    pub fn with(mut self, name: impl Into<Name>, value: impl Into<Value>) -> Self {
        self.properties_mut()
            .push((name.into(), Some(value.into())));
        self
    }

    /// Removes a property or, in a guard, expects it to be absent.
    pub fn without(mut self, name: impl Into<Name>) -> Self {
        self.properties_mut().push((name.into(), None));
        self
    }

    /// Adds a label or, in a guard, expects it.
    ///
    /// # Panics
    /// If this is an operation on an edge.
    pub fn with_label(self, label: impl Into<Name>) -> Self {
        self.label(label.into(), true)
    }

    /// Removes a label or, in a guard, expects it to be absent.
    ///
    /// # Panics
    /// If this is an operation on an edge.
    pub fn without_label(self, label: impl Into<Name>) -> Self {
        self.label(label.into(), false)
    }

    /// The properties to write or to expect.
    pub fn properties_mut(&mut self) -> &mut PropertyChanges {
        match self {
            Self::Edge(op) => &mut op.properties,
            Self::Vertex(op) => &mut op.properties,
        }
    }

    fn label(mut self, label: Name, present: bool) -> Self {
        match &mut self {
            Self::Vertex(op) => op.labels.push((label, present)),
            Self::Edge(_) => panic!("an edge has a type, not labels: use EdgeId::of_type"),
        }
        self
    }
}
