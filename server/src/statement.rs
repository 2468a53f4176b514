//! Runs a statement for a call, whichever way it came: its rights, its limits and its durability.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, atomic::AtomicBool},
};

use hubline_durability::{StoredGraph, Transaction};
use hubline_model::{Datum, Name};
use hubline_query::{
    ErrorKind, Query, QueryOptions, QueryResult, SharedMemory, limits::MAX_QUERY_BYTES,
};
use hubline_txn::Snapshot;
use tonic::{Code, Status};

use crate::{
    admission::{Account, GrowingShare, Holder, Right, Share},
    call::Call,
    procedures,
    refusal::{OrStatus, Refusal},
};

/// What the allocator and the stack keep for the thread that a query holds until it is read.
const THREAD_BYTES: u64 = 512 << 10;

/// What the tree and the plan of a query take for each byte of its text.
const PLANNING_BYTES: u64 = 48;

/// What a vertex or an edge takes in an index while that is being built.
pub(crate) const INDEX_ENTRY_BYTES: u64 = 64;

impl Refusal for hubline_query::Error {
    fn classify(&self) -> (Code, &'static str) {
        if let Some(rejection) = self.rejection() {
            return rejection.classify();
        }
        let code = match self.kind() {
            ErrorKind::LimitExceeded | ErrorKind::MemoryLimit => Code::ResourceExhausted,
            ErrorKind::DeadlineExceeded => Code::DeadlineExceeded,
            ErrorKind::Cancelled => Code::Cancelled,
            _ => Code::InvalidArgument,
        };
        (code, self.reason())
    }

    /// Keeps the error as the source, for the protocols that give its class and its position.
    fn status(&self) -> Status {
        let refused = self.refusal().map(|(code, reason)| (code.into(), reason));
        let (code, reason) = refused.unwrap_or_else(|| self.classify());
        let mut status = hubline_proto::status::refusal(code, reason, self.to_string());
        status.set_source(Arc::new(self.clone()));
        status
    }
}

/// Reserves what a statement with this text needs before it runs.
pub(crate) async fn reserve(call: &Call, text: &str) -> Result<Share, Status> {
    let bytes = THREAD_BYTES + PLANNING_BYTES * text.len().min(MAX_QUERY_BYTES) as u64;
    Ok(call.holder.reserve("the query", bytes).await?)
}

/// The memory of a statement that adds to the graph in batches, each of which needs room there.
struct AddingBatches(Arc<GrowingShare>, Arc<Account>);

impl fmt::Debug for AddingBatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl SharedMemory for AddingBatches {
    fn grow_to(&self, bytes: usize) -> Result<usize, String> {
        self.0.grow_to(bytes)
    }

    fn admit_commit(&self) -> Result<(), String> {
        self.1.admit_growth(0).map_err(|denied| denied.to_string())
    }
}

/// A parsed statement with the limits of its call. Its methods block. It holds the memory of its
/// result, so it should live until that has been sent.
pub(crate) struct Statement {
    call: Call,
    pub(crate) query: Arc<Query>,
    pub(crate) options: QueryOptions,
    index: Option<Share>,
    /// Whether it may create and drop graphs and end transactions, if its token has the right.
    pub(crate) may_administer: bool,
}

impl Statement {
    /// A `memory_limit` of 0 is what the server allows.
    pub(crate) fn new(
        call: &Call,
        text: &str,
        parameters: BTreeMap<Name, Datum>,
        memory_limit: u64,
        cancel: &Arc<AtomicBool>,
    ) -> Result<Self, Status> {
        let query = call.state.statements.parse(text).or_status()?;
        let most = call.state.config.limits.max_query_memory;
        let mut options = QueryOptions::default();
        options.parameters = parameters;
        options.deadline = call.deadline.map(Into::into);
        options.cancel = Some(cancel.clone());
        options.threads = rayon::current_num_threads();
        options.memory_limit = match usize::try_from(memory_limit) {
            Ok(0) | Err(_) => most,
            Ok(asked) => asked.min(most),
        };
        let share = GrowingShare::new(call.holder.share("the query"));
        options.shared_memory = Some(match query.has_batches() && query.can_add() {
            true => Arc::new(AddingBatches(share, call.state.account.clone())),
            false => share,
        });
        Ok(Self {
            call: call.clone(),
            query,
            options,
            index: None,
            may_administer: false,
        })
    }

    /// Offers the kernels and the server's other procedures, for a snapshot that `keeper` holds.
    pub(crate) fn offer_kernels(&mut self, keeper: &Arc<Holder>) {
        if self.query.calls_procedures() {
            // A statement that writes may be run again, and would repeat the change.
            let may_administer = self.may_administer && !self.query.writes();
            self.options.procedures = procedures::of_call(&self.call, keeper, may_administer);
        }
    }

    /// Runs a statement that writes as a transaction of its own, and waits until it is durable.
    pub(crate) fn commit_on(&mut self, graph: &StoredGraph) -> Result<QueryResult, Status> {
        self.admit_transaction()?;
        if self.query.changes_schema() {
            self.admit_index(&graph.engine().snapshot())?;
        }
        graph.writable().block().or_status()?;
        let engine = graph.engine();
        self.call.holder.reads(graph.name(), engine.revision());
        let outcome = self.query.execute_on(&engine, &self.options);
        // A failure waits too, since its message can show what another commit wrote.
        let settled = graph.settled().block();
        if self.query.has_batches() {
            settled.or_status()?;
            return outcome.map_err(|error| match error.rejection() {
        // A client takes this refusal to mean that it may send the statement again.
        Some(hubline_txn::Error::NotLeader) => {
            let message = "the node lost the lead of its cluster, and some of the statement's batches may have been committed";
            hubline_proto::status::refusal(Code::Unavailable, "OUTCOME_UNKNOWN", message)
        }
        _ => error.status(),
    });
        }
        graph
            .verdict(outcome.as_ref().ok().map(|result| result.revision), settled)
            .or_status()?;
        outcome.or_status()
    }

    /// A failure rolls the transaction back.
    pub(crate) fn run_in(
        &mut self,
        transaction: Transaction,
    ) -> Result<(QueryResult, Transaction), Status> {
        self.admit_transaction()?;
        self.admit_index(transaction.snapshot())?;
        transaction
            .lend(|inner| self.query.execute_in(inner, &self.options))
            .or_status()
    }

    /// Reserves the memory of an index that the statement creates.
    fn admit_index(&mut self, snapshot: &Snapshot) -> Result<(), Status> {
        let bytes = INDEX_ENTRY_BYTES * self.query.new_index_entries(snapshot);
        if bytes > 0 {
            self.call.state.account.admit_growth(bytes)?;
            let share = self.index.insert(self.call.holder.share("the index"));
            share.blocking_grow(bytes)?;
        }
        Ok(())
    }

    pub(crate) fn admit_transaction(&mut self) -> Result<(), Status> {
        if self.query.writes() {
            self.call.caller.require(Right::Write)?;
            self.call.state.require_leader()?;
        }
        if self.query.changes_schema() {
            self.call.caller.require(Right::Admin)?;
        }
        if self.query.can_add() {
            self.call.state.account.admit_growth(0)?;
        }
        self.offer_kernels(&self.call.holder.clone());
        Ok(())
    }
}
