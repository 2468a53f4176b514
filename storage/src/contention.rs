//! Counts the waits for latches. Only a thread that had to wait comes here.
//!
//! Threads that meet at one hub would meet again at a shared counter, so each counts in one of
//! several stripes.

use std::{
    cmp::Reverse,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::DenseId;

const TRACKED: usize = 32;
const STRIPES: usize = 8;

static THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed) % STRIPES);

/// The waits for one table's latches so far.
#[derive(Clone, Debug, Default)]
pub struct Waits {
    /// How often a thread found a latch taken.
    pub count: u64,
    /// The time that those threads waited.
    pub time: Duration,
    /// The vertices most waited for, with their counts, hottest first. The counts are lower
    /// bounds (Misra-Gries), exact while few vertices are contended.
    pub hottest: Vec<(DenseId, u64)>,
}

#[derive(Default)]
pub(crate) struct Contention([Stripe; STRIPES]);

#[derive(Default)]
#[repr(align(128))]
struct Stripe {
    counts: Mutex<Waits>,
    /// Added to under the latch that was waited for, so it takes no lock.
    nanoseconds: AtomicU64,
}

impl Contention {
    /// Times `wait`, which takes the latch of `vertex`.
    #[cold]
    #[inline(never)]
    pub fn measure(&self, vertex: DenseId, wait: impl FnOnce()) {
        let stripe = &self.0[STRIPE.with(|stripe| *stripe)];
        // Counted before the wait, while it lengthens nobody's hold on the latch.
        stripe.counts.lock().count(vertex);
        let start = Instant::now();
        wait();
        (stripe.nanoseconds).fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    }

    /// Stops charging a freed id with the waits for the vertex that had it.
    pub fn forget(&self, vertex: DenseId) {
        for stripe in &self.0 {
            stripe.counts.lock().hottest.retain(|(id, _)| *id != vertex);
        }
    }

    pub fn waits(&self) -> Waits {
        let mut all = Waits::default();
        for stripe in &self.0 {
            let own = stripe.counts.lock();
            all.count += own.count;
            all.time += Duration::from_nanos(stripe.nanoseconds.load(Relaxed));
            for &(vertex, count) in &own.hottest {
                match all.hottest.iter_mut().find(|(id, _)| *id == vertex) {
                    Some((_, total)) => *total += count,
                    None => all.hottest.push((vertex, count)),
                }
            }
        }
        (all.hottest).sort_unstable_by_key(|&(id, count)| (Reverse(count), id));
        all.hottest.truncate(TRACKED);
        all
    }
}

impl Waits {
    fn count(&mut self, vertex: DenseId) {
        self.count += 1;
        if let Some((_, count)) = self.hottest.iter_mut().find(|(id, _)| *id == vertex) {
            *count += 1;
        } else if self.hottest.len() < TRACKED {
            self.hottest.push((vertex, 1));
        } else {
            self.hottest.retain_mut(|(_, count)| {
                *count -= 1;
                *count > 0
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_waits_of_many_threads_add_up() {
        let contention = Contention::default();
        std::thread::scope(|scope| {
            for _ in 0..20 {
                scope.spawn(|| [7, 3, 7, 5].map(|vertex| contention.measure(vertex, || {})));
            }
        });
        contention.forget(5);
        let waits = contention.waits();
        assert_eq!((waits.count, waits.hottest), (80, vec![(7, 40), (3, 20)]));
    }
}
