//! Reads for kernels, which visit set after set and know in advance which.

use std::ops::ControlFlow;

use hubline_storage::{DenseId, HEAD_GROUP, Head, Reach, Rows, SetId, Side, TypeId};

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

    /// Whether [`known_links`](Self::known_links) are those of this type and side.
    #[inline]
    pub fn knows_links(&self, edge_type: TypeId, side: Side) -> bool {
        self.core.set_id(edge_type, side) == SetId::IN_RECORD
    }

    /// For each id from `first` on, a neighbour that is at hand with no latch, or `DenseId::MAX`.
    #[inline]
    pub fn known_links(&self, first: DenseId, links: &mut [DenseId]) {
        self.core.table.known_links(first, links);
    }

    /// Fills `keys` with those of the vertices from `first` on. False if one is not an integer.
    pub fn copy_int_keys(&self, first: DenseId, keys: &mut [u64]) -> bool {
        self.core.keys.copy_ints(first, keys)
    }

    /// Visits the rows of one set of each of `count` ids, in order. The ids are below the bound.
    #[inline(always)]
    pub fn stream(
        &self,
        (count, id_at): (usize, impl Fn(usize) -> DenseId),
        (edge_type, side): (TypeId, Side),
        reach: Reach,
        mut visit: impl FnMut(usize, Rows<'_>),
    ) {
        let set = self.core.set_id(edge_type, side);
        self.core.table.stream(
            count,
            id_at,
            (set, reach),
            #[inline(always)]
            |at, vertex| {
                vertex.sweep(
                    self.revision,
                    set,
                    reach,
                    #[inline(always)]
                    |rows| {
                        visit(at, rows);
                        ControlFlow::Continue(())
                    },
                )
            },
        );
    }

    /// Fills `degrees` with the numbers of rows in one set of the ids from `first` on.
    pub fn degrees(&self, first: DenseId, edge_type: TypeId, side: Side, degrees: &mut [u64]) {
        let (set, id_at) = (self.core.set_id(edge_type, side), |at| {
            first + at as DenseId
        });
        self.core
            .table
            .stream(degrees.len(), id_at, (set, Reach::Degree), |at, vertex| {
                degrees[at] = vertex.at(self.revision).degree(set) as u64;
            });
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
