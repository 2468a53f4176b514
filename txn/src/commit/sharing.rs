//! Who does the tasks of a large commit: its own thread, the commits that wait behind it, and
//! helpers on the cores that are left.

use std::sync::{
    LazyLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

use super::Core;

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
pub(crate) struct CoreTaken(());

impl CoreTaken {
    #[inline(always)]
    pub fn by_commit(operations: usize) -> Option<Self> {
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

/// Has the tasks done, starting them in order. They must not wait for a latch.
pub(super) fn share<T: Send>(core: &Core, tasks: Vec<T>, work: impl Fn(T) + Sync) {
    if tasks.len() < SHARED_FROM {
        return tasks.into_iter().for_each(work);
    }
    let (most, tasks) = (tasks.len() / 2, Mutex::new(tasks.into_iter()));
    let next = || tasks.lock().next();
    let step = || next().map(&work).is_some();
    core.board.offer(step, || {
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

/// The number of threads that [`try_each`] has.
pub(super) fn threads() -> usize {
    HELPERS.as_ref().map_or(1, ThreadPool::current_num_threads)
}

/// Works on all items, each with its position, on all cores. Of several failures it returns the one
/// with the lowest number. The work must not wait for the latch of a commit that shares its tasks.
pub(super) fn try_each<T: Send, E: Send>(
    items: &mut [T],
    work: impl Fn(usize, &mut T) -> Result<(), (usize, E)> + Sync,
) -> Result<(), (usize, E)> {
    let fail = |(at, item)| work(at, item).err();
    let failure = match HELPERS.as_ref().filter(|_| items.len() > 1) {
        Some(pool) => pool.install(|| {
            items
                .par_iter_mut()
                .enumerate()
                .filter_map(fail)
                .min_by_key(|it| it.0)
        }),
        None => items
            .iter_mut()
            .enumerate()
            .filter_map(fail)
            .min_by_key(|it| it.0),
    };
    failure.map_or(Ok(()), Err)
}
