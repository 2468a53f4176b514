//! The change feed: a graph's durable commits in revision order, read from its log.
//!
//! Writers do nothing for readers. Each reader has a place in the log and goes on from there at its
//! own speed: in the files of a data directory, which the system still has in its cache for a reader
//! that keeps up, or in the [`MemoryLog`] of a graph that has no files.
//!
//! ```text
//! files or MemoryLog ──► Group ──────────► Entries ────────────► Changes
//!                        records that      runs of entries,      operations by name,
//!                        share a time      by ids and keys       filtered, with their inverses
//! ```
//!
//! Invariant: a reader gets every revision after its start exactly once, or an error.

mod changes;
mod entries;
mod files;
mod group;
mod memory;
mod replicated;
mod whole_graph;

use std::time::{Duration, SystemTime};

use hubline_txn::{Revision, SchemaChange, dense::Space};

pub use self::{
    changes::{Changes, FeedStart},
    entries::{Arrival, Entries, Run},
};
pub(crate) use memory::MemoryLog;

use crate::{
    error::{Error, Result},
    graph::{Backing, StoredGraph},
};

fn time_of(microseconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(microseconds)
}

fn not_retained(asked: u64, oldest: u64) -> Error {
    Error::NotRetained {
        asked: Revision(asked),
        oldest: Revision(oldest),
    }
}

impl StoredGraph {
    /// A number, never 0, that tells this graph's run of revisions from that of any other graph that
    /// has had its name or was restored from it.
    pub fn history_id(&self) -> u64 {
        let id = match &self.slot.backing {
            Backing::Memory(_, log) => log.id,
            Backing::Replica(_, outlet) => outlet.id,
            Backing::Disk(store) => store.directory.database[0].wrapping_add(store.number),
        };
        id.max(1)
    }

    /// Fails unless `id` is this graph's [`history_id`](Self::history_id), or 0.
    pub fn require_history(&self, id: u64) -> Result<()> {
        if id != 0 && id != self.history_id() {
            return Err(Error::GraphReplaced(self.name().to_owned()));
        }
        Ok(())
    }

    /// Makes a change that the feed of another graph has told of.
    pub fn change_schema(&self, change: &SchemaChange) -> Result<Revision> {
        match change {
            SchemaChange::Definition(change) => {
                self.change_definitions(std::slice::from_ref(change))
            }
            SchemaChange::Expiry(rule) => self.set_expiry(rule),
            SchemaChange::WidenVertexProperty(name) => {
                self.change(|graph| graph.widen(Space::VertexProperty, name))
            }
            SchemaChange::WidenEdgeProperty(name) => {
                self.change(|graph| graph.widen(Space::EdgeProperty, name))
            }
            _ => Err(hubline_txn::Error::InvalidArgument(
                "this change to the schema is unknown".into(),
            )
            .into()),
        }
    }
}
