//! Core numbers by parallel peeling (after Kabir and Madduri's PKC).
//!
//! At level k, every vertex with k links left is removed, and so is every vertex that this
//! brings down to k. Only the vertices that remain are searched for the next level, and a vertex
//! remains for no more levels than it has links, so the whole takes linear time.

use std::{
    iter::repeat_n,
    mem,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use super::{NONE, PARALLEL_LINKS};
use crate::{
    Control,
    error::Step,
    parallel::{atomic_u32s, each, ranges, shares, spread},
    view::{Reach, Side, View},
};

/// The core number of each vertex of a symmetric view, self-loops ignored.
pub(crate) fn cores(view: &impl View, control: &Control) -> Step<Vec<u64>> {
    control.begin("peeling", view.bound());
    let left = atomic_u32s(repeat_n(0, view.bound()));
    each(control, ranges(view.bound()), |ids| {
        for id in view.sweep(ids, Side::Out, Reach::Ids) {
            let mut others = 0;
            view.scan(id, Side::Out, |links| {
                others += links.len() - usize::from(links.binary_search(&id).is_ok());
            });
            left[id as usize].store(others as u32, Relaxed);
        }
        Ok(())
    })?;

    let links_left = |id: &u32| left[*id as usize].load(Relaxed);
    let mut remaining: Vec<u32> = (0..view.bound() as u32).collect();
    let (mut frontier, mut next) = (Vec::new(), Vec::new());
    while !remaining.is_empty() {
        let level = remaining.iter().map(links_left).fold(NONE, u32::min);
        frontier.extend(remaining.iter().filter(|id| links_left(id) == level));
        while !frontier.is_empty() {
            control.check()?;
            control.advance(frontier.len());
            let links = view.links_up_to(frontier.iter().copied(), Side::Out, PARALLEL_LINKS);
            if links <= PARALLEL_LINKS {
                peel(view, &left, &frontier, level, &mut next);
            } else {
                let fallen = spread(control, shares(&frontier), Vec::new, |fallen, share| {
                    peel(view, &left, share, level, fallen);
                    Ok(())
                })?;
                next.extend(fallen.into_iter().flatten());
            }
            frontier.clear();
            mem::swap(&mut frontier, &mut next);
        }
        remaining.retain(|id| links_left(id) > level);
    }
    let cores = left.into_iter().map(AtomicU32::into_inner);
    Ok(cores.map(u64::from).collect())
}

/// Removes `ids`. A count stops at `level`, where it is the core number.
fn peel(view: &impl View, left: &[AtomicU32], ids: &[u32], level: u32, fallen: &mut Vec<u32>) {
    let one_less = |count: u32| (count > level).then(|| count - 1);
    for id in view.walk(ids, Side::Out, Reach::Ids) {
        view.scan(id, Side::Out, |links| {
            for &link in links {
                if left[link as usize].fetch_update(Relaxed, Relaxed, one_less) == Ok(level + 1) {
                    fallen.push(link);
                }
            }
        });
    }
}
