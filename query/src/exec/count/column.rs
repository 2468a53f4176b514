//! Counts by a lone leg for many of its starts at once, a column at a time.
//!
//! The neighbours of all the starts form one column. Each test goes over the whole column before the
//! next does, and so does each count that hangs from the neighbours, by the same method. So even where
//! each vertex has only an edge or two, the cache misses of many overlap.

use hubline_txn::dense::DenseId;

use super::Counter;
use crate::{
    error::Result,
    exec::{
        factor::{Weigher, Weighted, add, multiply, set_vertex},
        lookup::all_hold,
    },
    value::Val,
    view::{Cx, GROUP, Visits},
};

/// A column is weighed when it has so many vertices.
const COLUMN: usize = 512;
/// Testing the labels of so few neighbours again is as quick as remembering their count.
const FEW: usize = 8;

/// A start of the leg, and its count as if no edge had been used yet.
pub(super) struct Start {
    vertex: DenseId,
    /// How many edges were read.
    read: usize,
    pub all: u64,
    /// The part of the count that is of `unequal` vertices.
    pub excluded: u64,
}

impl Start {
    pub fn new(vertex: DenseId) -> Self {
        Self {
            vertex,
            read: 0,
            all: 0,
            excluded: 0,
        }
    }
}

impl<'p> Counter<'p> {
    /// [`Weigher::weigh_column`] for a step that takes columns.
    pub(super) fn count_column(
        &mut self,
        column: &mut [Weighted],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        let (step, from) = (self.step, self.step.legs[0].from);
        let has_null = step.unequal.iter().any(|slot| row[*slot].is_null());
        // Each vertex whose count is unknown, with its position in the low half.
        let mut unknown = Vec::with_capacity(column.len());
        for (position, item) in column.iter_mut().enumerate() {
            let known = if step.remembered {
                self.remembered.get(item.vertex)
            } else {
                None
            };
            match known {
                _ if has_null => item.weight = 0,
                Some(count) if count == 0 || step.unequal.is_empty() => {
                    item.weight = multiply(item.weight, count)?
                }
                Some(count) => {
                    set_vertex(&mut row[from], item.vertex);
                    item.weight = multiply(item.weight, self.without_excluded(count, cx, row)?)?;
                }
                None => unknown.push(u64::from(item.vertex) << 32 | position as u64),
            }
        }
        cx.tick(column.len() + 4 * unknown.len())?;
        unknown.sort_unstable();
        let by_vertex = || unknown.chunk_by(|a, b| a >> 32 == b >> 32);
        let mut starts =
            Vec::from_iter(by_vertex().map(|same| Start::new((same[0] >> 32) as DenseId)));
        self.count_each(&mut starts, cx, row)?;
        for (start, same) in starts.iter().zip(by_vertex()) {
            for position in same {
                let item = &mut column[*position as u32 as usize];
                item.weight = multiply(item.weight, start.all - start.excluded)?;
            }
        }
        Ok(())
    }

    /// Fills in the counts. If there are several starts, nothing but the leg may read its slot.
    pub(super) fn count_each(
        &mut self,
        starts: &mut [Start],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        let (step, leg, view) = (self.step, &self.step.legs[0], cx.view());
        let (visits, mut ids) = (
            self.visits(leg.from, view),
            std::mem::take(&mut self.neighbours),
        );
        for owner in 0..starts.len() {
            if owner.is_multiple_of(GROUP) {
                cx.prefetch(
                    starts[owner..].iter().take(GROUP).map(|start| start.vertex),
                    visits,
                );
            }
            let start = &mut starts[owner];
            let sets = view.sets(leg.types.as_deref(), leg.direction, start.vertex);
            ids.clear();
            view.neighbours(start.vertex, &sets, cx.cutoffs(&leg.cutoffs), |run| {
                ids.extend_from_slice(run)
            });
            start.read = if leg.cutoffs.is_empty() {
                ids.len()
            } else {
                view.rows(start.vertex, &sets)
            };
            cx.tick(8 + start.read / 2)?;
            if ids.is_empty() {
                continue;
            }
            self.hold.set(
                ids.capacity() * size_of::<DenseId>()
                    + 4 * self.column.capacity() * size_of::<Weighted>(),
            )?;
            self.sift(&mut ids, cx, row)?;
            if !self.looks_into() {
                start.all = ids.len() as u64;
                if !step.unequal.is_empty() {
                    start.excluded =
                        ids.iter().filter(|id| self.is_excluded(**id, row)).count() as u64;
                }
                continue;
            }
            for &vertex in &ids {
                // Only a count that is remembered for other rows needs the weight of an excluded vertex.
                if step.remembered || !self.is_excluded(vertex, row) {
                    self.column.push(Weighted {
                        vertex,
                        owner: owner as u32,
                        weight: 1,
                    });
                }
                if self.column.len() == COLUMN {
                    self.weigh_neighbours(starts, cx, row)?;
                }
            }
        }
        self.neighbours = ids;
        self.weigh_neighbours(starts, cx, row)?;
        let least_read = if self.looks_into() {
            0
        } else {
            cx.threshold(FEW)
        };
        for start in starts
            .iter()
            .filter(|start| step.remembered && start.read >= least_read)
        {
            self.remembered.set(start.vertex, start.all, cx)?;
        }
        Ok(())
    }

    /// Drops the vertices that fail a test which needs no look into them.
    #[inline]
    fn sift(&mut self, ids: &mut Vec<DenseId>, cx: &mut Cx<'p>, row: &[Val]) -> Result<()> {
        for label in &self.step.labels {
            cx.retain_labelled(ids, *label)?;
        }
        for prober in &mut self.probers {
            prober.arm.aim(cx, row);
            prober.arm.expect(ids.len(), cx)?;
            prober.arm.retain(ids, prober.step.wanted, cx);
        }
        Ok(())
    }

    /// Adds the weight of each vertex of the column to the start that it belongs to, and empties the column.
    fn weigh_neighbours(
        &mut self,
        starts: &mut [Start],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        let (step, mut column) = (self.step, std::mem::take(&mut self.column));
        for group in column
            .chunks_mut(GROUP)
            .filter(|_| !step.filters.is_empty())
        {
            cx.prefetch(group.iter().map(|item| item.vertex), Visits::PROPERTIES);
            for item in group {
                set_vertex(&mut row[step.to], item.vertex);
                item.weight = all_hold(&step.filters, cx, row)?.into();
            }
        }
        for weigher in &mut self.below {
            column.retain(|item| item.weight > 0);
            if !column.is_empty() {
                weigher.weigh_column(step.to, &mut column, cx, row)?;
            }
        }
        for item in column.drain(..) {
            let start = &mut starts[item.owner as usize];
            start.all = add(start.all, item.weight)?;
            start.excluded += if self.is_excluded(item.vertex, row) {
                item.weight
            } else {
                0
            };
        }
        self.column = column;
        Ok(())
    }
}
