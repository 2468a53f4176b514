//! Ids in the order of their keys. Every tie is broken this way, since ids are accidents of history.

use std::cmp::Ordering;

use hubline_txn::Keys;
use rayon::prelude::*;

#[inline]
pub(crate) fn compare(keys: &Keys, a: u32, b: u32) -> Ordering {
    match keys {
        Keys::Int(keys) => keys[a as usize].cmp(&keys[b as usize]),
        Keys::Mixed(keys) => keys[a as usize].cmp(&keys[b as usize]),
    }
}

pub(crate) fn sort_ids(keys: &Keys, ids: &mut [u32]) {
    match keys {
        // Sorting the keys along with the ids saves two cache misses a comparison.
        Keys::Int(keys) => {
            let mut pairs: Vec<_> = ids.iter().map(|&id| (keys[id as usize], id)).collect();
            pairs.par_sort_unstable_by_key(|pair| pair.0);
            ids.iter_mut()
                .zip(pairs)
                .for_each(|(id, pair)| *id = pair.1);
        }
        Keys::Mixed(keys) => ids.par_sort_unstable_by_key(|&id| &keys[id as usize]),
    }
}

/// For each id below `bound`, its position in `order`, or 0 if it has none.
pub(crate) fn positions(order: &[u32], bound: usize) -> Vec<u32> {
    let mut positions = vec![0; bound];
    for (position, &id) in order.iter().enumerate() {
        positions[id as usize] = position as u32;
    }
    positions
}
