//! Secondary indexes: ordered (value, vertex) entries for one property of one label.
//!
//! An index is not versioned. It holds an entry for every state of a vertex that is kept or about to be
//! committed, and a reader checks each entry against its snapshot. An entry is *live* if it is that of
//! the latest state, or if a commit that holds the vertex's latch has claimed it.
//!
//! Entries are spread over shards by a hash of their value. So writers of neighbouring values, such as
//! rising times, take different locks, while a look-up or a check of uniqueness needs one shard alone.

mod key;
mod range;

use std::{
    collections::BTreeMap,
    hash::BuildHasher,
    ops::Bound::Excluded,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use foldhash::fast::RandomState;
use hubline_model::{IndexSpec, Value, ValueType};
use hubline_storage::{LabelId, PropertyId, VertexView, sync::RwLock};

pub(crate) use self::{key::Key, range::ValueRange};
use super::{catalog::Catalog, numbers};
use crate::error::Error;

const SHARDS: usize = if cfg!(feature = "model-check") { 1 } else { 16 };
/// Entries copied per hold of a lock, so that a long scan does not hold writers up.
const CHUNK: usize = 1024;

/// Each entry, and whether it is live.
pub(crate) type Entries = BTreeMap<Key, bool>;

#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Shard(pub RwLock<Entries>);

pub(crate) struct Index {
    pub spec: IndexSpec,
    /// The ids of its names, once the graph has both.
    ids: OnceLock<Indexed>,
    hasher: RandomState,
    /// From the commit that completes the index to the one that drops it.
    in_force: AtomicBool,
    pub shards: [Shard; SHARDS],
}

/// The label and the property of an index.
#[derive(Clone, Copy)]
pub(crate) struct Indexed {
    pub label: LabelId,
    pub property: PropertyId,
}

impl Indexed {
    /// What the index holds for a vertex.
    #[inline]
    pub fn value(self, vertex: VertexView<'_>) -> Option<Value> {
        vertex
            .property(self.property)
            .filter(|_| vertex.has_label(self.label))
    }

    /// Whether the entry is that of the vertex in this state.
    #[inline]
    pub fn holds(self, key: &Key, vertex: VertexView<'_>) -> bool {
        self.value(vertex)
            .is_some_and(|value| key.has_value(&value))
    }
}

impl Index {
    pub fn new(spec: IndexSpec) -> Self {
        let (ids, hasher, in_force, shards) = Default::default();
        Self {
            spec,
            ids,
            hasher,
            in_force,
            shards,
        }
    }

    pub fn is_on(&self, label: &str, property: &str) -> bool {
        &*self.spec.label == label && &*self.spec.property == property
    }

    /// Its ids in any catalog; `None` if that lacks one of its names, so that nothing is indexed.
    pub fn ids_in(&self, catalog: &Catalog) -> Option<Indexed> {
        Some(Indexed {
            label: catalog.label(&self.spec.label)?,
            property: catalog.vertex_property(&self.spec.property)?,
        })
    }

    /// Its ids in the latest catalog that was published. They never change, so they are kept.
    #[inline]
    pub fn ids(&self, published: &Catalog) -> Option<Indexed> {
        if let Some(ids) = self.ids.get() {
            return Some(*ids);
        }
        self.ids_in(published)
            .map(|ids| *self.ids.get_or_init(|| ids))
    }

    #[inline]
    pub fn is_in_force(&self) -> bool {
        self.in_force.load(SeqCst)
    }

    /// Called under the commit lock.
    pub fn set_in_force(&self, in_force: bool) {
        self.in_force.store(in_force, SeqCst);
    }

    /// An integer and the float that equals it share a shard, since a unique index takes only one of them.
    #[inline]
    fn shard_number(&self, value: &Value) -> usize {
        let as_integer = match value {
            Value::Float(_) => numbers::in_other_type(value),
            _ => None,
        };
        self.hasher.hash_one(as_integer.as_ref().unwrap_or(value)) as usize % SHARDS
    }

    /// The entries among which those of `value` are.
    #[inline]
    pub fn shard(&self, value: &Value) -> &RwLock<Entries> {
        &self.shards[self.shard_number(value)].0
    }

    /// The numbers of the shards that can have entries in the range.
    pub fn shards_of(&self, range: &ValueRange) -> std::ops::Range<usize> {
        match range.only_value().map(|value| self.shard_number(&value)) {
            Some(shard) => shard..shard + 1,
            None => 0..SHARDS,
        }
    }

    /// The entries in a range, in order.
    pub fn scan(&self, range: &ValueRange) -> Vec<Key> {
        let mut keys: Vec<Key> = Vec::new();
        let shards = self.shards[self.shards_of(range)].iter();
        for (Shard(entries), mut rest) in shards.flat_map(|shard| {
            range
                .0
                .iter()
                .map(move |interval| (shard, interval.clone()))
        }) {
            loop {
                let before = keys.len();
                keys.extend(
                    rest.of(&entries.read())
                        .take(CHUNK)
                        .map(|(key, _)| key.clone()),
                );
                match keys[before..].get(CHUNK - 1) {
                    Some(last) => rest.low = Excluded(last.clone()),
                    None => break,
                }
            }
        }
        // The stable sort merges the shards' runs, which are each in order.
        keys.sort();
        let has_type = |wanted| {
            keys.binary_search_by_key(&wanted, |key| key.value_type)
                .is_ok()
        };
        if has_type(ValueType::Int) && has_type(ValueType::Float) {
            keys.sort_by(|a, b| numbers::compare(&a.value(), &b.value()));
        }
        keys
    }

    pub fn violation(&self, value: Value) -> Error {
        let (label, property) = (self.spec.label.clone(), self.spec.property.clone());
        Error::UniqueViolation {
            label,
            property,
            value,
        }
    }
}
