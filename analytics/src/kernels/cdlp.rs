//! Community detection by synchronous label propagation, as LDBC Graphalytics defines it.
//!
//! Each round, a vertex takes the most frequent label among its in- and out-neighbours, and of
//! several the smallest. A label is the position of a key in key order, so labels compare as keys do.
//! A vertex whose neighbours kept their labels keeps its own, so once few labels change, only the
//! vertices beside those vote again.

use crate::{
    Control,
    error::Step,
    parallel::{shares, spread},
    view::{Members, Reach, Side, View, key_order::positions},
};

/// Finding who must vote again pays once the changed vertices have under one in this many links.
const SETTLING_SHARE: usize = 4;

/// For each vertex, the vertex whose key is its label after `rounds`.
pub(crate) fn labels(
    view: &impl View,
    members: &Members,
    rounds: u32,
    control: &Control,
) -> Step<Vec<u32>> {
    let order = members.in_key_order();
    let mut labels = positions(&order, view.bound());
    let (everyone, mut beside_changes): (Vec<u32>, _) = (members.ids().collect(), None);
    control.begin("propagating labels", rounds as usize);
    for _ in 0..rounds {
        let voters = beside_changes.as_ref().unwrap_or(&everyone);
        let state = || (Vec::new(), Vec::new(), vec![0; order.len()]);
        let states = spread(control, shares(voters), state, |state, voters| {
            let (changes, votes, counts) = state;
            for id in view.walk(voters, Side::Out, Reach::Ids) {
                votes.clear();
                for &side in view.sides() {
                    view.scan(id, side, |links| {
                        votes.extend(links.iter().map(|&link| labels[link as usize]));
                    });
                }
                let new = winner(votes, counts).filter(|&new| new != labels[id as usize]);
                changes.extend(new.map(|new| (id, new, votes.len())));
            }
            Ok(())
        })?;
        control.advance(1);
        let (mut changed, mut links) = (Vec::new(), 0);
        for (id, new, degree) in states.into_iter().flat_map(|state| state.0) {
            labels[id as usize] = new;
            changed.push(id);
            links += degree;
        }
        if changed.is_empty() {
            break;
        }
        let is_settling = links < view.link_estimate() / SETTLING_SHARE;
        beside_changes = is_settling
            .then(|| beside(view, &changed, control))
            .transpose()?;
    }
    let vertex = |label: u32| order.get(label as usize).copied().unwrap_or(0);
    Ok(labels.into_iter().map(vertex).collect())
}

/// The vertices linked to any of `ids`, ascending.
fn beside(view: &impl View, ids: &[u32], control: &Control) -> Step<Vec<u32>> {
    let mut is_beside = vec![false; view.bound()];
    for &side in view.sides() {
        for id in view.walk(ids, side, Reach::Ids) {
            control.check()?;
            view.scan(id, side, |links| {
                links.iter().for_each(|&to| is_beside[to as usize] = true)
            });
        }
    }
    Ok((0..)
        .zip(is_beside)
        .filter(|of| of.1)
        .map(|of| of.0)
        .collect())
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
