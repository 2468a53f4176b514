//! Partitions of the vertices, as components and communities are.

use super::NONE;
use crate::view::{Members, key_order::compare};

/// Renames each group, whose name is any number below the bound, for its smallest key.
pub(crate) fn name_by_smallest_key(groups: &mut [u32], members: &Members) {
    let mut smallest = vec![NONE; groups.len()];
    for id in members.ids() {
        let best = &mut smallest[groups[id as usize] as usize];
        if *best == NONE || compare(members.keys(), id, *best).is_lt() {
            *best = id;
        }
    }
    for group in groups {
        *group = smallest[*group as usize];
    }
}

/// How many of `ids` are in each group, by the group's name.
pub(crate) fn sizes(groups: &[u32], ids: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut sizes = vec![0; groups.len()];
    ids.for_each(|id| sizes[groups[id as usize] as usize] += 1);
    sizes
}
