//! The commit lock: the one point that orders commits and snapshots.
//!
//! A writer comes here with all its latches held and its checks passed, and holds the lock for a few
//! nanoseconds: it logs, takes the next revision, updates the counts, and learns the newest open
//! snapshot. It writes afterwards, still under its latches. A snapshot opens under the same lock.
//! So for a commit at revision `r` and a snapshot at `s`:
//!
//! - if `r <= s`, the commit held its latches before the snapshot opened, and the snapshot's reads
//!   wait for them and find its writes;
//! - if `r > s`, the commit knows that the snapshot is open and saves what it overwrites.
//!
//! With no snapshot open, a commit makes no versions at all.

use std::{collections::BTreeMap, sync::Arc, time::Instant};

use hubline_model::Revision;
use hubline_storage::{OpenSnapshots, Recorder};

use crate::{
    Error,
    counts::{Counts, Tally, slot},
    index::Index,
    journal::Record,
};

/// What the commit lock guards. The fields that every commit touches come first, to share a cache
/// line with the lock.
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
    label_written: Vec<Revision>,
    /// The number of open snapshots at each revision, and since when there has been one.
    open: BTreeMap<Revision, (usize, Instant)>,
    /// The indexes that are complete.
    pub indexes: Arc<Vec<Arc<Index>>>,
}

/// A commit's place in the order.
pub(crate) struct Drawn {
    pub revision: Revision,
    /// Present if a snapshot is open, which the commit's writes must then be hidden from.
    pub recorder: Option<Recorder>,
}

impl Sequencer {
    /// Commits: from here on nothing can fail.
    #[inline]
    pub fn draw(&mut self, tally: &Tally, record: &mut Option<Record<'_>>) -> Result<Drawn, Error> {
        let revision = Revision(self.revision.0 + 1);
        if let Some(record) = record {
            record.append(revision).map_err(Error::Journal)?;
        }
        self.revision = revision;
        self.counts.add(tally);
        if tally.wrote_edges {
            self.edge_written = revision;
        }
        if tally.wrote_vertices {
            self.vertex_written = revision;
            tally
                .labels()
                .for_each(|label| *slot(&mut self.label_written, label) = revision);
        }
        let newest = self.newest_open.checked_sub(1).map(Revision);
        Ok(Drawn {
            revision,
            recorder: newest.map(Recorder::new),
        })
    }

    /// The last commit that wrote a vertex with the label.
    pub fn label_written(&self, label: u16) -> Revision {
        self.label_written
            .get(usize::from(label))
            .copied()
            .unwrap_or_default()
    }

    pub fn open_snapshot(&mut self, now: Instant) -> Revision {
        self.open.entry(self.revision).or_insert((0, now)).0 += 1;
        self.newest_open = self.revision.0 + 1;
        self.revision
    }

    pub fn close_snapshot(&mut self, revision: Revision) {
        let (count, _) = self
            .open
            .get_mut(&revision)
            .expect("a snapshot closes once");
        *count -= 1;
        if *count == 0 {
            self.open.remove(&revision);
            self.newest_open = self
                .open
                .last_key_value()
                .map_or(0, |(newest, _)| newest.0 + 1);
        }
    }

    pub fn open_count(&self) -> usize {
        self.open.values().map(|(count, _)| count).sum()
    }

    pub fn oldest_opened(&self) -> Option<Instant> {
        self.open.values().next().map(|(_, since)| *since)
    }

    pub fn open_snapshots(&self) -> OpenSnapshots {
        OpenSnapshots {
            revisions: self.open.keys().copied().collect(),
            horizon: self.revision,
        }
    }
}
