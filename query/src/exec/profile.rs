//! The rows and the time of each step, for PROFILE.
//!
//! A [`Measure`](crate::program::Step::Measure) follows each step. The time since the search last
//! passed any of them went to the step before this one if the search moves towards the sink, and
//! else to the step after it.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Instant,
};

/// Sums over all threads.
#[derive(Default)]
pub(crate) struct Measured {
    pub rows: AtomicU64,
    /// Nanoseconds in the step before, on the way to a row.
    pub before: AtomicU64,
    /// Nanoseconds in the step after, or in the sink, on the way to no more rows.
    pub after: AtomicU64,
}

impl Measured {
    #[inline(never)]
    pub(super) fn pass(&self, forward: bool, clock: &mut Option<Instant>) {
        let now = Instant::now();
        let spent = clock
            .replace(now)
            .map_or(0, |last| (now - last).as_nanos() as u64);
        if forward {
            self.rows.fetch_add(1, Relaxed);
            self.before.fetch_add(spent, Relaxed);
        } else {
            self.after.fetch_add(spent, Relaxed);
        }
    }
}
