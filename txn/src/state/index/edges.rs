//! The entries of an index on edges, and when they go.
//!
//! A commit may have released the ends of an edge by the time that it has written them all, so these
//! entries do not rest on versions as those of vertices do. One that leaves the latest state is *retired*:
//! it is queued under the newest open snapshot, and removed when no snapshot from its lifetime is open.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use hubline_model::Revision;
use hubline_storage::{DenseId, OpenSnapshots, RowKey, Translator, sync::Mutex};

use super::{Element, Entries, Index, Key};

pub(crate) type EdgeIndex = Index<IndexedEdge>;

/// An edge of the type that an index is on. In an undirected graph it starts at its lower id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct IndexedEdge {
    pub src: DenseId,
    pub dst: DenseId,
    pub rank: u64,
}

impl IndexedEdge {
    pub(crate) const fn of_row(src: DenseId, (dst, rank): RowKey) -> Self {
        Self { src, dst, rank }
    }

    /// Its row at its source.
    pub fn row(self) -> RowKey {
        (self.dst, self.rank)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Live,
    /// A commit that holds the latches of both ends is about to replace the value.
    Leaving,
    /// Only a snapshot can see the value. An entry that is absent counts as retired.
    Retired,
}

pub(crate) struct EdgeStatus {
    pub phase: Phase,
    /// How often the entry is in the queue, since an edge can get a value again and lose it again.
    queued: u32,
    /// No older snapshot sees the value.
    born: Revision,
}

/// An entry, with the number of its shard.
type Queued = (usize, Key<IndexedEdge>);

#[derive(Default)]
pub(crate) struct RetiredEntries {
    /// By the snapshot that may need them.
    queue: Mutex<BTreeMap<Revision, Vec<Queued>>>,
    /// The number that were queued since the last sweep.
    recent: AtomicUsize,
    /// No commit that has yet to claim its entries takes a lower revision.
    next_revision: AtomicU64,
}

impl Element for IndexedEdge {
    const LEAST: Self = Self::of_row(0, (0, 0));
    const GREATEST: Self = Self::of_row(DenseId::MAX, (DenseId::MAX, u64::MAX));
    type Status = EdgeStatus;
    type Past = RetiredEntries;

    fn is_live(status: &EdgeStatus) -> bool {
        status.phase == Phase::Live
    }

    fn describe(self, keys: &Translator) -> String {
        let [src, dst] = [self.src, self.dst].map(|end| end.describe(keys));
        format!("the edge from {src} to {dst}")
    }
}

impl EdgeIndex {
    /// Gives an entry of one shard a phase, and returns the one that it had.
    pub fn set_phase(
        &self,
        entries: &mut Entries<IndexedEdge>,
        key: Key<IndexedEdge>,
        phase: Phase,
    ) -> Phase {
        let Some(status) = entries.get_mut(&key) else {
            if phase == Phase::Live {
                let born = Revision(self.past.next_revision.load(Relaxed));
                entries.insert(
                    key,
                    EdgeStatus {
                        phase,
                        queued: 0,
                        born,
                    },
                );
            }
            return Phase::Retired;
        };
        let before = std::mem::replace(&mut status.phase, phase);
        if phase == Phase::Retired && status.queued == 0 {
            entries.remove(&key);
        }
        before
    }

    /// Retires an entry that is leaving, for a commit that found `newest` to be the newest open snapshot.
    pub fn retire(&self, shard: usize, key: Key<IndexedEdge>, newest: Option<Revision>) {
        let mut entries = self.shards[shard].0.write();
        let leaving = entries.get_mut(&key);
        let Some(status) = leaving.filter(|status| status.phase == Phase::Leaving) else {
            return;
        };
        match newest.filter(|snapshot| *snapshot >= status.born) {
            Some(snapshot) => {
                (status.phase, status.queued) = (Phase::Retired, status.queued + 1);
                drop(entries);
                self.past.recent.fetch_add(1, Relaxed);
                self.enqueue(snapshot, shard, key);
            }
            None => _ = self.set_phase(&mut entries, key, Phase::Retired),
        }
    }

    fn enqueue(&self, snapshot: Revision, shard: usize, key: Key<IndexedEdge>) {
        let mut queue = self.past.queue.lock();
        queue.entry(snapshot).or_default().push((shard, key));
    }

    /// Looks at `least` entries whose snapshot has closed, or at more if that is needed to keep up.
    pub fn sweep(&self, open: &OpenSnapshots, least: usize) {
        let most = least.max(4 * self.past.recent.swap(0, Relaxed));
        (self.past.next_revision).fetch_max(open.horizon.0 + 1, Relaxed);
        let mut ripe = Vec::new();
        self.past.queue.lock().retain(|&snapshot, list| {
            let reader = open.newest_reader(snapshot);
            if reader != Some(snapshot) {
                let kept = list.len().saturating_sub(most - ripe.len());
                ripe.extend(list.drain(kept..).map(|entry| (reader, entry)));
            }
            !list.is_empty()
        });
        for (reader, (shard, key)) in ripe {
            let mut entries = self.shards[shard].0.write();
            let status = entries.get_mut(&key).expect("a queued entry is kept");
            if let Some(older) = reader.filter(|older| *older >= status.born) {
                drop(entries);
                self.enqueue(older, shard, key);
                continue;
            }
            status.queued -= 1;
            if status.queued == 0 && status.phase == Phase::Retired {
                entries.remove(&key);
            }
        }
    }
}
