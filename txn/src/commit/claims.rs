//! Keeps the indexes on vertices up, with no lock that all writers share.
//!
//! Before its draw, a commit *claims* the entry of each value that it gives a vertex: it adds it as
//! live. After writing, it *settles* the entries of the values that were replaced, or claimed in vain, by
//! looking at the vertex. Each of these holds one shard's lock for one change.
//!
//! A live entry of another vertex makes a claim on a unique index doubtful, since that vertex's commit may
//! be under way. The claimant then latches that vertex too, and so learns the truth.

use std::{ptr, sync::Arc};

use hubline_model::Value;
use hubline_storage::{DenseId, Held, Translator, sync::RwLockReadGuard};

use super::{Latches, RangeRead, Refusal};
use crate::{
    check::Draft,
    effect::Place,
    state::{
        catalog::Catalog,
        index::{Entries, Index, Indexed, Key, ValueRange},
    },
};

/// An entry of one of the maintained indexes.
pub(super) struct Entry {
    /// The position of the index in their list.
    pub index: usize,
    pub ids: Indexed,
    pub vertex: Place,
    pub value: Value,
}

/// The values that an index holds for the vertex of an effect before and after it, if they differ.
#[inline]
pub(super) fn moved(
    ids: &Indexed,
    effect: usize,
    draft: &mut Draft,
    latches: &Latches<'_>,
) -> Option<[Option<Value>; 2]> {
    let effect = &draft.effects.vertices[effect];
    let (vertex, changes, gained_label) =
        (effect.place, effect.properties, effect.label(ids.label()));
    let is_written = |&id| draft.effects.properties.find(changes, id).is_some();
    if gained_label.is_none()
        && !(ids.properties().iter().any(is_written)
            && draft.has_label(vertex, ids.label(), latches))
    {
        return None;
    }
    let mut value = |is_after: bool| {
        if gained_label == Some(!is_after) {
            return None;
        }
        ids.value_of(|id| match draft.effects.properties.find(changes, id) {
            Some(change) if is_after => change.after.clone(),
            Some(change) => change.before.clone(),
            None => draft.property(vertex, id, latches),
        })
    };
    let (before, after) = (value(false), value(true));
    (before != after).then_some([before, after])
}

/// Adds an entry as live, unless a constraint that is in force refuses it.
#[inline]
pub(super) fn claim(
    index: &Index,
    entry: &Entry,
    keys: &Translator,
    draft: &mut Draft,
    latches: &mut Latches<'_>,
) -> Result<(), Refusal> {
    let is_in_force = index.is_in_force();
    if is_in_force {
        index.refuse_gap(&entry.value, entry.vertex.id, keys)?;
    }
    let mut entries = index.shard(&entry.value).write();
    if is_in_force && index.definition.kind.is_unique() {
        for (key, _) in ValueRange::<DenseId>::equal(&entry.value)
            .of(&entries)
            .filter(|(key, live)| **live && key.element != entry.vertex.id)
        {
            let slot = latches
                .try_add(key.element)
                .ok_or(Refusal::Busy(key.element))?;
            let other = Place {
                slot,
                ..Place::of(key.element)
            };
            if draft.has_label(other, entry.ids.label(), latches) {
                let value = entry.ids.value_of(|id| draft.property(other, id, latches));
                if value.is_some_and(|value| key.has_value(&value)) {
                    return Err(index.repeated(entry.value.clone()).into());
                }
            }
        }
    }
    entries.insert(Key::new(&entry.value, entry.vertex.id), true);
    Ok(())
}

/// Makes the entry for a value of a latched vertex live, not live or absent, as the vertex demands.
#[inline]
pub(super) fn settle(index: &Index, ids: Indexed, vertex: &Held<'_>, value: &Value) {
    let key = Key::new(value, vertex.id());
    let is_live = ids.holds(&key, vertex.latest());
    if is_live || ids.past_values(vertex).contains(value) {
        index.shard(value).write().insert(key, is_live);
    } else {
        index.shard(value).write().remove(&key);
    }
}

/// Removes the entry for a value that no state of a latched vertex has.
pub(super) fn remove(index: &Index, vertex: DenseId, value: &Value) {
    index.shard(value).write().remove(&Key::new(value, vertex));
}

/// Checks that no vertex has entered the ranges, and keeps any from doing so while the guards live.
/// Those that were in them are latched, and are checked like any vertex that was read.
pub(super) fn hold_ranges<'a>(
    reads: &[RangeRead],
    maintained: &'a [Arc<Index>],
    catalog: &Catalog,
    latches: &mut Latches<'_>,
) -> Result<Vec<RwLockReadGuard<'a, Entries>>, Refusal> {
    let mut wanted = Vec::new();
    for read in reads {
        let position = maintained
            .iter()
            .position(|index| ptr::eq(&**index, &*read.index));
        let (position, range) = position
            .zip(read.range_at_commit(catalog).ok())
            .ok_or_else(|| read.conflict())?;
        let shards = read.index.shards_of(&range);
        wanted.extend(shards.map(|shard| ((position, shard), read, range.clone())));
    }
    // A waiting writer holds readers back, so even shared locks are taken once each, and in order.
    wanted.sort_by_key(|it| it.0);
    let mut guards = Vec::new();
    for of_shard in wanted.chunk_by(|a, b| a.0 == b.0) {
        let (position, shard) = of_shard[0].0;
        let entries = maintained[position].shards[shard].0.read();
        for (_, read, range) in of_shard {
            let Some(ids) = read.index.ids_in(catalog) else {
                continue;
            };
            for (key, _) in range.of(&entries).filter(|(_, live)| **live) {
                // The entry may be a claim that will come to nothing, which only the vertex can tell.
                let slot = match latches.find(key.element) {
                    Some(slot) => slot,
                    None => latches
                        .try_add(key.element)
                        .ok_or(Refusal::Busy(key.element))? as usize,
                };
                let vertex = &latches.guards()[slot];
                if ids.holds(key, vertex.latest()) && !ids.holds(key, vertex.at(read.at)) {
                    return Err(read.conflict().into());
                }
            }
        }
        guards.push(entries);
    }
    Ok(guards)
}
