//! The one log of a node, which Raft keeps the same on all nodes.
//!
//! Its files are only appended to. Entries that a new leader takes back stay where they are, and a `TRUNCATED`
//! frame after them says that they no longer count.
//!
//! ```text
//! ENTRY(7) ENTRY(8) SYNCED  TRUNCATED(from 8) ENTRY(8) COMMITTED(8) SYNCED
//! ```
//!
//! Invariants:
//! - `places` has one item for each entry from `first` on, and `recent` is a tail of the same entries.
//! - An entry that has no file yet is in `recent`, and in `queue`.
//! - `writer` is locked before `table`.

mod read;
mod recover;
mod write;

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use parking_lot::Mutex;

use self::write::Writer;
use crate::{
    directory::Directory,
    format::{
        cluster::{Content, EntryId, LogEntry, Vote},
        frame::Position,
    },
};

/// What an entry costs beside its bytes. Counted towards the size of the log, it bounds the memory of `places`.
const ENTRY_OVERHEAD: u64 = 256;

/// The log of a node.
pub struct ClusterLog {
    directory: Arc<Directory>,
    table: Mutex<Table>,
    writer: Mutex<Writer>,
}

/// What is kept in memory of every entry.
#[derive(Clone, Copy)]
struct Place {
    term: u64,
    /// The number of its segment, or 0 until it is written.
    file: u64,
    offset: u64,
    bytes: u32,
    /// Present on the first part of a message that has commits.
    commits: Option<Commits>,
}

#[derive(Clone, Copy)]
struct Commits {
    graph: u64,
    after: u64,
    remaining: u32,
}

struct Segment {
    /// Where its first frame is.
    start: Position,
    /// The size of its entries, with their overhead.
    size: u64,
    /// Above the index of every entry that was ever written to it.
    end: u64,
}

enum Queued {
    Entry(LogEntry),
    TruncatedFrom(u64),
}

#[derive(Default)]
struct Table {
    purged: Option<EntryId>,
    vote: Option<Vote>,
    first: u64,
    places: VecDeque<Place>,
    recent: VecDeque<LogEntry>,
    recent_size: u64,
    queue: Vec<Queued>,
    committed: Option<EntryId>,
    /// The entries below this index have reached the graphs, or are about to.
    applied_end: u64,
    segments: BTreeMap<u64, Segment>,
}

fn size_of_entry(entry: &LogEntry) -> u64 {
    entry.bytes().len() as u64 + ENTRY_OVERHEAD
}

impl Table {
    fn end(&self) -> u64 {
        self.first + self.places.len() as u64
    }

    fn place(&self, index: u64) -> Option<&Place> {
        self.places
            .get(usize::try_from(index.checked_sub(self.first)?).ok()?)
    }

    fn push(&mut self, entry: &LogEntry, file: u64, offset: u64) {
        if self.places.is_empty() {
            self.first = entry.id.index;
        }
        let commits = match &entry.content {
            Content::Part(part) if part.position == 0 => part.after.map(|after| Commits {
                graph: part.graph,
                after,
                remaining: part.remaining,
            }),
            _ => None,
        };
        self.places.push_back(Place {
            term: entry.id.term,
            file,
            offset,
            bytes: entry.bytes().len() as u32,
            commits,
        });
    }

    fn truncate_from(&mut self, index: u64) {
        self.places
            .truncate(index.saturating_sub(self.first) as usize);
        while let Some(entry) = self.recent.pop_back_if(|it| it.id.index >= index) {
            self.recent_size -= size_of_entry(&entry);
        }
    }

    fn purge(&mut self, last: EntryId) {
        let count = (last.index + 1).saturating_sub(self.first);
        self.places.drain(..self.places.len().min(count as usize));
        while let Some(entry) = self.recent.pop_front_if(|it| it.id.index <= last.index) {
            self.recent_size -= size_of_entry(&entry);
        }
        (self.first, self.purged) = (self.first.max(last.index + 1), Some(last));
    }
}

impl ClusterLog {
    /// The last entry that has been removed from the front.
    pub fn purged(&self) -> Option<EntryId> {
        self.table.lock().purged
    }

    /// The last entry, or else the last that was purged.
    pub fn last(&self) -> Option<EntryId> {
        let table = self.table.lock();
        let last = table.places.back().map(|place| EntryId {
            term: place.term,
            index: table.end() - 1,
        });
        last.or(table.purged)
    }

    /// The vote that was last saved.
    pub fn vote(&self) -> Option<Vote> {
        self.table.lock().vote
    }

    /// The last entry that is known to be on a majority.
    pub fn committed(&self) -> Option<EntryId> {
        self.table.lock().committed
    }

    /// Notes that for the next flush, so that a restart applies as much before it hears from a leader.
    pub fn set_committed(&self, committed: Option<EntryId>) {
        self.table.lock().committed = committed;
    }

    /// Adds entries, which can be read at once and are on disk after the next [`flush`](Self::flush).
    pub fn append(&self, entries: impl IntoIterator<Item = LogEntry>) {
        let table = &mut *self.table.lock();
        for entry in entries {
            if table
                .purged
                .is_some_and(|purged| entry.id.index <= purged.index)
            {
                continue;
            }
            assert!(
                table.places.is_empty() || entry.id.index <= table.end(),
                "the log has no gap"
            );
            table.truncate_from(entry.id.index);
            table.push(&entry, 0, 0);
            table.recent_size += size_of_entry(&entry);
            table.recent.push_back(entry.clone());
            table.queue.push(Queued::Entry(entry));
        }
    }

    /// Takes back the entries from `index` on, for good after the next flush.
    pub fn truncate_from(&self, index: u64) {
        let table = &mut *self.table.lock();
        table.truncate_from(index);
        table.queue.push(Queued::TruncatedFrom(index));
    }

    pub(super) fn note_applied(&self, index: u64) {
        self.table.lock().applied_end = index + 1;
    }
}
