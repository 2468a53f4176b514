//! Takes latched effects to a revision. This is the only module that writes a graph.
//!
//! Each type allows only the next step:
//!
//! ```text
//! Latches ──► Admitting ──────────────► Drawn ─────────────────► released
//!             claims index entries,     holds the revisions;     vertices, index entries and
//!             encodes the log's record  nothing can fail now     rows are written, with versions
//!                          └─ sets the marks, and takes the commit lock to log and count
//! ```
//!
//! A writer takes the commit lock with all its latches held, and writes afterwards, still under them. A
//! snapshot opens under the same lock. So for a commit at revision `r` and a snapshot at `s`:
//!
//! - if `r <= s`, the commit held its latches before the snapshot opened, and the snapshot's reads wait
//!   for them and find its writes;
//! - if `r > s`, the commit knows that the snapshot is open and saves what it overwrites.
//!
//! Marks and index entries are read without a latch. So they are added before the draw, and those that
//! are not needed any more are removed only after every commit of the group has been written.

mod admit;
mod bulk;
mod claims;
pub(crate) mod collect;
mod draw;
mod edge_claims;
pub(crate) mod index_build;
mod install;
mod latches;
pub(crate) mod logged;
mod premise;
pub(crate) mod replay;
mod replay_share;
pub(crate) mod restore;
mod rows;
pub(crate) mod settings;
mod sharing;
mod turns;
mod write;

use std::{
    ops::Deref,
    sync::{Arc, OnceLock},
};

use hubline_storage::Board;

pub(crate) use self::{
    admit::{Admitting, Notes, Refusal},
    bulk::Sets,
    latches::{Latches, Room},
    premise::{Premise, RangeRead},
    rows::{MarkedRows, Row, SortedRows, sort_by_upper_half},
    sharing::CoreTaken,
};
use crate::{effect::Journal, state::State};

/// A graph's state, and what its commits need beside it.
pub(crate) struct Core {
    state: State,
    pub board: Board,
    pub turns: turns::Turns,
    pub journal: OnceLock<Arc<dyn Journal>>,
    /// Sees the commits of a graph that has no log, for as long as it listens.
    pub listener: OnceLock<Arc<dyn Journal>>,
}

impl Core {
    pub fn new(state: State) -> Self {
        Self {
            state,
            board: Board::default(),
            turns: Default::default(),
            journal: OnceLock::new(),
            listener: OnceLock::new(),
        }
    }

    /// The log or the listener, whether that listens or not. It is for commits that hold no latch.
    #[inline]
    pub fn any_journal(&self) -> Option<&dyn Journal> {
        self.journal.get().or(self.listener.get()).map(|it| &**it)
    }

    /// Who is to see a commit that holds these latches. A listener that begins to listen waits for
    /// every latch, and so for each commit that has passed it over.
    #[inline(always)]
    fn journal_for(&self, latches: &Latches<'_>) -> Option<&dyn Journal> {
        if let Some(journal) = self.journal.get() {
            return Some(&**journal);
        }
        let listener = &**self.listener.get()?;
        (listener.is_listening() || latches.guards().is_empty()).then_some(listener)
    }

    /// Waits while the log is too far behind. The caller holds no lock.
    #[inline]
    pub fn wait_for_room(&self) {
        if let Some(journal) = self.journal.get() {
            journal.wait_for_room();
        }
    }

    /// Waits for room in the log and, unless the commit has priority itself, for one that has.
    #[inline(always)]
    pub fn wait_to_commit(&self, premise: Option<&dyn Premise>) {
        self.wait_for_room();
        if self.turns.is_taken() && !premise.is_some_and(|it| it.has_priority()) {
            self.turns.give_way();
        }
    }
}

impl Deref for Core {
    type Target = State;

    #[inline(always)]
    fn deref(&self) -> &State {
        &self.state
    }
}
