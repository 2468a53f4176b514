//! Who does the tasks of a large commit: its own thread, the commits that wait behind it, and
//! helpers on the cores that are left.

use std::sync::{
    LazyLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::graph::Core;

/// Fewer tasks are not worth sharing.
const SHARED_FROM: usize = 8;
/// A batch of this many operations keeps a core busy for long enough to count.
const LARGE: usize = 1024;

/// They never wait for a latch; those of the shared pool may all be waiting for this very commit.
static HELPERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let pool = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
    pool.thread_name(|_| "hubline-write".into()).build().ok()
});

static LARGE_BATCHES: AtomicUsize = AtomicUsize::new(0);

/// Counts a core as taken by a batch.
pub(super) struct CoreTaken(());

impl CoreTaken {
    pub fn by_batch(operations: usize) -> Option<Self> {
        (operations >= LARGE).then(|| {
            LARGE_BATCHES.fetch_add(1, Relaxed);
            Self(())
        })
    }
}

impl Drop for CoreTaken {
    fn drop(&mut self) {
        LARGE_BATCHES.fetch_sub(1, Relaxed);
    }
}

impl Core {
    /// Has the tasks done, starting them in order. They must not wait for a latch.
    pub(super) fn share<T: Send>(&self, tasks: Vec<T>, work: impl Fn(T) + Sync) {
        if tasks.len() < SHARED_FROM {
            return tasks.into_iter().for_each(work);
        }
        let (most, tasks) = (tasks.len() / 2, Mutex::new(tasks.into_iter()));
        let next = || tasks.lock().next();
        let step = || next().map(&work).is_some();
        self.board.offer(step, || {
            let Some(pool) = HELPERS.as_ref() else {
                while step() {}
                return;
            };
            pool.in_place_scope(|scope| {
                // A writer between two batches is not counted, so the first task goes by.
                step();
                let spare = pool
                    .current_num_threads()
                    .saturating_sub(LARGE_BATCHES.load(Relaxed).max(1));
                (0..spare.min(most)).for_each(|_| scope.spawn(|_| while step() {}));
                while step() {}
            });
        });
    }
}
