//! The multi-way intersection that closes cycles: a generic worst-case optimal join.
//!
//! One leg, the *driver*, is read in full, and it is never more than [`PROBE`] times as long as
//! the shortest. Each of its vertices is looked up in the other legs. A look-up starts as a search
//! of the sorted adjacency set. When searches of one leg have cost as much as reading it would, it
//! is read into a [`Tally`], which serves until the leg's vertex changes. Legs are in the order in
//! which their vertices were found, so the first changes least and the last drives if it can.

use std::sync::Arc;

use hubline_txn::dense::DenseId;

use super::{
    edges::vertex_in,
    machine::{BoxedCursor, Cursor},
    tally::Tally,
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Leg, Slot},
    value::Val,
    view::{Cx, Sets},
};

/// A search of an adjacency set costs about as much as reading this many neighbours.
pub(super) const PROBE: usize = 64;

/// A leg at its present vertex.
pub(super) struct Arm<'p> {
    leg: &'p Leg,
    pub vertex: Option<DenseId>,
    pub sets: Sets,
    /// Not less than the number of its edges.
    pub size: usize,
    /// The edges to each neighbour, if `tallied`.
    tally: Tally,
    pub tallied: bool,
    spent: usize,
}

impl<'p> Arm<'p> {
    pub fn new(leg: &'p Leg, budget: &Arc<Budget>) -> Self {
        Self {
            leg,
            vertex: None,
            sets: Sets::new(),
            size: 0,
            tally: Tally::new(budget),
            tallied: false,
            spent: 0,
        }
    }

    #[inline]
    pub fn aim(&mut self, cx: &mut Cx<'_>, row: &[Val]) {
        let leg = self.leg;
        let vertex = vertex_in(row, leg.from);
        if self.vertex != Some(vertex) {
            self.sets = cx.view().sets(leg.types.as_deref(), leg.direction, vertex);
            self.size = 0;
            for set in &self.sets {
                self.size += cx.recent.degree(cx.view().reader, vertex, set);
            }
            (self.vertex, self.tallied, self.spent) = (Some(vertex), false, 0);
        }
    }

    /// Visits the far end of each edge, in sorted runs.
    #[inline]
    pub fn read(&self, cx: &mut Cx<'_>, visit: impl FnMut(&[DenseId])) -> Result<()> {
        cx.view().neighbours(
            self.vertex.unwrap_or_default(),
            &self.sets,
            cx.cutoffs(&self.leg.cutoffs),
            visit,
        );
        cx.tick(16 + self.size / 4)
    }

    /// Prepares for `look_ups` more.
    #[inline]
    pub fn expect(&mut self, look_ups: usize, cx: &mut Cx<'_>) -> Result<()> {
        self.spent += look_ups * PROBE;
        if !self.tallied && self.spent >= self.size {
            self.tally.reset(self.size, cx)?;
            cx.view().neighbours(
                self.vertex.unwrap_or_default(),
                &self.sets,
                cx.cutoffs(&self.leg.cutoffs),
                |ids| self.tally.add(ids),
            );
            self.tallied = true;
        }
        Ok(())
    }

    /// Keeps the vertices that it has an edge to, or else those that it has none to.
    pub fn retain(&self, ids: &mut Vec<DenseId>, wanted: bool, cx: &Cx<'_>) {
        // There is no branch on the outcome, which would often be mispredicted.
        let mut kept = 0;
        for index in 0..ids.len() {
            ids[kept] = ids[index];
            kept += usize::from((self.edges_to(ids[index], cx) > 0) == wanted);
        }
        ids.truncate(kept);
    }

    #[inline]
    pub fn edges_to(&self, to: DenseId, cx: &Cx<'_>) -> u64 {
        if self.tallied {
            return self.tally.get(to);
        }
        cx.view().edges_between(
            self.vertex.unwrap_or_default(),
            &self.sets,
            cx.cutoffs(&self.leg.cutoffs),
            to,
        )
    }
}

pub(super) struct Join<'p> {
    legs: &'p [Leg],
    pub arms: Vec<Arm<'p>>,
    /// The vertices that all legs reach, ascending, each with its number of choices of edges.
    pub found: Vec<(DenseId, u64)>,
    hold: Hold,
}

impl<'p> Join<'p> {
    pub fn new(legs: &'p [Leg], budget: &Arc<Budget>) -> Self {
        Self {
            legs,
            arms: legs.iter().map(|leg| Arm::new(leg, budget)).collect(),
            found: Vec::new(),
            hold: budget.hold(),
        }
    }

    /// Moves to the vertices of a row, and returns the driver.
    fn aim(&mut self, cx: &mut Cx<'_>, row: &[Val]) -> Result<usize> {
        let mut shortest = usize::MAX;
        for arm in &mut self.arms {
            arm.aim(cx, row);
            shortest = shortest.min(arm.size);
        }
        let driver = self
            .arms
            .iter()
            .rposition(|arm| arm.size <= shortest * PROBE)
            .unwrap_or(0);
        let look_ups = self.arms[driver].size;
        for (index, arm) in self.arms.iter_mut().enumerate() {
            if index != driver {
                arm.expect(look_ups, cx)?;
            }
        }
        Ok(driver)
    }

    /// Fills `found`.
    pub fn intersect(&mut self, cx: &mut Cx<'_>, row: &[Val]) -> Result<()> {
        let driver = self.aim(cx, row)?;
        self.drive(driver, cx)
    }

    fn drive(&mut self, driver: usize, cx: &mut Cx<'_>) -> Result<()> {
        let (arms, found) = (&self.arms, &mut self.found);
        let others = || {
            arms.iter()
                .enumerate()
                .filter(|(index, _)| *index != driver)
                .map(|(_, arm)| arm)
        };
        self.hold
            .set(arms[driver].size * size_of::<(DenseId, u64)>())?;
        found.clear();
        match others().find(|arm| arm.tallied) {
            Some(sieve) => arms[driver].read(cx, |ids| {
                found.extend(
                    ids.iter()
                        .filter(|id| sieve.tally.get(**id) > 0)
                        .map(|id| (*id, 1)),
                );
            })?,
            None => arms[driver].read(cx, |ids| found.extend(ids.iter().map(|id| (*id, 1))))?,
        }
        if arms[driver].sets.len() > 1 {
            found.sort_unstable();
        }
        found.dedup_by(|later, first| {
            later.0 == first.0 && {
                first.1 += 1;
                true
            }
        });
        for arm in others() {
            for (vertex, choices) in found.iter_mut() {
                cx.tick(if arm.tallied { 1 } else { 16 })?;
                *choices = choices.saturating_mul(arm.edges_to(*vertex, cx));
            }
            found.retain(|(_, choices)| *choices > 0);
        }
        Ok(())
    }

    /// The choices of edges over all vertices that the legs reach.
    pub fn total(&mut self, cx: &mut Cx<'_>, row: &[Val]) -> Result<u64> {
        let driver = self.aim(cx, row)?;
        if self.arms.len() == 2 && self.arms[1 - driver].tallied {
            let (tally, mut total) = (&self.arms[1 - driver].tally, 0);
            self.arms[driver].read(cx, |ids| total += tally.sum(ids))?;
            return Ok(total);
        }
        self.drive(driver, cx)?;
        Ok(self
            .found
            .iter()
            .fold(0, |total, (_, choices)| total.saturating_add(*choices)))
    }
}

pub(super) struct Intersect<'p> {
    to: Slot,
    join: Join<'p>,
}

impl<'p> Intersect<'p> {
    pub fn new(to: Slot, legs: &'p [Leg], budget: &Arc<Budget>) -> Self {
        Self {
            to,
            join: Join::new(legs, budget),
        }
    }
}

impl<'p> Cursor<'p> for Intersect<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        self.join.intersect(cx, row)
    }

    fn next(&mut self, _: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        Ok(self
            .join
            .found
            .pop()
            .map(|(vertex, _)| row[self.to] = Val::Vertex(vertex))
            .is_some())
    }

    fn split(&mut self, cx: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let middle = self.join.found.len().checked_sub(1)?.div_ceil(2);
        let mut other = Self::new(self.to, self.join.legs, cx.budget());
        other.join.found = self.join.found.split_off(middle);
        Some(Box::new(other))
    }
}
