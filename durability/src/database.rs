//! The set of named graphs.
//!
//! A graph enters the set only once it is durable, and leaves it only once its removal is. Whoever
//! creates or drops a graph first claims its name, so slow work on one name delays no other, and
//! looking a graph up never waits for the disk.

use std::{collections::BTreeSet, fmt, path::Path, sync::Arc};

use dashmap::DashMap;
use hubline_txn::{Graph, GraphOptions, Load, LoadSummary};
use parking_lot::{Condvar, Mutex};

use crate::{
    directory::Directory,
    disk::{Disk, RealDisk},
    error::{Error, Result},
    feed::MemoryLog,
    graph::{Backing, Slot, StoredGraph},
    name::{MAX_GRAPHS, validate_name},
    options::{Metrics, Options, Retention},
    recovery,
    replica::Outbox,
    store::{self, Store},
};

/// Named graphs, in memory or in a directory. Cloning it is cheap.
///
/// When the last handle of the database and of its graphs is dropped, the log is synced and the
/// directory unlocked. [`close`](Self::close) also writes checkpoints, and reports errors.
#[derive(Clone)]
pub struct Database(Arc<Shared>);

pub(crate) struct Shared {
    directory: Option<Arc<Directory>>,
    /// Present on a node of a cluster, where graphs come and go as the log says.
    outbox: Option<Arc<Outbox>>,
    retention: Retention,
    /// It changes only while `claims` is locked, so that a listing or a count is of one moment.
    graphs: DashMap<String, Arc<Slot>>,
    claims: Mutex<Claims>,
    released: Condvar,
    /// The outcome of closing, for later calls.
    closed: Mutex<Option<Result<()>>>,
}

#[derive(Default)]
struct Claims {
    names: BTreeSet<String>,
    closing: bool,
}

/// The sole right to create or drop graphs of these names.
struct Claim<'a>(&'a Shared, Vec<String>);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut claims = self.0.claims.lock();
        claims.names.retain(|name| !self.1.contains(name));
        self.0.released.notify_all();
    }
}

impl Database {
    /// A database that stores nothing.
    pub fn in_memory() -> Self {
        Self::in_memory_with(Retention::IN_MEMORY)
    }

    /// The same, whose graphs keep this much of their change feeds.
    pub fn in_memory_with(feed: Retention) -> Self {
        Self::new(None, None, feed, DashMap::new())
    }

    /// Opens a data directory, or starts one where there is none, and locks it.
    ///
    /// A torn tail is cut off. Any other damage is an error, and leaves the directory unchanged.
    pub fn open(directory: impl AsRef<Path>, options: Options) -> Result<Self> {
        let disk = RealDisk::open_or_create(directory.as_ref())?;
        Self::open_on(Arc::new(disk), options)
    }

    pub(crate) fn open_on(disk: Arc<dyn Disk>, options: Options) -> Result<Self> {
        let feed = options.feed;
        let (directory, stores) = recovery::open(disk, options)?;
        let slots = (stores.into_iter())
            .map(|(name, store)| (name.clone(), Slot::new(name, Backing::Disk(store))));
        Ok(Self::new(Some(directory), None, feed, slots.collect()))
    }

    pub(crate) fn replicated(directory: Arc<Directory>, outbox: Arc<Outbox>) -> Self {
        let feed = directory.options.feed;
        Self::new(Some(directory), Some(outbox), feed, DashMap::new())
    }

    fn new(
        directory: Option<Arc<Directory>>,
        outbox: Option<Arc<Outbox>>,
        retention: Retention,
        graphs: DashMap<String, Arc<Slot>>,
    ) -> Self {
        Self(Arc::new(Shared {
            directory,
            outbox,
            retention,
            graphs,
            claims: Mutex::default(),
            released: Condvar::new(),
            closed: Mutex::default(),
        }))
    }

    /// The data directory, unless the database is in memory.
    pub fn directory(&self) -> Option<&Path> {
        Some(self.0.directory.as_ref()?.disk.path())
    }

    /// Why writes are refused, if storage has failed.
    pub fn failure(&self) -> Option<Error> {
        self.0.directory.as_ref()?.writable().err()
    }

    /// Totals since the database was opened.
    pub fn metrics(&self) -> Metrics {
        let directory = self.0.directory.as_ref();
        directory.map_or_else(Metrics::default, |it| it.metrics.lock().clone())
    }

    /// The graph of this name.
    pub fn get(&self, name: &str) -> Result<StoredGraph> {
        match self.0.graphs.get(name) {
            Some(slot) => Ok(self.handle(&slot)),
            None if self.is_catching_up() => Err(Error::CatchingUp),
            // The graph may have come back since the first look.
            None => match self.0.graphs.get(name) {
                Some(slot) => Ok(self.handle(&slot)),
                None => validate_name(name).and(Err(Error::GraphNotFound(name.to_owned()))),
            },
        }
    }

    /// Every graph, by name.
    pub fn list(&self) -> Vec<StoredGraph> {
        let slots = self.0.slots();
        slots.iter().map(|slot| self.handle(slot)).collect()
    }

    /// [`list`](Self::list), or an error if a node is reading some of its graphs again.
    #[doc(hidden)]
    pub fn list_whole(&self) -> Result<Vec<StoredGraph>> {
        let (was_catching_up, graphs) = (self.is_catching_up(), self.list());
        if was_catching_up || self.is_catching_up() {
            return Err(Error::CatchingUp);
        }
        Ok(graphs)
    }

    fn is_catching_up(&self) -> bool {
        self.0.outbox.as_ref().is_some_and(|it| it.is_catching_up())
    }

    /// Creates an empty graph.
    pub fn create(&self, name: &str, options: GraphOptions) -> Result<StoredGraph> {
        let _claim = self.claim_unused(&[name])?;
        self.add_one(name, Graph::new(options)?)
    }

    /// The graph of this name, which is created with `options` if there is none.
    pub fn get_or_create(&self, name: &str, options: GraphOptions) -> Result<StoredGraph> {
        self.get(name).or_else(|_| {
            let _claim = self.claim(&[name])?;
            (self.get(name)).or_else(|_| self.add_one(name, Graph::new(options)?))
        })
    }

    /// Creates a graph from a bulk load. If the load fails, or the machine does, there is no graph.
    pub fn create_loaded(
        &self,
        name: &str,
        options: GraphOptions,
        load: Load,
    ) -> Result<(StoredGraph, LoadSummary)> {
        let _claim = self.claim_unused(&[name])?;
        self.add_loaded(name, options, load)
    }

    /// Loads into the graph of this name; if there is none, as [`create_loaded`](Self::create_loaded).
    pub fn load(
        &self,
        name: &str,
        options: GraphOptions,
        load: Load,
    ) -> Result<(StoredGraph, LoadSummary)> {
        let claim = self.claim(&[name])?;
        let Ok(graph) = self.get(name) else {
            return self.add_loaded(name, options, load);
        };
        drop(claim);
        let summary = graph.load(load)?;
        Ok((graph, summary))
    }

    /// Removes a graph and its files. Its memory is freed when its last handle and snapshot are.
    pub fn drop_graph(&self, name: &str) -> Result<()> {
        let claim = self.claim(&[name])?;
        let slot = self.get(name)?.slot;
        if let (Some(outbox), Backing::Replica(_, outlet)) = (&self.0.outbox, &slot.backing) {
            return outbox.drop_graph(outlet.id).block();
        }
        slot.backing.store().map_or(Ok(()), Store::remove)?;
        self.withdraw(name, Error::GraphNotFound(name.to_owned()));
        drop(claim);
        Ok(())
    }

    /// Takes a graph out of the set. Its handles get `cause` from then on.
    pub(crate) fn withdraw(&self, name: &str, cause: Error) {
        let claims = self.0.claims.lock();
        let removed = self.0.graphs.remove(name);
        drop(claims);
        if let Some((_, slot)) = removed {
            slot.retire(cause);
        }
    }

    /// Drops what the change feeds need keep no longer, and has those in memory hold at most `memory_bytes`
    /// together. Commits and checkpoints trim their own graph's feed, so only ages and that sum need this call.
    pub fn trim_feeds(&self, memory_bytes: u64) {
        let slots = self.0.slots();
        slots
            .iter()
            .filter_map(|slot| slot.backing.store())
            .for_each(Store::trim_history);
        MemoryLog::trim_all(
            slots
                .iter()
                .filter_map(|slot| slot.backing.memory_log())
                .collect(),
            memory_bytes,
        );
    }

    /// Stops cleanly: refuses further writes, checkpoints every graph that has changed, and unlocks
    /// the directory. Reads go on. An error here loses no commit that was acknowledged.
    pub fn close(&self) -> Result<()> {
        self.0.close(true)
    }

    /// Adds graphs that were built apart: all of them, or none.
    pub(crate) fn adopt(&self, graphs: Vec<(String, Graph)>) -> Result<()> {
        let names: Vec<&str> = graphs.iter().map(|(name, _)| name.as_str()).collect();
        let _claim = self.claim_unused(&names)?;
        if let Some(outbox) = &self.0.outbox {
            self.check_count()?;
            return outbox.restore(graphs)?.block();
        }
        self.add(graphs)
    }

    fn handle(&self, slot: &Arc<Slot>) -> StoredGraph {
        StoredGraph {
            slot: slot.clone(),
            _database: self.0.clone(),
        }
    }

    fn claim(&self, names: &[&str]) -> Result<Claim<'_>> {
        names.iter().copied().try_for_each(validate_name)?;
        let mut claims = self.0.claims.lock();
        self.0.released.wait_while(&mut claims, |claims| {
            names.iter().any(|name| claims.names.contains(*name))
        });
        if claims.closing {
            return Err(Error::Closed);
        }
        // What a follower knows of the names may be out of date.
        if self.0.outbox.as_ref().is_some_and(|it| !it.takes_writes()) {
            return Err(Error::NOT_LEADER);
        }
        let names: Vec<String> = names.iter().copied().map(String::from).collect();
        claims.names.extend(names.iter().cloned());
        Ok(Claim(&self.0, names))
    }

    fn claim_unused(&self, names: &[&str]) -> Result<Claim<'_>> {
        let claim = self.claim(names)?;
        match names.iter().find(|name| self.get(name).is_ok()) {
            Some(name) => Err(Error::GraphExists((*name).to_owned())),
            None => Ok(claim),
        }
    }

    fn add_loaded(
        &self,
        name: &str,
        options: GraphOptions,
        load: Load,
    ) -> Result<(StoredGraph, LoadSummary)> {
        self.failure().map_or(Ok(()), Err)?;
        let graph = Graph::new(options)?;
        if let Some(outbox) = &self.0.outbox {
            self.check_count()?;
            let (created, summary) = outbox.create(name, graph, Some(load))?;
            created.block()?;
            return Ok((self.just_created(name)?, summary.expect("there was a load")));
        }
        // The feed of a graph in memory has no checkpoint to read its first commit from.
        if self.0.directory.is_none() {
            let backing = self.backing_in_memory(graph.clone());
            backing
                .memory_log()
                .inspect(|log| log.expect_load(load.bytes()));
            let summary = graph.load(load)?;
            self.check_count()?;
            self.insert(vec![(name.to_owned(), backing)]);
            return Ok((self.get(name)?, summary));
        }
        let summary = graph.load(load)?;
        Ok((self.add_one(name, graph)?, summary))
    }

    fn backing_in_memory(&self, graph: Graph) -> Backing {
        let log = MemoryLog::attach(&graph, self.0.retention);
        Backing::Memory(graph, log)
    }

    fn add_one(&self, name: &str, graph: Graph) -> Result<StoredGraph> {
        match &self.0.outbox {
            Some(outbox) => {
                self.check_count()?;
                outbox.create(name, graph, None)?.0.block()?;
            }
            None => self.add(vec![(name.to_owned(), graph)])?,
        }
        self.just_created(name)
    }

    /// On a node the graph can be out of reach again at once, and the error must not say that nothing was done.
    fn just_created(&self, name: &str) -> Result<StoredGraph> {
        self.get(name).map_err(|_| Error::OutcomeUnknown)
    }

    /// The caller has claimed the names, and they are unused.
    fn add(&self, graphs: Vec<(String, Graph)>) -> Result<()> {
        self.check_count()?;
        self.insert(match &self.0.directory {
            Some(directory) => (store::create_all(directory, graphs)?.into_iter())
                .map(|(name, store)| (name, Backing::Disk(store)))
                .collect(),
            None => (graphs.into_iter())
                .map(|(name, graph)| (name, self.backing_in_memory(graph)))
                .collect(),
        });
        Ok(())
    }

    /// Fails if the graphs and the claimed names are too many together.
    fn check_count(&self) -> Result<()> {
        let (claims, existing) = (self.0.claims.lock(), &self.0.graphs);
        let coming = (claims.names.iter()).filter(|name| !existing.contains_key(*name));
        if existing.len() + coming.count() > MAX_GRAPHS {
            return Err(Error::TooManyGraphs);
        }
        Ok(())
    }

    pub(crate) fn insert(&self, backings: Vec<(String, Backing)>) {
        let _claims = self.0.claims.lock();
        for (name, backing) in backings {
            self.0.graphs.insert(name.clone(), Slot::new(name, backing));
        }
    }
}

impl Shared {
    /// The graphs of one moment, by name.
    fn slots(&self) -> Vec<Arc<Slot>> {
        let claims = self.claims.lock();
        let mut slots: Vec<_> = self.graphs.iter().map(|slot| slot.clone()).collect();
        drop(claims);
        slots.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        slots
    }

    fn close(&self, with_checkpoints: bool) -> Result<()> {
        let close = || {
            let mut claims = self.claims.lock();
            claims.closing = true;
            (self.released).wait_while(&mut claims, |claims| !claims.names.is_empty());
            drop(claims);
            let mut outcome = Ok(());
            for slot in self.slots() {
                slot.retire(Error::Closed);
                if let Some(store) = slot.backing.store() {
                    outcome = outcome.and(store.close(with_checkpoints));
                }
            }
            if let Some(directory) = &self.directory {
                directory.disk.unlock();
            }
            outcome
        };
        self.closed.lock().get_or_insert_with(close).clone()
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // A failure of the log has been traced, and reported to whoever waited for it.
        let _ = self.close(false);
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Database").field(&self.directory()).finish()
    }
}
