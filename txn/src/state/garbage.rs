//! The vertices that have versions, each queued under the snapshot that needs them.
//!
//! Once that snapshot has closed, the entry is *ripe*. A thread first keeps its entries in a stripe of
//! its own: the snapshot of a short transaction closes at once, and the thread that made the versions
//! then drops them while they are in its cache. Entries that last longer move to the shared queue.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use hubline_model::Revision;
use hubline_storage::{
    DenseId, OpenSnapshots, Recorder,
    sync::{Mutex, RwLock},
};

const STRIPES: usize = 8;
/// The most entries in a stripe.
const RECENT: usize = 512;
/// From this length on, a full list is rid of repeated ids before it grows.
const LONG_LIST: usize = 1 << 22;

static THREADS: AtomicUsize = AtomicUsize::new(0);
thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed) % STRIPES);

#[derive(Default)]
struct Recent {
    entries: Vec<(Revision, DenseId)>,
    /// This stripe's part of the number of version records. It can be negative.
    versions: isize,
}

#[derive(Default)]
#[repr(align(128))]
struct Stripe(Mutex<Recent>);

#[derive(Default)]
struct Queue {
    by_snapshot: BTreeMap<Revision, Vec<DenseId>>,
    /// Vertices that are due whatever is open: their latch was busy, or their id could not be freed.
    deferred: Vec<DenseId>,
}

#[derive(Default)]
pub(crate) struct Garbage {
    stripes: [Stripe; STRIPES],
    queue: Mutex<Queue>,
    is_queued: AtomicBool,
    /// The readers that are sweeping the shared queue, so that writers need not.
    pub helpers: AtomicUsize,
    /// Shared by those who need keys to keep their ids without holding latches: the *id pin*.
    pub id_reuse: RwLock<()>,
}

impl Queue {
    fn push(&mut self, snapshot: Revision, ids: impl ExactSizeIterator<Item = DenseId>) {
        let list = self.by_snapshot.entry(snapshot).or_default();
        if list.len() >= LONG_LIST && list.len() + ids.len() > list.capacity() {
            list.sort_unstable();
            list.dedup();
            list.reserve(list.len());
        }
        list.extend(ids);
    }
}

impl Garbage {
    fn own(&self) -> &Mutex<Recent> {
        &self.stripes[STRIPE.with(|stripe| *stripe)].0
    }

    fn edit_queue(&self, edit: impl FnOnce(&mut Queue)) {
        let mut queue = self.queue.lock();
        edit(&mut queue);
        let is_empty = queue.by_snapshot.is_empty() && queue.deferred.is_empty();
        self.is_queued.store(!is_empty, Relaxed);
    }

    /// The number of version records.
    pub fn versions(&self) -> u64 {
        let parts = self.stripes.iter().map(|stripe| stripe.0.lock().versions);
        parts.sum::<isize>().try_into().unwrap_or(0)
    }

    pub fn forget_versions(&self, count: usize) {
        if count > 0 {
            self.own().lock().versions -= count as isize;
        }
    }

    /// Has a later sweep look at the vertices.
    pub fn defer(&self, ids: impl IntoIterator<Item = DenseId>) {
        self.edit_queue(|queue| queue.deferred.extend(ids));
    }

    /// Queues a vertex whose versions an older snapshot has taken over.
    pub fn requeue(&self, snapshot: Revision, id: DenseId) {
        self.edit_queue(|queue| queue.push(snapshot, std::iter::once(id)));
    }

    /// Takes over the versions that a commit made.
    pub fn adopt(&self, recorder: &Recorder) {
        let ids = recorder.vertices.iter().copied();
        let mut recent = self.own().lock();
        recent.versions += recorder.versions;
        if recent.entries.len() + ids.len() <= RECENT {
            recent.entries.extend(ids.map(|id| (recorder.after, id)));
        } else {
            self.edit_queue(|queue| queue.push(recorder.after, ids));
        }
    }

    /// The entries that wait in the shared queue for this snapshot to close.
    pub fn queued_under(&self, snapshot: Revision) -> usize {
        self.queue
            .lock()
            .by_snapshot
            .get(&snapshot)
            .map_or(0, Vec::len)
    }

    /// Whether [`take_ripe`](Self::take_ripe) could find anything, apart from others' stripes.
    pub fn has_work(&self) -> bool {
        self.is_queued.load(Relaxed) || !self.own().lock().entries.is_empty()
    }

    /// Moves the entries of every stripe to the shared queue, for the threads that have stopped writing.
    pub fn gather_stripes(&self) {
        for stripe in &self.stripes {
            self.spill(&mut stripe.0.lock().entries);
        }
    }

    fn spill(&self, entries: &mut Vec<(Revision, DenseId)>) {
        if !entries.is_empty() {
            self.edit_queue(|queue| {
                for run in entries.chunk_by(|a, b| a.0 == b.0) {
                    queue.push(run[0].0, run.iter().map(|entry| entry.1));
                }
            });
            entries.clear();
        }
    }

    /// The ripe vertices of this thread's stripe, and up to `most` from the shared queue.
    pub fn take_ripe(&self, open: &OpenSnapshots, most: usize) -> Vec<DenseId> {
        let is_ripe = |snapshot| open.newest_reader(snapshot) != Some(snapshot);
        let mut recent = self.own().lock();
        let mut ripe = Vec::with_capacity(recent.entries.len());
        ripe.extend((recent.entries.extract_if(.., |entry| is_ripe(entry.0))).map(|entry| entry.1));
        if recent.entries.len() > RECENT / 8 {
            self.spill(&mut recent.entries);
        }
        drop(recent);
        if self.is_queued.load(Relaxed) {
            let most = most.saturating_add(ripe.len());
            let mut take = |ids: &mut Vec<DenseId>| {
                let count = most - ripe.len();
                ripe.extend(ids.drain(ids.len().saturating_sub(count)..));
            };
            self.edit_queue(|queue| {
                take(&mut queue.deferred);
                queue.deferred.shrink_to(queue.deferred.len() * 2);
                queue.by_snapshot.retain(|&snapshot, ids| {
                    if is_ripe(snapshot) {
                        take(ids);
                    }
                    !ids.is_empty()
                });
            });
        }
        ripe
    }
}
