//! All that a query may ask of a graph, and the limits within which it asks.

mod adjacency;
mod context;
mod control;
mod cutoff;
mod datum;
mod recent;

use std::ops::ControlFlow;

use hubline_model::{Edge, EdgeId, Name, Properties, Value, ValueType, Vertex};
use hubline_txn::{
    Snapshot,
    dense::{DenseId, LabelId, PropertyId, Reader, Rows, Side, TypeId},
};

use crate::value::EdgeRef;

pub(crate) use adjacency::Sets;
pub(crate) use context::{Cx, Subqueries, Subquery};
pub(crate) use control::Control;
pub(crate) use cutoff::{Cutoff, CutoffLimit, Cutoffs};
pub(crate) use datum::to_datum;

/// A property name with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: Name,
    pub of_vertex: Option<PropertyId>,
    pub of_edge: Option<PropertyId>,
}

/// The name in `x:Name` with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub name: Name,
    pub of_vertex: Option<LabelId>,
    pub of_edge: Option<TypeId>,
}

/// A set of vertices that can be listed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Domain {
    Nothing,
    Everything,
    Label(LabelId),
    /// The ends of the edges of one type.
    Endpoints(TypeId),
}

pub(crate) struct View<'s> {
    pub reader: &'s Reader,
    pub directed: bool,
    /// Whether no pair of vertices has two edges that point the same way.
    pub simple: bool,
    /// The one type of a graph that has no other, which saves asking each vertex for its types.
    sole_type: Option<[TypeId; 1]>,
}

impl<'s> View<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        let reader = snapshot.dense();
        Self {
            reader,
            directed: reader.is_directed(),
            simple: reader.is_simple(),
            sole_type: (reader.catalog().edge_types().len() == 1).then_some([TypeId(0)]),
        }
    }

    pub fn property_named(&self, name: &Name) -> Property {
        Property {
            name: name.clone(),
            of_vertex: self.reader.catalog().vertex_property(name),
            of_edge: self.reader.catalog().edge_property(name),
        }
    }

    pub fn label_named(&self, name: &Name) -> Label {
        Label {
            name: name.clone(),
            of_vertex: self.reader.catalog().label(name),
            of_edge: self.reader.catalog().edge_type(name),
        }
    }

    pub fn label_name(&self, id: LabelId) -> Name {
        self.reader.catalog().labels()[usize::from(id.0)].clone()
    }

    pub fn type_name(&self, id: TypeId) -> Name {
        self.reader.catalog().edge_types()[usize::from(id.0)].clone()
    }

    pub fn vertex_property_name(&self, id: PropertyId) -> Name {
        self.reader.catalog().vertex_properties()[usize::from(id.0)].clone()
    }

    pub fn vertex_property_type(&self, id: PropertyId) -> ValueType {
        self.reader.catalog().vertex_property_types()[usize::from(id.0)]
    }

    /// Whether every value of an edge property is a number, so that a [`Cutoff`] can test it.
    pub fn has_number_column(&self, id: PropertyId) -> bool {
        let stored = self.reader.catalog().edge_property_types()[usize::from(id.0)];
        matches!(stored, ValueType::Int | ValueType::Float)
    }

    /// Exact, but for the ends of edges, of which it is an upper bound.
    pub fn size_of(&self, domain: Domain) -> u64 {
        match domain {
            Domain::Nothing => 0,
            Domain::Everything => self.reader.vertex_count(),
            Domain::Label(label) => self.reader.label_count(label),
            Domain::Endpoints(id) => self
                .reader
                .vertex_count()
                .min(2 * self.reader.type_count(id)),
        }
    }

    /// Ascending. For the ends of edges it may hold other vertices too.
    pub fn members(&self, domain: Domain) -> Vec<DenseId> {
        let exists = |id: &DenseId| self.reader.contains(*id);
        match domain {
            Domain::Nothing => Vec::new(),
            Domain::Everything => (0..self.reader.id_bound()).filter(exists).collect(),
            Domain::Label(label) => self.reader.with_label(label),
            Domain::Endpoints(id) => self
                .reader
                .with_edge_type(id)
                .into_iter()
                .filter(exists)
                .collect(),
        }
    }

    pub fn edge_count(&self, types: Option<&[TypeId]>) -> u64 {
        match types {
            Some(types) => types.iter().map(|id| self.reader.type_count(*id)).sum(),
            None => self.reader.edge_count(),
        }
    }

    /// Sorted by name.
    pub fn labels(&self, id: DenseId) -> Vec<Name> {
        let labels = self.reader.labels(id).into_iter();
        let mut names: Vec<Name> = labels.map(|label| self.label_name(label)).collect();
        names.sort_unstable();
        names
    }

    pub fn vertex(&self, id: DenseId) -> Vertex {
        self.reader
            .vertex(id)
            .expect("a query holds only vertices of its snapshot")
    }

    /// The source and the target. An undirected edge runs from its lesser key.
    pub fn ends(&self, edge: &EdgeRef) -> [DenseId; 2] {
        let forward = self.directed || self.reader.key(edge.src) <= self.reader.key(edge.dst);
        if forward {
            [edge.src, edge.dst]
        } else {
            [edge.dst, edge.src]
        }
    }

    /// Reads from the rows that begin with an edge.
    fn at_edge<T: Default>(&self, edge: &EdgeRef, read: impl Fn(Rows<'_>) -> T) -> T {
        let mut result = T::default();
        self.reader.scan_from(
            edge.src,
            edge.edge_type,
            Side::Out,
            (edge.dst, edge.rank),
            |rows| {
                result = read(rows);
                ControlFlow::Break(())
            },
        );
        result
    }

    pub fn edge_property(&self, edge: &EdgeRef, property: PropertyId) -> Option<Value> {
        self.at_edge(edge, |rows| rows.value(0, property))
    }

    pub fn edge(&self, edge: &EdgeRef) -> Edge {
        let names = self.reader.catalog().edge_properties();
        let named = |(id, value): (PropertyId, Value)| (names[usize::from(id.0)].clone(), value);
        let properties: Properties =
            self.at_edge(edge, |rows| rows.properties(0).map(named).collect());
        let [src, dst] = self.ends(edge).map(|id| self.reader.key(id));
        let id = EdgeId::new(src, dst).of_type(self.type_name(edge.edge_type));
        Edge::new(id.ranked(edge.rank), properties)
    }
}
