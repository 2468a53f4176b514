//! The identity of an edge in dense ids, and the two rows that store it.

use hubline_storage::{DenseId, RowKey, SetId, Side, TypeId};

/// Keys sort by source, so that the edges of one source, and of one pair, are neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EdgeKey {
    pub src: DenseId,
    pub dst: DenseId,
    pub edge_type: TypeId,
    pub rank: u64,
}

impl EdgeKey {
    /// The edge that a row of `vertex` stands for.
    #[inline]
    pub fn of_row(vertex: DenseId, set: SetId, (neighbor, rank): RowKey) -> Self {
        let key = Self {
            src: vertex,
            dst: neighbor,
            edge_type: set.edge_type,
            rank,
        };
        if set.side == Side::Out {
            key
        } else {
            key.reversed()
        }
    }

    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self {
            src: self.dst,
            dst: self.src,
            ..self
        }
    }

    /// The one spelling of the edge: an undirected edge starts at its lower id.
    #[inline(always)]
    pub fn canonical(self, directed: bool) -> Self {
        let (src, dst) = (self.src.min(self.dst), self.src.max(self.dst));
        if directed {
            self
        } else {
            Self { src, dst, ..self }
        }
    }

    /// The row that stores the edge at its source, for end 0, or at its target, for end 1.
    #[inline(always)]
    pub fn row(self, end: usize, directed: bool) -> (SetId, RowKey) {
        let side = if directed && end == 1 {
            Side::In
        } else {
            Side::Out
        };
        let neighbor = if end == 0 { self.dst } else { self.src };
        (SetId::new(self.edge_type, side), (neighbor, self.rank))
    }

    /// The number of rows that store the edge: two, or one for an undirected self-loop.
    #[inline(always)]
    pub fn rows(self, directed: bool) -> usize {
        1 + usize::from(directed || self.src != self.dst)
    }
}
