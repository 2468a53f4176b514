//! Garbage collection of versions and dense ids.
//!
//! Every delta is queued under the snapshot that it is labelled with. Once that snapshot has closed,
//! the entry is *ripe*: a sweep prunes the vertex's chain, and queues what an older snapshot still
//! needs under that one. Writers sweep a little after every few commits, faster than they queue, so
//! vertices that nobody touches again are collected too.
//!
//! A vertex that is absent and has no versions gives its id and key back when its latch is released.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed},
};

use hubline_model::Revision;
use hubline_storage::{
    DenseId, OpenSnapshots, Side, WriteGuard,
    sync::{Mutex, RwLock, RwLockReadGuard},
};

use crate::{graph::Core, sequencer::Drawn};

/// Small commits sweep once in this many, so that the queue's lock is taken rarely.
const SWEEP_EVERY: u64 = if cfg!(feature = "model-check") { 1 } else { 32 };
/// Vertices swept for each vertex written.
const SWEEP_RATE: usize = 4;
/// From this length on, a full list is rid of repeated ids before it grows.
const LONG_LIST: usize = 1 << 22;

#[derive(Default)]
struct Queue {
    by_snapshot: BTreeMap<Revision, Vec<DenseId>>,
    /// Vertices that are due whatever is open: their latch was busy, or their id could not be freed.
    deferred: Vec<DenseId>,
}

impl Queue {
    fn is_empty(&self) -> bool {
        self.by_snapshot.is_empty() && self.deferred.is_empty()
    }

    fn take_ripe(&mut self, open: &OpenSnapshots, most: usize) -> Vec<DenseId> {
        let mut ripe = self
            .deferred
            .split_off(self.deferred.len().saturating_sub(most));
        self.deferred.shrink_to(self.deferred.len() * 2);
        self.by_snapshot.retain(|&snapshot, ids| {
            if open.newest_reader(snapshot) != Some(snapshot) {
                ripe.extend(ids.drain(ids.len().saturating_sub(most - ripe.len())..));
            }
            !ids.is_empty()
        });
        ripe
    }
}

#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Collector {
    queue: Mutex<Queue>,
    versions: AtomicIsize,
    has_work: AtomicBool,
    /// Shared by those who need keys to keep their ids without holding latches.
    id_reuse: RwLock<()>,
}

impl Collector {
    /// The number of version records.
    pub fn versions(&self) -> u64 {
        self.versions.load(Relaxed).try_into().unwrap_or(0)
    }

    /// Keeps every key bound to its id while the guard lives.
    pub fn pin_ids(&self) -> RwLockReadGuard<'_, ()> {
        self.id_reuse.read()
    }

    /// Has a later sweep look at the vertices.
    pub fn defer(&self, ids: impl IntoIterator<Item = DenseId>) {
        let mut queue = self.queue.lock();
        queue.deferred.extend(ids);
        self.has_work.store(true, Relaxed);
    }

    fn enqueue(&self, snapshot: Revision, ids: &[DenseId]) {
        let mut queue = self.queue.lock();
        let list = queue.by_snapshot.entry(snapshot).or_default();
        if list.len() >= LONG_LIST && list.len() + ids.len() > list.capacity() {
            list.sort_unstable();
            list.dedup();
            list.reserve(list.len());
        }
        list.extend_from_slice(ids);
        self.has_work.store(true, Relaxed);
    }

    /// Takes over the versions that a commit made.
    #[inline]
    pub fn adopt(&self, recorder: &hubline_storage::Recorder) {
        self.versions.fetch_add(recorder.versions, Relaxed);
        if !recorder.vertices.is_empty() {
            self.enqueue(recorder.after, &recorder.vertices);
        }
    }
}

impl Core {
    /// Releases a vertex's latch, and frees its id if nothing can see the vertex.
    #[inline]
    pub(crate) fn release(&self, vertex: WriteGuard<'_>) {
        if !vertex.exists() {
            self.release_absent(vertex);
        }
    }

    #[cold]
    fn release_absent(&self, mut vertex: WriteGuard<'_>) {
        // Even with every snapshot open, one that came and went since the newest needs no version.
        self.prune(
            &mut vertex,
            &OpenSnapshots {
                revisions: Vec::new(),
                horizon: Revision(0),
            },
        );
        if vertex.is_unused() {
            match self.collector.id_reuse.try_write() {
                Some(_unpinned) => self.keys.unbind(vertex.id()),
                None => self.collector.defer([vertex.id()]),
            }
        }
    }

    /// Does a commit's share of the collection, after it has released the `latched` vertices.
    #[inline]
    pub(crate) fn after_commit(&self, drawn: &Drawn, latched: usize) {
        if let Some(recorder) = &drawn.recorder {
            self.collector.adopt(recorder);
        }
        let commits = if drawn.revision.0.is_multiple_of(SWEEP_EVERY) {
            SWEEP_EVERY as usize
        } else {
            0
        };
        let most = SWEEP_RATE * (2 * commits + latched.saturating_sub(2));
        if most > 0 && self.collector.has_work.load(Relaxed) {
            self.sweep(most, false);
        }
    }

    /// Prunes up to `most` ripe vertices. Unless it may `wait`, it leaves busy ones for later.
    #[inline(never)]
    pub(crate) fn sweep(&self, most: usize, wait: bool) {
        let open = self.sequencer().open_snapshots();
        let ripe = {
            let mut queue = self.collector.queue.lock();
            let ripe = queue.take_ripe(&open, most);
            self.collector.has_work.store(!queue.is_empty(), Relaxed);
            ripe
        };
        for (at, &id) in ripe.iter().enumerate() {
            if let Some(&ahead) = ripe.get(at + 8) {
                self.table.prefetch(ahead, Side::Out);
            }
            if let Some(vertex) = ripe
                .get(at + 4)
                .and_then(|&ahead| self.table.try_read(ahead))
            {
                vertex.prefetch_history();
            }
            match if wait {
                Some(self.table.write(id))
            } else {
                self.table.try_write(id)
            } {
                Some(mut vertex) => {
                    self.prune(&mut vertex, &open);
                    self.release(vertex);
                }
                None => self.collector.defer([id]),
            }
        }
    }

    fn prune(&self, vertex: &mut WriteGuard<'_>, open: &OpenSnapshots) {
        let pruned = vertex.prune(open);
        self.collector
            .versions
            .fetch_sub(pruned.versions as isize, Relaxed);
        for &snapshot in &pruned.relabelled {
            self.collector.enqueue(snapshot, &[vertex.id()]);
        }
        self.unindex(vertex, &pruned.states);
        vertex.tidy();
    }
}
