//! Finds a transaction's own writes by vertex and by indexed value, so that a read costs what it returns
//! rather than all that was written before it. Each part catches up when it is needed.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::HashMap;
use hubline_model::{Op, Value};
use hubline_storage::DenseId;
use smallvec::SmallVec;

use crate::{
    effect::{EdgeKey, Effects},
    state::index::{Entries, Index, Key, ValueRange},
};

/// The written vertices that one index holds.
struct OwnEntries {
    index: Arc<Index>,
    entries: Entries,
    values: HashMap<DenseId, Value>,
    /// The vertices that have been written since it caught up.
    stale: Vec<DenseId>,
}

#[derive(Default)]
pub(super) struct OwnWrites {
    /// The edges of the first `edges_seen` effects, by each of their ends.
    edges: BTreeMap<DenseId, SmallVec<[EdgeKey; 1]>>,
    edges_seen: usize,
    indexes: Vec<OwnEntries>,
}

impl OwnWrites {
    #[inline]
    pub fn clear(&mut self) {
        if self.edges_seen + self.indexes.len() > 0 {
            *self = Self::default();
        }
    }

    /// Learns of an accepted operation, whose first vertex is `id`.
    #[inline]
    pub fn note(&mut self, op: &Op, id: DenseId) {
        if let Op::Vertex(_) = op {
            self.indexes.iter_mut().for_each(|own| own.stale.push(id));
        }
    }

    /// The edges of a vertex that have an effect, each once.
    pub fn edges_of(&mut self, id: DenseId, effects: &Effects) -> &[EdgeKey] {
        for effect in &effects.edges[std::mem::replace(&mut self.edges_seen, effects.edges.len())..]
        {
            let key = effect.place.key();
            self.edges.entry(key.src).or_default().push(key);
            if key.dst != key.src {
                self.edges.entry(key.dst).or_default().push(key);
            }
        }
        self.edges.get(&id).map_or(&[], |keys| keys)
    }

    /// The vertices whose entries in an index must be [set](Self::set_entry) before a range of it is read.
    pub fn take_stale(&mut self, index: &Arc<Index>, effects: &Effects) -> Vec<DenseId> {
        if let Some(own) = self.of(index) {
            return std::mem::take(&mut own.stale);
        }
        let (entries, values, stale) = Default::default();
        self.indexes.push(OwnEntries {
            index: index.clone(),
            entries,
            values,
            stale,
        });
        effects
            .vertices
            .iter()
            .map(|effect| effect.place.id)
            .collect()
    }

    pub fn set_entry(&mut self, index: &Arc<Index>, id: DenseId, value: Option<Value>) {
        let Some(own) = self.of(index) else { return };
        if let Some(old) = own.values.remove(&id) {
            own.entries.remove(&Key::new(&old, id));
        }
        if let Some(value) = value {
            own.entries.insert(Key::new(&value, id), true);
            own.values.insert(id, value);
        }
    }

    /// The written vertices in a range of an index.
    pub fn in_range(&mut self, index: &Arc<Index>, range: &ValueRange) -> Vec<DenseId> {
        let found = self
            .of(index)
            .into_iter()
            .flat_map(|own| range.of(&own.entries));
        found.map(|(key, _)| key.element).collect()
    }

    fn of(&mut self, index: &Arc<Index>) -> Option<&mut OwnEntries> {
        self.indexes
            .iter_mut()
            .find(|own| Arc::ptr_eq(&own.index, index))
    }
}
