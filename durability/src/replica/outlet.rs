//! The journal of a graph on a node: where the leader's commits wait to be proposed, and then to be confirmed.
//!
//! The graph's engine is *ahead* while `appended` is above `durable`. Only a leader's ever is.

use std::{
    mem,
    sync::{
        Arc, Weak,
        atomic::{
            AtomicBool, AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
};

use hubline_txn::{Change, Graph, Journal, Revision};
use parking_lot::Mutex;

use super::{log::ClusterLog, outbox::Outbox};
use crate::{
    error::{Error, Result},
    format::{bytes::Put, record},
    log::{BACKLOG_BYTES, LARGE_RECORD_BYTES, MAX_BACKLOG_BYTES, apply::put_head},
    watermark::{Wait, Watermark},
};

pub(crate) struct Outlet {
    appended: AtomicU64,
    queue: Mutex<Queue>,
    /// The graph's id, which is the same on every node.
    pub id: u64,
    pub log: Arc<ClusterLog>,
    me: Weak<Self>,
    outbox: Arc<Outbox>,
    is_overflowing: AtomicBool,
    /// The last revision that a majority has on disk.
    durable: Arc<Watermark>,
    /// Set if the commits above `durable` are known never to be committed.
    is_rest_discarded: AtomicBool,
}

/// The records are `parts` and then `open`, end to end, each after its length.
#[derive(Default)]
struct Queue {
    open: Vec<u8>,
    bytes: usize,
    stage: Stage,
    /// The revision that the first record follows.
    after: u64,
    parts: Vec<Vec<u8>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    /// The graph is being made. What it commits goes into the message that creates it.
    #[default]
    Unborn,
    Shown,
    Ended,
}

/// Commits that have been taken from the queue.
pub(super) struct Taken {
    pub after: u64,
    pub last: u64,
    /// End to end, these are the payload of an `EFFECTS` frame.
    pub payload: Vec<Vec<u8>>,
}

impl Outlet {
    /// Becomes the journal of a graph that nobody else has yet.
    pub(super) fn attach(graph: &Graph, id: u64, outbox: &Arc<Outbox>) -> Arc<Self> {
        let revision = graph.revision().0;
        let outlet = Arc::new_cyclic(|me| Self {
            appended: revision.into(),
            queue: Mutex::default(),
            id,
            log: outbox.log.clone(),
            me: me.clone(),
            outbox: outbox.clone(),
            is_overflowing: false.into(),
            durable: Watermark::at(revision),
            is_rest_discarded: false.into(),
        });
        graph.set_journal(outlet.clone());
        outlet
    }

    /// From now on it takes commits only while the node leads.
    pub(super) fn show(&self) {
        self.queue.lock().stage = Stage::Shown;
    }

    pub(super) fn take(&self) -> Taken {
        let queue = &mut *self.queue.lock();
        let last = self.appended.load(Relaxed);
        let after = if mem::take(&mut queue.bytes) == 0 {
            last
        } else {
            queue.after
        };
        let mut payload = vec![Vec::new()];
        put_head(&mut payload[0], after);
        payload.append(&mut queue.parts);
        payload.push(mem::take(&mut queue.open));
        self.is_overflowing.store(false, Relaxed);
        Taken {
            after,
            last,
            payload,
        }
    }

    /// A majority has the commits up to `revision`, and the engine has them too.
    pub(super) fn confirm(&self, revision: u64) {
        self.appended.fetch_max(revision, Release);
        self.durable.raise(revision);
    }

    /// The answer holds only if the outbox was closed before, since a commit may otherwise be about to come.
    pub(super) fn is_ahead(&self) -> bool {
        let _no_append = self.queue.lock();
        self.appended.load(Relaxed) > self.durable.level()
    }

    pub(super) fn note_rest_discarded(&self) {
        self.is_rest_discarded.store(true, Release);
    }

    /// Takes no more commits, and ends every wait. `cause` is for a graph that is not ahead, or is gone.
    pub fn end(&self, cause: Error) {
        *self.queue.lock() = Queue {
            stage: Stage::Ended,
            ..Queue::default()
        };
        let is_in_doubt = self.is_ahead() && !matches!(cause, Error::GraphNotFound(_));
        self.durable.fail(if is_in_doubt {
            Error::OutcomeUnknown
        } else {
            cause
        });
    }

    pub fn durable_revision(&self) -> Revision {
        Revision(self.durable.level())
    }

    pub fn durable(&self, revision: Revision) -> Wait {
        self.durable.reach(revision.0)
    }

    pub fn settled(&self) -> Wait {
        self.durable.reach(self.appended.load(Acquire))
    }

    pub fn writable(&self) -> Wait {
        if !self.outbox.takes_writes() {
            return Wait::done(Err(Error::NOT_LEADER));
        }
        let is_full = self.queue.lock().bytes > BACKLOG_BYTES;
        if is_full {
            self.settled()
        } else {
            Wait::done(Ok(()))
        }
    }

    /// What is known of one write after a wait has ended with [`Error::OutcomeUnknown`].
    pub fn verdict(&self, committed: Option<Revision>) -> Result<()> {
        match committed {
            Some(revision) if revision <= self.durable_revision() => Ok(()),
            Some(_) if !self.is_rest_discarded.load(Acquire) => Err(Error::OutcomeUnknown),
            _ => Err(Error::NOT_LEADER),
        }
    }
}

impl Journal for Outlet {
    fn wait_for_room(&self) {
        if self.is_overflowing.load(Relaxed) {
            // If this fails, so does the append.
            let _ = self.settled().block();
        }
    }

    fn encode(&self, change: Change<'_>, out: &mut Vec<u8>) {
        record::encode(change, out);
    }

    fn append(&self, revision: Revision, record: &mut Vec<u8>) -> Result<(), String> {
        let queue = &mut *self.queue.lock();
        if queue.stage == Stage::Ended || queue.stage == Stage::Shown && !self.outbox.is_open() {
            return Err(String::new());
        }
        if queue.bytes == 0 {
            queue.after = revision.0 - 1;
            if queue.stage == Stage::Shown {
                self.outbox.list(self.me.clone());
            }
        }
        queue.bytes += record.len() + 1;
        queue.open.put_count(record.len());
        if record.len() > LARGE_RECORD_BYTES {
            queue.parts.push(mem::take(&mut queue.open));
            queue.parts.push(mem::take(record));
        } else {
            queue.open.extend_from_slice(record);
        }
        if queue.bytes > MAX_BACKLOG_BYTES {
            self.is_overflowing.store(true, Relaxed);
        }
        self.appended.store(revision.0, Release);
        Ok(())
    }

    fn refusal(&self, _: String) -> hubline_txn::Error {
        hubline_txn::Error::NotLeader
    }
}
