//! The graph handle, and the shared state behind it.
//!
//! Locks are taken in this order, which is why nothing deadlocks: the schema lock, the id pin, vertex
//! latches by ascending dense id, index locks in the order of their list, the commit lock.

use std::{
    borrow::Cow,
    fmt,
    sync::{Arc, OnceLock},
};

use arc_swap::ArcSwap;
use hubline_model::{
    Commit, DEFAULT_EDGE_TYPE, GraphOptions, IndexSpec, LoadSummary, Op, Revision,
    limits::MAX_OPERATIONS,
};
use hubline_storage::{
    Board, DenseId, SetId, Side, Sizing, Table, Translator, TypeId,
    sync::{Mutex, MutexGuard},
};

use crate::{
    Change, Error, Journal, Load, Snapshot, Stats, Transaction,
    catalog::{Catalog, Resolver},
    collector::Collector,
    index::Index,
    journal::Record,
    sequencer::Sequencer,
    write::Run,
};

/// A transactional in-memory graph. Clones are handles to the same graph.
///
/// Calls block the thread, briefly, while another holds a latch that they need.
#[derive(Clone)]
pub struct Graph(pub(crate) Arc<Core>);

#[repr(align(128))]
struct OwnCacheLine<T>(T);

pub(crate) struct Core {
    pub options: GraphOptions,
    pub keys: Translator,
    pub table: Table,
    pub collector: Collector,
    pub board: Board,
    /// Replaced under the commit lock, by the holder of the schema lock.
    pub catalog: ArcSwap<Catalog>,
    /// The id of the default edge type, which spares plain edges the catalog.
    pub default_type: OnceLock<TypeId>,
    /// The indexes that writers keep up, those being built included. Read after latching.
    pub maintained: ArcSwap<Vec<Arc<Index>>>,
    /// Held while an index is created or dropped.
    pub index_changes: Mutex<()>,
    schema: Mutex<()>,
    sequencer: OwnCacheLine<Mutex<Sequencer>>,
    journal: OnceLock<Arc<dyn Journal>>,
}

/// The names that one commit adds, and the lock that keeps others from adding any meanwhile.
#[derive(Default)]
pub(crate) struct NewNames<'a> {
    pub catalog: Option<Arc<Catalog>>,
    _schema: Option<MutexGuard<'a, ()>>,
}

impl Core {
    pub fn new(options: GraphOptions, keys: Translator) -> Result<Self, Error> {
        let GraphOptions {
            block_size,
            growth_factor,
            ..
        } = options;
        if !(4..=4096).contains(&block_size) {
            return Err(Error::InvalidArgument(format!(
                "the block size is {block_size}; it must be from 4 to 4096"
            )));
        }
        if !(1.05..=4.0).contains(&growth_factor) {
            let cause = format!("the growth factor is {growth_factor}; it must be from 1.05 to 4");
            return Err(Error::InvalidArgument(cause));
        }
        Ok(Self {
            options,
            keys,
            table: Table::new(Sizing::new(block_size, growth_factor)),
            collector: Collector::default(),
            board: Board::default(),
            catalog: ArcSwap::default(),
            default_type: OnceLock::new(),
            maintained: ArcSwap::default(),
            index_changes: Mutex::default(),
            schema: Mutex::default(),
            sequencer: OwnCacheLine(Mutex::default()),
            journal: OnceLock::new(),
        })
    }

    /// Takes the commit lock.
    #[inline]
    pub fn sequencer(&self) -> MutexGuard<'_, Sequencer> {
        self.sequencer.0.lock()
    }

    /// Starts fetching the commit lock from the core that had it last.
    #[inline(always)]
    pub fn prefetch_sequencer(&self) {
        hubline_storage::prefetch_write(&raw const self.sequencer);
    }

    /// The set that holds a vertex's edges of one type on one side.
    #[inline]
    pub fn set_id(&self, edge_type: TypeId, side: Side) -> SetId {
        SetId::new(
            edge_type,
            if self.options.directed {
                side
            } else {
                Side::Out
            },
        )
    }

    /// Whether this is the one row, of the two that store an edge, at which the edge is counted.
    #[inline]
    pub fn counts_row(&self, vertex: DenseId, set: SetId, neighbor: DenseId) -> bool {
        if self.options.directed {
            set.side == Side::Out
        } else {
            vertex <= neighbor
        }
    }

    /// Encodes a change for the journal, if there is one.
    #[inline]
    pub fn record(&self, change: Change<'_>) -> Option<Record<'_>> {
        self.journal
            .get()
            .map(|journal| Record::new(&**journal, change))
    }

    /// Runs `resolve` on the catalog; again under the schema lock, if it misses a name.
    pub fn resolve<T>(
        &self,
        resolve: impl Fn(&mut Resolver<'_>) -> Result<T, Error>,
    ) -> Result<(T, NewNames<'_>), Error> {
        let mut schema = None;
        loop {
            let catalog = self.catalog.load();
            let mut resolver = Resolver::new(&catalog);
            let resolved = resolve(&mut resolver);
            if resolver.missed && schema.is_none() {
                schema = Some(self.schema.lock());
                continue;
            }
            let catalog = match resolver.catalog {
                Cow::Owned(catalog) => Some(Arc::new(catalog)),
                Cow::Borrowed(_) => None,
            };
            return Ok((
                resolved?,
                NewNames {
                    catalog,
                    _schema: schema,
                },
            ));
        }
    }

    pub fn publish(&self, catalog: Arc<Catalog>) {
        let default_type = catalog.edge_type(DEFAULT_EDGE_TYPE);
        self.catalog.store(catalog);
        if let Some(id) = default_type {
            self.default_type.get_or_init(|| id);
        }
    }
}

#[inline]
pub(crate) fn check_length(operations: usize) -> Result<(), Error> {
    Error::check_limit("operations in a transaction", operations, MAX_OPERATIONS)
}

impl Graph {
    /// An empty graph, at revision 0.
    pub fn new(options: GraphOptions) -> Result<Self, Error> {
        Ok(Self(Arc::new(Core::new(options, Translator::default())?)))
    }

    /// The options that the graph was created with.
    pub fn options(&self) -> &GraphOptions {
        &self.0.options
    }

    /// The revision of the latest commit.
    pub fn revision(&self) -> Revision {
        self.0.sequencer().revision
    }

    /// Commits the operations as one transaction, or fails and changes nothing. It may wait for
    /// other writers, but never conflicts with them.
    #[inline]
    pub fn write(&self, ops: &[Op]) -> Result<Commit, Error> {
        check_length(ops.len())?;
        self.write_unlimited(ops)
    }

    /// [`write`](Self::write) with no limit on the number of operations, for the database's own use.
    #[doc(hidden)]
    #[inline]
    pub fn write_unlimited(&self, ops: &[Op]) -> Result<Commit, Error> {
        (self.0.write_single_edge(ops, true))
            .or_else(|| self.0.write_small(ops))
            .unwrap_or_else(|| self.0.write(ops, None))
    }

    /// [`write`](Self::write), if that takes no more than a moment: a few plain writes whose vertices
    /// are not busy. Otherwise it does nothing and returns `None`. For async tasks.
    #[inline]
    pub fn try_write(&self, ops: &[Op]) -> Option<Result<Commit, Error>> {
        (self.0.write_single_edge(ops, false)).or_else(|| self.0.try_write_small(ops))
    }

    /// Commits each transaction on its own, in order, and reports each outcome. This is faster than
    /// a loop over [`write`](Self::write), since neighbouring small transactions share their waits.
    pub fn write_each<T: AsRef<[Op]>>(
        &self,
        transactions: &[T],
        mut report: impl FnMut(Result<Commit, Error>),
    ) {
        let (mut run, mut rest) = (Run::new(&self.0), transactions);
        while let Some(first) = rest.first() {
            let count = run.commit_some(rest, &mut report);
            if count == 0 {
                report(self.write(first.as_ref()));
            }
            rest = &rest[count.max(1)..];
        }
    }

    /// Commits a bulk load as one transaction, using all cores.
    pub fn load(&self, load: Load) -> Result<LoadSummary, Error> {
        crate::load::commit(self, load)
    }

    /// Builds an index while writes go on. Snapshots from the returned revision on can use it.
    pub fn create_index(&self, spec: IndexSpec) -> Result<Revision, Error> {
        self.0.create_index(spec)
    }

    /// Drops an index. Snapshots that are open keep it.
    pub fn drop_index(&self, label: &str, property: &str) -> Result<Revision, Error> {
        self.0.drop_index(label, property)
    }

    /// Opens a snapshot of the latest revision.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::open(self.0.clone())
    }

    /// Begins an interactive transaction at the latest revision.
    pub fn begin(&self) -> Transaction {
        Transaction::new(self.snapshot())
    }

    /// Drops every version that no open snapshot can see. Writers do this as they go, so only a
    /// graph that has fallen idle gains from the call.
    pub fn collect_garbage(&self) {
        self.0.sweep(usize::MAX, true);
    }

    /// Sizes, versions and latch contention.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.0)
    }

    /// Has `journal` log every later commit.
    ///
    /// # Panics
    /// If the graph has a journal.
    #[doc(hidden)]
    pub fn set_journal(&self, journal: Arc<dyn Journal>) {
        assert!(
            self.0.journal.set(journal).is_ok(),
            "a graph has one journal"
        );
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("options", self.options())
            .finish_non_exhaustive()
    }
}
