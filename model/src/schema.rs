//! What describes a graph: its options, names and indexes.

use crate::{Definition, Name, Revision, ValueType};

/// The options of a graph, fixed when it is created.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GraphOptions {
    /// Whether edges have a direction.
    pub directed: bool,
    /// The most edges in one block of a neighbourhood: 4 to 4096.
    pub block_size: u32,
    /// How much a full block grows by: 1.05 to 4. Less is smaller, more is faster to write.
    pub growth_factor: f64,
}

impl GraphOptions {
    /// The default options for a directed or an undirected graph.
    pub fn new(directed: bool) -> Self {
        Self {
            directed,
            block_size: 256,
            growth_factor: 1.5,
        }
    }

    /// The default options for a directed graph.
    pub fn directed() -> Self {
        Self::new(true)
    }

    /// The default options for an undirected graph.
    pub fn undirected() -> Self {
        Self::new(false)
    }
}

impl Default for GraphOptions {
    fn default() -> Self {
        Self::directed()
    }
}

/// A secondary index on one property of the vertices with one label.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct IndexSpec {
    /// The label.
    pub label: Name,
    /// The property.
    pub property: Name,
    /// Whether two such vertices with one value are refused.
    pub unique: bool,
}

impl IndexSpec {
    /// An index that allows equal values.
    pub fn new(label: impl Into<Name>, property: impl Into<Name>) -> Self {
        Self {
            label: label.into(),
            property: property.into(),
            unique: false,
        }
    }

    /// The same index, refusing equal values.
    pub fn unique(mut self) -> Self {
        self.unique = true;
        self
    }
}

/// A label or an edge type, and how many vertices or edges have it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NameCount {
    /// The name.
    pub name: Name,
    /// How many have it.
    pub count: u64,
}

impl NameCount {
    /// Puts an entry together.
    pub fn new(name: impl Into<Name>, count: u64) -> Self {
        Self {
            name: name.into(),
            count,
        }
    }
}

/// A property, and how many vertices or edges have it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PropertyCount {
    /// The name.
    pub name: Name,
    /// The type that its first write fixed.
    pub value_type: ValueType,
    /// How many have it.
    pub count: u64,
}

impl PropertyCount {
    /// Puts an entry together.
    pub fn new(name: impl Into<Name>, value_type: ValueType, count: u64) -> Self {
        Self {
            name: name.into(),
            value_type,
            count,
        }
    }
}

/// Every name that a graph has used, at one revision. Each list is sorted by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schema {
    /// The revision described.
    pub revision: Revision,
    /// Vertex labels.
    pub labels: Vec<NameCount>,
    /// Edge types.
    pub edge_types: Vec<NameCount>,
    /// Properties of vertices.
    pub vertex_properties: Vec<PropertyCount>,
    /// Properties of edges. Their names are independent of those of vertices.
    pub edge_properties: Vec<PropertyCount>,
    /// The indexes on one property of vertices.
    pub indexes: Vec<IndexSpec>,
    /// Every index and constraint, those in `indexes` included.
    pub definitions: Vec<Definition>,
}
