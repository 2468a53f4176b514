//! What a statement needs of a transaction beyond operations: keys for new vertices, and writes that
//! store exactly the value given.

use std::sync::Arc;

use hubline_model::{
    EdgeAction, Name, Op, PropertyChanges, Value, ValueType, VertexAction, VertexKey,
};

use hubline_storage::DenseId;

use super::Transaction;
use crate::{
    effect::Place,
    error::Error,
    state::{
        catalog::{Catalog, Space},
        generated_keys::GeneratedKeys,
        index::{Indexed, ValueRange, missing_property},
    },
};

/// What the commit must change in the catalog, apart from adding the names of its operations.
#[derive(Default)]
pub(super) struct CatalogNeeds {
    widened: Vec<(Space, Name)>,
    last_generated: Option<u64>,
}

impl CatalogNeeds {
    /// `None` if the catalog meets the needs as it is.
    #[inline]
    pub fn applied_to(&self, catalog: &Catalog) -> Result<Option<Catalog>, Error> {
        let beyond = self
            .last_generated
            .filter(|key| *key >= catalog.key_limit());
        if beyond.is_none() && self.widened.is_empty() {
            return Ok(None);
        }
        self.changed_copy(catalog, beyond).map(Some)
    }

    #[cold]
    fn changed_copy(&self, catalog: &Catalog, key: Option<u64>) -> Result<Catalog, Error> {
        let mut changed = catalog.clone();
        changed.raise_key_limit(key.map_or(0, GeneratedKeys::limit_above));
        for (space, name) in &self.widened {
            changed.widen(*space, name)?;
        }
        Ok(changed)
    }
}

/// The properties that an operation writes, if it is of a kind that writes any.
fn written(op: &mut Op) -> Option<(Space, &mut PropertyChanges)> {
    match op {
        Op::Edge(op)
            if matches!(
                op.action,
                EdgeAction::Insert | EdgeAction::Append | EdgeAction::Put
            ) =>
        {
            Some((Space::EdgeProperty, &mut op.properties))
        }
        Op::Vertex(op) if matches!(op.action, VertexAction::Put | VertexAction::Update) => {
            Some((Space::VertexProperty, &mut op.properties))
        }
        _ => None,
    }
}

impl Transaction {
    /// An integer key that fits an `i64`, that no vertex has, and that is never generated again once
    /// this transaction has committed a write.
    pub fn generate_key(&mut self) -> Result<VertexKey, Error> {
        loop {
            let snapshot = self.snapshot.dense();
            let number = snapshot.core.generated_keys.next(snapshot.catalog())?;
            let key = VertexKey::Int(number);
            // A graph that was loaded from an export may have millions in a row, which are not noted as read.
            if snapshot.find(&key).is_some() {
                continue;
            }
            // Its absence counts as read, since somebody may choose the same key by hand meanwhile.
            let at = self.touch(&key);
            if self.notebook.reads.note_vertex(at).is_none() {
                self.needs.last_generated = Some(number);
                return Ok(key);
            }
        }
    }

    /// [`write`](Self::write) of one operation, whose values are stored exactly as they are. A property
    /// that has another type than its value gets the type `any`, for good. Returns the rank of an append.
    pub fn write_exactly(&mut self, mut op: Op) -> Result<Option<u64>, Error> {
        let (extended, widened) = (self.extended.clone(), self.needs.widened.len());
        let outcome = self.widen_for(&mut op).and_then(|()| self.write(&[op]));
        if outcome.is_err() {
            self.extended = extended;
            self.needs.widened.truncate(widened);
        }
        outcome.map(|mut ranks| ranks.pop())
    }

    /// Fails if a vertex that was written since the last call has a unique value that another has, as far as
    /// the transaction can see. This only reports early what the commit would refuse.
    #[doc(hidden)]
    pub fn check_unique_values(&mut self) -> Result<(), Error> {
        let count = self.notebook.ops.as_slice().len();
        let unchecked = std::mem::replace(&mut self.checked_unique, count)..count;
        let indexes = self.snapshot.dense().vertex_indexes().iter();
        let unique = indexes.filter(|index| index.definition.kind.is_unique());
        for index in Vec::from_iter(unique.cloned()) {
            let Some(ids) = index.ids_in(self.catalog()) else {
                continue;
            };
            for at in unchecked.clone() {
                let Some((id, value)) = self.indexed_by_operation(at, &ids) else {
                    continue;
                };
                let equal = self.ids_in_range(&index, &ValueRange::equal(&value));
                if equal.iter().any(|other| *other != id) {
                    return Err(index.repeated(value));
                }
            }
        }
        Ok(())
    }

    /// The vertex that an operation names, with its present values, if it has the label and all the properties.
    fn indexed_by_operation(&mut self, at: usize, ids: &Indexed) -> Option<(DenseId, Value)> {
        let (snapshot, pages) = (self.snapshot.dense(), &mut *self.notebook);
        let Op::Vertex(op) = &pages.ops.as_slice()[at] else {
            return None;
        };
        let position = pages.reads.touched.touch(&op.key, snapshot);
        let vertex = Place::of(pages.reads.touched.list[position].id?);
        let draft = &mut pages.buffers.draft;
        if !draft.has_label(vertex, ids.label(), snapshot) {
            return None;
        }
        let value = ids.value_of(|id| draft.property(vertex, id, snapshot))?;
        missing_property(&value)
            .is_none()
            .then_some((vertex.id, value))
    }

    fn widen_for(&mut self, op: &mut Op) -> Result<(), Error> {
        let Some((space, properties)) = written(op) else {
            return Ok(());
        };
        for (name, value) in properties {
            let (Some(value), Some(stored)) = (value, self.catalog().type_of(space, name)) else {
                continue;
            };
            if stored == value.value_type() || stored == ValueType::Any {
                continue;
            }
            if stored == ValueType::Float {
                self.settle_floats(space, name);
            }
            let mut catalog = self.catalog().clone();
            catalog.widen(space, name)?;
            self.extended = Some(Arc::new(catalog));
            self.needs.widened.push((space, name.clone()));
        }
        Ok(())
    }

    /// Earlier operations stored their integers for a property of floats as floats. The commit resolves
    /// them again with the property widened, and must store the same.
    fn settle_floats(&mut self, space: Space, name: &Name) {
        let earlier = self
            .notebook
            .ops
            .as_mut_slice()
            .iter_mut()
            .filter_map(written)
            .filter(|(its_space, _)| *its_space == space);
        for (other, value) in earlier.flat_map(|(_, properties)| properties) {
            if let (true, Some(Value::Int(number))) = (other == name, &value) {
                *value = Some(Value::Float(*number as f64));
            }
        }
    }
}
