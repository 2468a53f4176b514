//! What a kernel sees of a graph.
//!
//! A [`View`] numbers its vertices from 0 and gives each one its links: distinct neighbours in
//! ascending order, whatever the types and ranks of the edges behind them. [`Live`] reads them
//! from the store, applying a selection as it goes, and [`Packed`] is a copy of what a live view
//! gives. An id that stands for no vertex has no links; [`Members`] tells which those are.

use std::ops::{ControlFlow, Range};

pub(crate) use hubline_txn::dense::{Reach, Side};

pub(crate) use self::{
    cache::Cache,
    lists::Lists,
    live::{Kept, Live},
    members::Members,
    packed::Packed,
    scope::Scope,
    tiles::Tiles,
};

mod cache;
pub(crate) mod key_order;
mod lists;
mod live;
mod members;
mod merge;
mod packed;
mod scope;
pub(crate) mod tiles;
mod vertex_filter;

/// A read-only graph. The callback of a scan may run under a latch: it must not use the view.
pub(crate) trait View: Sync {
    /// Whether the links of consecutive ids are consecutive in memory.
    const CONTIGUOUS: bool;

    /// Ids are below this.
    fn bound(&self) -> usize;

    /// Whether both sides give the same links.
    fn is_symmetric(&self) -> bool;

    /// Whether a link can weigh other than 1.
    fn is_weighted(&self) -> bool;

    /// At least the number of links on one side.
    fn link_estimate(&self) -> usize;

    /// At least the degree, and cheap.
    fn degree_estimate(&self, id: u32, side: Side) -> usize;

    fn degree(&self, id: u32, side: Side) -> usize;

    /// Gives the links in runs.
    fn scan(&self, id: u32, side: Side, run: impl FnMut(&[u32]));

    /// Gives the links of each of `ids` in runs, until the callback breaks for that id, which it
    /// is expected to do soon. A link may come twice, and the ids in any order.
    fn skim(&self, ids: &[u32], side: Side, run: impl FnMut(u32, &[u32]) -> ControlFlow<()>);

    /// Gives the links in runs, with their weights.
    fn scan_weighted(&self, id: u32, side: Side, run: impl FnMut(&[u32], &[f64]));

    /// Prefetches for a loop that is at position `at` of a sequence of ids, which it goes through
    /// in order, reading as much of each as `reach` says.
    fn look_ahead(&self, side: Side, reach: Reach, at: usize, id_at: impl Fn(usize) -> Option<u32>);

    /// Whether most vertices have a link on this side that costs much less than a [`skim`](Self::skim).
    fn knows_links(&self, _side: Side) -> bool {
        false
    }

    /// That link for each id from `first` on, or `NONE`. Only for a side that knows them.
    fn known_links(&self, _first: u32, _side: Side, links: &mut [u32]) {
        links.fill(crate::kernels::NONE);
    }

    /// Gives the links of each of `ids` in runs, in order, with the position of their id.
    #[inline(always)]
    fn scan_all(&self, ids: impl Ids, side: Side, run: impl FnMut(usize, &[u32])) {
        scan_each(self, ids, side, run);
    }

    /// The same with weights.
    #[inline(always)]
    fn scan_all_weighted(&self, ids: impl Ids, side: Side, run: impl FnMut(usize, &[u32], &[f64])) {
        scan_each_weighted(self, ids, side, run);
    }

    /// The sides that together hold each link of a vertex, whichever way it points.
    fn sides(&self) -> &'static [Side] {
        if self.is_symmetric() {
            &[Side::Out]
        } else {
            &[Side::Out, Side::In]
        }
    }

    /// The ids, with their links on the way to the cache.
    #[inline(always)]
    fn walk<'a>(
        &'a self,
        ids: &'a [u32],
        side: Side,
        reach: Reach,
    ) -> impl Iterator<Item = u32> + 'a {
        let mut at = 0;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let id = *ids.get(at)?;
                self.look_ahead(side, reach, at, |at| ids.get(at).copied());
                at += 1;
                Some(id)
            },
        )
    }

    /// The same for consecutive ids.
    #[inline(always)]
    fn sweep(&self, ids: Range<u32>, side: Side, reach: Reach) -> impl Iterator<Item = u32> {
        let (first, count, mut rest) = (ids.start, ids.len(), ids);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let id = rest.next()?;
                if !Self::CONTIGUOUS {
                    let id_at = |at| (at < count).then_some(first.wrapping_add(at as u32));
                    self.look_ahead(side, reach, (id - first) as usize, id_at);
                }
                Some(id)
            },
        )
    }

    /// Roughly the links of `ids`. It stops counting once they are more than `limit`.
    fn links_up_to(&self, ids: impl Iterator<Item = u32>, side: Side, limit: usize) -> usize {
        let mut links = 0;
        for id in ids {
            links += self.degree_estimate(id, side);
            if links > limit {
                break;
            }
        }
        links
    }
}

/// A sequence of ids.
pub(crate) trait Ids {
    /// Whether they are consecutive.
    const DENSE: bool = false;

    fn size(&self) -> usize;

    fn at(&self, position: usize) -> u32;
}

impl Ids for Range<u32> {
    const DENSE: bool = true;

    #[inline(always)]
    fn size(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn at(&self, position: usize) -> u32 {
        self.start + position as u32
    }
}

impl Ids for &[u32] {
    #[inline(always)]
    fn size(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn at(&self, position: usize) -> u32 {
        self[position]
    }
}

/// Calls `visit` with each position and id, having prefetched for it.
#[inline(always)]
fn visit_each<V: View + ?Sized, I: Ids>(
    view: &V,
    ids: I,
    side: Side,
    reach: Reach,
    mut visit: impl FnMut(usize, u32),
) {
    let count = ids.size();
    for at in 0..count {
        if !(V::CONTIGUOUS && I::DENSE) {
            view.look_ahead(side, reach, at, |at| (at < count).then(|| ids.at(at)));
        }
        visit(at, ids.at(at));
    }
}

#[inline(always)]
fn scan_each(
    view: &(impl View + ?Sized),
    ids: impl Ids,
    side: Side,
    mut run: impl FnMut(usize, &[u32]),
) {
    visit_each(
        view,
        ids,
        side,
        Reach::Ids,
        #[inline(always)]
        |at, id| {
            view.scan(
                id,
                side,
                #[inline(always)]
                |links| run(at, links),
            )
        },
    );
}

#[inline(always)]
fn scan_each_weighted(
    view: &(impl View + ?Sized),
    ids: impl Ids,
    side: Side,
    mut run: impl FnMut(usize, &[u32], &[f64]),
) {
    visit_each(
        view,
        ids,
        side,
        Reach::Rows,
        #[inline(always)]
        |at, id| {
            view.scan_weighted(
                id,
                side,
                #[inline(always)]
                |links, weights| run(at, links, weights),
            )
        },
    );
}

#[inline]
pub(crate) fn opposite(side: Side) -> Side {
    match side {
        Side::Out => Side::In,
        Side::In => Side::Out,
    }
}

/// Gives links that have no weights to a callback that wants them.
#[inline]
fn with_unit_weights(links: &[u32], run: &mut impl FnMut(&[u32], &[f64])) {
    static ONES: [f64; 256] = [1.0; 256];
    for links in links.chunks(ONES.len()) {
        run(links, &ONES[..links.len()]);
    }
}
