//! Spaces out the syncs while commits come in a flood.
//!
//! A sync costs processor time that the writers could use, and on a fast disk the log's thread
//! would make thousands a second. Only pipelined writers can commit at the rate of a flood, and they
//! go on while their replies wait. So the thread then lets a larger group gather. It stops at once
//! if no more commits come, since the writers are then waiting for it.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    thread,
    time::{Duration, Instant},
};

/// The rate is judged over at least this many commits.
const SAMPLE: u64 = 256;
/// Commits a second.
const FLOOD: f64 = 250_000.0;
const NAP: Duration = Duration::from_micros(500);
const LONGEST_GATHERING: Duration = Duration::from_millis(4);

pub(super) struct Pacing<'a> {
    appended: &'a AtomicU64,
    /// The time and the revision at which the sample began.
    since: (Instant, u64),
}

impl<'a> Pacing<'a> {
    pub fn new(appended: &'a AtomicU64) -> Self {
        let since = (Instant::now(), appended.load(Ordering::Relaxed));
        Self { appended, since }
    }

    pub fn let_a_flood_gather(&mut self) {
        let (now, mut revision) = Self::new(self.appended).since;
        let commits = revision - self.since.1;
        if commits < SAMPLE {
            return;
        }
        let is_flood = commits as f64 >= FLOOD * (now - self.since.0).as_secs_f64();
        self.since = (now, revision);
        while is_flood && now.elapsed() + NAP <= LONGEST_GATHERING {
            thread::sleep(NAP);
            let latest = self.appended.load(Ordering::Relaxed);
            if std::mem::replace(&mut revision, latest) == latest {
                break;
            }
        }
    }
}
