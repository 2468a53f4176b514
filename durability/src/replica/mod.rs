//! The storage of one node of a cluster: its log, its checkpoint, and the graphs that they make.
//! `hubline-replication` runs Raft on it; nothing here has a thread, a clock or a network.
//!
//! ```text
//! leader:    engine ──► Outlet ──► Outbox ──► Raft ──► ClusterLog ──► Machine: confirms the revisions
//! follower:                                   Raft ──► ClusterLog ──► Machine: replays the effects
//! ```
//!
//! A leader commits in memory first, on all cores, as a single server does, and a revision counts as durable when
//! the entry that holds it is applied. A *reign* is the time for which a node takes writes. It lies within one term.
//!
//! Invariants:
//! - A reign begins only when every earlier entry has been applied, and ends before one of a later term is.
//! - Outside a reign no graph holds a commit that the log has not committed.
//! - Once a proposal has failed, nothing more of its reign is proposed. So revisions in the log have no gap.

mod log;
mod machine;
mod outbox;
mod outlet;
mod rebuild;
mod start;
mod state;

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use hubline_txn::{Graph, GraphOptions};
use parking_lot::Mutex;

use self::machine::Machine;
pub use self::{
    log::ClusterLog,
    machine::Rest,
    outbox::Lease,
    state::{Capture, IncomingState, SavedState},
};
pub(crate) use self::{outbox::Outbox, outlet::Outlet, start::read_all};
use crate::{
    database::Database,
    directory::Directory,
    error::{During, Error, Result},
    name::ClusterFile,
    watermark::Wait,
};
pub use crate::{
    disk::{Disk, DiskFile},
    format::cluster::{Content, EntryId, LogEntry, Part, Progress, Vote},
};

/// The storage of one node. A method that says nothing else may wait for the disk.
pub struct Replica {
    directory: Arc<Directory>,
    id: u64,
    database: Database,
    outbox: Arc<Outbox>,
    /// It is locked before `saved`.
    machine: Mutex<Machine>,
    saved: Arc<Mutex<Option<SavedState>>>,
    /// The index and the size of the checkpoint, for those who cannot wait for `saved`.
    saved_extent: Mutex<(Option<u64>, u64)>,
    is_closing: AtomicBool,
}

impl Replica {
    /// The node's id. It does not wait.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The graphs. It does not wait.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// The log. It does not wait.
    pub fn log(&self) -> &Arc<ClusterLog> {
        &self.outbox.log
    }

    /// Applies the next committed entries. After an error the replica is of no use.
    pub fn apply(&self, entries: Vec<LogEntry>) -> Result<()> {
        self.machine.lock().apply(entries)
    }

    /// How far the log has been applied.
    pub fn applied(&self) -> Progress {
        let machine = self.machine.lock();
        Progress {
            last: machine.applied,
            members: machine.progress.members.clone(),
        }
    }

    /// Must be called before anyone reads a graph. Until then, entries are applied without versions.
    pub fn admit_readers(&self) {
        self.machine.lock().has_readers = true;
    }

    /// Whether graphs are missing because they are being read again. It does not wait.
    pub fn is_catching_up(&self) -> bool {
        self.outbox.is_catching_up()
    }

    /// Whether a reign is open and its lease holds. It does not wait.
    pub fn takes_writes(&self) -> bool {
        self.outbox.takes_writes()
    }

    /// Takes writes from now on, unless the term is over. The caller has seen an entry applied that it proposed in
    /// this term after all its other proposals.
    pub fn begin_reign(&self, term: u64, lease: Lease) -> Result<bool> {
        self.machine.lock().begin_reign(term, lease)
    }

    /// Refuses further writes. Those that have been made can still be taken and confirmed. It does not wait.
    pub fn refuse_writes(&self) {
        self.outbox.close();
    }

    /// Fails the writes that have not been confirmed, and takes them out of the graphs.
    pub fn end_reign(&self, rest: Rest) -> Result<()> {
        self.machine.lock().end_reign(rest)
    }

    /// Ends when there is something to propose.
    pub async fn has_proposals(&self) {
        /// The wait may be given up often, and must leave nothing behind.
        struct Withdrawn(Wait);

        impl Drop for Withdrawn {
            fn drop(&mut self) {
                self.0.withdraw();
            }
        }

        let mut wait = Withdrawn(self.outbox.filled());
        // Nothing ever fails this wait.
        let _ = (&mut wait.0).await;
    }

    /// Takes what is to be proposed, in one piece, and counts its commits. It does not wait.
    pub fn take_proposals(&self) -> (Vec<Part>, u64) {
        self.outbox.take()
    }

    /// [`Database::create`] for a caller that must not block.
    pub async fn create_graph(&self, name: &str, options: GraphOptions) -> Result<()> {
        crate::validate_name(name)?;
        self.outbox
            .create(name, Graph::new(options)?, None)?
            .0
            .await
    }

    /// Whether the log has grown by as much as a checkpoint should follow. It does not wait.
    pub fn needs_checkpoint(&self) -> bool {
        let (index, bytes) = *self.saved_extent.lock();
        self.log().size_after(index) > bytes.max(self.directory.options.checkpoint_log_bytes)
    }

    /// Opens a snapshot of every graph, for [`save`](Self::save).
    pub fn capture(&self) -> Capture {
        self.machine.lock().capture()
    }

    /// Writes a capture that is confirmed, and returns the checkpoint that the node has then, which may be newer.
    pub fn save(&self, capture: Capture) -> Result<SavedState> {
        let proceed = || {
            if self.is_closing.load(Relaxed) {
                Err(Error::Closed)
            } else {
                Ok(())
            }
        };
        let saved = SavedState::write(&self.directory, capture, &proceed)
            .and_then(|state| self.list(state));
        let mut metrics = self.directory.metrics.lock();
        metrics.checkpoints += u64::from(saved.is_ok());
        metrics.checkpoint_failures += u64::from(saved.is_err());
        saved
    }

    /// Makes `state` the node's checkpoint, unless that is further on.
    fn list(&self, mut state: SavedState) -> Result<SavedState> {
        let mut saved = self.saved.lock();
        if let Some(newer) = saved
            .as_ref()
            .filter(|it| it.progress.last > state.progress.last)
        {
            return Ok(newer.handle());
        }
        self.directory.commit(|manifest| {
            manifest
                .node
                .iter_mut()
                .for_each(|node| node.state = Some(state.number))
        })?;
        state.was_listed = true;
        *self.saved_extent.lock() = (state.progress.last.map(|it| it.index), state.bytes);
        if let Some(old) = saved
            .replace(state.handle())
            .filter(|old| old.number != state.number)
        {
            self.directory
                .remove(&[ClusterFile::State.name(old.number)]);
        }
        Ok(state)
    }

    /// The node's checkpoint.
    pub fn saved(&self) -> Option<SavedState> {
        self.saved.lock().as_ref().map(SavedState::handle)
    }

    /// Makes room for the checkpoint of another node.
    pub fn receive(&self) -> Result<IncomingState> {
        IncomingState::new(&self.directory)
    }

    /// Puts another node's checkpoint in place of all graphs. After an error the replica is of no use.
    pub fn install(&self, mut state: SavedState) -> Result<()> {
        if !state.is_in(&self.directory) {
            let mut copy = self.receive()?;
            io::copy(&mut state.open()?, &mut copy)
                .during("copy a checkpoint to", self.directory.disk.path())?;
            state = copy.finish()?;
        }
        let mut machine = self.machine.lock();
        machine.load(&mut state)?;
        self.list(state).map(drop)
    }

    /// Makes a checkpoint that is being written give up. It does not wait.
    pub fn interrupt(&self) {
        self.is_closing.store(true, Relaxed);
    }

    /// Fails the writes that wait, syncs the log and unlocks the directory. Raft must have stopped.
    pub fn close(&self) -> Result<()> {
        self.interrupt();
        self.machine.lock().abdicate(Rest::Unknown);
        let flushed = self.log().flush();
        self.directory.close();
        flushed.and(self.database.close())
    }
}
