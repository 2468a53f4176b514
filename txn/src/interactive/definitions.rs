//! A transaction that changes indexes and constraints. It writes no data, and its commit makes all its
//! changes or none.

use hubline_model::{Commit, Definition, DefinitionChange};

use super::Transaction;
use crate::{commit::index_build, error::Error, state::index::apply_change};

/// The changes that a transaction has accepted, and the definitions that they lead to.
pub(super) struct PendingDefinitions {
    changes: Vec<DefinitionChange>,
    result: Vec<Definition>,
}

pub(super) fn mixed_with_writes() -> Error {
    let cause = "one transaction cannot both write data and change indexes or constraints";
    Error::InvalidArgument(cause.into())
}

impl Transaction {
    /// The indexes and constraints with the transaction's own changes, by name.
    #[doc(hidden)]
    pub fn definitions(&self) -> Vec<Definition> {
        let mut list = match &self.pending {
            Some(pending) => pending.result.clone(),
            None => self.snapshot.dense().definitions().cloned().collect(),
        };
        list.sort_unstable();
        list
    }

    /// Accepts a change for the commit, which builds the index and checks the data.
    #[doc(hidden)]
    pub fn change_definition(&mut self, change: &DefinitionChange) -> Result<(), Error> {
        if self.has_writes() {
            return Err(mixed_with_writes());
        }
        let mut result = self.definitions();
        let change = apply_change(&mut result, change)?;
        let mut changes = self.pending.take().map_or(Vec::new(), |it| it.changes);
        changes.push(change);
        self.pending = Some(Box::new(PendingDefinitions { changes, result }));
        Ok(())
    }

    /// Any other change of definitions since the snapshot is a conflict. Reads of data are not validated.
    #[cold]
    pub(super) fn commit_definitions(self, pending: PendingDefinitions) -> Result<Commit, Error> {
        let core = self.snapshot.dense().core.clone();
        let seen = Vec::from_iter(self.snapshot.dense().definitions().cloned());
        drop(self);
        let revision = index_build::change_definitions(&core, |present| {
            if *present != seen {
                return Err(Error::Conflict("indexes or constraints changed".into()));
            }
            Ok(pending.changes)
        })?;
        Ok(Commit::new(revision, Vec::new()))
    }
}
