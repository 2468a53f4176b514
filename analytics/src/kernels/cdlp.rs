//! Community detection by synchronous label propagation, as LDBC Graphalytics defines it.
//!
//! Each round, a vertex takes the most frequent label among its in- and out-neighbours, and of
//! several the smallest. A label is the position of a key in key order, so labels compare as keys do.

use std::mem;

use crate::{
    Control,
    error::Step,
    parallel::{slices, spread},
    view::{Members, Reach, Side, View, key_order::positions},
};

/// For each vertex, the vertex whose key is its label after `rounds`.
pub(crate) fn labels(
    view: &impl View,
    members: &Members,
    rounds: u32,
    control: &Control,
) -> Step<Vec<u32>> {
    let order = members.in_key_order();
    let mut labels = positions(&order, view.bound());
    let mut next = labels.clone();
    control.begin("propagating labels", rounds as usize);
    for _ in 0..rounds {
        let tally = || (Vec::new(), vec![0; order.len()]);
        spread(control, slices(&mut next), tally, |tally, (ids, next)| {
            let (votes, counts) = tally;
            for (id, next) in view.sweep(ids, Side::Out, Reach::Ids).zip(next) {
                votes.clear();
                for &side in view.sides() {
                    view.scan(id, side, |links| {
                        votes.extend(links.iter().map(|&link| labels[link as usize]));
                    });
                }
                *next = winner(votes, counts).unwrap_or(labels[id as usize]);
            }
            Ok(())
        })?;
        control.advance(1);
        if labels == next {
            break;
        }
        mem::swap(&mut labels, &mut next);
    }
    let vertex = |label: u32| order.get(label as usize).copied().unwrap_or(0);
    Ok(labels.into_iter().map(vertex).collect())
}

/// The smallest of the most frequent votes. `counts` is all zeros before and after.
#[inline]
fn winner(votes: &[u32], counts: &mut [u32]) -> Option<u32> {
    // After the first rounds most vertices see a majority, which one vector pass confirms.
    let first = *votes.first()?;
    if 2 * votes.iter().filter(|&&vote| vote == first).count() > votes.len() {
        return Some(first);
    }
    let mut best = 0;
    for &vote in votes {
        counts[vote as usize] += 1;
        best = best.max(u64::from(counts[vote as usize]) << 32 | u64::from(!vote));
    }
    votes.iter().for_each(|&vote| counts[vote as usize] = 0);
    Some(!(best as u32))
}
