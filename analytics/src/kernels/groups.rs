//! Partitions of the vertices, as components and communities are.

use hubline_txn::Keys;

use super::NONE;
use crate::view::Members;

/// Renames each group, whose name is any number below the bound, for its smallest key.
pub(crate) fn name_by_smallest_key(groups: &mut [u32], members: &Members) {
    let smallest = match &**members.keys() {
        Keys::Int(keys) => smallest_of_each(groups, members, keys),
        Keys::Mixed(keys) => smallest_of_each(groups, members, keys),
    };
    for group in groups {
        *group = smallest[*group as usize];
    }
}

fn smallest_of_each(groups: &[u32], members: &Members, keys: &[impl Ord]) -> Vec<u32> {
    let mut smallest = vec![NONE; groups.len()];
    for id in members.ids() {
        let best = &mut smallest[groups[id as usize] as usize];
        if *best == NONE || keys[id as usize] < keys[*best as usize] {
            *best = id;
        }
    }
    smallest
}

/// How many of `ids` are in each group, by the group's name.
pub(crate) fn sizes(groups: &[u32], ids: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut sizes = vec![0; groups.len()];
    ids.for_each(|id| sizes[groups[id as usize] as usize] += 1);
    sizes
}
