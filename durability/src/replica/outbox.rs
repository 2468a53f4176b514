//! All that a leader has yet to propose: the commits of its graphs, and requests to create and drop graphs.
//!
//! A commit is made in the engine first. A graph is created or dropped only when its message is applied.

use std::{
    collections::HashMap,
    mem,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use hubline_txn::{Graph, Load, LoadSummary};
use parking_lot::{Mutex, RwLock};

use super::{log::ClusterLog, outlet::Outlet};
use crate::{
    backup::write_backup,
    error::{Error, Result},
    format::{
        cluster::Part,
        identity::Identity,
        message::{Head, cut},
        random,
    },
    watermark::{Wait, Watermark},
};

/// Tells whether a majority has heard from the leader lately.
pub type Lease = Box<dyn Fn() -> bool + Send + Sync>;

pub(crate) struct Outbox {
    pub(super) log: Arc<ClusterLog>,
    is_open: AtomicBool,
    lease: RwLock<Option<Lease>>,
    pending: Mutex<Pending>,
    /// Counts the items that have been listed.
    listed: Arc<Watermark>,
    /// Set while graphs are missing from the database because they are being read again.
    pub(super) is_catching_up: AtomicBool,
}

#[derive(Default)]
struct Pending {
    items: Vec<Item>,
    count: u64,
    /// By the id in their message.
    requests: HashMap<u64, Request>,
}

enum Item {
    Commits(Weak<Outlet>),
    Message(Vec<Part>),
}

/// A graph with its journal.
#[derive(Clone)]
pub(super) struct Replicated {
    pub name: String,
    pub engine: Graph,
    pub outlet: Arc<Outlet>,
}

pub(super) struct Request {
    /// The graphs that the message creates, which the leader need not read back from it.
    pub graphs: Vec<Replicated>,
    /// Rises to 1 when the message has been applied.
    pub done: Arc<Watermark>,
}

impl Outbox {
    pub(super) fn new(log: Arc<ClusterLog>) -> Arc<Self> {
        Arc::new(Self {
            log,
            is_open: false.into(),
            lease: RwLock::default(),
            pending: Mutex::default(),
            listed: Watermark::at(0),
            is_catching_up: false.into(),
        })
    }

    pub(super) fn open(&self, lease: Lease) {
        *self.lease.write() = Some(lease);
        self.is_open.store(true, SeqCst);
    }

    pub(super) fn close(&self) {
        self.is_open.store(false, SeqCst);
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.is_open.load(SeqCst)
    }

    /// A leader that has been paused learns from its lease that a write would come to nothing.
    pub fn takes_writes(&self) -> bool {
        self.is_open() && self.lease.read().as_ref().is_some_and(|lease| lease())
    }

    pub fn is_catching_up(&self) -> bool {
        self.is_catching_up.load(SeqCst)
    }

    pub(super) fn list(&self, outlet: Weak<Outlet>) {
        self.push(&mut self.pending.lock(), Item::Commits(outlet));
    }

    fn push(&self, pending: &mut Pending, item: Item) {
        pending.items.push(item);
        pending.count += 1;
        self.listed.raise(pending.count);
    }

    /// Ends when there is something to take.
    pub(super) fn filled(&self) -> Wait {
        let pending = self.pending.lock();
        self.listed
            .reach(pending.count + u64::from(pending.items.is_empty()))
    }

    /// The parts of all the messages that wait, and the number of commits in them.
    pub(super) fn take(&self) -> (Vec<Part>, u64) {
        let items = mem::take(&mut self.pending.lock().items);
        let (mut parts, mut commits) = (Vec::new(), 0);
        for item in items {
            match item {
                Item::Message(message) => parts.extend(message),
                Item::Commits(outlet) => {
                    let Some(outlet) = outlet.upgrade() else {
                        continue;
                    };
                    let mut taken = outlet.take();
                    if taken.last > taken.after {
                        commits += taken.last - taken.after;
                        taken
                            .payload
                            .insert(0, Head::Commits { last: taken.last }.encode());
                        parts.extend(cut(outlet.id, Some(taken.after), taken.payload));
                    }
                }
            }
        }
        (parts, commits)
    }

    /// Forgets all that waits, and fails the requests. The outbox is closed.
    pub(super) fn clear(&self, failure: &Error) {
        let mut pending = self.pending.lock();
        pending.items.clear();
        pending
            .requests
            .drain()
            .for_each(|(_, request)| request.done.fail(failure.clone()));
    }

    pub(super) fn take_request(&self, id: u64) -> Option<Request> {
        self.pending.lock().requests.remove(&id)
    }

    pub(super) fn adopt(self: &Arc<Self>, id: u64, name: String, engine: Graph) -> Replicated {
        Replicated {
            outlet: Outlet::attach(&engine, id, self),
            name,
            engine,
        }
    }

    fn request(&self, id: u64, message: Vec<Part>, graphs: Vec<Replicated>) -> Wait {
        let (mut pending, done) = (self.pending.lock(), Watermark::at(0));
        if !self.takes_writes() {
            return Wait::done(Err(Error::NOT_LEADER));
        }
        let wait = done.reach(1);
        pending.requests.insert(id, Request { graphs, done });
        self.push(&mut pending, Item::Message(message));
        wait
    }

    /// Asks for a graph that is empty, or has `load` as its first commit.
    pub fn create(
        self: &Arc<Self>,
        name: &str,
        engine: Graph,
        load: Option<Load>,
    ) -> Result<(Wait, Option<LoadSummary>)> {
        if !self.takes_writes() {
            return Err(Error::NOT_LEADER);
        }
        let (id, options) = (new_id(), engine.options().clone());
        let graph = self.adopt(id, name.to_owned(), engine);
        let summary = load.map(|load| graph.engine.load(load)).transpose()?;
        let mut taken = graph.outlet.take();
        let identity = Identity {
            name: name.to_owned(),
            options,
            ..Identity::default()
        };
        taken.payload.insert(0, Head::Create(identity).encode());
        let message = cut(id, summary.as_ref().map(|_| 0), taken.payload);
        Ok((self.request(id, message, vec![graph]), summary))
    }

    /// Asks for graphs that were built apart: all of them, or none.
    pub fn restore(self: &Arc<Self>, graphs: Vec<(String, Graph)>) -> Result<Wait> {
        if !self.takes_writes() {
            return Err(Error::NOT_LEADER);
        }
        let (id, mut message) = (new_id(), Head::Restore.encode());
        let snapshots = graphs
            .iter()
            .map(|(name, graph)| (name.clone(), graph.snapshot()));
        write_backup(snapshots.collect(), &mut message)?;
        let graphs = graphs
            .into_iter()
            .zip(id..)
            .map(|((name, graph), id)| self.adopt(id, name, graph));
        Ok(self.request(id, cut(id, None, vec![message]), graphs.collect()))
    }

    pub fn drop_graph(&self, id: u64) -> Wait {
        self.request(id, cut(id, None, vec![Head::Drop.encode()]), Vec::new())
    }
}

/// An id for a graph, with room for more after it.
pub(super) fn new_id() -> u64 {
    random() / 2 + 1
}
