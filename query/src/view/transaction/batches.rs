//! A statement with `IN TRANSACTIONS` goes through one transaction after another. The ids that its rows hold
//! stay those of the first snapshot.

use hubline_txn::Transaction;

use super::{Changes, TransactionView};

/// The batches of a statement that have committed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Committed {
    pub batches: u64,
    pub changes: Changes,
}

impl TransactionView {
    /// Goes on in another transaction, and returns the present one.
    pub fn continue_in(&mut self, transaction: Transaction) -> Transaction {
        (self.kept, self.noted, self.deleted, self.deferred) = Default::default();
        (self.deleted_ranks, self.added_edges, self.changes) = Default::default();
        self.hold = self.control.budget.hold();
        self.version += 1;
        std::mem::replace(&mut self.transaction, transaction)
    }

    pub fn count_batch(&mut self, changes: Changes) {
        let Committed {
            batches,
            changes: sum,
        } = &mut self.committed;
        *batches += 1;
        sum.vertices_created += changes.vertices_created;
        sum.vertices_deleted += changes.vertices_deleted;
        sum.edges_created += changes.edges_created;
        sum.edges_deleted += changes.edges_deleted;
        sum.properties_set += changes.properties_set;
        sum.labels_added += changes.labels_added;
        sum.labels_removed += changes.labels_removed;
    }

    /// The number of keys that have ids although the first snapshot lacks them.
    pub fn new_keys(&self) -> usize {
        self.ids.keys.len()
    }

    /// No row may hold the ids of the later ones.
    pub fn forget_keys_after(&mut self, count: usize) {
        self.ids.keys.truncate(count);
    }
}
