//! Reads a range of an index in order, a page at a time, so that a reader can stop early.
//!
//! Each shard gives its next few entries. They are in order up to the nearest place at which a shard
//! was cut short, and the next page starts there.

use std::{ops::Bound, sync::Arc};

use hubline_model::Value;
use hubline_storage::{DenseId, LabelId, PropertyId};

use super::Reader;
use crate::state::{
    catalog::Space,
    index::{Index, Key, ValueRange},
};

/// A position in a range of an index.
pub struct IndexCursor {
    index: Arc<Index>,
    /// What is still to be read, if anything.
    rest: Option<ValueRange>,
    descending: bool,
}

impl Reader {
    /// A cursor over what [`index_range`](Self::index_range) returns.
    pub fn index_cursor(
        &self,
        label: LabelId,
        property: PropertyId,
        [low, high]: [Bound<Value>; 2],
        descending: bool,
    ) -> Option<IndexCursor> {
        let index = self.index_by_ids(label, &[property])?.clone();
        let stored = self.catalog.types(Space::VertexProperty)[usize::from(property.0)];
        let rest = index.range(Some(stored), [low, high]).ok();
        Some(IndexCursor {
            index,
            rest,
            descending,
        })
    }
}

impl IndexCursor {
    /// Whether the whole range has been read.
    pub fn is_done(&self) -> bool {
        self.rest.is_none()
    }

    /// Appends the next vertices of the snapshot, which may be none, and returns how many entries it
    /// looked at: about `size`.
    pub fn read(&mut self, reader: &Reader, size: usize, ids: &mut Vec<DenseId>) -> usize {
        let (Some(mut rest), Some(indexed)) =
            (self.rest.take(), self.index.ids_in(&reader.catalog))
        else {
            return 0;
        };
        let descending = self.descending;
        let order = |a: &Key, b: &Key| if descending { b.cmp(a) } else { a.cmp(b) };
        let shards = &self.index.shards[self.index.shards_of(&rest)];
        let each = size / shards.len() + 2;
        let (mut keys, mut cut) = (Vec::with_capacity(each * shards.len()), None::<Key>);
        for shard in shards {
            let (entries, before) = (shard.0.read(), keys.len());
            let all = rest.of(&entries).map(|(key, _)| key);
            let is_before_cut = |key: &&Key| cut.as_ref().is_none_or(|cut| order(key, cut).is_lt());
            if descending {
                keys.extend(all.rev().take_while(is_before_cut).take(each).cloned());
            } else {
                keys.extend(all.take_while(is_before_cut).take(each).cloned());
            }
            if keys.len() - before == each {
                cut = keys.last().cloned();
            }
        }
        let looked_at = keys.len();
        if let Some(cut) = cut {
            keys.retain(|key| order(key, &cut).is_le());
            rest.start_after(&cut, descending);
            self.rest = Some(rest);
        }
        keys.sort_by(order);
        let holds = |key: &&Key| {
            reader.read(key.element, |vertex| indexed.holds(key, vertex)) == Some(true)
        };
        keys.iter()
            .for_each(|key| reader.core.table.prefetch_vertex(key.element));
        ids.extend(keys.iter().filter(holds).map(|key| key.element));
        looked_at
    }
}
