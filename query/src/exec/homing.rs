//! Turns a walk back when its known end is too far away.
//!
//! A breadth-first search from that end tells how far the vertices around it are. It grows by one
//! hop whenever the walk has done some times as much work as that takes. So a short walk pays
//! little, and in a long one the two searches meet in the middle.

use std::sync::Arc;

use hubline_txn::dense::DenseId;

use super::search::{Ball, is_same_for_all_rows};
use crate::{
    error::Result,
    memory::Budget,
    optimisations::Optimisation,
    program::Walk,
    value::Val,
    view::{Cx, opposite},
};

/// The search takes about this many times as long for an edge as the walk does.
const COST: usize = 2;
/// The degree that a transaction, which cannot ask for degrees, takes a vertex to have.
const DEGREE: usize = 8;

pub(super) struct Homing<'p> {
    walk: &'p Walk,
    reusable: bool,
    ball: Ball,
    /// The work of the walk since the ball last grew, and how much there must be before it grows.
    earned: usize,
    price: usize,
    /// Whether `price` is more than a first guess from the number of vertices.
    priced: bool,
}

impl<'p> Homing<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            walk,
            reusable: is_same_for_all_rows(walk),
            ball: Ball::new(true, budget),
            earned: 0,
            price: 0,
            priced: false,
        }
    }

    pub fn aim(&mut self, target: DenseId, cx: &Cx<'_>) {
        // In a transaction the graph can change between two rows.
        if !(self.reusable && cx.view().is_snapshot() && self.ball.member(0) == Some(target)) {
            self.ball.reset(target, None);
            (self.earned, self.price, self.priced) = (0, DEGREE, false);
        }
    }

    /// Whether the target may be within so many edges of a vertex.
    #[inline]
    pub fn may_reach(&self, vertex: DenseId, edges: usize) -> bool {
        if edges > self.ball.radius && self.ball.rim_size() > 0 {
            return true;
        }
        self.ball
            .distance_of(vertex)
            .is_some_and(|distance| distance <= edges)
    }

    /// Notes work of a walk of at most `longest` edges. This may overwrite the walk's own slots.
    #[inline]
    pub fn earn(
        &mut self,
        work: usize,
        longest: usize,
        cx: &mut Cx<'_>,
        row: &mut [Val],
    ) -> Result<()> {
        self.earned += work;
        if self.earned < cx.threshold(self.price)
            || self.ball.radius + 1 >= longest
            || self.ball.rim_size() == 0
            || !cx.uses(Optimisation::Distances)
        {
            return Ok(());
        }
        if !self.priced && cx.view().is_snapshot() {
            let (view, leg) = (cx.view(), &self.walk.hop.leg);
            let degree = |vertex| {
                view.rows(
                    vertex,
                    &view.sets(leg.types.as_deref(), opposite(leg.direction), vertex),
                )
            };
            self.price += COST * self.ball.rim().map(degree).sum::<usize>();
            self.priced = true;
            return cx.tick(4 * self.ball.rim_size());
        }
        self.grow_to(self.ball.radius + 1, cx, row)
    }

    pub fn grow_to(&mut self, radius: usize, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        while self.ball.radius < radius && self.ball.rim_size() > 0 {
            self.ball.grow(self.walk, cx, row)?;
        }
        (self.earned, self.price, self.priced) = (0, DEGREE * self.ball.rim_size(), false);
        Ok(())
    }
}
