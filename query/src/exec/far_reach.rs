//! The vertices at which a path of at least n edges can end, each once, for an n above 1.
//!
//! A breadth-first search settles all but the few that lie nearer than n. One of those is an end if
//! some path of n - 1 edges can go on to it without repeating an edge, which is again a search. So
//! the work grows with the paths of n - 1 edges, and not with all paths.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_txn::dense::DenseId;

use super::{edges::vertex_in, machine::Cursor, search::Reach, trail::Trail};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::FarReach,
    value::Val,
    view::Cx,
};

/// A rest of at most this many edges is searched once for all near vertices. A longer one could
/// cover the graph each time, so it is searched for each of them from both ends.
const SHORT_REST: usize = 3;

pub(super) struct FarReacher<'p> {
    step: &'p FarReach,
    whole: Reach<'p>,
    prefix: Trail<'p>,
    rest: Reach<'p>,
    /// The near vertices that are not yet known to be ends.
    near: HashSet<DenseId>,
    /// Those that are, and are yet to be reported.
    found: Vec<DenseId>,
    hold: Hold,
}

impl<'p> FarReacher<'p> {
    pub fn new(step: &'p FarReach, budget: &Arc<Budget>) -> Self {
        Self {
            step,
            whole: Reach::new(&step.whole, budget),
            prefix: Trail::new(&step.prefix, budget),
            rest: Reach::new(&step.rest, budget),
            near: HashSet::default(),
            found: Vec::new(),
            hold: budget.hold(),
        }
    }

    /// Finds the near vertices to which the prefix in the row can go on.
    fn continue_prefix(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let rest = &self.step.rest;
        if rest.length.max <= SHORT_REST {
            self.rest.open(cx, row)?;
            while !self.near.is_empty() && self.rest.next(cx, row)? {
                self.found
                    .extend(self.near.take(&vertex_in(row, rest.hop.to)));
            }
            return Ok(());
        }
        let from = vertex_in(row, rest.hop.leg.from);
        for &vertex in &self.near {
            if self
                .rest
                .searcher
                .shortest(from, vertex, cx, row)?
                .is_some()
            {
                self.found.push(vertex);
            }
        }
        for vertex in &self.found {
            self.near.remove(vertex);
        }
        Ok(())
    }
}

impl<'p> Cursor<'p> for FarReacher<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        self.near = HashSet::default();
        self.found.clear();
        self.whole.open(cx, row)?;
        self.prefix.open(cx, row)
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let to = self.step.whole.hop.to;
        while self.whole.next(cx, row)? {
            let vertex = vertex_in(row, to);
            if self.whole.ball.distance_of(vertex) > Some(self.step.prefix.length.max) {
                return Ok(true);
            }
            self.near.insert(vertex);
            self.hold.set(self.near.len() * 4 * size_of::<DenseId>())?;
        }
        while self.found.is_empty() && !self.near.is_empty() && self.prefix.next(cx, row)? {
            self.continue_prefix(cx, row)?;
        }
        Ok(self
            .found
            .pop()
            .map(|vertex| row[to] = Val::Vertex(vertex))
            .is_some())
    }
}
