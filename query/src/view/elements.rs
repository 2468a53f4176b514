//! Reads one vertex or one edge.

use std::ops::ControlFlow;

use hubline_model::{Edge, EdgeId, Name, Properties, Value, Vertex, VertexKey};
use hubline_txn::dense::{DenseId, PropertyId, Rows, Side};

use super::{Cx, Label, Property, View};
use crate::{
    error::Result,
    value::{EdgeRef, Val},
};

impl View<'_> {
    #[inline]
    pub fn key(&self, id: DenseId) -> VertexKey {
        match self.transaction() {
            Some(transaction) => transaction.ids.key(id),
            None => self.reader.key(id),
        }
    }

    /// Sorted by name.
    pub fn labels(&self, id: DenseId) -> Result<Vec<Name>> {
        if let Some(mut transaction) = self.transaction() {
            return Ok(transaction.existing_vertex(id)?.labels.clone());
        }
        let labels = self.reader.labels(id).into_iter();
        let mut names: Vec<Name> = labels.map(|label| self.label_name(label)).collect();
        names.sort_unstable();
        Ok(names)
    }

    /// One that the statement has deleted has nothing but its key.
    pub fn vertex(&self, id: DenseId) -> Result<Vertex> {
        let Some(mut transaction) = self.transaction() else {
            return Ok(self
                .reader
                .vertex(id)
                .expect("a query holds only vertices of its snapshot"));
        };
        let found = transaction.vertex(id)?.cloned();
        Ok(found
            .unwrap_or_else(|| Vertex::new(transaction.ids.key(id), Vec::new(), Properties::new())))
    }

    /// The source and the target. An undirected edge runs from its lesser key.
    pub fn ends(&self, edge: &EdgeRef) -> [DenseId; 2] {
        let forward = self.directed || self.key(edge.src) <= self.key(edge.dst);
        if forward {
            [edge.src, edge.dst]
        } else {
            [edge.dst, edge.src]
        }
    }

    pub fn edge_id(&self, edge: &EdgeRef) -> EdgeId {
        let [src, dst] = self.ends(edge).map(|id| self.key(id));
        EdgeId::new(src, dst)
            .of_type(self.type_name(edge.edge_type))
            .ranked(edge.rank)
    }

    /// One that the statement has deleted has no properties.
    pub fn edge(&self, edge: &EdgeRef) -> Result<Edge> {
        let properties = match self.transaction() {
            Some(mut transaction) => transaction.edge(edge)?.unwrap_or_default(),
            None => self.stored_properties(edge),
        };
        Ok(Edge::new(self.edge_id(edge), properties))
    }

    /// The properties of a vertex or an edge, and none for any other value.
    pub fn properties(&self, element: &Val) -> Result<Properties> {
        if let Some(mut transaction) = self.transaction() {
            return transaction.properties(element);
        }
        Ok(match element {
            Val::Vertex(id) => self.vertex(*id)?.properties,
            Val::Edge(edge) => self.stored_properties(edge),
            _ => Properties::new(),
        })
    }

    pub fn edge_property(&self, edge: &EdgeRef, property: &Property) -> Result<Option<Value>> {
        if let Some(mut transaction) = self.transaction() {
            return Ok(transaction.existing_edge(edge)?.remove(&property.name));
        }
        Ok(property
            .of_edge
            .and_then(|id| self.at_edge(edge, |rows| rows.value(0, id))))
    }

    fn stored_properties(&self, edge: &EdgeRef) -> Properties {
        let names = self.catalog().edge_properties();
        let named = |(id, value): (PropertyId, Value)| (names[usize::from(id.0)].clone(), value);
        self.at_edge(edge, |rows| rows.properties(0).map(named).collect())
    }

    /// Reads from the rows of the snapshot that begin with an edge.
    pub(super) fn at_edge<T: Default>(&self, edge: &EdgeRef, read: impl Fn(Rows<'_>) -> T) -> T {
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
}

/// These reads are so frequent that each thread keeps those of a snapshot.
impl Cx<'_> {
    #[inline]
    pub fn vertex_property(
        &mut self,
        vertex: DenseId,
        property: &Property,
    ) -> Result<Option<Value>> {
        let view = self.view();
        if !view.is_snapshot() {
            return view.in_transaction(|transaction| transaction.property(vertex, &property.name));
        }
        Ok(property
            .of_vertex
            .and_then(|id| self.recent.property(view.reader, vertex, id)))
    }

    #[inline]
    pub fn has_label(&mut self, vertex: DenseId, label: &Label) -> Result<bool> {
        let view = self.view();
        if !view.is_snapshot() {
            return view.in_transaction(|transaction| transaction.has_label(vertex, &label.name));
        }
        match label.of_vertex {
            Some(id) => self.has_stored_label(vertex, id),
            None => Ok(false),
        }
    }
}
