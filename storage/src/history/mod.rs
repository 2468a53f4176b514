//! Version chains: what open snapshots still need of one vertex's past.
//!
//! The table holds the latest state. A write made while a snapshot is open first saves what it
//! overwrites in a *delta*, which is labelled with the newest open snapshot. Deltas run new to old,
//! and a snapshot undoes those whose label is at least its own revision; the oldest record wins.
//!
//! ```text
//! latest: 2(w=9) 5 8     delta after 20: added 8      delta after 10: added 5; was 2(w=1), 3
//! snapshot 30 sees 2(w=9) 5 8       snapshot 20 sees 2(w=9) 5       snapshot 10 sees 2(w=1) 3
//! ```
//!
//! Invariants:
//! - Labels strictly descend along a chain.
//! - A delta records an edge, a label or a property at most once: later writes before the next snapshot
//!   overwrite states that nobody can see. So a chain is no longer than the list of snapshots.
//! - The oldest delta, if it says that the vertex was absent, records no edges: none were there.

mod collect;
mod read;
mod record;
mod state;

use hubline_model::Revision;
use smallvec::SmallVec;

pub use collect::{OpenSnapshots, Pruned};
pub(crate) use record::EdgeEdit;
pub use record::Recorder;
pub(crate) use state::PastState;

use crate::{Link, RowKey, Set, SetId, prefetch::prefetch_range};

/// A chain of deltas, empty for a settled vertex.
#[derive(Default)]
pub(crate) struct History(Option<Box<Delta>>);

struct Delta {
    /// The changes came after this snapshot and before any later one.
    after: Revision,
    older: History,
    state: PastState,
    sets: SmallVec<[SetDelta; 1]>,
}

struct SetDelta {
    id: SetId,
    /// The degree before the changes.
    len: usize,
    /// Edges that were absent.
    added: Set,
    /// Edges that were present, with the properties they had.
    before: Set,
}

impl Delta {
    fn set(&self, id: SetId) -> Option<&SetDelta> {
        self.sets.iter().find(|set| set.id == id)
    }

    fn set_mut(&mut self, id: SetId, len: usize) -> &mut SetDelta {
        let at = self
            .sets
            .iter()
            .position(|set| set.id == id)
            .unwrap_or_else(|| {
                self.sets.push(SetDelta {
                    id,
                    len,
                    added: Set::EMPTY,
                    before: Set::EMPTY,
                });
                self.sets.len() - 1
            });
        &mut self.sets[at]
    }

    /// Whether this is the oldest delta and the vertex did not exist before it.
    fn is_birth(&self) -> bool {
        matches!(self.state, PastState::Absent) && self.older.is_empty()
    }

    fn versions(&self) -> usize {
        let edges = self
            .sets
            .iter()
            .map(|set| set.added.len() + set.before.len());
        usize::from(self.state.is_changed()) + edges.sum::<usize>()
    }
}

impl History {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Takes the newest delta off the chain.
    fn pop(&mut self) -> Option<Box<Delta>> {
        let mut newest = self.0.take()?;
        self.0 = newest.older.0.take();
        Some(newest)
    }

    fn push(&mut self, mut delta: Box<Delta>) -> &mut Delta {
        delta.older.0 = self.0.take();
        self.0.insert(delta)
    }

    /// Starts loading the newest delta.
    #[inline]
    pub fn prefetch(&self) {
        if let Some(delta) = &self.0 {
            prefetch_range(&raw const **delta, 1);
        }
    }

    /// The set in which the newest delta records new edges.
    #[inline]
    pub fn newest_added(&self, id: SetId) -> Option<&Set> {
        Some(&self.0.as_ref()?.set(id)?.added)
    }

    /// Starts loading one link of the way to where a new edge would be recorded.
    #[inline]
    pub fn prefetch_record(&self, id: SetId, key: RowKey, link: Link) {
        if link == Link::First {
            self.prefetch();
        } else if let Some(added) = self.newest_added(id) {
            added.prefetch(key, Link::First);
        }
    }
}

impl Drop for History {
    /// Unlinks in a loop, since a chain can be as long as the list of snapshots.
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
