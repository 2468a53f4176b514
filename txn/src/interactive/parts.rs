//! Reads of one thing about a vertex, for statements, which would else copy all of it each time.

use hubline_model::{Value, VertexKey};

use super::Transaction;
use crate::effect::Place;

#[doc(hidden)]
impl Transaction {
    /// Whether a vertex exists. A later write to its labels or properties is no conflict.
    pub fn has_vertex(&mut self, key: &VertexKey) -> bool {
        let at = self.touch(key);
        self.notebook.reads.touched.list[at].read_existence = true;
        self.existing(at).is_some()
    }

    /// False also if there is no such vertex.
    pub fn vertex_has_label(&mut self, key: &VertexKey, label: &str) -> bool {
        let (Some(vertex), Some(label)) = (self.read_state(key), self.catalog().label(label))
        else {
            return false;
        };
        (self.notebook.buffers.draft).has_label(vertex, label, self.snapshot.dense())
    }

    /// The outer `None` says that there is no such vertex.
    pub fn vertex_property(&mut self, key: &VertexKey, name: &str) -> Option<Option<Value>> {
        let (vertex, id) = (self.read_state(key)?, self.catalog().vertex_property(name));
        Some(id.and_then(|id| {
            (self.notebook.buffers.draft).property(vertex, id, self.snapshot.dense())
        }))
    }

    fn read_state(&mut self, key: &VertexKey) -> Option<Place> {
        let at = self.touch(key);
        self.notebook.reads.note_vertex(at);
        self.existing(at)
    }

    /// The vertex whose key is at a position, if it exists after the transaction's own writes.
    fn existing(&mut self, at: usize) -> Option<Place> {
        let id = self.notebook.reads.touched.list[at].id?;
        let (draft, snapshot) = (&mut self.notebook.buffers.draft, self.snapshot.dense());
        let exists = match draft.has_effect_on(id) {
            true => draft.has_vertex(Place::of(id), snapshot),
            false => snapshot.contains(id),
        };
        exists.then(|| Place::of(id))
    }
}
