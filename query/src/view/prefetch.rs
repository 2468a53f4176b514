//! Fetches the memory of many vertices together, before a step looks into them one by one.
//!
//! The way to a vertex's edges or properties is a chain of two or three cache misses, which take
//! several times as long as all else that a step does. Taken link by link for a group of vertices,
//! those misses overlap.

use hubline_model::Direction;
use hubline_txn::dense::{DenseId, Side, TypeId};

use super::{Cx, View};

/// So many vertices are fetched together.
pub(crate) const GROUP: usize = 32;
/// A graph with fewer vertices lies in the caches anyway.
const CACHED_VERTICES: usize = 1 << 15;

/// What a step will read of a vertex.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Visits {
    pub properties: bool,
    /// Its edges of the graph's first type, by side, and those of any other, which are stored apart.
    first_type: [bool; 2],
    other_types: bool,
}

impl Visits {
    pub const PROPERTIES: Self = Self {
        properties: true,
        first_type: [false; 2],
        other_types: false,
    };

    #[inline]
    pub fn is_nothing(self) -> bool {
        self == Self::default()
    }

    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            properties: self.properties || other.properties,
            first_type: [0, 1].map(|side| self.first_type[side] || other.first_type[side]),
            other_types: self.other_types || other.other_types,
        }
    }
}

impl View<'_> {
    /// A visit to the edges of some types (`None` is any) in one direction.
    pub fn visits(&self, types: Option<&[TypeId]>, direction: Direction) -> Visits {
        let first = types.is_none_or(|types| types.contains(&TypeId(0)));
        Visits {
            properties: false,
            first_type: [
                first && (direction != Direction::In || !self.directed),
                first && direction != Direction::Out && self.directed,
            ],
            other_types: types.map_or(self.sole_type.is_none(), |types| {
                types.len() > usize::from(first)
            }),
        }
    }
}

impl Cx<'_> {
    /// `ids` should be at most a [`GROUP`].
    #[inline]
    pub fn prefetch(&self, ids: impl ExactSizeIterator<Item = DenseId> + Clone, visits: Visits) {
        let view = self.view();
        if ids.len() < 2
            || visits.is_nothing()
            || !view.is_snapshot()
            || (view.reader.id_bound() as usize) < self.threshold(CACHED_VERTICES)
        {
            return;
        }
        ids.clone().for_each(|id| view.reader.prefetch_handles(id));
        for id in ids {
            if visits.properties || visits.other_types {
                view.reader
                    .prefetch_behind_handles(id, visits.other_types, visits.properties);
            }
            for (side, _) in [Side::Out, Side::In]
                .into_iter()
                .zip(visits.first_type)
                .filter(|(_, wanted)| *wanted)
            {
                view.reader.prefetch_edges(id, side);
            }
        }
    }
}
