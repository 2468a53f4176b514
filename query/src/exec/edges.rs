//! Reads the edges of one vertex a chunk at a time, so that no latch is held while they are used
//! and a LIMIT never pays for the whole of a hub.

use std::{ops::ControlFlow, sync::Arc};

use hubline_model::{Direction, Value};
use hubline_txn::dense::{DenseId, Side};

use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Hop, Leg, Slot, Stretch, Walk},
    value::{EdgeRef, Val},
    view::{Cx, GROUP, Sets, Visits},
};

const CHUNK: usize = 512;

pub(super) struct Edges {
    vertex: DenseId,
    target: Option<DenseId>,
    /// The sets still to read, from the back.
    sets: Sets,
    /// In a transaction there are no sets, and all edges in this direction are still to be read.
    unread: Option<Direction>,
    /// Where in the last of them to go on.
    resume: (DenseId, u64),
    buffer: Vec<EdgeRef>,
    /// For each edge of the buffer, the value of each column.
    values: Vec<Option<Value>>,
    next: usize,
    /// What the reader will read of the far ends.
    pub visits: Visits,
    hold: Hold,
}

/// The edges in slots that each hold an edge or a list of edges.
pub(super) fn edges_in<'r>(slots: &'r [Slot], row: &'r [Val]) -> impl Iterator<Item = &'r EdgeRef> {
    let values = slots.iter().flat_map(|slot| match &row[*slot] {
        Val::List(items) => &items[..],
        single => std::slice::from_ref(single),
    });
    values.filter_map(|value| match value {
        Val::Edge(edge) => Some(edge),
        _ => None,
    })
}

/// The vertex in a slot that the plan has filled, or has tested to hold one.
#[inline]
pub(super) fn vertex_in(row: &[Val], slot: Slot) -> DenseId {
    match row[slot] {
        Val::Vertex(id) => id,
        _ => unreachable!("a pattern's vertex is tested before it is expanded"),
    }
}

/// Whether a leg at the vertex `from` matches an edge, its cutoffs apart.
#[inline]
pub(super) fn leaves(leg: &Leg, from: DenseId, edge: &EdgeRef, directed: bool) -> bool {
    let incident = match leg.direction {
        Direction::Out if directed => edge.src == from,
        Direction::In if directed => edge.dst == from,
        _ => edge.src == from || edge.dst == from,
    };
    incident
        && leg
            .types
            .as_ref()
            .is_none_or(|types| types.contains(&edge.edge_type))
}

/// Whether the condition of a stretch passes. `edges` and `vertices` are in the order of walking.
#[inline]
pub(super) fn stretch_passes(
    stretch: &Stretch,
    vertices: &[DenseId],
    edges: &[EdgeRef],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<bool> {
    for &(position, slot) in &stretch.places {
        row[slot] = if position % 2 == 0 {
            Val::Vertex(vertices[position / 2])
        } else {
            Val::Edge(edges[position / 2])
        };
    }
    Ok(stretch.condition.truth(cx, row)? == Some(stretch.wanted))
}

impl Edges {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self {
            vertex: 0,
            target: None,
            sets: Sets::new(),
            unread: None,
            resume: (0, 0),
            buffer: Vec::new(),
            values: Vec::new(),
            next: 0,
            visits: Visits::default(),
            hold: budget.hold(),
        }
    }

    /// Starts on the edges of `vertex`, or only on those that lead to `target`.
    pub fn open(
        &mut self,
        hop: &Hop,
        direction: Direction,
        vertex: DenseId,
        target: Option<DenseId>,
        cx: &Cx<'_>,
    ) {
        if cx.view().is_snapshot() {
            self.sets = cx.view().sets(hop.leg.types.as_deref(), direction, vertex);
        } else {
            self.unread = Some(direction);
        }
        (self.vertex, self.target, self.resume) = (vertex, target, (target.unwrap_or(0), 0));
        self.next = self.buffer.len();
    }

    /// The next edge that the MATCH has not used, and its far end. Its columns go into the row.
    #[inline(always)]
    pub fn next(
        &mut self,
        hop: &Hop,
        cx: &mut Cx<'_>,
        row: &mut [Val],
    ) -> Result<Option<(EdgeRef, DenseId)>> {
        loop {
            let Some(&edge) = self.buffer.get(self.next) else {
                if !self.sets.is_empty() {
                    self.fill(hop, cx)?;
                } else if let Some(direction) = self.unread.take() {
                    self.fill_from_transaction(hop, direction, cx)?;
                } else {
                    return Ok(None);
                }
                continue;
            };
            let first_value = self.next * hop.columns.len();
            if self.next.is_multiple_of(GROUP) && !self.visits.is_nothing() {
                let group = self.buffer[self.next..].iter().take(GROUP);
                cx.prefetch(group.map(|edge| edge.opposite(self.vertex)), self.visits);
            }
            self.next += 1;
            if is_used(&edge, &hop.leg.distinct_from, cx, row)? {
                continue;
            }
            for ((_, slot), value) in hop.columns.iter().zip(&mut self.values[first_value..]) {
                match (&mut row[*slot], &*value) {
                    (Val::Float(old), Some(Value::Float(new))) => *old = *new,
                    (Val::Int(old), Some(Value::Int(new))) => *old = *new,
                    (cell, _) => *cell = Val::from_property(value.take(), cx.budget())?,
                }
            }
            return Ok(Some((edge, edge.opposite(self.vertex))));
        }
    }

    /// The same, for the edges that pass the conditions of a walk on one edge and its ends.
    /// A search that goes `backwards` starts at the walk's far end.
    pub fn next_passing(
        &mut self,
        walk: &Walk,
        backwards: bool,
        cx: &mut Cx<'_>,
        row: &mut [Val],
    ) -> Result<Option<(EdgeRef, DenseId)>> {
        'edges: while let Some((edge, to)) = self.next(&walk.hop, cx, row)? {
            for filter in &walk.filters {
                row[filter.item] = if filter.on_vertex {
                    Val::Vertex(to)
                } else {
                    Val::Edge(edge)
                };
                if filter.condition.truth(cx, row)? != Some(filter.wanted) {
                    continue 'edges;
                }
            }
            for stretch in walk.stretches.iter().filter(|stretch| stretch.edges == 1) {
                let ends = if backwards {
                    [to, self.vertex]
                } else {
                    [self.vertex, to]
                };
                if !stretch_passes(stretch, &ends, &[edge], cx, row)? {
                    continue 'edges;
                }
            }
            return Ok(Some((edge, to)));
        }
        Ok(None)
    }

    /// Leaves no edge to be read.
    pub fn close(&mut self) {
        self.sets.clear();
        (self.unread, self.next) = (None, self.buffer.len());
    }

    #[inline(never)]
    fn fill_from_transaction(
        &mut self,
        hop: &Hop,
        direction: Direction,
        cx: &mut Cx<'_>,
    ) -> Result<()> {
        let types = hop.leg.types.as_deref();
        self.buffer = cx.view().in_transaction(|transaction| {
            transaction.edges(self.vertex, types, direction, self.target)
        })?;
        self.next = 0;
        self.hold
            .set(size_of::<Self>() + self.buffer.capacity() * size_of::<EdgeRef>())?;
        cx.tick(256 + 32 * self.buffer.len())
    }

    fn fill(&mut self, hop: &Hop, cx: &mut Cx<'_>) -> Result<()> {
        let (columns, cutoffs) = (&hop.columns, cx.cutoffs(&hop.leg.cutoffs));
        let Some(set) = self.sets.pop() else {
            return Ok(());
        };
        let (view, vertex, target) = (cx.view(), self.vertex, self.target);
        let (buffer, values) = (&mut self.buffer, &mut self.values);
        buffer.clear();
        values.clear();
        let (mut resume, mut read) = (None, 0);
        view.reader
            .scan_from(vertex, set.edge_type, set.side, self.resume, |rows| {
                for (index, &other) in rows.ids().iter().enumerate() {
                    if target.is_some_and(|target| target != other) {
                        return ControlFlow::Break(());
                    }
                    let rank = rows.rank(index);
                    if read == CHUNK {
                        resume = Some((other, rank));
                        return ControlFlow::Break(());
                    }
                    read += 1;
                    if (set.skips_loops && other == vertex)
                        || (!cutoffs.is_empty() && cutoffs.passing(&rows, index, 1) == 0)
                    {
                        continue;
                    }
                    let forward = if view.directed {
                        set.side == Side::Out
                    } else {
                        vertex <= other
                    };
                    let (src, dst) = if forward {
                        (vertex, other)
                    } else {
                        (other, vertex)
                    };
                    buffer.push(EdgeRef {
                        src,
                        dst,
                        edge_type: set.edge_type,
                        rank,
                    });
                    for (property, _) in columns {
                        values.push(rows.value(index, *property));
                    }
                }
                ControlFlow::Continue(())
            });
        self.sets.extend(resume.map(|_| set));
        self.resume = resume.unwrap_or((target.unwrap_or(0), 0));
        self.next = 0;
        let bytes =
            buffer.capacity() * size_of::<EdgeRef>() + values.capacity() * size_of::<Value>();
        self.hold.set(size_of::<Self>() + bytes)?;
        cx.tick(12 + read + values.len())
    }

    /// Gives up the later half of the edges at hand.
    pub fn split(&mut self, hop: &Hop, budget: &Arc<Budget>) -> Option<Self> {
        let middle = (self.next + self.buffer.len()) / 2;
        (middle < self.buffer.len()).then(|| Self {
            vertex: self.vertex,
            visits: self.visits,
            buffer: self.buffer.split_off(middle),
            values: self.values.split_off(middle * hop.columns.len()),
            ..Self::new(budget)
        })
    }
}

#[inline]
pub(super) fn is_used(
    edge: &EdgeRef,
    slots: &[Slot],
    cx: &mut Cx<'_>,
    row: &[Val],
) -> Result<bool> {
    for slot in slots {
        let used = match &row[*slot] {
            Val::Edge(other) => other == edge,
            Val::List(items) => {
                cx.tick(items.len())?;
                items
                    .iter()
                    .any(|item| matches!(item, Val::Edge(other) if other == edge))
            }
            _ => false,
        };
        if used {
            return Ok(true);
        }
    }
    Ok(false)
}
