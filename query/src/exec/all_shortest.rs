//! Every shortest path between two vertices.
//!
//! One search finds how long they are, and another how far each vertex is from the target. A walk
//! of exactly that length then takes only the edges after which the target is still near enough.

use std::sync::Arc;

use foldhash::HashMap;
use hubline_txn::dense::DenseId;

use super::{
    edges::vertex_in,
    machine::Cursor,
    search::{Ball, Searcher},
    trail::Trail,
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::Walk,
    value::Val,
    view::{Cx, opposite},
};

pub(super) struct AllShortest<'p> {
    walk: &'p Walk,
    searcher: Searcher<'p>,
    around_target: Ball,
    trail: Trail<'p>,
    found: bool,
    hold: Hold,
}

impl<'p> AllShortest<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            walk,
            searcher: Searcher::new(walk, budget),
            around_target: Ball::new(opposite(walk.hop.leg.direction), budget),
            trail: Trail::new(walk, budget),
            found: false,
            hold: budget.hold(),
        }
    }
}

impl<'p> Cursor<'p> for AllShortest<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = &self.walk.hop;
        let (from, to) = (vertex_in(row, hop.leg.from), vertex_in(row, hop.to));
        let one = self.searcher.shortest(from, to, cx, row)?;
        self.found = one.is_some();
        let length = one.map_or(0, |edges| edges.len());
        let mut distances = HashMap::from_iter([(to, 0)]);
        self.around_target.reset(to, None);
        for distance in 1..length {
            self.around_target.grow(self.walk, cx, row)?;
            distances.extend(self.around_target.rim().map(|vertex| (vertex, distance)));
            self.hold
                .set(distances.capacity() * size_of::<(DenseId, usize)>())?;
        }
        self.trail.confine(length, distances);
        self.trail.open(cx, row)
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        Ok(self.found && self.trail.next(cx, row)?)
    }
}
