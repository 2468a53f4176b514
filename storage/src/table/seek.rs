//! Finding where the rows of many vertices will be written, all at once.

use super::{Held, guard::NO_EDGES};
use crate::{
    RowKey, SetId,
    adjacency::{SEEK_GROUP, Target, targets},
};

/// The targets of the first [`SEEK_GROUP`] of `count` rows.
#[inline(always)]
pub fn seek_targets<'a>(
    count: usize,
    row: impl Fn(usize) -> (&'a Held<'a>, SetId, RowKey),
) -> [Target; SEEK_GROUP] {
    let mut probes = [(&NO_EDGES, (0, 0)); SEEK_GROUP];
    let (probes, mut have_versions) = (&mut probes[..count.min(SEEK_GROUP)], false);
    for (at, probe) in probes.iter_mut().enumerate() {
        let (vertex, set, key) = row(at);
        *probe = (vertex.set(set), key);
        if !vertex.history().is_empty() {
            vertex.prefetch_history();
            have_versions = true;
        }
    }
    let found = targets(probes);
    if have_versions {
        for (at, probe) in probes.iter_mut().enumerate() {
            let (vertex, set, _) = row(at);
            probe.0 = vertex.history().newest_added(set).unwrap_or(&NO_EDGES);
        }
        targets(probes).into_iter().for_each(Target::fetch);
    }
    found
}
