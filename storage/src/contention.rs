//! Counts the waits for latches. Only a thread that had to wait comes here.

use std::{
    cmp::Reverse,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::DenseId;

const TRACKED: usize = 32;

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
#[repr(align(128))]
pub(crate) struct Contention {
    counts: Mutex<Waits>,
    /// Added to under the latch that was waited for, so it takes no lock.
    nanoseconds: AtomicU64,
}

impl Contention {
    /// Times `wait`, which takes the latch of `vertex`.
    #[cold]
    #[inline(never)]
    pub fn measure(&self, vertex: DenseId, wait: impl FnOnce()) {
        // Counted before the wait, while it lengthens nobody's hold on the latch.
        self.count(vertex);
        let start = Instant::now();
        wait();
        self.nanoseconds
            .fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    }

    fn count(&self, vertex: DenseId) {
        let waits = &mut *self.counts.lock();
        waits.count += 1;
        if let Some((_, count)) = waits.hottest.iter_mut().find(|(id, _)| *id == vertex) {
            *count += 1;
        } else if waits.hottest.len() < TRACKED {
            waits.hottest.push((vertex, 1));
        } else {
            waits.hottest.retain_mut(|(_, count)| {
                *count -= 1;
                *count > 0
            });
        }
    }

    /// Stops charging a freed id with the waits for the vertex that had it.
    pub fn forget(&self, vertex: DenseId) {
        self.counts.lock().hottest.retain(|(id, _)| *id != vertex);
    }

    pub fn waits(&self) -> Waits {
        let mut waits = self.counts.lock().clone();
        waits.time = Duration::from_nanos(self.nanoseconds.load(Relaxed));
        waits
            .hottest
            .sort_unstable_by_key(|&(id, count)| (Reverse(count), id));
        waits
    }
}
