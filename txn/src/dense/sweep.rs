//! Reads for kernels, which visit set after set and know in advance which.

use std::ops::ControlFlow;

use hubline_storage::{DenseId, HEAD_GROUP, Head, Reach, Rows, Side, TypeId};

use super::Reader;

impl Reader {
    /// Starts loading a set of each of the first [`SWEEP_GROUP`](super::SWEEP_GROUP) ids. Their
    /// records should have been prefetched a group earlier.
    #[inline]
    pub fn prefetch_sets(
        &self,
        ids: impl Iterator<Item = DenseId>,
        edge_type: TypeId,
        side: Side,
        reach: Reach,
    ) {
        (self.core.table).prefetch_sets(ids, self.core.set_id(edge_type, side), reach);
    }

    /// The first few neighbours of each of the first [`HEAD_GROUP`] ids, which are below the bound.
    #[inline]
    pub fn heads(&self, ids: &[DenseId], edge_type: TypeId, side: Side) -> [Head; HEAD_GROUP] {
        (self.core.table).heads(self.revision, ids, self.core.set_id(edge_type, side))
    }

    /// Like [`scan`](Self::scan), but it prefetches within a large set as far as `reach` says.
    #[inline(always)]
    pub fn sweep(
        &self,
        id: DenseId,
        edge_type: TypeId,
        side: Side,
        reach: Reach,
        visit: impl FnMut(Rows<'_>) -> ControlFlow<()>,
    ) {
        if id < self.id_bound() {
            let set = self.core.set_id(edge_type, side);
            (self.core.table.read(id)).sweep(self.revision, set, reach, visit);
        }
    }
}
