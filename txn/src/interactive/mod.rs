//! Interactive transactions: optimistic, and serializable at the revision of their commit.
//!
//! A transaction reads a snapshot under a draft of its own effects, and notes what it read. Its
//! commit latches what was read and written, and fails with a conflict if anything that was read has been
//! written after the snapshot. Unless nothing at all has, the buffered operations are checked again.

mod definitions;
mod notebook;
mod own_writes;
mod parts;
mod priority;
mod read_set;
mod statements;
mod touched;
mod views;

use std::{fmt, sync::Arc};

use hubline_model::{Commit, Op, Revision, VertexKey};
use hubline_storage::DenseId;

pub use self::priority::Priority;
use self::{
    definitions::{PendingDefinitions, mixed_with_writes},
    notebook::{Notebook, Pages},
    read_set::Validation,
    statements::CatalogNeeds,
};
use crate::{
    check::{Resolver, check_length, keys_of, resolve_with_new_names},
    effect::Place,
    error::Error,
    read::Snapshot,
    schedule::{checked, one},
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
    notebook: Notebook,
    needs: CatalogNeeds,
    pending: Option<Box<PendingDefinitions>>,
    has_priority: bool,
    /// How many of the first operations have been checked against unique constraints.
    checked_unique: usize,
}

impl Transaction {
    #[inline]
    pub(crate) fn new(snapshot: Snapshot) -> Self {
        Self {
            notebook: Notebook::take(snapshot.is_directed()),
            extended: None,
            needs: CatalogNeeds::default(),
            pending: None,
            has_priority: false,
            checked_unique: 0,
            snapshot,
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
    pub fn has_writes(&self) -> bool {
        !self.notebook.ops.as_slice().is_empty()
    }

    /// Checks the operations and buffers them, all or none. The transaction goes on either way.
    /// Returns the rank of each appended edge. Constraints are checked by the commit.
    pub fn write(&mut self, ops: &[Op]) -> Result<Vec<u64>, Error> {
        if self.pending.is_some() {
            return Err(mixed_with_writes());
        }
        check_length(self.notebook.ops.as_slice().len() + ops.len())?;
        let (extended, ranks) = (
            self.extended.clone(),
            self.notebook.buffers.draft.ranks.len(),
        );
        for (at, op) in ops.iter().enumerate() {
            if let Err(error) = self.check(op) {
                self.extended = extended;
                if at > 0 {
                    self.rebuild_draft();
                }
                return Err(error);
            }
        }
        let pages = &mut *self.notebook;
        ops.iter().for_each(|op| pages.ops.push(op));
        Ok(pages.buffers.draft.ranks[ranks..].to_vec())
    }

    /// Commits, or fails with [`Error::Conflict`] if something that the transaction read has changed.
    /// One that wrote nothing always succeeds, at the revision of its snapshot.
    pub fn commit(mut self) -> Result<Commit, Error> {
        if let Some(pending) = self.pending.take() {
            return self.commit_definitions(*pending);
        }
        if !self.has_writes() {
            return Ok(Commit::new(self.revision(), Vec::new()));
        }
        let is_last_reader = self.snapshot.is_only_handle();
        let (
            snapshot,
            Pages {
                buffers,
                reads,
                ids,
                ops,
                ..
            },
        ) = (self.snapshot.dense(), &mut *self.notebook);
        let validation = Validation {
            reads,
            needs: &self.needs,
            snapshot,
            is_last_reader,
            has_priority: self.has_priority,
        };
        // Private ids, of vertices or of names, mean nothing to the graph.
        if self.extended.is_none()
            && reads.touched.stored_ids(ids)
            && let Some(outcome) =
                checked::write(&snapshot.core, buffers, ids, snapshot.revision, &validation)
        {
            return outcome;
        }
        one::write_given(&snapshot.core, ops.as_slice(), Some(&validation))
    }

    fn catalog(&self) -> &Catalog {
        self.extended
            .as_deref()
            .unwrap_or(self.snapshot.dense().catalog())
    }

    /// Takes one operation into the draft, or fails and leaves the draft unchanged.
    fn check(&mut self, op: &Op) -> Result<(), Error> {
        let (
            snapshot,
            Pages {
                buffers,
                reads,
                own,
                ..
            },
        ) = (self.snapshot.dense(), &mut *self.notebook);
        let (catalog, steps) = (
            self.extended.as_deref().unwrap_or(snapshot.catalog()),
            &mut buffers.steps,
        );
        steps.clear();
        let (mut resolver, mut extended) = (Resolver::new(catalog), None);
        let mut resolved = resolver.resolve(op, steps);
        if resolver.missed || self.extended.is_some() || resolved.is_err() {
            reads.note_types(op, snapshot.catalog());
        }
        if resolver.needs_new_names {
            steps.clear();
            resolved = resolve_with_new_names(catalog, |names| names.resolve(op, steps))
                .map(|it| extended = it.1);
        }
        resolved?;
        let [first, second] = keys_of(op);
        let source = reads.touched.touch(first, snapshot);
        let ends = [
            source,
            if std::ptr::eq(first, second) {
                source
            } else {
                reads.touched.touch(second, snapshot)
            },
        ];
        let ids = [
            reads.touched.bind(ends[0], snapshot)?,
            reads.touched.bind(ends[1], snapshot)?,
        ];
        reads.note_op(op, ends, ids.map(|id| id < snapshot.id_bound()));
        steps.list[0].ends = [Place::of(ids[0]), Place::of(ids[1])];
        buffers.draft.check(op, steps, 0, snapshot)?;
        own.note(op, ids[0]);
        if extended.is_some() {
            self.extended = extended;
        }
        Ok(())
    }

    /// Forgets the operations that were not accepted, by checking those that were again.
    fn rebuild_draft(&mut self) {
        self.notebook
            .buffers
            .draft
            .reset(self.snapshot.is_directed());
        self.notebook.own.clear();
        let ops = std::mem::take(&mut self.notebook.ops);
        for op in ops.as_slice() {
            self.check(op)
                .expect("the same operations on the same snapshot pass again");
        }
        self.notebook.ops = ops;
    }

    /// The position of a key among those that the transaction has named.
    #[inline]
    fn touch(&mut self, key: &VertexKey) -> usize {
        self.notebook
            .reads
            .touched
            .touch(key, self.snapshot.dense())
    }

    fn key(&self, id: DenseId) -> VertexKey {
        self.notebook.reads.touched.key(id, self.snapshot.dense())
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}
