//! Follows one edge of a pattern.

use std::sync::Arc;

use hubline_txn::dense::DenseId;

use super::{
    edges::{Edges, edges_in, leaves, vertex_in},
    machine::{BoxedCursor, Cursor},
    vertex_set::VertexSet,
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Hop, Slot},
    value::Val,
    view::Cx,
};

pub(super) struct Expand<'p> {
    hop: &'p Hop,
    edges: Edges,
    expanded: Option<Box<Expanded>>,
}

/// The vertices all of whose edges have been followed, while some slots have held the same vertices.
struct Expanded {
    vertices: VertexSet,
    context: Vec<DenseId>,
    hold: Hold,
}

impl<'p> Expand<'p> {
    pub fn new(hop: &'p Hop, budget: &Arc<Budget>) -> Self {
        Self {
            hop,
            edges: Edges::new(budget),
            expanded: None,
        }
    }

    /// Whether expanding `from` again could give only rows that have been given.
    fn repeats(&mut self, from: DenseId, slots: &[Slot], cx: &Cx<'p>, row: &[Val]) -> Result<bool> {
        if !slots
            .iter()
            .all(|slot| matches!(row[*slot], Val::Vertex(_)))
        {
            return Ok(false);
        }
        let context = slots.iter().map(|slot| vertex_in(row, *slot));
        self.expanded
            .take_if(|expanded| !context.clone().eq(expanded.context.iter().copied()));
        let Expanded { vertices, hold, .. } = &mut **self.expanded.get_or_insert_with(|| {
            Box::new(Expanded {
                vertices: VertexSet::default(),
                context: context.collect(),
                hold: cx.budget().hold(),
            })
        });
        // An edge that this row has used is left out now, and another row may have to follow it.
        let leg = &self.hop.leg;
        if edges_in(&leg.distinct_from, row).any(|edge| leaves(leg, from, edge, cx.view().directed))
        {
            return Ok(vertices.contains(from));
        }
        Ok(!vertices.insert(from, hold, cx)?)
    }
}

impl<'p> Cursor<'p> for Expand<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = self.hop;
        let target = hop.into.then(|| vertex_in(row, hop.to));
        let from = vertex_in(row, hop.leg.from);
        self.edges.visits = hop.visits;
        match &hop.once_while {
            Some(slots) if self.repeats(from, slots, cx, row)? => self.edges.close(),
            _ => self.edges.open(hop, hop.leg.direction, from, target, cx),
        }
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
            expanded: None,
            edges,
        }))
    }
}
