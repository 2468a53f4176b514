//! Look-ups by index, in dense ids. Each is exact for the snapshot, and ascends by value.

use std::{ops::Bound, sync::Arc};

use hubline_model::{Definition, Name, Value};
use hubline_storage::{DenseId, LabelId, PropertyId, SetId, Side, TypeId};
use smallvec::SmallVec;

use super::Reader;
use crate::state::index::{EdgeIndex, Index, IndexedEdge, ValueRange, starting_with};

impl Reader {
    /// The indexes and constraints that the snapshot has.
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        self.indexes.iter().flat_map(|all| all.definitions())
    }

    pub(crate) fn vertex_indexes(&self) -> &[Arc<Index>] {
        self.indexes.as_ref().map_or(&[], |all| &all.vertices)
    }

    pub(crate) fn edge_indexes(&self) -> &[Arc<EdgeIndex>] {
        self.indexes.as_ref().map_or(&[], |all| &all.edges)
    }

    /// The index on exactly these properties of a label, if there is one.
    pub(crate) fn index(&self, label: &str, properties: &[impl AsRef<str>]) -> Option<&Arc<Index>> {
        let mut indexes = self.vertex_indexes().iter();
        indexes.find(|index| index.is_on(label, properties))
    }

    pub(super) fn index_by_ids(
        &self,
        label: LabelId,
        properties: &[PropertyId],
    ) -> Option<&Arc<Index>> {
        let label = self.catalog.labels().get(usize::from(label.0))?;
        let name = |id: &PropertyId| self.catalog.vertex_properties().get(usize::from(id.0));
        let names: Option<SmallVec<[&Name; 4]>> = properties.iter().map(name).collect();
        self.index(label, &names?)
    }

    /// Whether [`index_range`](Self::index_range) has an index for the property.
    pub fn has_index(&self, label: LabelId, property: PropertyId) -> bool {
        self.index_by_ids(label, &[property]).is_some()
    }

    /// The vertices whose value lies between the bounds; `None` without an index. Integers and floats
    /// compare as numbers; a bound of another type matches nothing.
    pub fn index_range(
        &self,
        label: LabelId,
        property: PropertyId,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Option<Vec<DenseId>> {
        self.index_range_first(label, property, low, high, usize::MAX)
    }

    /// The first `limit` vertices of an [`index_range`](Self::index_range).
    pub fn index_range_first(
        &self,
        label: LabelId,
        property: PropertyId,
        low: Bound<Value>,
        high: Bound<Value>,
        limit: usize,
    ) -> Option<Vec<DenseId>> {
        let index = self.index_by_ids(label, &[property])?;
        Some(self.between(index, [low, high], limit))
    }

    /// The properties of each index on several properties of a label, if the graph has had them all.
    pub fn composite_indexes(&self, label: LabelId) -> Vec<Vec<PropertyId>> {
        let indexes = self.vertex_indexes().iter();
        let with_values = indexes.filter(|index| index.definition.kind.has_index());
        let ids = with_values.filter_map(|index| index.ids_in(&self.catalog));
        ids.filter(|ids| ids.label() == label && ids.properties().len() > 1 && ids.is_final())
            .map(|ids| ids.properties().to_vec())
            .collect()
    }

    /// The vertices that have all the properties of an index on several, and whose first values equal
    /// `leading`, with integers and floats compared as numbers. `None` without such an index.
    pub fn composite_lookup(
        &self,
        label: LabelId,
        properties: &[PropertyId],
        leading: &[Value],
    ) -> Option<Vec<DenseId>> {
        let index = self.index_by_ids(label, properties)?;
        Some(self.between(index, starting_with(leading, properties.len()), usize::MAX))
    }

    fn between(&self, index: &Index, bounds: [Bound<Value>; 2], limit: usize) -> Vec<DenseId> {
        match index.range(index.value_type(&self.catalog), bounds) {
            Ok(range) => self.indexed(index, &range, limit),
            Err(_) => Vec::new(),
        }
    }

    pub(crate) fn indexed(&self, index: &Index, range: &ValueRange, limit: usize) -> Vec<DenseId> {
        let Some(ids) = index.ids_in(&self.catalog) else {
            return Vec::new();
        };
        index.scan(range, limit, |key| {
            self.read(key.element, |vertex| ids.holds(key, vertex)) == Some(true)
        })
    }

    fn edge_index(&self, edge_type: TypeId, property: PropertyId) -> Option<&Arc<EdgeIndex>> {
        let edge_type = self.catalog.edge_types().get(usize::from(edge_type.0))?;
        let property = self
            .catalog
            .edge_properties()
            .get(usize::from(property.0))?;
        let mut indexes = self.edge_indexes().iter();
        indexes.find(|index| index.is_on(edge_type, &[property]))
    }

    /// Whether [`edge_index_range`](Self::edge_index_range) has an index for the property.
    pub fn has_edge_index(&self, edge_type: TypeId, property: PropertyId) -> bool {
        self.edge_index(edge_type, property).is_some()
    }

    /// [`index_range_first`](Self::index_range_first) for the edges of a type.
    pub fn edge_index_range(
        &self,
        edge_type: TypeId,
        property: PropertyId,
        low: Bound<Value>,
        high: Bound<Value>,
        limit: usize,
    ) -> Option<Vec<IndexedEdge>> {
        let index = self.edge_index(edge_type, property)?;
        let Ok(range) = index.range(index.value_type(&self.catalog), [low, high]) else {
            return Some(Vec::new());
        };
        let set = SetId::new(edge_type, Side::Out);
        Some(index.scan(&range, limit, |key| {
            let edge = key.element;
            let value = self.read(edge.src, |src| {
                src.edge(set, edge.row())?.value(0, property)
            });
            value.flatten().is_some_and(|value| key.has_value(&value))
        }))
    }
}
