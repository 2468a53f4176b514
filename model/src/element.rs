//! Vertices and edges as reads return them.

use std::{collections::BTreeMap, fmt};

use crate::{Name, Value, VertexKey};

/// The type of an edge that names none.
pub const DEFAULT_EDGE_TYPE: &str = "EDGE";

/// The properties of one vertex or edge.
pub type Properties = BTreeMap<Name, Value>;

/// Which edges of a vertex a read follows. In an undirected graph all three mean the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Edges that leave the vertex.
    #[default]
    Out,
    /// Edges that reach the vertex.
    In,
    /// Both; a self-loop counts once.
    Both,
}

/// The identity of an edge. In an undirected graph, source and target may be given either way.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct EdgeId {
    /// The source.
    pub src: VertexKey,
    /// The target.
    pub dst: VertexKey,
    /// The type; `None` stands for [`DEFAULT_EDGE_TYPE`], and reads return that type as `None`.
    pub edge_type: Option<Name>,
    /// Tells parallel edges apart.
    pub rank: u64,
}

impl EdgeId {
    /// The edge of the default type and rank 0.
    #[inline]
    pub fn new(src: impl Into<VertexKey>, dst: impl Into<VertexKey>) -> Self {
        Self {
            src: src.into(),
            dst: dst.into(),
            edge_type: None,
            rank: 0,
        }
    }

    /// The same edge with another type. An empty name is the default type.
    pub fn of_type(mut self, name: impl Into<Name>) -> Self {
        self.edge_type =
            Some(name.into()).filter(|name| !matches!(&**name, "" | DEFAULT_EDGE_TYPE));
        self
    }

    /// The same edge with another rank.
    #[inline]
    pub fn ranked(mut self, rank: u64) -> Self {
        self.rank = rank;
        self
    }

    /// The name of the type, default or not.
    #[inline]
    pub fn type_name(&self) -> &str {
        self.edge_type.as_deref().unwrap_or(DEFAULT_EDGE_TYPE)
    }
}

impl<S: Into<VertexKey>, D: Into<VertexKey>> From<(S, D)> for EdgeId {
    #[inline]
    fn from((src, dst): (S, D)) -> Self {
        Self::new(src, dst)
    }
}

impl fmt::Display for EdgeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {}", self.src, self.dst)?;
        if let Some(name) = &self.edge_type {
            write!(f, " of type {name}")?;
        }
        if self.rank != 0 {
            write!(f, " with rank {}", self.rank)?;
        }
        Ok(())
    }
}

/// A vertex with its labels and properties.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Vertex {
    /// The key.
    pub key: VertexKey,
    /// The labels, sorted by name.
    pub labels: Vec<Name>,
    /// The properties.
    pub properties: Properties,
}

impl Vertex {
    /// Puts a vertex together.
    pub fn new(key: impl Into<VertexKey>, mut labels: Vec<Name>, properties: Properties) -> Self {
        labels.sort_unstable();
        labels.dedup();
        Self {
            key: key.into(),
            labels,
            properties,
        }
    }
}

/// An edge with its properties.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Edge {
    /// The identity.
    pub id: EdgeId,
    /// The properties.
    pub properties: Properties,
}

impl Edge {
    /// Puts an edge together.
    pub fn new(id: impl Into<EdgeId>, properties: Properties) -> Self {
        Self {
            id: id.into(),
            properties,
        }
    }
}
