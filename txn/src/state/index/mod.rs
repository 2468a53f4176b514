//! Indexes and constraints: ordered (value, element) entries for the vertices of one label, or the edges
//! of one type.
//!
//! An index is not versioned. It holds an entry for every state that is kept or about to be committed,
//! and a reader checks each entry against its snapshot. An entry is *live* if it is that of the latest
//! state, or if a commit that holds the element's latches has claimed it.
//!
//! Entries are spread over shards by a hash of their value. So writers of neighbouring values, such as
//! rising times, take different locks, while a look-up or a check of uniqueness needs one shard alone.

mod edges;
mod entries;
mod indexed;
mod key;
mod list;
mod range;

use std::{
    hash::BuildHasher,
    ops::Bound::{self, Excluded},
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use foldhash::fast::RandomState;
use hubline_model::{Definition, Value, ValueType};
use hubline_storage::{DenseId, Translator, sync::RwLock};

pub use self::edges::IndexedEdge;
pub(crate) use self::{
    edges::{EdgeIndex, Phase},
    entries::Entries,
    indexed::{Indexed, missing_property, starting_with},
    key::Key,
    list::{Indexes, apply_change},
    range::ValueRange,
};
use super::{catalog::Catalog, numbers};
use crate::error::Error;

const SHARDS: usize = if cfg!(feature = "model-check") { 1 } else { 16 };
/// Entries copied per hold of a lock, so that a long scan does not hold writers up.
const CHUNK: usize = 1024;

/// What an index finds: a vertex or an edge.
pub(crate) trait Element: Copy + Ord {
    const LEAST: Self;
    const GREATEST: Self;
    /// What is kept with each entry.
    type Status;
    /// What the index needs to remove the entries of past states.
    type Past: Default;

    fn is_live(status: &Self::Status) -> bool;

    /// Names an element that exists or is latched, for a message.
    fn describe(self, keys: &Translator) -> String;
}

/// The versions of a vertex tell which of its entries to remove, so an entry only says whether it is live.
impl Element for DenseId {
    const LEAST: Self = 0;
    const GREATEST: Self = Self::MAX;
    type Status = bool;
    type Past = ();

    fn is_live(live: &bool) -> bool {
        *live
    }

    fn describe(self, keys: &Translator) -> String {
        let key = keys.key(self);
        key.map_or("a vertex".into(), |key| format!("vertex {key}"))
    }
}

#[repr(align(128))]
pub(crate) struct Shard<E: Element>(pub RwLock<Entries<E>>);

pub(crate) struct Index<E: Element = DenseId> {
    pub definition: Definition,
    /// The ids of its names, once the graph has them all.
    ids: OnceLock<Indexed>,
    hasher: RandomState,
    /// From the commit that completes the index to the one that drops it.
    in_force: AtomicBool,
    pub shards: [Shard<E>; SHARDS],
    past: E::Past,
}

impl<E: Element> Index<E> {
    pub fn new(definition: Definition) -> Self {
        let (ids, hasher, in_force, past) = Default::default();
        Self {
            definition,
            ids,
            hasher,
            in_force,
            shards: std::array::from_fn(|_| Shard(RwLock::default())),
            past,
        }
    }

    /// Whether it finds elements by exactly these names.
    pub fn is_on(&self, label: &str, properties: &[impl AsRef<str>]) -> bool {
        let own = self.definition.properties.iter().map(|name| &**name);
        self.definition.kind.has_index()
            && &*self.definition.label == label
            && own.eq(properties.iter().map(AsRef::as_ref))
    }

    /// Its ids in any catalog; `None` if that lacks one of its names, so that nothing is indexed.
    pub fn ids_in(&self, catalog: &Catalog) -> Option<Indexed> {
        Indexed::of(&self.definition, catalog)
    }

    /// Its ids in the latest catalog that was published. They never change, so they are kept.
    #[inline]
    pub fn ids(&self, published: &Catalog) -> Option<Indexed> {
        if let Some(ids) = self.ids.get() {
            return Some(*ids);
        }
        let ids = self.ids_in(published)?;
        if ids.is_final() {
            self.ids.get_or_init(|| ids);
        }
        Some(ids)
    }

    #[inline]
    pub fn is_in_force(&self) -> bool {
        self.in_force.load(SeqCst)
    }

    /// Whether its writers must hold the index gate: it is a constraint that is not in force.
    #[inline]
    pub fn needs_gate(&self) -> bool {
        self.definition.kind.is_constraint() && !self.is_in_force()
    }

    /// Called under the commit lock.
    pub fn set_in_force(&self, in_force: bool) {
        self.in_force.store(in_force, SeqCst);
    }

    /// An integer and the float that equals it share a shard, since a unique index takes only one of them.
    #[inline]
    pub fn shard_number(&self, value: &Value) -> usize {
        let as_integer = match value {
            Value::Float(_) => numbers::in_other_type(value),
            _ => None,
        };
        self.hasher.hash_one(as_integer.as_ref().unwrap_or(value)) as usize % SHARDS
    }

    /// The entries among which those of `value` are.
    #[inline]
    pub fn shard(&self, value: &Value) -> &RwLock<Entries<E>> {
        &self.shards[self.shard_number(value)].0
    }

    /// The numbers of the shards that can have entries in the range.
    pub fn shards_of(&self, range: &ValueRange<E>) -> std::ops::Range<usize> {
        match range.only_value().map(|value| self.shard_number(&value)) {
            Some(shard) => shard..shard + 1,
            None => 0..SHARDS,
        }
    }

    /// The type of its values, if the catalog gives them one.
    pub fn value_type(&self, catalog: &Catalog) -> Option<ValueType> {
        match &self.definition.properties[..] {
            [only] => catalog.type_of(indexed::spaces(&self.definition)[1], only),
            _ => Some(ValueType::List),
        }
    }

    /// The values between two bounds, if those of the index have the type `stored`.
    pub fn range(
        &self,
        stored: Option<ValueType>,
        [low, high]: [Bound<Value>; 2],
    ) -> Result<ValueRange<E>, Error> {
        ValueRange::new(&self.definition.properties[0], stored, low, high)
    }

    /// The elements of the first `limit` entries in a range that pass a test, which runs under no lock.
    pub fn scan(
        &self,
        range: &ValueRange<E>,
        limit: usize,
        holds: impl Fn(&Key<E>) -> bool,
    ) -> Vec<E> {
        let (mut keys, chunk) = (Vec::new(), limit.clamp(1, CHUNK));
        for Shard(entries) in &self.shards[self.shards_of(range)] {
            for mut rest in range.0.iter().cloned() {
                let start = keys.len();
                while keys.len() - start < limit {
                    let before = keys.len();
                    keys.extend((rest.of(&entries.read()).take(chunk)).map(|(key, _)| key.clone()));
                    let last = keys[before..].get(chunk - 1).cloned();
                    keys.extract_if(before.., |key| !holds(key)).for_each(drop);
                    let Some(last) = last else { break };
                    rest.low = Excluded(last);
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
        keys.iter().take(limit).map(|key| key.element).collect()
    }

    /// Fails if the value says that the element lacks a required property.
    #[inline]
    pub fn refuse_gap(&self, value: &Value, element: E, keys: &Translator) -> Result<(), Error> {
        let Some(position) = missing_property(value) else {
            return Ok(());
        };
        Err(Error::PropertyRequired(format!(
            "{} must have the property {:?}, by the {}",
            element.describe(keys),
            self.definition.properties[position],
            self.definition,
        )))
    }

    /// The error for a second element with a value.
    pub fn repeated(&self, value: Value) -> Error {
        match self.definition.index_spec() {
            Some(spec) => Error::UniqueViolation {
                label: spec.label,
                property: spec.property,
                value,
            },
            None => Error::NotUnique {
                constraint: Box::new(self.definition.clone()),
                values: match self.definition.properties.len() {
                    1 => vec![value].into(),
                    _ => value,
                },
            },
        }
    }
}
