//! What the planner and the executor of queries ask of a snapshot besides its data.

use std::sync::{Arc, Weak};

use hubline_model::Revision;
use hubline_storage::{DenseId, LabelId, PropertyId};

use super::Reader;
use crate::state::{catalog::Space, index::Indexes};

/// Stands for the names, the types of properties and the indexes of a snapshot. It keeps none alive.
pub struct SchemaStamp {
    catalog: u64,
    directed: bool,
    indexes: Option<Weak<Indexes>>,
}

impl Reader {
    /// The stamp of this snapshot's schema.
    pub fn schema_stamp(&self) -> SchemaStamp {
        SchemaStamp {
            catalog: self.catalog.serial(),
            directed: self.is_directed(),
            indexes: self.indexes.as_ref().map(Arc::downgrade),
        }
    }

    /// Whether ids and indexes are the same here as in the snapshot that `stamp` is of.
    #[inline]
    pub fn has_schema(&self, stamp: &SchemaStamp) -> bool {
        let own = self.indexes.as_ref().map(|list| Arc::as_ptr(list).addr());
        stamp.catalog == self.catalog.serial()
            && stamp.directed == self.is_directed()
            && own == stamp.indexes.as_ref().map(|list| list.as_ptr().addr())
    }

    /// The one value that all snapshots of the graph share for statistics.
    ///
    /// # Panics
    /// If it has been asked for as another type.
    pub fn statistics<T: Default + Send + Sync + 'static>(&self) -> &T {
        let kept = self.core.statistics.get_or_init(|| Box::<T>::default());
        kept.downcast_ref().expect("statistics are of one type")
    }

    /// The number of vertices with a property.
    pub fn property_count(&self, property: PropertyId) -> u64 {
        self.counts.named(Space::VertexProperty, property.0)
    }

    /// The last commit so far that wrote a vertex with the label. It may be later than the snapshot.
    pub fn label_written(&self, label: LabelId) -> Revision {
        self.core.sequencer().label_written(label.0)
    }

    /// One bit for each id, set for every vertex with the label. If more bits are set than the
    /// label has vertices, some are of other vertices.
    pub fn label_candidates(&self, label: LabelId) -> Vec<u64> {
        self.core.table.label_candidate_bits(label, self.id_bound())
    }

    /// Starts loading the first link of the way to any of a vertex's edges and properties.
    #[inline]
    pub fn prefetch_handles(&self, id: DenseId) {
        self.core.table.prefetch_handles(id);
    }

    /// Starts loading the second link: the sets of all types but the first, and the properties.
    #[inline]
    pub fn prefetch_behind_handles(&self, id: DenseId, sets: bool, properties: bool) {
        if let Some(vertex) = self.core.table.try_read(id) {
            if sets {
                vertex.prefetch_typed_sets();
            }
            if properties {
                vertex.prefetch_attributes();
            }
        }
    }
}
