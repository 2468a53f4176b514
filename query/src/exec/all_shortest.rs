//! Every shortest path between two vertices.
//!
//! One search finds how long they are, and another how far each vertex is from the target. A walk
//! of exactly that length then takes only the edges after which the target is still near enough.

use std::sync::Arc;

use super::{edges::vertex_in, machine::Cursor, search::Searcher, trail::Trail};
use crate::{error::Result, memory::Budget, program::Walk, value::Val, view::Cx};

pub(super) struct AllShortest<'p> {
    walk: &'p Walk,
    searcher: Searcher<'p>,
    trail: Trail<'p>,
    found: bool,
}

impl<'p> AllShortest<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            walk,
            searcher: Searcher::new(walk, budget),
            trail: Trail::new(walk, budget),
            found: false,
        }
    }
}

impl<'p> Cursor<'p> for AllShortest<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = &self.walk.hop;
        let (from, to) = (vertex_in(row, hop.leg.from), vertex_in(row, hop.to));
        let one = self.searcher.shortest(from, to, cx, row)?;
        self.found = one.is_some();
        one.map_or(Ok(()), |edges| {
            self.trail.open_for_length(edges.len(), cx, row)
        })
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        Ok(self.found && self.trail.next(cx, row)?)
    }
}
