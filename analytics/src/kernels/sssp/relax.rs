//! Relaxing the links of some vertices: all of them, or those that end short of a horizon.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hubline_txn::dense::prefetch;

use super::Entry;
use crate::{
    error::Step,
    kernels::weights::COST,
    view::{Side, View},
};

/// Weights are sifted this many at a time.
const SIFTED: usize = 64;
/// Short links are gathered, and looked up once there are this many.
const GATHERED: usize = 256;

/// What one thread has done in a round.
#[derive(Default)]
pub(super) struct Relaxer {
    /// Entries and links read.
    pub(super) work: usize,
    pub(super) reached: Vec<Entry>,
    /// The entries at work.
    ids: Vec<u32>,
    starts: Vec<f64>,
}

impl Relaxer {
    /// Relaxes the links of the entries that are not stale. Those lie short of the horizon.
    pub(super) fn relax(
        &mut self,
        view: &impl View,
        costs: &[AtomicU64],
        entries: &[Entry],
        horizon: Option<f64>,
    ) -> Step {
        self.ids.resize(entries.len(), 0);
        self.starts.resize(entries.len(), 0.0);
        let mut count = 0;
        for &(cost, id) in entries {
            (self.ids[count], self.starts[count]) = (id, cost);
            count += usize::from(costs[id as usize].load(Relaxed) == cost.to_bits());
        }
        self.ids.truncate(count);
        self.work += entries.len();
        match horizon {
            None => self.relax_all(view, costs),
            Some(horizon) => self.relax_short(view, costs, horizon),
        }
    }

    fn relax_all(&mut self, view: &impl View, costs: &[AtomicU64]) -> Step {
        let (ids, starts, reached) = (&self.ids[..], &self.starts, &mut self.reached);
        let (mut work, mut outcome) = (0, Ok(()));
        view.scan_all_weighted(
            ids,
            Side::Out,
            #[inline(always)]
            |at, links, weights| {
                if COST.admits(ids[at], links, weights, &mut outcome) {
                    work += links.len();
                    let cost = starts[at];
                    for (&link, weight) in links.iter().zip(weights) {
                        offer(costs, (cost + weight, link), reached);
                    }
                }
            },
        );
        self.work += work;
        outcome
    }

    /// Few links are short, and which is all but random, so they are picked out with no branch.
    #[inline(never)]
    fn relax_short(&mut self, view: &impl View, costs: &[AtomicU64], horizon: f64) -> Step {
        let (ids, starts, reached) = (&self.ids[..], &self.starts, &mut self.reached);
        let (mut work, mut outcome) = (0, Ok(()));
        let (mut short, mut count) = ([(0.0, 0); GATHERED], 0);
        view.scan_all_weighted(
            ids,
            Side::Out,
            #[inline(always)]
            |at, links, weights| {
                work += links.len();
                let cost = starts[at];
                // Rounded up, so that no sum with a greater weight falls short. Bad weights are not greater.
                let limit = (horizon - cost).next_up();
                for (links, weights) in links.chunks(SIFTED).zip(weights.chunks(SIFTED)) {
                    // A byte cannot be out of these bounds, which spares their checks.
                    let (mut rows, mut found) = ([0u8; 256], 0u8);
                    for (row, &weight) in (0..).zip(weights) {
                        rows[usize::from(found)] = row;
                        let is_long = weight >= limit;
                        found += u8::from(!is_long);
                    }
                    for &row in &rows[..usize::from(found)] {
                        let row = usize::from(row)..usize::from(row) + 1;
                        let (link, weight) = (&links[row.clone()], &weights[row]);
                        if COST.admits(ids[at], link, weight, &mut outcome) {
                            prefetch(costs.as_ptr().wrapping_add(link[0] as usize));
                            short[count] = (cost + weight[0], link[0]);
                            count += 1;
                        }
                    }
                    if count > GATHERED - SIFTED {
                        offer_all(costs, &short[..std::mem::take(&mut count)], reached);
                    }
                }
            },
        );
        offer_all(costs, &short[..count], reached);
        self.work += work;
        outcome
    }
}

#[inline(never)]
fn offer_all(costs: &[AtomicU64], entries: &[Entry], reached: &mut Vec<Entry>) {
    (entries.iter()).for_each(|&entry| offer(costs, entry, reached));
}

/// The shorter this is, the more cache misses of a loop overlap.
#[inline(always)]
fn offer(costs: &[AtomicU64], (cost, id): Entry, reached: &mut Vec<Entry>) {
    let (slot, new) = (&costs[id as usize], cost.to_bits());
    if new < slot.load(Relaxed) && new < slot.fetch_min(new, Relaxed) {
        reached.push((cost, id));
    }
}
