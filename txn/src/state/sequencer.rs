//! What the commit lock guards: the revision, the counts, and the list of open snapshots.
//!
//! Commits draw their revisions under this lock and snapshots open under it, which puts them in one order.

use std::{collections::VecDeque, sync::Arc, time::Instant};

use hubline_model::Revision;
use hubline_storage::OpenSnapshots;

use super::{
    catalog::Catalog,
    counts::{ByName, Counts, Tally, entry},
    index::Indexes,
};

/// The snapshots that are open at one revision.
struct Readers {
    revision: Revision,
    count: usize,
    since: Instant,
}

/// The fields that every commit touches come first, to share a cache line with the lock.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Sequencer {
    pub revision: Revision,
    /// One more than the newest open snapshot's revision; 0 if none is open.
    newest_open: u64,
    /// The last commits that wrote a vertex and an edge. With `label_written`, they validate scans.
    pub vertex_written: Revision,
    pub edge_written: Revision,
    pub counts: Counts,
    label_written: ByName<Revision>,
    /// By ascending revision.
    open: VecDeque<Readers>,
    /// The last commit that deleted a vertex.
    pub vertex_deleted: Revision,
    /// The indexes that are complete, if there are any.
    pub indexes: Option<Arc<Indexes>>,
    /// The catalog of `revision`, while a replay has published the names of commits that it has yet to end.
    pub catalog_before_replay: Option<Arc<Catalog>>,
}

impl Sequencer {
    /// Moves on to `revision`, by commits that add up to `tally`.
    #[inline]
    pub fn advance(&mut self, revision: Revision, tally: &Tally) {
        self.revision = revision;
        self.counts.add(tally);
        if tally.wrote_edges {
            self.edge_written = revision;
        }
        if tally.wrote_vertices {
            self.vertex_written = revision;
            for label in tally.labels() {
                *entry(&mut self.label_written, label) = revision;
            }
            if tally.deleted_vertices {
                self.vertex_deleted = revision;
            }
        }
    }

    #[inline]
    pub fn newest_snapshot(&self) -> Option<Revision> {
        self.newest_open.checked_sub(1).map(Revision)
    }

    /// The last commit that wrote a vertex with the label.
    pub fn label_written(&self, label: u16) -> Revision {
        let written = self.label_written.get(usize::from(label));
        written.copied().unwrap_or_default()
    }

    #[inline]
    pub fn open_snapshot(&mut self, now: Instant) -> Revision {
        let revision = self.revision;
        match self.open.back_mut().filter(|it| it.revision == revision) {
            Some(readers) => readers.count += 1,
            None => self.open.push_back(Readers {
                revision,
                count: 1,
                since: now,
            }),
        }
        self.newest_open = revision.0 + 1;
        revision
    }

    #[inline]
    pub fn close_snapshot(&mut self, revision: Revision) {
        let found = self.open.binary_search_by_key(&revision, |it| it.revision);
        let at = found.expect("a snapshot closes once");
        self.open[at].count -= 1;
        if self.open[at].count == 0 {
            self.open.remove(at);
            self.newest_open = self.open.back().map_or(0, |it| it.revision.0 + 1);
        }
    }

    pub fn open_count(&self) -> usize {
        self.open.iter().map(|it| it.count).sum()
    }

    pub fn oldest_opened(&self) -> Option<Instant> {
        self.open.front().map(|it| it.since)
    }

    pub fn open_snapshots(&self) -> OpenSnapshots {
        OpenSnapshots {
            revisions: self.open.iter().map(|it| it.revision).collect(),
            horizon: self.revision,
        }
    }
}
