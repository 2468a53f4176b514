//! Weakly connected components by Afforest (Sutton, Ben-Nun and Barak).
//!
//! Joining each vertex to its first two neighbours already forms most of the giant component.
//! Only the vertices outside it then need the rest of their links read. On the live store,
//! those that are known to be around one hub skip even the first step.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use super::hubs::{self, Bits};
use crate::{
    Control,
    error::Step,
    parallel::{atomic_u32s, plain_u32s, ranges, spread},
    view::{Reach, Side, View},
};

const FIRST_LINKS: usize = 2;
/// The oldest vertices, of which the best connected is taken for a hub.
const OLDEST: usize = 64;
const SAMPLES: usize = 1024;

/// For each vertex, some vertex of its component.
pub(crate) fn components<V: View>(view: &V, control: &Control) -> Step<Vec<u32>> {
    let bound = view.bound();
    control.begin("joining components", 2 * bound);
    // On a packed view a vertex's first links are so cheap that the shortcut would cost more.
    let known = match V::CONTIGUOUS {
        true => Bits::new(bound),
        false => around_a_hub(view, control)?,
    };
    let (parents, mut first) = (atomic_u32s(0..bound as u32), None);
    known.each(|id| parents[id as usize].store(*first.get_or_insert(id), Relaxed));
    let forest = Forest(&parents);
    spread(control, ranges(bound), Vec::new, |piece, ids| {
        control.advance(ids.len());
        piece.resize(ids.len(), 0);
        let mut count = 0;
        for id in ids {
            piece[count] = id;
            count += usize::from(!known.contains(id));
        }
        view.skim(&piece[..count], Side::Out, |id, links| {
            (links.iter().take(FIRST_LINKS)).for_each(|&link| forest.join(id, link));
            ControlFlow::Break(())
        });
        Ok(())
    })?;

    let giant = forest.most_common_root();
    spread(control, ranges(bound), Vec::new, |outside, ids| {
        control.advance(ids.len());
        outside.clear();
        outside.extend(ids.filter(|&id| Some(forest.root(id)) != giant));
        // Both sides, since a link from the giant component is not read at its source.
        for &side in view.sides() {
            for id in view.walk(outside, side, Reach::Ids) {
                view.scan(id, side, |to| to.iter().for_each(|&to| forest.join(id, to)));
            }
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

/// Vertices that are known to be in one component: some of those within two links of a hub.
fn around_a_hub(view: &impl View, control: &Control) -> Step<Bits> {
    let candidates = 0..view.bound().min(OLDEST) as u32;
    let mut near = Vec::from_iter(candidates.max_by_key(|&id| view.degree_estimate(id, Side::Out)));
    if let Some(&hub) = near.first() {
        view.skim(&[hub], Side::Out, |_, links| {
            near.extend(links.iter().take(hubs::CANDIDATES));
            if near.len() > hubs::CANDIDATES {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
    }
    hubs::beside(view, &near, Side::Out, control)
}

/// A concurrent union-find. A root is only ever hung under a smaller id, so there are no cycles.
#[derive(Clone, Copy)]
struct Forest<'a>(&'a [AtomicU32]);

impl Forest<'_> {
    /// Halves the path as it goes. That store may lose a race, but any ancestor is a right parent.
    #[inline]
    fn root(self, mut id: u32) -> u32 {
        loop {
            let parent = self.0[id as usize].load(Relaxed);
            let grandparent = self.0[parent as usize].load(Relaxed);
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

    fn most_common_root(self) -> Option<u32> {
        let sampled = (0..self.0.len() as u32).step_by(self.0.len() / SAMPLES + 1);
        let mut roots: Vec<u32> = sampled.map(|id| self.root(id)).collect();
        roots.sort_unstable();
        let longest = roots.chunk_by(u32::eq).max_by_key(|run| run.len())?;
        Some(longest[0])
    }
}
