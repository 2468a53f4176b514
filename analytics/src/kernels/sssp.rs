//! Single-source shortest paths by delta-stepping (Meyer and Sanders).
//!
//! Vertices wait in buckets of one width of cost, and all those of the lowest bucket relax their
//! links together. No width suits weights that are hugely uneven, so there are two safeguards.
//! Costs beyond a window of buckets wait in a heap, and the window jumps to them: empty buckets
//! cost nothing. And if vertices are relaxed over and over, Dijkstra's algorithm finishes the job.

use std::{
    mem,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use parking_lot::Mutex;

use super::{
    PARALLEL_LINKS,
    weights::{COST, CostQueue},
};
use crate::{
    Control,
    error::Step,
    parallel::{GRAIN, atomic_u64s, shares, spread},
    view::{Side, View},
};

const WINDOW: usize = 1024;
/// Delta-stepping may read the graph this many times before it gives way.
const PATIENCE: usize = 4;
const SAMPLES: usize = 256;

/// A cost at which a vertex was reached. It is stale if the vertex has since become cheaper.
type Entry = (f64, u32);

/// The cost from `source`; infinite where unreached.
pub(crate) fn costs(view: &impl View, source: u32, control: &Control) -> Step<Vec<f64>> {
    control.begin("relaxing links", 0);
    let costs = atomic_u64s(view.bound(), f64::INFINITY.to_bits());
    costs[source as usize].store(0, Relaxed);
    let mut buckets = Buckets::new(width(view));
    let (mut frontier, mut own) = (vec![(0.0, source)], Relaxer::default());
    let budget = PATIENCE * (view.link_estimate() + view.bound());
    loop {
        control.check()?;
        let ids = frontier.iter().map(|entry| entry.1);
        if frontier.len() < GRAIN
            && view.links_up_to(ids, Side::Out, PARALLEL_LINKS) <= PARALLEL_LINKS
        {
            own.relax(view, &costs, &frontier)?;
            own.reached.drain(..).for_each(|entry| buckets.add(entry));
        } else {
            // Each share is filed by the thread that made it, while it is still in that cache.
            let buckets = Mutex::new(&mut buckets);
            let relaxers = spread(
                control,
                shares(&frontier),
                Relaxer::default,
                |own, share| {
                    own.relax(view, &costs, share)?;
                    let mut buckets = buckets.lock();
                    own.reached.drain(..).for_each(|entry| buckets.add(entry));
                    Ok(())
                },
            )?;
            own.work += relaxers.iter().map(|other| other.work).sum::<usize>();
        }
        control.reach(own.work);
        if own.work > budget || !buckets.take_lowest(&mut frontier) {
            break;
        }
    }

    let mut queue = buckets.into_queue();
    while let Some(entry) = queue.pop() {
        control.check()?;
        own.relax(view, &costs, &[entry])?;
        (own.reached.drain(..)).for_each(|(cost, id)| queue.push(cost, id));
        control.reach(own.work);
    }
    let plain = |cost: AtomicU64| f64::from_bits(cost.into_inner());
    Ok(costs.into_iter().map(plain).collect())
}

/// What one thread has done in a round.
#[derive(Default)]
struct Relaxer {
    /// Entries and links read.
    work: usize,
    /// The entries at work.
    ids: Vec<u32>,
    starts: Vec<f64>,
    reached: Vec<Entry>,
}

impl Relaxer {
    /// Relaxes the links of the entries that are not stale.
    fn relax(&mut self, view: &impl View, costs: &[AtomicU64], entries: &[Entry]) -> Step {
        let (ids, starts, reached) = (&mut self.ids, &mut self.starts, &mut self.reached);
        ids.resize(entries.len(), 0);
        starts.resize(entries.len(), 0.0);
        let mut count = 0;
        for &(cost, id) in entries {
            (ids[count], starts[count]) = (id, cost);
            count += usize::from(costs[id as usize].load(Relaxed) == cost.to_bits());
        }
        let (mut work, mut outcome) = (entries.len(), Ok(()));
        view.scan_all_weighted(
            &ids[..count],
            Side::Out,
            #[inline(always)]
            |at, links, weights| {
                if !COST.admits(ids[at], links, weights, &mut outcome) {
                    return;
                }
                work += links.len();
                let cost = starts[at];
                // The shorter this loop, the more of its cache misses overlap.
                for (&link, weight) in links.iter().zip(weights) {
                    // Costs are not negative, so their bits compare as they do.
                    let (slot, new) = (&costs[link as usize], (cost + weight).to_bits());
                    if new < slot.load(Relaxed) && new < slot.fetch_min(new, Relaxed) {
                        reached.push((f64::from_bits(new), link));
                    }
                }
            },
        );
        self.work += work;
        outcome
    }
}

/// A width at which few links join two vertices of one bucket: a typical weight over a typical
/// degree.
fn width(view: &impl View) -> f64 {
    let mut sample = Vec::new();
    for id in (0..view.bound() as u32).step_by(view.bound() / SAMPLES + 1) {
        view.scan_weighted(id, Side::Out, |_, weights| {
            sample.extend(weights.iter().take(4).filter(|weight| weight.is_normal()));
        });
    }
    sample.sort_unstable_by(f64::total_cmp);
    let median: f64 = sample.get(sample.len() / 2).copied().unwrap_or(1.0);
    let degree = view.link_estimate() as f64 / view.bound() as f64;
    (median / (2.0 * degree).max(1.0)).max(f64::MIN_POSITIVE)
}

struct Buckets {
    /// Buckets to a unit of cost.
    scale: f64,
    /// The cost at which the window starts.
    base: f64,
    window: Vec<Vec<Entry>>,
    /// A bit for each bucket that is not empty.
    occupied: [u64; WINDOW / 64],
    far: CostQueue,
}

impl Buckets {
    fn new(width: f64) -> Self {
        Self {
            scale: 1.0 / width,
            base: 0.0,
            window: vec![Vec::new(); WINDOW],
            occupied: [0; _],
            far: CostQueue::default(),
        }
    }

    #[inline]
    fn add(&mut self, (cost, id): Entry) {
        let at = ((cost - self.base) * self.scale) as usize;
        match self.window.get_mut(at) {
            Some(bucket) => {
                bucket.push((cost, id));
                self.occupied[at / 64] |= 1 << (at % 64);
            }
            None => self.far.push(cost, id),
        }
    }

    /// Moves the lowest bucket into `frontier`, if there is one.
    fn take_lowest(&mut self, frontier: &mut Vec<Entry>) -> bool {
        loop {
            if let Some(word) = self.occupied.iter().position(|&word| word != 0) {
                let at = word * 64 + self.occupied[word].trailing_zeros() as usize;
                self.occupied[word] &= self.occupied[word] - 1;
                frontier.clear();
                mem::swap(frontier, &mut self.window[at]);
                return true;
            }
            let Some(base) = self.far.least() else {
                return false;
            };
            self.base = base;
            let scale = self.scale;
            while let Some(entry) = self.far.pop_if(|at| (at - base) * scale < WINDOW as f64) {
                self.add(entry);
            }
        }
    }

    fn into_queue(mut self) -> CostQueue {
        for (cost, id) in self.window.into_iter().flatten() {
            self.far.push(cost, id);
        }
        self.far
    }
}
