//! Changing direction, as breadth-first search does.
//!
//! In a dense graph with short routes, nearly all links belong to vertices within a narrow range of
//! costs, and nearly all lead to another of those, for nothing. So once the search explodes, a
//! *horizon* is set a little further on, and only links that end short of it are relaxed. That takes
//! a look at each weight, but none at the far end's cost.
//!
//! When no vertex short of the horizon is left, those are all settled. The links that were passed
//! over then matter only to the vertices beyond it, each of which reads its own. If that would be
//! more work than relaxing them after all, the guess was wrong and that is done.

use std::{hint::select_unpredictable, ops::Range, sync::atomic::Ordering::Relaxed};

use super::{Entry, Search};
use crate::{
    error::Step,
    parallel::{GRAIN, ranges, spread},
    view::{Side, View},
};

/// The search explodes when it has met one in this many of the links.
pub(super) const START_SHARE: usize = 64;
/// The horizon is so far off that a typical vertex has this many links that are shorter.
const SHORT_LINKS: f64 = 5.0;
/// With a lower mean degree, too many links would be short.
const LEAST_DEGREE: f64 = 3.0 * SHORT_LINKS;
const SAMPLES: usize = 1024;

/// How far off to set a horizon, if at all, given a sample of ascending weights and the mean degree.
pub(super) fn depth(weights: &[f64], degree: f64) -> Option<f64> {
    let weight = weights.get((weights.len() as f64 * SHORT_LINKS / degree) as usize)?;
    (degree >= LEAST_DEGREE).then_some(*weight)
}

pub(super) struct Horizon {
    /// The vertices of these costs have had links passed over.
    costs: Range<f64>,
    held_back: Vec<Entry>,
}

impl Horizon {
    /// A horizon at `depth` beyond the lowest bucket, unless rounding leaves no room before it.
    pub(super) fn new(frontier: &[Entry], depth: f64) -> Option<Self> {
        let start = frontier.iter().map(|entry| entry.0).reduce(f64::min)?;
        let costs = start..start + depth;
        (!costs.is_empty() && costs.end.is_finite()).then_some(Self {
            costs,
            held_back: Vec::new(),
        })
    }

    pub(super) fn cost(&self) -> f64 {
        self.costs.end
    }

    /// Leaves in the frontier what is short of the horizon.
    pub(super) fn hold_back(&mut self, frontier: &mut Vec<Entry>) {
        let beyond = frontier.extract_if(.., |entry| entry.0 >= self.costs.end);
        self.held_back.extend(beyond);
    }

    /// Makes up for the links that were passed over, once all short of the horizon is settled.
    pub(super) fn cross(mut self, search: &Search<'_, impl View>) -> Step {
        if !self.leaves_few_links(search) {
            self.give_up(search);
            return Ok(());
        }
        search.file(&mut self.held_back);
        let state = || (Vec::new(), Vec::new());
        let pieces = ranges(search.view.bound());
        spread(search.control, pieces, state, |(beyond, reached), ids| {
            beyond.clear();
            beyond.extend(ids.filter(|&id| search.cost(id) >= self.cost()));
            self.pull(search, beyond, reached);
            search.file(reached);
            Ok(())
        })
        .map(drop)
    }

    /// Has the vertices whose links were passed over relaxed again.
    pub(super) fn give_up(mut self, search: &Search<'_, impl View>) {
        let entries = (0..search.view.bound() as u32).map(|id| (search.cost(id), id));
        (self.held_back).extend(entries.filter(|entry| self.costs.contains(&entry.0)));
        search.file(&mut self.held_back);
    }

    /// Whether, by a sample, fewer links lead to vertices beyond the horizon than were passed over.
    fn leaves_few_links(&self, search: &Search<'_, impl View>) -> bool {
        let view = search.view;
        let (mut beyond, mut passed) = (0, 0);
        for id in (0..view.bound() as u32).step_by(view.bound() / SAMPLES + 1) {
            match search.cost(id) {
                cost if cost >= self.cost() => beyond += view.degree_estimate(id, Side::In),
                cost if cost >= self.costs.start => passed += view.degree_estimate(id, Side::Out),
                _ => {}
            }
        }
        beyond < passed
    }

    /// Gives each of a piece's vertices `beyond` the horizon its cheapest link from a settled one.
    #[inline(never)]
    fn pull(&self, search: &Search<'_, impl View>, beyond: &[u32], reached: &mut Vec<Entry>) {
        let (costs, horizon) = (&search.costs[..], self.cost().to_bits());
        // The bits of each one's least cost, and whether it may have a link to another of them.
        let mut found = [(f64::INFINITY.to_bits(), !search.view.is_symmetric()); GRAIN];
        search.view.scan_all_weighted(
            beyond,
            Side::In,
            #[inline(always)]
            |at, links, weights| {
                let (mut least, mut leads_on) = found[at];
                for (&link, weight) in links.iter().zip(weights) {
                    let start = costs[link as usize].load(Relaxed);
                    // Only the weights of settled vertices have been checked.
                    let is_settled = start < horizon;
                    let new = (f64::from_bits(start) + weight).to_bits();
                    least = least.min(select_unpredictable(is_settled, new, u64::MAX));
                    leads_on |= !is_settled;
                }
                found[at] = (least, leads_on);
            },
        );
        for (&id, (least, leads_on)) in beyond.iter().zip(found) {
            if least < costs[id as usize].load(Relaxed) {
                costs[id as usize].store(least, Relaxed);
                reached.extend(leads_on.then_some((f64::from_bits(least), id)));
            }
        }
    }
}
