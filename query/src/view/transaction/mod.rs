//! A transaction as one statement sees it.
//!
//! Every read goes through the [`Transaction`], which lays its own writes over its snapshot and
//! notes what was read, and every write is one of its operations. So a statement is serializable
//! for the same reason as any other transaction. This module adds the ids by which a query holds
//! vertices and names, and the rules of openCypher on deletion.

mod batches;
mod ids;
mod parts;
mod reads;
mod writes;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hubline_model::Vertex;
use hubline_txn::{Graph, Transaction, dense::DenseId};
use ids::Ids;
pub(crate) use ids::NewNames;
use indexmap::IndexMap;

use super::Control;
use crate::{
    error::{Error, ErrorClass},
    memory::Hold,
    value::EdgeRef,
};

/// How many vertices are kept as they were last read.
const KEPT_VERTICES: usize = 16;

/// What a statement changed. A thing that it changed twice counts twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Changes {
    pub vertices_created: u64,
    pub vertices_deleted: u64,
    pub edges_created: u64,
    pub edges_deleted: u64,
    /// Properties that were written or removed, apart from those of what was deleted.
    pub properties_set: u64,
    pub labels_added: u64,
    pub labels_removed: u64,
    pub indexes_added: u64,
    pub indexes_removed: u64,
    pub constraints_added: u64,
    pub constraints_removed: u64,
}

pub(crate) struct TransactionView {
    pub(super) transaction: Transaction,
    /// Set if the statement runs on its own and has batches to commit.
    pub graph: Option<Graph>,
    pub committed: batches::Committed,
    control: Arc<Control>,
    pub(super) ids: Ids,
    /// The vertex whose id leaves each remainder, if it was the last such to be read.
    kept: [Option<(DenseId, Vertex)>; KEPT_VERTICES],
    /// The hashes of what the transaction has been made to remember as read.
    noted: HashSet<u64>,
    /// The vertices that the statement has deleted, of which it may have made some again.
    deleted: HashSet<DenseId>,
    /// Vertices that the statement has deleted while they had edges, each with the place of its
    /// DELETE. They are hidden at once, and deleted in the end if their edges have gone too.
    deferred: IndexMap<DenseId, usize>,
    /// The highest rank that the statement has deleted between two vertices, by the edge of rank 0.
    deleted_ranks: HashMap<EdgeRef, u64>,
    /// How many edges the statement has added to each vertex.
    added_edges: HashMap<DenseId, usize>,
    changes: Changes,
    version: u64,
    /// The memory that the statement has added to the transaction.
    hold: Hold,
}

impl TransactionView {
    pub(super) fn new(transaction: Transaction, control: Arc<Control>) -> Self {
        Self {
            ids: Ids::new(transaction.snapshot().clone(), &control.budget),
            graph: None,
            committed: Default::default(),
            kept: Default::default(),
            noted: HashSet::default(),
            deleted: HashSet::default(),
            deferred: IndexMap::new(),
            deleted_ranks: HashMap::default(),
            added_edges: HashMap::default(),
            changes: Changes::default(),
            version: 0,
            hold: control.budget.hold(),
            transaction,
            control,
        }
    }

    pub(super) fn version(&self) -> u64 {
        self.version
    }
}

fn deleted(what: &str) -> Error {
    Error::evaluation(format!("the {what} has been deleted")).of_class(ErrorClass::EntityNotFound)
}
