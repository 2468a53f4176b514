//! Weakly connected components by Afforest (Sutton, Ben-Nun and Barak).
//!
//! Joining each vertex to its first two neighbours already forms most of the giant component.
//! Only the vertices outside it then need the rest of their links read. Where the view
//! has one link of each vertex at hand, the first step mostly takes that, and reads no list.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use super::NONE;
use crate::{
    Control,
    error::Step,
    parallel::{GRAIN, atomic_u32s, plain_u32s, ranges, spread},
    view::{Side, View},
};

const FIRST_LINKS: usize = 2;
/// The known links are enough if they put this share of the vertices in one component.
const GIANT_SHARE: f64 = 0.75;
const SAMPLES: usize = 1024;

/// For each vertex, some vertex of its component.
pub(crate) fn components(view: &impl View, control: &Control) -> Step<Vec<u32>> {
    let bound = view.bound();

    let parents = atomic_u32s(0..bound as u32);
    let forest = Forest(&parents);
    let mut giant = None;
    if view.knows_links(Side::Out) {
        join_first_links(view, forest, true, control)?;
        // Without hubs to gather them, single links make only small trees.
        giant = forest
            .most_common_root()
            .filter(|&(_, share)| share >= GIANT_SHARE);
    }
    if giant.is_none() {
        join_first_links(view, forest, false, control)?;
        giant = forest.most_common_root();
    }
    let giant = giant.map(|(root, _)| root);
    spread(control, ranges(bound), Vec::new, |outside, ids| {
        control.advance(ids.len());
        outside.clear();
        let is_inside = |id| Some(forest.parent(id)) == giant || Some(forest.root(id)) == giant;
        outside.extend(ids.filter(|&id| !is_inside(id)));
        // Both sides, since a link from the giant component is not read at its source.
        for &side in view.sides() {
            view.scan_all(&outside[..], side, |at, links| {
                links.iter().for_each(|&to| forest.join(outside[at], to))
            });
        }
        Ok(())
    })?;

    // A parent has a smaller id than its child, so its root is known by then.
    let mut roots = plain_u32s(parents);
    for id in 0..bound {
        roots[id] = roots[roots[id] as usize];
    }
    Ok(roots)
}

/// Joins each vertex to its first neighbours or, if `by_known` and it has one, to its known link.
fn join_first_links(
    view: &impl View,
    forest: Forest<'_>,
    by_known: bool,
    control: &Control,
) -> Step {
    control.begin("joining components", 2 * view.bound());
    spread(control, ranges(view.bound()), Vec::new, |unknown, ids| {
        control.advance(ids.len());
        unknown.clear();
        if by_known {
            let links = &mut [NONE; GRAIN][..ids.len()];
            view.known_links(ids.start, Side::Out, links);
            for (id, &mut link) in ids.clone().zip(links) {
                match link {
                    NONE => unknown.push(id),
                    _ => forest.join(id, link),
                }
            }
        }
        // A known link leads to the oldest neighbour, so all large trees end among the oldest
        // vertices. Whether they meet there by single links is a matter of chance.
        if !by_known || ids.start == 0 {
            unknown.clear();
            unknown.extend(ids);
        }
        view.skim(unknown, Side::Out, |id, links| {
            (links.iter().take(FIRST_LINKS)).for_each(|&link| forest.join(id, link));
            ControlFlow::Break(())
        });
        Ok(())
    })
    .map(drop)
}

/// A concurrent union-find. A root is only ever hung under a smaller id, so there are no cycles.
#[derive(Clone, Copy)]
struct Forest<'a>(&'a [AtomicU32]);

impl Forest<'_> {
    #[inline]
    fn parent(self, id: u32) -> u32 {
        self.0[id as usize].load(Relaxed)
    }

    /// Halves the path as it goes. That store may lose a race, but any ancestor is a right parent.
    #[inline]
    fn root(self, mut id: u32) -> u32 {
        loop {
            let parent = self.parent(id);
            let grandparent = self.parent(parent);
            if parent == grandparent {
                return parent;
            }
            self.0[id as usize].store(grandparent, Relaxed);
            id = grandparent;
        }
    }

    #[inline]
    fn join(self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.root(a), self.root(b));
            let (low, high) = (a.min(b), a.max(b));
            let hang = || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed);
            if low == high || hang().is_ok() {
                return;
            }
        }
    }

    /// With the share of a sample that it has.
    fn most_common_root(self) -> Option<(u32, f64)> {
        let sampled = (0..self.0.len() as u32).step_by(self.0.len() / SAMPLES + 1);
        let mut roots: Vec<u32> = sampled.map(|id| self.root(id)).collect();
        roots.sort_unstable();
        let longest = roots.chunk_by(u32::eq).max_by_key(|run| run.len())?;
        Some((longest[0], longest.len() as f64 / roots.len() as f64))
    }
}
