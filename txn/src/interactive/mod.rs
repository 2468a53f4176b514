//! Interactive transactions: optimistic, and serializable at the revision of their commit.
//!
//! A transaction reads a snapshot under an overlay of its own writes, and notes what it read. Its
//! commit is a one-shot write of the buffered operations that also latches what was read, and
//! fails with a conflict if any of that was written after the snapshot.

mod read_set;
mod reads;

use std::{borrow::Cow, fmt, sync::Arc};

use foldhash::HashMap;
use hubline_model::{Commit, Op, Revision, VertexKey};
use hubline_storage::DenseId;

pub(crate) use read_set::ReadSet;

use crate::{
    Error, Snapshot,
    catalog::{Catalog, Resolver},
    graph::check_length,
    write::{Overlay, Step, keys_of},
};

/// A read-then-write transaction. It holds no latch between calls; dropping it rolls it back.
///
/// Reads are those of a [`Snapshot`], and see the transaction's own writes. An iterator shows the
/// state at the call that made it.
pub struct Transaction {
    snapshot: Snapshot,
    /// The snapshot's catalog, with the names that the transaction adds.
    catalog: Arc<Catalog>,
    /// Keys that the snapshot lacks take private ids above its bound, in this order.
    new_keys: Vec<VertexKey>,
    new_ids: HashMap<VertexKey, DenseId>,
    overlay: Overlay,
    ops: Vec<Op>,
    reads: ReadSet,
}

impl Transaction {
    pub(crate) fn new(snapshot: Snapshot) -> Self {
        Self {
            catalog: snapshot.dense().catalog.clone(),
            new_keys: Vec::new(),
            new_ids: HashMap::default(),
            overlay: Overlay::new(snapshot.is_directed(), 0),
            ops: Vec::new(),
            reads: ReadSet::new(snapshot.revision()),
            snapshot,
        }
    }

    /// The revision of the snapshot that the transaction reads.
    pub fn revision(&self) -> Revision {
        self.snapshot.revision()
    }

    /// The snapshot under the transaction's writes. What is read of it is not noted for the commit.
    #[doc(hidden)]
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Whether the transaction has written anything.
    pub fn has_writes(&self) -> bool {
        !self.ops.is_empty()
    }

    /// Checks the operations and buffers them, all or none. The transaction goes on either way.
    /// Returns the rank of each appended edge. Unique indexes are checked by the commit.
    pub fn write(&mut self, ops: &[Op]) -> Result<Vec<u64>, Error> {
        check_length(self.ops.len() + ops.len())?;
        let catalog = self.catalog.clone();
        let mut ranks = Vec::new();
        for (at, op) in ops.iter().enumerate() {
            match self.check(op) {
                Ok(rank) => ranks.extend(rank),
                Err(error) => {
                    self.catalog = catalog;
                    if at > 0 {
                        self.rebuild_overlay();
                    }
                    return Err(error);
                }
            }
        }
        self.ops.extend_from_slice(ops);
        Ok(ranks)
    }

    /// Commits, or fails with [`Error::Conflict`] if something that the transaction read has changed.
    /// One that wrote nothing always succeeds, at the revision of its snapshot.
    pub fn commit(self) -> Result<Commit, Error> {
        if self.ops.is_empty() {
            return Ok(Commit::new(self.revision(), Vec::new()));
        }
        self.snapshot
            .dense()
            .core
            .write(&self.ops, Some(&self.reads))
    }

    /// Takes one operation into the overlay, or fails and leaves the overlay as good as unchanged.
    fn check(&mut self, op: &Op) -> Result<Option<u64>, Error> {
        let catalog = self.catalog.clone();
        let mut names = Resolver::new(&catalog);
        let step = Step::resolve(op, &mut names);
        self.reads.note_types(op, self.snapshot.dense().catalog());
        let step = step?;
        let mut ids = [0; 2];
        for (at, key) in keys_of(op).enumerate() {
            let id = self.bind(key)?;
            ids[at..].fill(id);
        }
        self.reads
            .note_op(op, ids.map(|id| id < self.snapshot.dense().id_bound()));
        let rank = self.overlay.check(op, &step, ids, self.snapshot.dense())?;
        if let Cow::Owned(extended) = names.catalog {
            self.catalog = Arc::new(extended);
        }
        Ok(rank)
    }

    /// Forgets the operations that were not accepted, by checking those that were again.
    fn rebuild_overlay(&mut self) {
        self.overlay = Overlay::new(self.snapshot.is_directed(), 0);
        let ops = std::mem::take(&mut self.ops);
        for op in &ops {
            self.check(op)
                .expect("the same operations on the same snapshot pass again");
        }
        self.ops = ops;
    }

    fn find(&self, key: &VertexKey) -> Option<DenseId> {
        self.new_ids
            .get(key)
            .copied()
            .or_else(|| self.snapshot.dense().find(key))
    }

    fn bind(&mut self, key: &VertexKey) -> Result<DenseId, Error> {
        if let Some(id) = self.find(key) {
            return Ok(id);
        }
        let id = self
            .snapshot
            .dense()
            .id_bound()
            .checked_add(self.new_keys.len() as u32);
        let id = id
            .filter(|&id| id < DenseId::MAX)
            .ok_or(hubline_storage::Full)?;
        self.new_keys.push(key.clone());
        self.new_ids.insert(key.clone(), id);
        Ok(id)
    }

    fn key(&self, id: DenseId) -> VertexKey {
        match id.checked_sub(self.snapshot.dense().id_bound()) {
            Some(at) => self.new_keys[at as usize].clone(),
            None => self.snapshot.dense().key(id),
        }
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}
