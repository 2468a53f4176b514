//! The short path: a small statement runs on the task of its call, with no other thread.
//!
//! It is tried only for a statement whose last run was brief, and it gives up as soon as this run is
//! not, or fails in any way. Nothing has been changed or sent by then, so the caller starts again on
//! a thread of its own, which also reports any error. If the statement has to sleep for a latch, the
//! worker first hands its other tasks over.

use std::panic::{AssertUnwindSafe, catch_unwind};

use hubline_durability::StoredGraph;
use hubline_query::{Query, QueryOptions, QueryResult};
use hubline_txn::{Snapshot, dense::with_sleeps_through};
use tokio::{
    runtime::{Handle, RuntimeFlavor},
    task::block_in_place,
};
use tonic::Status;

use crate::{
    refusal::{OrStatus, panicked},
    statement::Statement,
};

/// Longer parameters take a while to convert, whatever the statement does with them.
pub(crate) const MAX_BRIEF_REQUEST_BYTES: usize = 32 << 10;

impl Statement {
    /// The whole result of a statement that only reads, or `None` if it needs a thread.
    pub(crate) fn read_briefly(
        &mut self,
        snapshot: &Snapshot,
    ) -> Result<Option<QueryResult>, Status> {
        self.briefly(|query, options| query.execute(snapshot, options).ok())
    }

    /// [`Statement::commit_on`], or `None` if the statement needs a thread and has changed nothing.
    pub(crate) async fn commit_briefly(
        &mut self,
        graph: &StoredGraph,
    ) -> Result<Option<QueryResult>, Status> {
        self.admit_transaction()?;
        graph.writable().await.or_status()?;
        let engine = graph.engine();
        let committed = self.briefly(|query, options| {
            let (mut result, transaction) = query.execute_in(engine.begin(), options).ok()?;
            result.revision = transaction.commit().ok()?.revision;
            Some(result)
        })?;
        if let Some(result) = &committed {
            graph
                .verdict(Some(result.revision), graph.settled().await)
                .or_status()?;
        }
        Ok(committed)
    }

    fn briefly(
        &mut self,
        run: impl FnOnce(&Query, &QueryOptions) -> Option<QueryResult>,
    ) -> Result<Option<QueryResult>, Status> {
        // A runtime of one thread has nobody to hand its tasks to.
        if Handle::current().runtime_flavor() != RuntimeFlavor::MultiThread {
            return Ok(None);
        }
        self.options.must_be_brief = true;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            with_sleeps_through(
                |sleep| block_in_place(sleep),
                || run(&self.query, &self.options),
            )
        }));
        self.options.must_be_brief = false;
        outcome.map_err(|_| panicked())
    }
}
