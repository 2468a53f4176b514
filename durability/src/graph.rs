//! The handle of one graph in a database.

use std::{
    fmt,
    ops::{Deref, DerefMut},
    sync::{Arc, OnceLock},
};

use hubline_txn::{
    Commit, DefinitionChange, Graph, GraphOptions, IndexSpec, Load, LoadSummary, Op, Revision,
    Snapshot, Stats, Vertex, VertexKey, dense::Aspect,
};

use crate::{
    database::Shared,
    error::{Error, Result},
    feed::MemoryLog,
    replica::Outlet,
    store::Store,
    watermark::Wait,
};

/// [`StoredGraph::write_each`] looks for room in the log after this many transactions.
const RUN: usize = 4096;

pub(crate) struct Slot {
    pub name: String,
    options: GraphOptions,
    pub backing: Backing,
    /// Set when the graph is dropped or its database closed.
    pub retired: OnceLock<Error>,
    /// Held while a rule of expiry changes, or gets its index, or has its rows deleted.
    pub expiry: parking_lot::Mutex<()>,
}

pub(crate) enum Backing {
    Memory(Graph, Arc<MemoryLog>),
    Disk(Arc<Store>),
    /// On a node of a cluster. If the node has to replace the engine, the graph gets a new slot.
    Replica(Graph, Arc<Outlet>),
}

impl Slot {
    pub fn new(name: String, backing: Backing) -> Arc<Self> {
        Arc::new(Self {
            name,
            options: backing.engine().options().clone(),
            backing,
            retired: OnceLock::new(),
            expiry: Default::default(),
        })
    }

    /// Takes no more writes, and ends the waits that no store will end.
    pub fn retire(&self, cause: Error) {
        let cause = self.retired.get_or_init(|| cause);
        match &self.backing {
            Backing::Memory(_, log) => log.close(cause.clone()),
            Backing::Replica(_, outlet) => outlet.end(cause.clone()),
            Backing::Disk(_) => {}
        }
    }
}

impl Backing {
    fn engine(&self) -> Graph {
        match self {
            Self::Memory(graph, _) | Self::Replica(graph, _) => graph.clone(),
            Self::Disk(store) => store.engine(),
        }
    }

    pub fn memory_log(&self) -> Option<&MemoryLog> {
        match self {
            Self::Memory(_, log) => Some(log),
            Self::Disk(_) | Self::Replica(..) => None,
        }
    }

    pub fn store(&self) -> Option<&Store> {
        match self {
            Self::Memory(..) | Self::Replica(..) => None,
            Self::Disk(store) => Some(store),
        }
    }

    /// `None` in memory, where nothing waits to be durable.
    fn durable_revision(&self) -> Option<Revision> {
        match self {
            Self::Memory(..) => None,
            Self::Disk(store) => Some(store.log.durable_revision()),
            Self::Replica(_, outlet) => Some(outlet.durable_revision()),
        }
    }
}

/// A graph of a [`Database`](crate::Database). Cloning it is cheap; it keeps the database open.
///
/// No method returns anything that a crash could take back. Threads that write at the same time
/// share a sync; one thread gets the same from [`write_each`](Self::write_each).
#[derive(Clone)]
pub struct StoredGraph {
    pub(crate) slot: Arc<Slot>,
    pub(crate) _database: Arc<Shared>,
}

impl StoredGraph {
    /// The graph's name.
    pub fn name(&self) -> &str {
        &self.slot.name
    }

    /// The options that the graph was created with.
    pub fn options(&self) -> &GraphOptions {
        &self.slot.options
    }

    /// Whether the graph has been dropped. A new graph of the same name has its own handle.
    pub fn is_dropped(&self) -> bool {
        matches!(self.slot.retired.get(), Some(Error::GraphNotFound(_)))
    }

    /// Commits one transaction. See [`Graph::write`].
    pub fn write(&self, ops: &[Op]) -> Result<Commit> {
        self.commit(|graph| graph.write(ops))
    }

    /// The same with an idempotency key. See [`Graph::write_once`].
    pub fn write_once(&self, key: &str, ops: &[Op]) -> Result<Commit> {
        self.commit(|graph| graph.write_once(key, ops))
    }

    fn commit(
        &self,
        commit: impl FnOnce(&Graph) -> Result<Commit, hubline_txn::Error>,
    ) -> Result<Commit> {
        self.writable().block()?;
        self.conclude_commit(commit(&self.engine()))
    }

    /// Commits separate transactions in order, and waits for the disk once.
    pub fn write_each<T: AsRef<[Op]>>(&self, transactions: &[T]) -> Vec<Result<Commit>> {
        let mut outcomes = Vec::with_capacity(transactions.len());
        for run in transactions.chunks(RUN) {
            match self.writable().block() {
                Ok(()) => (self.engine()).write_each(run, |it| outcomes.push(Ok(it))),
                Err(error) => outcomes.extend(run.iter().map(|_| Err(error.clone()))),
            }
        }
        let settled = self.settled().block();
        let conclude = |outcome: Result<_>| match outcome? {
            // The log may have failed only after this commit.
            Ok::<Commit, _>(commit) => self
                .verdict(Some(commit.revision), self.durable(commit.revision).block())
                .map(|()| commit),
            Err(rejection) => self
                .verdict(None, settled.clone())
                .and(Err(self.explain(rejection))),
        };
        outcomes.into_iter().map(conclude).collect()
    }

    /// Commits a bulk load, whole or not at all. See [`Graph::load`].
    pub fn load(&self, load: Load) -> Result<LoadSummary> {
        if let Some(log) = self.slot.backing.memory_log() {
            log.expect_load(load.bytes());
        }
        self.change(|graph| graph.load(load))
    }

    /// See [`Graph::create_index`].
    pub fn create_index(&self, index: IndexSpec) -> Result<Revision> {
        self.change(|graph| graph.create_index(index))
    }

    /// See [`Graph::drop_index`].
    pub fn drop_index(&self, label: &str, property: &str) -> Result<Revision> {
        self.change(|graph| graph.drop_index(label, property))
    }

    /// See [`Graph::change_definitions`].
    pub fn change_definitions(&self, changes: &[DefinitionChange]) -> Result<Revision> {
        self.change(|graph| graph.change_definitions(changes))
    }

    /// A snapshot that holds every commit acknowledged before the call.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.read(Graph::snapshot, |it| self.durable(it.revision()))
    }

    /// [`snapshot`](Self::snapshot), for async code.
    pub async fn snapshot_async(&self) -> Result<Snapshot> {
        (self.read_async(Graph::snapshot, |it| self.durable(it.revision()))).await
    }

    /// One vertex, with every commit that was acknowledged before the call. Unlike a snapshot, it
    /// waits only for the syncs of the commits that wrote this vertex.
    pub fn vertex(&self, key: &VertexKey) -> Result<Option<Vertex>> {
        let snapshot = self.engine().snapshot();
        let written = snapshot.unchanged_since(key, Aspect::State);
        if self.durable(written).block().is_ok() {
            return Ok(snapshot.vertex(key));
        }
        drop(snapshot);
        Ok(self.snapshot()?.vertex(key))
    }

    /// A snapshot for reading one aspect of some vertices, and a durable revision at which that is as the
    /// snapshot has it. This waits only for the commits that wrote those, so nothing else of the snapshot,
    /// not even its revision, may be shown.
    #[doc(hidden)]
    pub async fn snapshot_of(
        &self,
        keys: &[&VertexKey],
        aspect: Aspect,
    ) -> Result<(Snapshot, Revision)> {
        let snapshot = self.engine().snapshot();
        if let Some(durable) = self.slot.backing.durable_revision()
            && durable < snapshot.revision()
        {
            let written = keys
                .iter()
                .map(|key| snapshot.unchanged_since(key, aspect))
                .max();
            let wait = self.durable(written.unwrap_or_default());
            if wait.await.is_err() {
                drop(snapshot);
                return self
                    .snapshot_async()
                    .await
                    .map(|it| (it.clone(), it.revision()));
            }
            let revision = self.durable_revision().min(snapshot.revision());
            return Ok((snapshot, revision));
        }
        let revision = snapshot.revision();
        Ok((snapshot, revision))
    }

    /// Begins an interactive transaction. See [`Graph::begin`].
    pub fn begin(&self) -> Result<Transaction> {
        let inner = self.read(Graph::begin, |it| self.durable(it.revision()))?;
        let graph = self.clone();
        Ok(Transaction { inner, graph })
    }

    /// [`begin`](Self::begin), for async code.
    pub async fn begin_async(&self) -> Result<Transaction> {
        let inner = (self.read_async(Graph::begin, |it| self.durable(it.revision()))).await?;
        let graph = self.clone();
        Ok(Transaction { inner, graph })
    }

    /// See [`Graph::stats`].
    pub fn stats(&self) -> Result<Stats> {
        self.read(Graph::stats, |_| self.settled())
    }

    /// [`stats`](Self::stats), for async code.
    pub async fn stats_async(&self) -> Result<Stats> {
        self.read_async(Graph::stats, |_| self.settled()).await
    }

    /// See [`Graph::collect_garbage`].
    pub fn collect_garbage(&self) {
        self.engine().collect_garbage();
    }

    /// Writes a checkpoint while writes go on, removes the log that it covers, and returns its
    /// revision.
    pub fn checkpoint(&self) -> Result<Revision> {
        match &self.slot.backing {
            Backing::Memory(..) => Err(Error::InMemory),
            Backing::Disk(store) => store.checkpoint(),
            Backing::Replica(..) => Err(Error::Replicated),
        }
    }

    /// The engine, for pipelined commits: await [`writable`](Self::writable), commit here, and show
    /// no result, nor any rejection, before [`settled`](Self::settled) has ended well. Fetch it
    /// anew each time, since it is replaced when storage fails.
    #[doc(hidden)]
    pub fn engine(&self) -> Graph {
        self.slot.backing.engine()
    }

    /// Ends when the log has room, or with the reason why the graph takes no writes.
    #[doc(hidden)]
    pub fn writable(&self) -> Wait {
        match (self.slot.retired.get(), &self.slot.backing) {
            (None, Backing::Disk(store)) => store.log.writable(),
            (None, Backing::Replica(_, outlet)) => outlet.writable(),
            (retired, _) => Wait::done(retired.cloned().map_or(Ok(()), Err)),
        }
    }

    /// Ends when all that was committed before this call is durable.
    #[doc(hidden)]
    pub fn settled(&self) -> Wait {
        match &self.slot.backing {
            Backing::Memory(..) => Wait::done(Ok(())),
            Backing::Disk(store) => store.log.settled(),
            Backing::Replica(_, outlet) => outlet.settled(),
        }
    }

    /// Ends when a revision that has been committed is durable.
    #[doc(hidden)]
    pub fn durable(&self, revision: Revision) -> Wait {
        match &self.slot.backing {
            Backing::Memory(..) => Wait::done(Ok(())),
            Backing::Disk(store) => store.log.durable(revision),
            Backing::Replica(_, outlet) => outlet.durable(revision),
        }
    }

    /// The latest revision that may be shown.
    #[doc(hidden)]
    pub fn durable_revision(&self) -> Revision {
        (self.slot.backing.durable_revision()).unwrap_or_else(|| self.engine().revision())
    }

    /// What to tell of one write, which `committed` in the engine or was rejected there, when the wait for
    /// [`settled`](Self::settled) has ended. A node that has lost the lead may still know the outcome of this one.
    #[doc(hidden)]
    pub fn verdict(&self, committed: Option<Revision>, settled: Result<()>) -> Result<()> {
        match (settled, &self.slot.backing) {
            (Err(Error::OutcomeUnknown), Backing::Replica(_, outlet)) => outlet.verdict(committed),
            (settled, _) => settled,
        }
    }

    /// For a reader whose wait has failed: ends when it can read this handle again.
    fn readable_again(&self) -> Wait {
        match (&self.slot.backing, self.slot.retired.get()) {
            (Backing::Disk(store), _) => store.rolled_back(),
            (_, cause) => Wait::done(Err(cause.cloned().unwrap_or(Error::CatchingUp))),
        }
    }

    pub(crate) fn change<T>(
        &self,
        commit: impl FnOnce(&Graph) -> Result<T, hubline_txn::Error>,
    ) -> Result<T> {
        self.writable().block()?;
        self.conclude(commit(&self.engine()))
    }

    fn conclude_commit(&self, outcome: Result<Commit, hubline_txn::Error>) -> Result<Commit> {
        self.verdict(
            outcome.as_ref().ok().map(|it| it.revision),
            self.settled().block(),
        )?;
        outcome.map_err(|rejection| self.explain(rejection))
    }

    fn conclude<T>(&self, outcome: Result<T, hubline_txn::Error>) -> Result<T> {
        // A rejection waits too: "the edge exists" shows the commit that inserted the edge.
        self.settled().block()?;
        outcome.map_err(|rejection| self.explain(rejection))
    }

    /// The engine knows a refusal by the log only as text.
    fn explain(&self, rejection: hubline_txn::Error) -> Error {
        match rejection {
            hubline_txn::Error::Journal(_) => self.writable().block().err(),
            _ => None,
        }
        .unwrap_or(Error::Engine(rejection))
    }

    fn read<T>(&self, read: fn(&Graph) -> T, durable: impl Fn(&T) -> Wait) -> Result<T> {
        let seen = read(&self.engine());
        if durable(&seen).block().is_ok() {
            return Ok(seen);
        }
        drop(seen);
        self.readable_again().block()?;
        Ok(read(&self.engine()))
    }

    async fn read_async<T>(
        &self,
        read: fn(&Graph) -> T,
        durable: impl Fn(&T) -> Wait,
    ) -> Result<T> {
        let seen = read(&self.engine());
        let wait = durable(&seen);
        if wait.await.is_ok() {
            return Ok(seen);
        }
        drop(seen);
        self.readable_again().await?;
        Ok(read(&self.engine()))
    }
}

impl fmt::Debug for StoredGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StoredGraph").field(&self.name()).finish()
    }
}

/// An interactive transaction whose commit is durable. It reads and writes as the engine's does.
#[derive(Debug)]
pub struct Transaction {
    inner: hubline_txn::Transaction,
    graph: StoredGraph,
}

impl Transaction {
    /// Commits, and waits for the disk. See [`hubline_txn::Transaction::commit`].
    pub fn commit(self) -> Result<Commit> {
        let begun = self.inner.revision();
        match self.inner.commit() {
            // It only read, and what it read was durable when it began.
            Ok(commit) if commit.revision == begun => Ok(commit),
            outcome => self.graph.conclude_commit(outcome),
        }
    }

    /// Lends the engine's transaction to work that keeps it, and so rolls it back, if it fails.
    #[doc(hidden)]
    pub fn lend<T, E>(
        self,
        work: impl FnOnce(hubline_txn::Transaction) -> Result<(T, hubline_txn::Transaction), E>,
    ) -> Result<(T, Self), E> {
        let (made, inner) = work(self.inner)?;
        Ok((made, Self { inner, ..self }))
    }

    /// The engine's transaction, whose commit does not wait for the disk.
    #[doc(hidden)]
    pub fn into_inner(self) -> hubline_txn::Transaction {
        self.inner
    }
}

impl Deref for Transaction {
    type Target = hubline_txn::Transaction;

    fn deref(&self) -> &Self::Target {
        &self.inner
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.inner
    }
}
