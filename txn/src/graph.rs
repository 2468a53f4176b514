//! The public face of a graph.

use std::{fmt, sync::Arc};

use hubline_model::{
    Commit, DefinitionChange, ExpiryRule, GraphOptions, IndexSpec, LoadSummary, Op, Revision,
};
use hubline_storage::Translator;

use crate::{
    commit::{Core, collect, index_build, replay::Replay, restore::Restored, settings},
    effect::Journal,
    error::Error,
    interactive::{Priority, Transaction},
    read::Snapshot,
    schedule::{
        load::{self, Load},
        one, run,
    },
    state::{
        State,
        catalog::{Catalog, Space},
    },
    stats::Stats,
};

/// A transactional in-memory graph. Clones are handles to the same graph.
///
/// Calls block the thread, briefly, while another holds a latch that they need.
#[derive(Clone)]
pub struct Graph(pub(crate) Arc<Core>);

impl Graph {
    /// An empty graph, at revision 0.
    pub fn new(options: GraphOptions) -> Result<Self, Error> {
        Ok(Self(Arc::new(Core::new(State::new(
            options,
            Translator::default(),
        )?))))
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
        one::write(&self.0, ops)
    }

    /// [`write`](Self::write) with an idempotency key. If one of the last
    /// [`IDEMPOTENCY_KEYS`](hubline_model::limits::IDEMPOTENCY_KEYS) commits with a key had this one, it
    /// returns that commit's outcome and changes nothing. A rejected transaction does not use up its key.
    pub fn write_once(&self, key: &str, ops: &[Op]) -> Result<Commit, Error> {
        one::write_once(&self.0, key, ops)
    }

    /// [`write`](Self::write) with no limit on the number of operations, for the database's own use.
    #[doc(hidden)]
    #[inline]
    pub fn write_unlimited(&self, ops: &[Op]) -> Result<Commit, Error> {
        one::write_given(&self.0, ops, None)
    }

    /// [`write`](Self::write), if that takes no more than a moment: a few operations whose vertices
    /// are not busy. Otherwise it does nothing and returns `None`. For async tasks.
    #[inline]
    pub fn try_write(&self, ops: &[Op]) -> Option<Result<Commit, Error>> {
        one::try_write(&self.0, ops)
    }

    /// Commits each transaction on its own, in order, and reports each outcome. This is faster than
    /// a loop over [`write`](Self::write), since neighbouring small transactions share their waits.
    pub fn write_each<T: AsRef<[Op]>>(
        &self,
        transactions: &[T],
        report: impl FnMut(Result<Commit, Error>),
    ) {
        run::write_each(&self.0, transactions, report);
    }

    /// Commits a bulk load as one transaction, using all cores.
    pub fn load(&self, load: Load) -> Result<LoadSummary, Error> {
        load::commit(&self.0, load)
    }

    /// Builds an index while writes go on. Snapshots from the returned revision on can use it.
    pub fn create_index(&self, spec: IndexSpec) -> Result<Revision, Error> {
        index_build::create_index(&self.0, spec)
    }

    /// Drops an index. Snapshots that are open keep it.
    pub fn drop_index(&self, label: &str, property: &str) -> Result<Revision, Error> {
        index_build::drop_index(&self.0, label, property)
    }

    /// Creates and drops indexes and constraints of any kind in one commit, while writes go on. It
    /// fails and changes nothing if the data does not meet a new constraint.
    pub fn change_definitions(&self, changes: &[DefinitionChange]) -> Result<Revision, Error> {
        index_build::change_definitions(&self.0, |_| Ok(changes.to_vec()))
    }

    /// Gives a property the type `any`, as a statement does that stores a value of another type.
    #[doc(hidden)]
    pub fn widen(&self, space: Space, property: &str) -> Result<Revision, Error> {
        settings::change_catalog(&self.0, |catalog| catalog.widen(space, property))
    }

    /// Stores, replaces or removes a rule of expiry. The engine only keeps it.
    #[doc(hidden)]
    pub fn store_expiry_rule(&self, rule: &ExpiryRule) -> Result<Revision, Error> {
        settings::change_catalog(&self.0, |catalog| catalog.set_expiry(rule))
    }

    /// The names and the rules of expiry, with those of every commit that has its revision.
    #[doc(hidden)]
    pub fn catalog(&self) -> Arc<Catalog> {
        let _commit_lock = self.0.sequencer();
        self.0.latest_catalog()
    }

    /// Opens a snapshot of the latest revision.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::open(self.0.clone())
    }

    /// Begins an interactive transaction at the latest revision.
    pub fn begin(&self) -> Transaction {
        Transaction::new(self.snapshot())
    }

    /// Waits for the right to hold other writers back, for as long as `check` passes.
    #[doc(hidden)]
    pub fn take_priority<E>(&self, check: impl Fn() -> Result<(), E>) -> Result<Priority, E> {
        Priority::take(self.0.clone(), check)
    }

    /// Drops every version that no open snapshot can see. Writers do this as they go, so only a
    /// graph that has fallen idle gains from the call.
    pub fn collect_garbage(&self) {
        collect::collect_all(&self.0);
    }

    /// Sizes, versions and latch contention.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.0)
    }

    /// Begins to write the effects that a log holds.
    #[doc(hidden)]
    pub fn replay(&self) -> Replay<'_> {
        Replay::new(&self.0)
    }

    /// The same while others read the graph, for the commits up to `last`. Nobody else may commit meanwhile.
    #[doc(hidden)]
    pub fn replay_beside_readers(&self, last: Revision) -> Replay<'_> {
        Replay::beside_readers(&self.0, last)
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

    /// Has `listener` see the later commits of a graph that has no journal, while it listens.
    ///
    /// # Panics
    /// If the graph has a listener.
    #[doc(hidden)]
    pub fn set_listener(&self, listener: Arc<dyn Journal>) {
        assert!(
            self.0.listener.set(listener).is_ok(),
            "a graph has one listener"
        );
    }

    /// For a listener that has just begun to listen: a revision after which it sees every commit. This
    /// visits each vertex.
    #[doc(hidden)]
    pub fn wait_for_unheard_commits(&self) -> Revision {
        settings::wait_for_unheard(&self.0)
    }
}

#[doc(hidden)]
impl From<Restored> for Graph {
    fn from(restored: Restored) -> Self {
        Self(Arc::new(restored.0))
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("options", self.options())
            .finish_non_exhaustive()
    }
}

#[cfg(all(test, not(feature = "model-check")))]
mod tests {
    use super::*;

    #[test]
    fn a_write_before_the_sweep_leaves_no_index_entry_behind() {
        let graph = Graph::new(GraphOptions::directed()).unwrap();
        graph.create_index(IndexSpec::new("A", "p")).unwrap();
        let last_writes = [Op::delete_vertex(0), Op::put_vertex(0).without_label("A")];
        for last_write in last_writes {
            graph
                .write(&[Op::put_vertex(0).with_label("A").with("p", 0)])
                .unwrap();
            let snapshot = graph.snapshot();
            graph.write(&[Op::put_vertex(0).with("p", 1)]).unwrap();
            drop(snapshot);
            graph.write(&[last_write]).unwrap();
            graph.collect_garbage();
            let snapshot = graph.snapshot();
            let shards = &snapshot.dense().vertex_indexes()[0].shards;
            assert_eq!(
                shards
                    .iter()
                    .map(|it| it.0.read().iter().count())
                    .sum::<usize>(),
                0
            );
        }
        assert_eq!(graph.stats().versions, 0);
    }

    #[test]
    fn an_index_on_edges_keeps_only_what_a_snapshot_can_see() {
        use hubline_model::{Definition, DefinitionKind, Subject};
        let graph = Graph::new(GraphOptions::directed()).unwrap();
        let index = Definition::new(DefinitionKind::Index, Subject::Edges, "EDGE", ["p"]);
        (graph.change_definitions(&[DefinitionChange::Create(index)])).unwrap();
        let entries = || {
            graph.collect_garbage();
            let snapshot = graph.snapshot();
            let shards = &snapshot.dense().edge_indexes()[0].shards;
            shards
                .iter()
                .map(|it| it.0.read().iter().count())
                .sum::<usize>()
        };
        graph.write(&[Op::put_edge((0, 1)).with("p", 0)]).unwrap();
        let old = graph.snapshot();
        assert_eq!(entries(), 1);
        for value in 1..200 {
            let _short = graph.snapshot();
            (graph.write(&[Op::put_edge((0, 1)).with("p", value % 150)])).unwrap();
        }
        assert_eq!(entries(), 2);
        drop(old);
        assert_eq!(entries(), 1);
        graph.write(&[Op::delete_vertex(1)]).unwrap();
        assert_eq!(entries(), 0);
    }
}
