//! All that a query may ask of a graph, and the limits within which it asks.
//!
//! A [`View`] is of a snapshot, or of a transaction with its own writes. A snapshot is read in
//! place, a block of edges at a time. A transaction is read through its own interface, so that it
//! knows what was read and can refuse to commit if that has changed. Its snapshot then gives
//! nothing but estimates for the planner, which must leave out the steps that read blocks.

mod adjacency;
mod attempts;
mod composite;
mod context;
mod control;
mod cutoff;
mod datum;
mod drawn;
mod elements;
mod index;
mod label_bits;
mod names;
mod prefetch;
mod recent;
mod statistics;
mod transaction;

use std::sync::Arc;

use hubline_model::{Name, ValueType, VertexKey};
use hubline_txn::{
    Snapshot, Transaction,
    dense::{DenseId, LabelId, PropertyId, Reader, TypeId},
};
use parking_lot::{Mutex, MutexGuard};

use crate::error::Result;

pub(crate) use drawn::drawn;

pub(crate) use adjacency::{Sets, opposite};
pub(crate) use attempts::Attempts;
pub(crate) use context::{Cx, Subqueries, Subquery};
pub(crate) use control::{BRIEF_BYTES, Control, not_brief, real_time};
pub(crate) use cutoff::{Cutoff, CutoffLimit, Cutoffs};
pub(crate) use datum::to_datum;
pub(crate) use index::Bounds;
pub(crate) use prefetch::{GROUP, Visits};
pub use transaction::Changes;
pub(crate) use transaction::{NewNames, TransactionView};

/// A property name with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: Name,
    pub of_vertex: Option<PropertyId>,
    pub of_edge: Option<PropertyId>,
}

/// The name in `x:Name` with its ids, if the graph knows it.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub name: Name,
    pub of_vertex: Option<LabelId>,
    pub of_edge: Option<TypeId>,
}

/// A set of vertices that can be listed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    Nothing,
    Everything,
    Label(LabelId),
    /// The ends of the edges of one type.
    Endpoints(TypeId),
}

pub(crate) struct View<'s> {
    snapshot: &'s Snapshot,
    /// For what only a view of a snapshot may do, and for estimates.
    pub reader: &'s Reader,
    transaction: Option<Box<Mutex<TransactionView>>>,
    pub directed: bool,
    /// Whether no pair of vertices has two edges that point the same way.
    pub simple: bool,
    /// The one type of a graph that has no other, which saves asking each vertex for its types.
    sole_type: Option<[TypeId; 1]>,
    label_bits: Mutex<Vec<(LabelId, Arc<label_bits::LabelBits>)>>,
}

impl<'s> View<'s> {
    pub fn of_snapshot(snapshot: &'s Snapshot) -> Self {
        let reader = snapshot.dense();
        Self {
            snapshot,
            reader,
            transaction: None,
            label_bits: Mutex::default(),
            directed: reader.is_directed(),
            simple: reader.is_simple(),
            sole_type: (reader.catalog().edge_types().len() == 1).then_some([TypeId(0)]),
        }
    }

    /// `snapshot` is the transaction's own.
    pub fn of_transaction(
        transaction: Transaction,
        snapshot: &'s Snapshot,
        control: Arc<Control>,
    ) -> Self {
        let transaction = TransactionView::new(transaction, control);
        Self {
            transaction: Some(Box::new(Mutex::new(transaction))),
            ..Self::of_snapshot(snapshot)
        }
    }

    /// The snapshot alone, for estimates. What is read from it does not count as read by a transaction.
    pub fn for_estimates(&self) -> Self {
        Self::of_snapshot(self.snapshot)
    }

    pub fn into_transaction(self) -> Transaction {
        let view = self.transaction.expect("this is a view of a transaction");
        view.into_inner().transaction
    }

    #[inline]
    pub fn is_snapshot(&self) -> bool {
        self.transaction.is_none()
    }

    /// No expression may be evaluated while the guard lives, as it could ask for another.
    #[inline]
    pub fn transaction(&self) -> Option<MutexGuard<'_, TransactionView>> {
        self.transaction
            .as_ref()
            .map(|transaction| transaction.lock())
    }

    /// For a caller that knows that this is a view of a transaction.
    #[inline(never)]
    pub fn in_transaction<T>(&self, act: impl FnOnce(&mut TransactionView) -> T) -> T {
        act(&mut self
            .transaction()
            .expect("a statement that writes runs in a transaction"))
    }

    /// A number that changes with each write, and so tells when what was kept of a read is stale.
    #[inline]
    pub fn version(&self) -> u64 {
        self.transaction()
            .map_or(0, |transaction| transaction.version())
    }

    /// The whole graph, for a procedure. In a transaction, all of it counts as read.
    pub fn whole_snapshot(&self) -> Result<Snapshot> {
        if let Some(mut transaction) = self.transaction() {
            transaction.read_everything()?;
            // After a batch, this is no longer the snapshot that the statement began with.
            return Ok(transaction.transaction.snapshot().clone());
        }
        Ok(self.snapshot.clone())
    }

    /// Whether every value of an edge property is a number, so that a [`Cutoff`] can test it.
    pub fn has_number_column(&self, id: PropertyId) -> bool {
        let stored = self
            .reader
            .catalog()
            .edge_property_types()
            .get(usize::from(id.0));
        self.is_snapshot() && matches!(stored, Some(ValueType::Int | ValueType::Float))
    }

    /// Exact in a snapshot, but for the ends of edges, of which it is an upper bound.
    pub fn size_of(&self, domain: Domain) -> u64 {
        match domain {
            Domain::Nothing => 0,
            Domain::Everything => self.reader.vertex_count(),
            Domain::Label(label) => self.reader.label_count(label),
            Domain::Endpoints(id) => self
                .reader
                .vertex_count()
                .min(2 * self.reader.type_count(id)),
        }
    }

    /// Exact in a snapshot.
    pub fn edge_count(&self, types: Option<&[TypeId]>) -> u64 {
        match types {
            Some(types) => types.iter().map(|id| self.reader.type_count(*id)).sum(),
            None => self.reader.edge_count(),
        }
    }

    /// Ascending. For the ends of edges it may hold other vertices too.
    pub fn members(&self, domain: Domain) -> Result<Vec<DenseId>> {
        if let Some(mut transaction) = self.transaction() {
            return transaction.members(domain);
        }
        let exists = |id: &DenseId| self.reader.contains(*id);
        Ok(match domain {
            Domain::Nothing => Vec::new(),
            Domain::Everything => (0..self.reader.id_bound()).filter(exists).collect(),
            Domain::Label(label) => self.reader.with_label(label),
            Domain::Endpoints(id) => self
                .reader
                .with_edge_type(id)
                .into_iter()
                .filter(exists)
                .collect(),
        })
    }

    #[inline]
    pub fn find(&self, key: &VertexKey) -> Result<Option<DenseId>> {
        match self.transaction() {
            Some(mut transaction) => transaction.find(key),
            None => Ok(self.reader.find(key)),
        }
    }
}
