//! Interactive transactions: optimistic, and serializable at the revision of their commit.
//!
//! A transaction reads a snapshot under a draft of its own effects, and notes what it read. Its
//! commit is a one-shot write of the buffered operations that also latches what was read, and
//! fails with a conflict if any of that was written after the snapshot.

mod own_writes;
mod read_set;
mod views;

use std::{fmt, sync::Arc};

use foldhash::HashMap;
use hubline_model::{Commit, Op, Revision, VertexKey};
use hubline_storage::DenseId;

use self::{
    own_writes::OwnWrites,
    read_set::{ReadSet, Validation},
};
use crate::{
    check::{check_length, keys_of, resolve_with_new_names},
    effect::Place,
    error::Error,
    read::Snapshot,
    schedule::{Workspace, one},
    state::catalog::Catalog,
};

/// A read-then-write transaction. It holds no latch between calls; dropping it rolls it back.
///
/// Reads are those of a [`Snapshot`], and see the transaction's own writes. An iterator shows the
/// state at the call that made it.
pub struct Transaction {
    snapshot: Snapshot,
    /// The snapshot's catalog with the names that the transaction adds, if it adds any.
    extended: Option<Arc<Catalog>>,
    /// Keys that the snapshot lacks take private ids above its bound, in this order.
    new_keys: Vec<VertexKey>,
    new_ids: HashMap<VertexKey, DenseId>,
    /// Its draft holds the transaction's effects.
    workspace: Workspace,
    own: OwnWrites,
    ops: Vec<Op>,
    reads: ReadSet,
}

impl Transaction {
    #[inline]
    pub(crate) fn new(snapshot: Snapshot) -> Self {
        let mut workspace = Workspace::take();
        workspace.draft.reset(snapshot.is_directed());
        let (extended, new_keys, new_ids, own, ops, reads) = Default::default();
        Self {
            snapshot,
            extended,
            new_keys,
            new_ids,
            workspace,
            own,
            ops,
            reads,
        }
    }

    /// The revision of the snapshot that the transaction reads.
    pub fn revision(&self) -> Revision {
        self.snapshot.revision()
    }

    /// The snapshot under the transaction's writes. What is read from it directly is not validated.
    #[doc(hidden)]
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Whether an operation has been accepted.
    #[doc(hidden)]
    pub fn has_writes(&self) -> bool {
        !self.ops.is_empty()
    }

    /// Checks the operations and buffers them, all or none. The transaction goes on either way.
    /// Returns the rank of each appended edge. Unique indexes are checked by the commit.
    pub fn write(&mut self, ops: &[Op]) -> Result<Vec<u64>, Error> {
        check_length(self.ops.len() + ops.len())?;
        let (extended, ranks) = (self.extended.clone(), self.workspace.draft.ranks.len());
        for (at, op) in ops.iter().enumerate() {
            if let Err(error) = self.check(op) {
                self.extended = extended;
                if at > 0 {
                    self.rebuild_draft();
                }
                return Err(error);
            }
        }
        self.ops.extend_from_slice(ops);
        Ok(self.workspace.draft.ranks[ranks..].to_vec())
    }

    /// Commits, or fails with [`Error::Conflict`] if something that the transaction read has changed.
    /// One that wrote nothing always succeeds, at the revision of its snapshot.
    pub fn commit(mut self) -> Result<Commit, Error> {
        if self.ops.is_empty() {
            return Ok(Commit::new(self.revision(), Vec::new()));
        }
        let is_last_reader = self.snapshot.is_only_handle();
        let snapshot = self.snapshot.dense();
        let validation = Validation {
            reads: &self.reads,
            snapshot,
            is_last_reader,
        };
        one::write_given(&snapshot.core, &self.ops, Some(&validation))
    }

    fn catalog(&self) -> &Catalog {
        self.extended
            .as_deref()
            .unwrap_or(self.snapshot.dense().catalog())
    }

    /// Takes one operation into the draft, or fails and leaves the draft unchanged.
    fn check(&mut self, op: &Op) -> Result<(), Error> {
        let stored = self.snapshot.dense().catalog();
        let (steps, mut missed) = (&mut self.workspace.steps, false);
        steps.clear();
        let resolved =
            resolve_with_new_names(self.extended.as_deref().unwrap_or(stored), |names| {
                let resolved = names.resolve(op, steps);
                missed = names.missed;
                resolved
            });
        if missed || self.extended.is_some() || resolved.is_err() {
            self.reads.note_types(op, stored);
        }
        let ((), extended) = resolved?;
        let [first, second] = keys_of(op);
        let source = self.bind(first)?;
        let ids = [
            source,
            if first == second {
                source
            } else {
                self.bind(second)?
            },
        ];
        let (snapshot, workspace) = (self.snapshot.dense(), &mut *self.workspace);
        self.reads
            .note_op(op, ids.map(|id| id < snapshot.id_bound()));
        workspace.steps.list[0].ends = ids.map(Place::of);
        workspace.draft.check(op, &workspace.steps, 0, snapshot)?;
        self.own.note(op, ids[0]);
        if extended.is_some() {
            self.extended = extended;
        }
        Ok(())
    }

    /// Forgets the operations that were not accepted, by checking those that were again.
    fn rebuild_draft(&mut self) {
        self.workspace.draft.reset(self.snapshot.is_directed());
        self.own = OwnWrites::default();
        let ops = std::mem::take(&mut self.ops);
        for op in &ops {
            self.check(op)
                .expect("the same operations on the same snapshot pass again");
        }
        self.ops = ops;
    }

    #[inline]
    fn find(&self, key: &VertexKey) -> Option<DenseId> {
        (self.new_ids.get(key).copied()).or_else(|| self.snapshot.dense().find(key))
    }

    #[inline]
    fn bind(&mut self, key: &VertexKey) -> Result<DenseId, Error> {
        if let Some(id) = self.find(key) {
            return Ok(id);
        }
        let id = (self.snapshot.dense().id_bound()).checked_add(self.new_keys.len() as u32);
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
