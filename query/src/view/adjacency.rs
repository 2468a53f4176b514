//! The edges of a vertex by type and direction, whatever sets they are stored in.
//!
//! These read the snapshot, and so know nothing of the writes of a transaction.

use std::ops::ControlFlow;

use hubline_model::Direction;
use hubline_txn::dense::{DenseId, Side, TypeId};
use smallvec::SmallVec;

use super::{Cutoffs, View};
use crate::value::EdgeRef;

/// One adjacency set of a vertex.
#[derive(Clone, Copy)]
pub(crate) struct Set {
    pub edge_type: TypeId,
    pub side: Side,
    /// Set if the other side is read too: a self-loop is in both, and must match once.
    pub skips_loops: bool,
}

pub(crate) type Sets = SmallVec<[Set; 4]>;

impl View<'_> {
    /// The sets that hold a vertex's edges of some types (`None` is any) in one direction.
    #[inline]
    pub fn sets(&self, types: Option<&[TypeId]>, direction: Direction, vertex: DenseId) -> Sets {
        let sides: &[Side] = match direction {
            Direction::In if self.directed => &[Side::In],
            Direction::Both if self.directed => &[Side::Out, Side::In],
            _ => &[Side::Out],
        };
        let types = types.or(self.sole_type.as_ref().map(|sole| &sole[..]));
        if let (Some(&[edge_type]), &[side]) = (types, sides) {
            return Sets::from_buf_and_len(
                [Set {
                    edge_type,
                    side,
                    skips_loops: false,
                }; 4],
                1,
            );
        }
        let mut sets = Sets::new();
        for (index, &side) in sides.iter().enumerate() {
            let mut add = |&edge_type: &TypeId| {
                sets.push(Set {
                    edge_type,
                    side,
                    skips_loops: index == 1,
                })
            };
            match types {
                Some(types) => types.iter().for_each(&mut add),
                None => self
                    .reader
                    .edge_types(vertex, side)
                    .iter()
                    .for_each(&mut add),
            }
        }
        sets
    }

    /// The rows of the sets: their edges, with self-loops perhaps counted twice.
    #[inline]
    pub fn rows(&self, vertex: DenseId, sets: &[Set]) -> usize {
        sets.iter()
            .map(|set| self.reader.degree(vertex, set.edge_type, set.side))
            .sum()
    }

    /// The edges of the sets that pass the cutoffs.
    #[inline]
    pub fn degree(&self, vertex: DenseId, sets: &[Set], cutoffs: Cutoffs<'_>) -> u64 {
        if cutoffs.is_empty() {
            let doubled = sets.iter().filter(|set| set.skips_loops);
            return self.rows(vertex, sets) as u64
                - doubled
                    .map(|set| self.rows_to(vertex, set, cutoffs, vertex))
                    .sum::<u64>();
        }
        let mut count = 0;
        self.neighbours(vertex, sets, cutoffs, |ids| count += ids.len() as u64);
        count
    }

    pub fn edges_between(
        &self,
        vertex: DenseId,
        sets: &[Set],
        cutoffs: Cutoffs<'_>,
        to: DenseId,
    ) -> u64 {
        let sets = sets.iter().filter(|set| !(set.skips_loops && to == vertex));
        sets.map(|set| self.rows_to(vertex, set, cutoffs, to)).sum()
    }

    fn rows_to(&self, vertex: DenseId, set: &Set, cutoffs: Cutoffs<'_>, to: DenseId) -> u64 {
        let mut count = 0;
        self.reader
            .scan_from(vertex, set.edge_type, set.side, (to, 0), |rows| {
                let run = rows.ids().iter().take_while(|id| **id == to).count();
                count += (0..run)
                    .map(|row| cutoffs.passing(&rows, row, 1))
                    .sum::<u64>();
                if run == rows.len() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
        count
    }

    pub fn passes(&self, edge: &EdgeRef, cutoffs: Cutoffs<'_>) -> bool {
        cutoffs.is_empty() || self.at_edge(edge, |rows| cutoffs.passing(&rows, 0, 1) == 1)
    }

    /// Visits the far end of each edge that passes the cutoffs, in sorted runs, under the latch.
    #[inline]
    pub fn neighbours(
        &self,
        vertex: DenseId,
        sets: &[Set],
        cutoffs: Cutoffs<'_>,
        mut visit: impl FnMut(&[DenseId]),
    ) {
        for set in sets {
            let mut visit = |mut ids: &[DenseId]| {
                if set.skips_loops {
                    visit(&ids[..ids.partition_point(|id| *id < vertex)]);
                    ids = &ids[ids.partition_point(|id| *id <= vertex)..];
                }
                visit(ids);
            };
            self.reader.scan(vertex, set.edge_type, set.side, |rows| {
                if cutoffs.is_empty() {
                    visit(rows.ids());
                    return ControlFlow::Continue(());
                }
                let mut kept = [0; 64];
                for (chunk, ids) in rows.ids().chunks(64).enumerate() {
                    let mut mask = cutoffs.passing(&rows, chunk * 64, ids.len());
                    let count = mask.count_ones() as usize;
                    for id in &mut kept[..count] {
                        *id = ids[mask.trailing_zeros() as usize];
                        mask &= mask - 1;
                    }
                    visit(&kept[..count]);
                }
                ControlFlow::Continue(())
            });
        }
    }
}

pub(crate) fn opposite(direction: Direction) -> Direction {
    match direction {
        Direction::Out => Direction::In,
        Direction::In => Direction::Out,
        Direction::Both => Direction::Both,
    }
}
