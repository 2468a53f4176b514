//! Jaccard similarity to one vertex, by counting walks of two links: one out, one back.
//!
//! A vertex that such a walk reaches n times has n neighbours in common with the source. No other
//! vertex is touched, unless the walks are so many that an array is the cheaper way to count.

use foldhash::HashMap;

use crate::{
    Control,
    error::Step,
    parallel::{GRAIN, each},
    view::{Reach, Side, View},
};

/// Walks are counted in an array once there is one for this many ids.
const ARRAY_SHARE: usize = 32;

/// What a similar vertex takes: its count, id, score and key.
const ROW_BYTES: usize = 48;

/// The other vertices that share an out-neighbour with `source`, and for each the neighbours that
/// they share over those that either has.
pub(crate) fn similar(
    view: &impl View,
    source: u32,
    control: &Control,
) -> Step<(Vec<u32>, Vec<f64>)> {
    let mut own = Vec::new();
    view.scan(source, Side::Out, |links| own.extend_from_slice(links));
    control.begin("finding common neighbours", own.len());
    let limit = view.bound() / ARRAY_SHARE;
    let (ids, mut scores): (Vec<u32>, Vec<f64>);
    let other = |&(id, count): &(u32, u32)| id != source && count > 0;
    let score = |(id, count): (u32, u32)| (id, f64::from(count));
    let walks = view.links_up_to(own.iter().copied(), Side::In, view.bound());
    control.reserve(ROW_BYTES * walks.min(view.bound()))?;
    if walks > limit {
        control.reserve(4 * view.bound())?;
        let mut counts = vec![0; view.bound()];
        walk_back(view, &own, control, |id| counts[id as usize] += 1)?;
        (ids, scores) = (0..).zip(counts).filter(other).map(score).unzip();
    } else {
        let mut counts = HashMap::default();
        walk_back(view, &own, control, |id| {
            *counts.entry(id).or_insert(0) += 1
        })?;
        (ids, scores) = counts.into_iter().filter(other).map(score).unzip();
    }
    let pieces = ids.chunks(GRAIN).zip(scores.chunks_mut(GRAIN));
    each(control, pieces, |(ids, scores)| {
        for (id, shared) in view.walk(ids, Side::Out, Reach::Degree).zip(scores) {
            *shared /= (own.len() + view.degree(id, Side::Out)) as f64 - *shared;
        }
        Ok(())
    })?;
    Ok((ids, scores))
}

fn walk_back(
    view: &impl View,
    from: &[u32],
    control: &Control,
    mut reach: impl FnMut(u32),
) -> Step {
    for id in view.walk(from, Side::In, Reach::Ids) {
        control.check()?;
        control.advance(1);
        view.scan(id, Side::In, |links| links.iter().for_each(|&to| reach(to)));
    }
    Ok(())
}
