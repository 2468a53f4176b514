//! Finding where the rows of many vertices will be written, all at once.

use super::{Held, Table, guard::NO_EDGES};
use crate::{
    DenseId, RowKey, SetId,
    adjacency::{SEEK_GROUP, Target, targets},
};

/// The targets of the first [`SEEK_GROUP`] of `count` rows. `row` may lack a vertex.
#[inline(always)]
pub fn seek_targets<'a>(
    count: usize,
    row: impl Fn(usize) -> Option<(&'a Held<'a>, SetId, RowKey)>,
) -> [Target; SEEK_GROUP] {
    let mut probes = [(&NO_EDGES, (0, 0)); SEEK_GROUP];
    let (probes, mut have_versions) = (&mut probes[..count.min(SEEK_GROUP)], false);
    for (at, probe) in probes.iter_mut().enumerate() {
        let Some((vertex, set, key)) = row(at) else {
            continue;
        };
        *probe = (vertex.set(set), key);
        if !vertex.history().is_empty() {
            vertex.prefetch_history();
            have_versions = true;
        }
    }
    let found = targets(probes);
    if have_versions {
        for (at, probe) in probes.iter_mut().enumerate() {
            let added = row(at).and_then(|(vertex, set, _)| vertex.history().newest_added(set));
            probe.0 = added.unwrap_or(&NO_EDGES);
        }
        targets(probes).into_iter().for_each(Target::fetch);
    }
    found
}

impl Table {
    /// The same for vertices that the caller has not latched. It waits for no latch, and holds those
    /// that it gets for a few misses.
    pub fn seek_unlatched(&self, rows: &[(DenseId, SetId, RowKey)]) -> [Target; SEEK_GROUP] {
        let mut guards = [const { None }; SEEK_GROUP];
        for (guard, row) in guards.iter_mut().zip(rows) {
            *guard = self.try_read(row.0);
        }
        seek_targets(rows.len(), |at| {
            Some((&**guards[at].as_ref()?, rows[at].1, rows[at].2))
        })
    }
}
