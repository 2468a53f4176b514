//! Reads of one thing about a vertex, which copy nothing else of it.

use hubline_model::{Value, VertexKey};
use hubline_txn::dense::DenseId;

use super::{TransactionView, deleted};
use crate::error::Result;

impl TransactionView {
    /// `None` if the statement has hidden the vertex.
    fn key_to_read(&mut self, id: DenseId) -> Result<Option<VertexKey>> {
        if self.deferred.contains_key(&id) {
            return Ok(None);
        }
        self.note(id).map(|()| Some(self.ids.key(id)))
    }

    pub fn exists(&mut self, id: DenseId) -> Result<bool> {
        Ok((self.key_to_read(id)?).is_some_and(|key| self.transaction.has_vertex(&key)))
    }

    pub fn has_label(&mut self, id: DenseId, label: &str) -> Result<bool> {
        Ok((self.key_to_read(id)?)
            .is_some_and(|key| self.transaction.vertex_has_label(&key, label)))
    }

    pub fn property(&mut self, id: DenseId, name: &str) -> Result<Option<Value>> {
        let found =
            (self.key_to_read(id)?).and_then(|key| self.transaction.vertex_property(&key, name));
        found.ok_or_else(|| deleted("vertex"))
    }
}
