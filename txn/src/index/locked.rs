//! The indexes that one commit changes or has read, locked across its commit point.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hubline_model::{Revision, Value};
use hubline_storage::{DenseId, VertexState, sync::RwLockWriteGuard};

use super::{Entries, Entry, Index, ValueRange};
use crate::{
    Error,
    catalog::Catalog,
    interactive::ReadSet,
    write::{Edit, Latched},
};

/// The old and new value of each vertex whose value changes.
type Moves<'a> = HashMap<DenseId, Edit<&'a Value>>;

pub(crate) struct Locked<'a>(Vec<(&'a Index, RwLockWriteGuard<'a, Entries>, Moves<'a>)>);

impl<'a> Locked<'a> {
    /// Locks the indexes, and checks that the ranges read still hold and that values stay unique.
    pub fn new(
        maintained: &'a [Arc<Index>],
        catalog: &Catalog,
        vertices: &'a [(DenseId, Edit<VertexState>)],
        reads: Option<&ReadSet>,
    ) -> Result<Self, Error> {
        let ranges = reads.map_or(&[][..], |reads| &reads.ranges);
        let mut locked = Vec::new();
        for index in maintained {
            let moves = vertices.iter().filter_map(|(id, edit)| {
                let [before, after] =
                    [&edit.before, &edit.after].map(|state| index.value(catalog, state.as_ref()));
                (before != after).then_some((*id, Edit { before, after }))
            });
            let moves: Moves<'a> = moves.collect();
            if !moves.is_empty() || ranges.iter().any(|read| Arc::ptr_eq(&read.index, index)) {
                locked.push((&**index, index.entries.write(), moves));
            }
        }
        for read in ranges {
            let entries = locked
                .iter()
                .find(|(index, ..)| std::ptr::eq(*index, &*read.index));
            let holds = entries.is_some_and(|(_, entries, _)| {
                let unchanged = |range| {
                    entries
                        .range(&range)
                        .all(|(_, entry)| entry.changed <= read.at)
                };
                entries.in_force && read.range(catalog).is_ok_and(unchanged)
            });
            if !holds {
                let (label, property) = (&read.index.spec.label, &read.index.spec.property);
                return Err(Error::Conflict(format!(
                    "a range of the index on {label}.{property} changed"
                )));
            }
        }
        for (index, entries, moves) in locked
            .iter()
            .filter(|(index, entries, _)| index.spec.unique && entries.in_force)
        {
            let mut claimed = HashSet::default();
            for value in moves.values().filter_map(|edit| edit.after) {
                let stays = |((_, id), entry): (&(Value, DenseId), &Entry)| {
                    entry.live && !moves.contains_key(id)
                };
                if !claimed.insert(value) || entries.range(&ValueRange::equal(value)).any(stays) {
                    return Err(index.violation(value));
                }
            }
        }
        Ok(Self(locked))
    }

    /// Updates the entries, once the vertices have been written.
    pub fn update(&mut self, changed: Revision, catalog: &Catalog, latched: &Latched<'_>) {
        for (index, entries, moves) in &mut self.0 {
            for (&id, edit) in moves.iter() {
                if let Some(value) = edit.after {
                    entries.map.insert(
                        (value.clone(), id),
                        Entry {
                            live: true,
                            changed,
                        },
                    );
                }
                if let Some(value) = edit.before {
                    entries.map.insert(
                        (value.clone(), id),
                        Entry {
                            live: false,
                            changed,
                        },
                    );
                    entries.forget(index, catalog, latched.get(id), value);
                }
            }
        }
    }
}
