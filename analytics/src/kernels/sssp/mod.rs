//! Single-source shortest paths by delta-stepping (Meyer and Sanders).
//!
//! Vertices wait in buckets of one width of cost, and all those of the lowest bucket relax their
//! links together. A dense graph is spared most of those relaxations by a [`Horizon`]. No width
//! suits weights that are hugely uneven, so if vertices are relaxed over and over, Dijkstra's
//! algorithm finishes the job.

mod buckets;
mod horizon;
mod relax;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use self::{buckets::Buckets, horizon::Horizon, relax::Relaxer};
use super::{PARALLEL_LINKS, weights::CostQueue};
use crate::{
    Control,
    error::{Halt, Step},
    memory::Growth,
    parallel::{GRAIN, atomic_u64s, shares, spread},
    view::{Side, View},
};

/// Delta-stepping may read the graph this many times before it gives way.
const PATIENCE: usize = 4;
const SAMPLES: usize = 256;

/// A cost at which a vertex was reached. It is stale if the vertex has since become cheaper.
type Entry = (f64, u32);

/// The cost from `source`; infinite where unreached.
pub(crate) fn costs(view: &impl View, source: u32, control: &Control) -> Step<Vec<f64>> {
    control.begin("relaxing links", 0);
    let weights = sample_weights(view);
    let degree = view.link_estimate() as f64 / view.bound() as f64;
    let mut search = Search {
        view,
        control,
        costs: atomic_u64s(view.bound(), f64::INFINITY.to_bits()),
        buckets: Mutex::new(Buckets::new(width(&weights, degree))),
        own: Relaxer::default(),
    };
    search.costs[source as usize].store(0, Relaxed);
    let (mut depth, mut horizon) = (horizon::depth(&weights, degree), None::<Horizon>);
    let mut frontier = vec![(0.0, source)];
    let budget = PATIENCE * (view.link_estimate() + view.bound());
    let mut growth = Growth::default();
    loop {
        if let Some(depth) = depth.take_if(|_| search.is_exploding(&frontier)) {
            horizon = Horizon::new(&frontier, depth);
        }
        if let Some(horizon) = &mut horizon {
            horizon.hold_back(&mut frontier);
        }
        search.relax(&frontier, horizon.as_ref().map(Horizon::cost))?;
        growth.cover(search.buckets.get_mut().bytes(), control)?;
        if search.own.work > budget {
            break;
        }
        let was_beyond = frontier.is_empty();
        let has_next = !was_beyond && search.buckets.get_mut().take_lowest(&mut frontier);
        if !has_next {
            let Some(horizon) = horizon.take() else { break };
            horizon.cross(&search)?;
            if !search.buckets.get_mut().take_lowest(&mut frontier) {
                break;
            }
        }
    }
    if let Some(horizon) = horizon {
        horizon.give_up(&search);
    }
    let costs = search.finish()?;
    check_overflow(view, &costs)?;
    Ok(costs)
}

/// Fails if a vertex looks unreached only because its cost is more than a float holds.
fn check_overflow(view: &impl View, costs: &[f64]) -> Step {
    /// No finite weight takes a lower cost to infinity.
    const HIGH: f64 = f64::MAX * f64::EPSILON / 8.0;

    let mut is_lost = false;
    for (id, _) in (0..)
        .zip(costs)
        .filter(|(_, cost)| (HIGH..=f64::MAX).contains(*cost))
    {
        view.scan_weighted(id, Side::Out, |links, weights| {
            let lost = |(&link, weight): (&u32, &f64)| {
                weight.is_finite() && costs[link as usize].is_infinite()
            };
            is_lost |= links.iter().zip(weights).any(lost);
        });
    }
    if is_lost {
        Err(Halt::WeightOverflow)
    } else {
        Ok(())
    }
}

struct Search<'a, V> {
    view: &'a V,
    control: &'a Control,
    /// The bits of each cost. Costs are not negative, so their bits compare as they do.
    costs: Vec<AtomicU64>,
    buckets: Mutex<Buckets>,
    /// This thread's, with the work of all.
    own: Relaxer,
}

impl<V: View> Search<'_, V> {
    #[inline(always)]
    fn cost(&self, id: u32) -> f64 {
        f64::from_bits(self.costs[id as usize].load(Relaxed))
    }

    fn has_more_links_than(&self, frontier: &[Entry], limit: usize) -> bool {
        let ids = frontier.iter().map(|entry| entry.1);
        self.view.links_up_to(ids, Side::Out, limit) > limit
    }

    fn is_exploding(&self, frontier: &[Entry]) -> bool {
        let start = self.view.link_estimate() / horizon::START_SHARE;
        self.has_more_links_than(frontier, start.saturating_sub(self.own.work))
    }

    /// Files entries, leaving none.
    fn file(&self, entries: &mut Vec<Entry>) {
        let mut buckets = self.buckets.lock();
        entries.drain(..).for_each(|entry| buckets.add(entry));
    }

    /// One round, in parallel if it is large.
    fn relax(&mut self, frontier: &[Entry], horizon: Option<f64>) -> Step {
        self.control.check()?;
        if frontier.len() < GRAIN && !self.has_more_links_than(frontier, PARALLEL_LINKS) {
            self.own.relax(self.view, &self.costs, frontier, horizon)?;
            let buckets = self.buckets.get_mut();
            (self.own.reached.drain(..)).for_each(|entry| buckets.add(entry));
        } else {
            // Each share is filed by the thread that made it, while it is still in that cache.
            let relax = |own: &mut Relaxer, share| {
                own.relax(self.view, &self.costs, share, horizon)?;
                self.file(&mut own.reached);
                Ok(())
            };
            let relaxers = spread(self.control, shares(frontier), Relaxer::default, relax)?;
            self.own.work += relaxers.iter().map(|other| other.work).sum::<usize>();
        }
        self.control.reach(self.own.work);
        Ok(())
    }

    /// Dijkstra's algorithm, from whatever still waits.
    fn finish(mut self) -> Step<Vec<f64>> {
        let mut queue = self.buckets.into_inner().into_queue();
        let mut growth = Growth::default();
        while let Some(entry) = queue.pop() {
            growth.cover(queue.len() * size_of::<Entry>(), self.control)?;
            self.control.check()?;
            self.own.relax(self.view, &self.costs, &[entry], None)?;
            (self.own.reached.drain(..)).for_each(|(cost, id)| queue.push(cost, id));
            self.control.reach(self.own.work);
        }
        let plain = |cost: AtomicU64| f64::from_bits(cost.into_inner());
        Ok(self.costs.into_iter().map(plain).collect())
    }
}

/// A few of the weights that are neither tiny nor infinite, ascending.
fn sample_weights(view: &impl View) -> Vec<f64> {
    let mut sample = Vec::new();
    for id in (0..view.bound() as u32).step_by(view.bound() / SAMPLES + 1) {
        view.scan_weighted(id, Side::Out, |_, weights| {
            sample.extend(weights.iter().take(4).filter(|weight| weight.is_normal()));
        });
    }
    sample.sort_unstable_by(f64::total_cmp);
    sample
}

/// A width at which few links join two vertices of one bucket: a typical weight over a typical
/// degree.
fn width(weights: &[f64], degree: f64) -> f64 {
    let median = weights.get(weights.len() / 2).copied().unwrap_or(1.0);
    (median / (2.0 * degree).max(1.0)).max(f64::MIN_POSITIVE)
}
