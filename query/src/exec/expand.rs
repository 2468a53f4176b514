//! Follows one edge of a pattern.

use std::sync::Arc;

use super::{
    edges::{Edges, vertex_in},
    machine::{BoxedCursor, Cursor},
};
use crate::{error::Result, memory::Budget, program::Hop, value::Val, view::Cx};

pub(super) struct Expand<'p> {
    hop: &'p Hop,
    edges: Edges,
}

impl<'p> Expand<'p> {
    pub fn new(hop: &'p Hop, budget: &Arc<Budget>) -> Self {
        Self {
            hop,
            edges: Edges::new(budget),
        }
    }
}

impl<'p> Cursor<'p> for Expand<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = self.hop;
        let target = hop.into.then(|| vertex_in(row, hop.to));
        self.edges.open(
            hop,
            hop.leg.direction,
            vertex_in(row, hop.leg.from),
            target,
            cx,
        );
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let Some((edge, to)) = self.edges.next(self.hop, cx, row)? else {
            return Ok(false);
        };
        // Overwriting in place spares dropping the old value and moving a whole new one.
        match &mut row[self.hop.edge] {
            Val::Edge(old) => *old = edge,
            cell => *cell = Val::Edge(edge),
        }
        match &mut row[self.hop.to] {
            Val::Vertex(old) => *old = to,
            cell => *cell = Val::Vertex(to),
        }
        Ok(true)
    }

    fn split(&mut self, cx: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let edges = self.edges.split(self.hop, cx.budget())?;
        Some(Box::new(Self {
            hop: self.hop,
            edges,
        }))
    }
}
