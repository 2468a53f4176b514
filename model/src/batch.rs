//! The columnar batches of a bulk load.

use crate::{Name, Revision, Value, VertexKey};

/// A column of vertex keys.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Keys {
    /// Integers alone: the compact, fast form.
    Int(Vec<u64>),
    /// Keys of either kind.
    Mixed(Vec<VertexKey>),
}

impl Default for Keys {
    fn default() -> Self {
        Self::Int(Vec::new())
    }
}

impl Keys {
    /// The number of keys.
    pub fn len(&self) -> usize {
        match self {
            Self::Int(keys) => keys.len(),
            Self::Mixed(keys) => keys.len(),
        }
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The key of one row.
    #[inline]
    pub fn get(&self, row: usize) -> VertexKey {
        match self {
            Self::Int(keys) => VertexKey::Int(keys[row]),
            Self::Mixed(keys) => keys[row].clone(),
        }
    }

    /// All keys in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = VertexKey> + '_ {
        (0..self.len()).map(|row| self.get(row))
    }

    /// Appends a key, staying in the compact form for as long as it can.
    #[inline]
    pub fn push(&mut self, key: VertexKey) {
        match (&mut *self, key) {
            (Self::Int(keys), VertexKey::Int(key)) => keys.push(key),
            (Self::Mixed(keys), key) => keys.push(key),
            (Self::Int(_), key) => *self = Self::Mixed(self.iter().chain([key]).collect()),
        }
    }
}

impl FromIterator<VertexKey> for Keys {
    fn from_iter<I: IntoIterator<Item = VertexKey>>(keys: I) -> Self {
        let mut column = Self::default();
        keys.into_iter().for_each(|key| column.push(key));
        column
    }
}

/// The values of one property, a row at a time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// An integer in every row.
    Int(Vec<i64>),
    /// A float in every row.
    Float(Vec<f64>),
    /// Any value, or none.
    Values(Vec<Option<Value>>),
}

impl Column {
    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Int(values) => values.len(),
            Self::Float(values) => values.len(),
            Self::Values(values) => values.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of one row.
    #[inline]
    pub fn get(&self, row: usize) -> Option<Value> {
        match self {
            Self::Int(values) => Some(Value::Int(values[row])),
            Self::Float(values) => Some(Value::Float(values[row])),
            Self::Values(values) => values[row].clone(),
        }
    }
}

/// Vertices that share their labels. Loading one merges it into the vertex of that key, if any.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct VertexBatch {
    /// One key a row.
    pub keys: Keys,
    /// The labels of every row.
    pub labels: Vec<Name>,
    /// Properties, each as long as `keys`.
    pub columns: Vec<(Name, Column)>,
}

impl VertexBatch {
    /// Vertices with no labels and no properties.
    pub fn new(keys: Keys) -> Self {
        Self {
            keys,
            ..Self::default()
        }
    }
}

/// Edges that share their type. Loading one adds any missing endpoint.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EdgeBatch {
    /// One source a row.
    pub src: Keys,
    /// One target a row.
    pub dst: Keys,
    /// The type of every row; `None` is the default type.
    pub edge_type: Option<Name>,
    /// One rank a row. Without them, [`Duplicates`] decides what a repeated pair becomes.
    pub ranks: Option<Vec<u64>>,
    /// Properties, each as long as `src`.
    pub columns: Vec<(Name, Column)>,
}

impl EdgeBatch {
    /// Edges of the default type with no properties.
    pub fn new(src: Keys, dst: Keys) -> Self {
        Self {
            src,
            dst,
            ..Self::default()
        }
    }
}

/// A part of a bulk load. A load is any sequence of these.
#[derive(Clone, Debug, PartialEq)]
pub enum Batch {
    /// Vertices.
    Vertices(VertexBatch),
    /// Edges.
    Edges(EdgeBatch),
}

/// What a load does with a row whose source, type and target came before, in the load or in the
/// graph. A row that gives its rank repeats only the edge of that rank, and never becomes another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// Rows that are equal in every value are one edge; rows that differ are parallel edges.
    #[default]
    Merge,
    /// Every row is an edge of its own.
    Keep,
    /// The last row wins.
    Last,
    /// One edge, with the sum of each numeric property and the last value of the others.
    Sum,
    /// One edge, with the minimum of each numeric property and the last value of the others.
    Min,
    /// The load fails.
    Error,
}

/// The outcome of a committed bulk load.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadSummary {
    /// The revision that the load took.
    pub revision: Revision,
    /// Vertices that the graph did not have before.
    pub vertices_added: u64,
    /// Edges that the graph did not have before.
    pub edges_added: u64,
    /// Edge rows that were merged into another row or into an existing edge.
    pub rows_merged: u64,
    /// Added edges that took a new rank because their pair already had an edge.
    pub parallel_edges: u64,
}
