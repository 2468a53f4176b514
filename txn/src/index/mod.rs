//! Secondary indexes: ordered (value, vertex) entries for one property of one label.
//!
//! An index is not versioned itself. It holds an entry for every state of a vertex that is still
//! kept, and a reader checks each entry against its snapshot. The entry of the latest state is
//! *live*. A commit holds the lock of each index that it changes from before it draws its revision
//! until it has updated the entries; that is what makes uniqueness and range validation exact.

mod build;
mod locked;

use std::{
    collections::BTreeMap,
    ops::Bound::{self, Excluded, Included, Unbounded},
};

use hubline_model::{IndexSpec, Revision, Value, ValueType, VertexOp};
use hubline_storage::{DenseId, Held, VertexState, property, sync::RwLock};

pub(crate) use locked::Locked;

use crate::{Error, catalog::Catalog, graph::Core};

/// Entries copied per hold of the lock, so that a long scan does not hold writers up.
const CHUNK: usize = 1024;

pub(crate) struct Index {
    pub spec: IndexSpec,
    entries: RwLock<Entries>,
}

#[derive(Default)]
struct Entries {
    map: BTreeMap<(Value, DenseId), Entry>,
    /// From the commit that completes the index to the one that drops it.
    in_force: bool,
}

#[derive(Clone, Copy)]
struct Entry {
    live: bool,
    /// When it last became live or stopped being so.
    changed: Revision,
}

/// A range of values, all of the property's type.
#[derive(Clone)]
pub(crate) struct ValueRange(Bound<(Value, DenseId)>, Bound<(Value, DenseId)>);

impl ValueRange {
    /// The values between two bounds, for a property of the given type, if it has one yet.
    /// Integers and floats compare as numbers, and only a NaN bound reaches NaN.
    pub fn new(
        spec: &IndexSpec,
        stored: Option<ValueType>,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Result<Self, Error> {
        let (low, mut high) = (
            convert(spec, stored, low, true)?,
            convert(spec, stored, high, false)?,
        );
        if high == Unbounded
            && matches!(low, Included(Value::Float(x)) | Excluded(Value::Float(x)) if !x.is_nan())
        {
            high = Included(Value::Float(f64::INFINITY));
        }
        let entry = |bound, inside, outside| match bound {
            Included(value) => Included((value, inside)),
            Excluded(value) => Excluded((value, outside)),
            Unbounded => Unbounded,
        };
        Ok(Self(
            entry(low, 0, DenseId::MAX),
            entry(high, DenseId::MAX, 0),
        ))
    }

    pub fn contains(&self, value: &Value) -> bool {
        // Every bound is at id 0 or at the maximum, so any id between them stands for the value.
        std::ops::RangeBounds::contains(&(self.0.as_ref(), self.1.as_ref()), &(value.clone(), 1))
    }

    fn equal(value: &Value) -> Self {
        Self(
            Included((value.clone(), 0)),
            Included((value.clone(), DenseId::MAX)),
        )
    }
}

/// The bound in the property's own type that admits the same values.
fn convert(
    spec: &IndexSpec,
    stored: Option<ValueType>,
    bound: Bound<Value>,
    is_low: bool,
) -> Result<Bound<Value>, Error> {
    let (Included(value) | Excluded(value), Some(expected)) = (&bound, stored) else {
        return Ok(bound);
    };
    if let (&Value::Float(number), ValueType::Int) = (value, expected) {
        // NaN sorts above every number.
        let number = if number.is_nan() {
            f64::INFINITY
        } else {
            number
        };
        let inward = if is_low {
            number.ceil()
        } else {
            number.floor()
        };
        let nearest = (inward as i128).clamp(i64::MIN.into(), i64::MAX.into());
        let admitted = match (nearest.cmp(&(inward as i128)), is_low) {
            (std::cmp::Ordering::Equal, _) => inward != number || matches!(bound, Included(_)),
            (order, _) => order.is_gt() == is_low,
        };
        let nearest = Value::Int(nearest as i64);
        return Ok(if admitted {
            Included(nearest)
        } else {
            Excluded(nearest)
        });
    }
    let found = value.value_type();
    let value = value.coerced(expected).ok_or(Error::TypeMismatch {
        property: spec.property.clone(),
        expected,
        found,
    })?;
    Ok(bound.map(|_| value))
}

impl Entries {
    fn range(
        &self,
        ValueRange(low, high): &ValueRange,
    ) -> impl Iterator<Item = (&(Value, DenseId), &Entry)> {
        // `BTreeMap::range` panics on a range that ends before it starts.
        let is_empty = match (low, high) {
            (Included(low), Included(high)) => low > high,
            (Included(low) | Excluded(low), Included(high) | Excluded(high)) => low >= high,
            _ => false,
        };
        (!is_empty)
            .then(|| self.map.range((low.as_ref(), high.as_ref())))
            .into_iter()
            .flatten()
    }

    /// Removes the entry for a value that `vertex` had, unless one of its kept states has it.
    fn forget(&mut self, index: &Index, catalog: &Catalog, vertex: &Held<'_>, value: &Value) {
        let key = (value.clone(), vertex.id());
        let kept = || {
            vertex
                .past_states()
                .any(|state| index.value(catalog, Some(state)) == Some(value))
        };
        if self.map.get(&key).is_some_and(|entry| !entry.live) && !kept() {
            self.map.remove(&key);
        }
    }
}

impl Index {
    pub fn is_on(&self, label: &str, property: &str) -> bool {
        &*self.spec.label == label && &*self.spec.property == property
    }

    /// What the index holds for a vertex in this state.
    pub fn value<'a>(
        &self,
        catalog: &Catalog,
        state: Option<&'a VertexState>,
    ) -> Option<&'a Value> {
        let state =
            state.filter(|state| !state.labels.is_empty() && !state.properties.is_empty())?;
        let labelled = state.has_label(catalog.label(&self.spec.label)?);
        property(
            &state.properties,
            catalog.vertex_property(&self.spec.property)?,
        )
        .filter(|_| labelled)
    }

    /// Visits the entries in a range in order, holding no lock meanwhile.
    pub fn scan(&self, mut range: ValueRange, mut visit: impl FnMut(&Value, DenseId)) {
        loop {
            let chunk: Vec<_> = self
                .entries
                .read()
                .range(&range)
                .take(CHUNK)
                .map(|(key, _)| key.clone())
                .collect();
            chunk.iter().for_each(|(value, id)| visit(value, *id));
            match chunk.into_iter().nth(CHUNK - 1) {
                Some(last) => range.0 = Excluded(last),
                None => return,
            }
        }
    }

    fn violation(&self, value: &Value) -> Error {
        let (label, property) = (self.spec.label.clone(), self.spec.property.clone());
        Error::UniqueViolation {
            label,
            property,
            value: value.clone(),
        }
    }
}

impl Core {
    /// Whether the operation names the label or the property of an index.
    #[inline]
    pub(crate) fn may_change_index(&self, op: &VertexOp) -> bool {
        self.maintained.load().iter().any(|index| {
            op.labels.iter().any(|(name, _)| *name == index.spec.label)
                || op
                    .properties
                    .iter()
                    .any(|(name, _)| *name == index.spec.property)
        })
    }

    /// Removes the index entries of past states that a latched vertex has just lost.
    pub(crate) fn unindex(&self, vertex: &Held<'_>, states: &[VertexState]) {
        if states.is_empty() {
            return;
        }
        let catalog = self.catalog.load();
        for index in self.maintained.load().iter() {
            for value in states
                .iter()
                .filter_map(|state| index.value(&catalog, Some(state)))
            {
                index.entries.write().forget(index, &catalog, vertex, value);
            }
        }
    }
}
