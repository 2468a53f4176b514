//! Changes that several protocols offer, each with its guards: making and dropping a graph, and
//! committing an interactive transaction. They block.

use hubline_durability::{StoredGraph, Transaction};
use hubline_model::{Commit, GraphOptions};
use hubline_txn::ErrorKind;
use tonic::Status;

use crate::{admission::Right, call::Call, refusal::OrStatus};

impl Call {
    pub(crate) fn create_graph(
        &self,
        name: &str,
        options: GraphOptions,
    ) -> Result<StoredGraph, Status> {
        self.caller.require(Right::Write)?;
        self.state.require_leader()?;
        // A client that makes sure of its graph before it deletes must hear that it exists.
        if self.state.database.get(name).is_err() {
            self.state.account.admit_growth(0)?;
        }
        let graph = self.state.database.create(name, options).or_status()?;
        tracing::info!(graph = name, "created a graph");
        Ok(graph)
    }

    pub(crate) fn drop_graph(&self, name: &str) -> Result<(), Status> {
        self.caller.require(Right::Admin)?;
        self.state.database.drop_graph(name).or_status()?;
        self.state.leases.sweep();
        tracing::info!(graph = name, "dropped a graph");
        Ok(())
    }

    /// Commits a transaction of `graph`, and waits until that is durable.
    pub(crate) fn commit(
        &self,
        graph: &StoredGraph,
        transaction: Transaction,
    ) -> Result<Commit, Status> {
        // After a disk failure the commit itself decides, since one that only read still succeeds.
        let writable = graph.writable().block();
        if graph.is_dropped() || self.state.node().is_some() && transaction.has_writes() {
            writable.or_status()?;
        }
        let outcome = transaction.commit();
        if (outcome.as_ref()).is_err_and(|error| error.kind() == ErrorKind::Conflict) {
            self.state.metrics.conflicts.inc();
        }
        outcome.or_status()
    }
}
