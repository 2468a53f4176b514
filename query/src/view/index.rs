//! Finds vertices by an index.

use std::{ops::Bound, sync::Arc};

use hubline_model::{Value, ValueType};
use hubline_txn::dense::{DenseId, IndexCursor, LabelId, PropertyId, TypeId};

use super::View;
use crate::{error::Result, value::Val};

/// The least and the most value, both included.
pub(crate) type Bounds = [Option<Val>; 2];

impl View<'_> {
    pub fn has_index(&self, label: LabelId, property: PropertyId) -> bool {
        let catalog = self.catalog();
        if usize::from(label.0) < catalog.labels().len()
            && usize::from(property.0) < catalog.vertex_properties().len()
        {
            return self.reader.has_index(label, property);
        }
        // An index can be older than the first write of its names.
        let (label, property) = (self.label_name(label), self.vertex_property_name(property));
        let indexes = self.snapshot.schema().indexes;
        indexes
            .iter()
            .any(|index| index.label == label && index.property == property)
    }

    /// At least the vertices whose property lies within the bounds, as a query compares.
    pub fn look_up(
        &self,
        label: LabelId,
        property: PropertyId,
        bounds: &Bounds,
    ) -> Result<Vec<DenseId>> {
        match self.transaction() {
            Some(mut transaction) => transaction.look_up(label, property, bounds),
            None => Ok(self.look_up_stored(label, property, bounds)),
        }
    }

    fn look_up_stored(
        &self,
        label: LabelId,
        property: PropertyId,
        bounds: &Bounds,
    ) -> Vec<DenseId> {
        let found = (Self::stored_bounds(self.catalog().vertex_property_types(), property, bounds))
            .and_then(|[low, high]| self.reader.index_range(label, property, low, high));
        found.unwrap_or_default()
    }

    /// Reads what [`look_up`](Self::look_up) finds in a snapshot, in order. `None` if that is nothing.
    pub fn index_cursor(
        &self,
        label: LabelId,
        property: PropertyId,
        bounds: &Bounds,
        descending: bool,
    ) -> Option<IndexCursor> {
        self.reader.index_cursor(
            label,
            property,
            Self::stored_bounds(self.catalog().vertex_property_types(), property, bounds)?,
            descending,
        )
    }

    /// The source and the target of the first `limit` edges that an index of a snapshot finds.
    pub fn look_up_edges(
        &self,
        edge_type: TypeId,
        property: PropertyId,
        bounds: &Bounds,
        limit: usize,
    ) -> Vec<[DenseId; 2]> {
        let bounds = Self::stored_bounds(self.catalog().edge_property_types(), property, bounds);
        let edges = bounds.and_then(|[low, high]| {
            self.reader
                .edge_index_range(edge_type, property, low, high, limit)
        });
        edges
            .into_iter()
            .flatten()
            .map(|edge| [edge.src, edge.dst])
            .collect()
    }

    /// Whether an index on the property has the order of ORDER BY.
    pub fn is_sorted_by_index(&self, property: PropertyId) -> bool {
        let stored = self
            .catalog()
            .vertex_property_types()
            .get(usize::from(property.0));
        self.is_snapshot() && !matches!(stored, None | Some(ValueType::Any | ValueType::List))
    }

    /// The bounds in the type of the property, if any of its values can lie within them.
    fn stored_bounds(
        types: &[ValueType],
        property: PropertyId,
        bounds: &Bounds,
    ) -> Option<[Bound<Value>; 2]> {
        let stored = *types.get(usize::from(property.0))?;
        let convert = |bound: &Option<Val>| {
            let Some(value) = bound else {
                return Some(Bound::Unbounded);
            };
            Some(Bound::Included(match (stored, value) {
                (ValueType::Int | ValueType::Any, Val::Int(number)) => Value::Int(*number),
                // The cast rounds towards zero and saturates, so no integer within the bound is lost.
                (ValueType::Int, _) => Value::Int(value.as_f64()? as i64),
                (ValueType::Float, _) => Value::Float(value.as_f64()?),
                (ValueType::Any, Val::Float(_) | Val::Unsigned(_)) => Value::Float(value.as_f64()?),
                (_, Val::Temporal(time)) => Value::Temporal(time.clone()),
                (_, Val::Bool(flag)) => Value::Bool(*flag),
                (_, Val::String(text)) => Value::String(Arc::clone(text)),
                (_, Val::Bytes(bytes)) => Value::Bytes(bytes.clone()),
                // The index tells [1] from [1.0], which a query does not.
                (ValueType::List | ValueType::Any, Val::List(_)) => return Some(Bound::Unbounded),
                _ => return None,
            }))
        };
        Some([convert(&bounds[0])?, convert(&bounds[1])?])
    }
}
