//! What a commit takes for granted: the reads of an interactive transaction.

use std::{ops::Bound, sync::Arc};

use hubline_model::{Revision, Value, ValueType, VertexKey};
use hubline_storage::DenseId;

use super::Latches;
use crate::{
    error::Error,
    state::{
        catalog::Catalog,
        index::{Index, ValueRange},
        sequencer::Sequencer,
    },
};

/// A commit asks each of these in turn, and fails with the conflict that one returns.
pub(crate) trait Premise {
    /// Whether it is this commit that other writers are waiting for.
    fn has_priority(&self) -> bool;

    /// The vertices to latch beside those that are written.
    fn key_count(&self) -> usize;
    fn key(&self, at: usize) -> &VertexKey;

    /// Before the operations are resolved in `catalog`.
    fn check_names(&self, catalog: &Catalog) -> Result<(), Error>;

    /// The catalog that the commit needs in place of `catalog`, if it widens a property or raises the
    /// limit on generated keys.
    fn changed_catalog(&self, catalog: &Catalog) -> Result<Option<Catalog>, Error>;

    /// Under the latches. `ids` are those of the keys, in their order.
    fn check_vertices(
        &self,
        latches: &Latches<'_>,
        ids: &[DenseId],
        catalog: &Catalog,
    ) -> Result<(), Error>;

    /// The commit checks these itself, under the locks of their shards.
    fn ranges(&self) -> &[RangeRead];

    /// Under the commit lock. Nothing is asked after this, so it may close the snapshot that was read.
    fn check_scans(&self, sequencer: &mut Sequencer, catalog: &Catalog) -> Result<(), Error>;
}

/// A range of an index that was read at a snapshot. Every vertex found in it is among the premise's keys.
pub(crate) struct RangeRead {
    pub index: Arc<Index>,
    pub at: Revision,
    pub bounds: [Bound<Value>; 2],
}

impl RangeRead {
    /// The range in the type that `catalog` gives the property, which can have none at the snapshot.
    pub fn range(&self, catalog: &Catalog) -> Result<ValueRange, Error> {
        self.range_of(self.index.value_type(catalog))
    }

    /// The range to validate. The transaction itself may have given the property a type that its bounds lack.
    pub(super) fn range_at_commit(&self, catalog: &Catalog) -> Result<ValueRange, Error> {
        self.range(catalog)
            .or_else(|_| self.range_of(Some(ValueType::Any)))
    }

    fn range_of(&self, stored: Option<ValueType>) -> Result<ValueRange, Error> {
        self.index.range(stored, self.bounds.clone())
    }

    pub(super) fn conflict(&self) -> Error {
        Error::Conflict(format!("a range of the {} changed", self.index.definition))
    }
}
