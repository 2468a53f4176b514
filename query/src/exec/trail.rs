//! Enumerates the paths of variable length that repeat no edge, depth first, with its own stack.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hubline_txn::dense::DenseId;

use super::{
    edges::{Edges, vertex_in},
    machine::{BoxedCursor, Cursor},
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::Walk,
    syntax::ast::Length,
    value::{EdgeRef, Val},
    view::Cx,
};

/// The first edges of a path are searched one by one; the rest are also kept in a set.
const SEARCHED: usize = 16;

pub(super) struct Trail<'p> {
    walk: &'p Walk,
    length: Length,
    /// If set, the walk goes only where it can still reach its target, which lies so far from each vertex.
    distances: Option<HashMap<DenseId, usize>>,
    target: Option<DenseId>,
    path: Vec<EdgeRef>,
    deep: HashSet<EdgeRef>,
    /// Frame `i` holds the alternatives for edge `i` of the path. Those from `open` on are spare.
    frames: Vec<Edges>,
    open: usize,
    /// The frames before this one belong to another worker.
    floor: usize,
    /// The end of the path, if it is yet to be reported and extended.
    arrived: Option<DenseId>,
    hold: Hold,
}

impl<'p> Trail<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            walk,
            length: walk.length,
            distances: None,
            target: None,
            path: Vec::new(),
            deep: HashSet::default(),
            frames: Vec::new(),
            open: 0,
            floor: 0,
            arrived: None,
            hold: budget.hold(),
        }
    }

    /// Makes the walks from now on exactly this long.
    pub fn confine(&mut self, length: usize, distances: HashMap<DenseId, usize>) {
        (self.length, self.distances) = (
            Length {
                min: length,
                max: length,
            },
            Some(distances),
        );
    }

    #[inline]
    fn may_go_to(&self, vertex: DenseId) -> bool {
        let near_enough = |distance: &usize| self.path.len() + distance < self.length.max;
        self.distances
            .as_ref()
            .is_none_or(|distances| distances.get(&vertex).is_some_and(near_enough))
    }

    fn push(&mut self, edge: EdgeRef) -> bool {
        let near = &self.path[..self.path.len().min(SEARCHED)];
        let new = !near.contains(&edge) && (self.path.len() < SEARCHED || self.deep.insert(edge));
        if new {
            self.path.push(edge);
        }
        new
    }

    fn truncate(&mut self, length: usize) {
        for edge in self.path.iter().skip(length.max(SEARCHED)) {
            self.deep.remove(edge);
        }
        self.path.truncate(length);
    }

    fn open_frame(&mut self, vertex: DenseId, cx: &Cx<'p>) -> Result<()> {
        if self.open == self.frames.len() {
            self.hold
                .add(size_of::<Edges>() + 4 * size_of::<EdgeRef>())?;
            self.frames.push(Edges::new(cx.budget()));
        }
        let hop = &self.walk.hop;
        let target = self.target.filter(|_| self.open + 1 == self.length.max);
        self.frames[self.open].open(hop, hop.leg.direction, vertex, target, cx);
        self.open += 1;
        Ok(())
    }
}

/// Writes the edges of a walk into its slot, in the order of the written pattern.
pub(super) fn keep_edges(
    walk: &Walk,
    edges: &[EdgeRef],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<()> {
    if walk.keep {
        cx.tick(edges.len())?;
        let mut items: Vec<Val> = edges.iter().copied().map(Val::Edge).collect();
        if walk.reversed {
            items.reverse();
        }
        row[walk.hop.edge] = Val::list(items, cx.budget())?;
    }
    Ok(())
}

impl<'p> Cursor<'p> for Trail<'p> {
    fn open(&mut self, _: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (hop, length) = (&self.walk.hop, self.length);
        self.target = hop.into.then(|| vertex_in(row, hop.to));
        self.truncate(0);
        (self.open, self.floor) = (0, 0);
        self.arrived = (length.min <= length.max).then(|| vertex_in(row, hop.leg.from));
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let walk = self.walk;
        loop {
            if let Some(vertex) = self.arrived.take() {
                if self.path.len() < self.length.max {
                    self.open_frame(vertex, cx)?;
                }
                if self.path.len() >= self.length.min
                    && self.target.is_none_or(|target| target == vertex)
                {
                    row[walk.hop.to] = Val::Vertex(vertex);
                    return keep_edges(walk, &self.path, cx, row).map(|()| true);
                }
            }
            if self.open == self.floor {
                return Ok(false);
            }
            cx.tick(3)?;
            self.truncate(self.open - 1);
            match self.frames[self.open - 1].next_passing(walk, cx, row)? {
                Some((edge, to)) => {
                    self.arrived = (self.may_go_to(to) && self.push(edge)).then_some(to)
                }
                None => self.open -= 1,
            }
        }
    }

    fn split(&mut self, cx: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let (hop, budget) = (&self.walk.hop, cx.budget());
        let mut shallow = self.floor..self.open.min(SEARCHED);
        let (depth, edges) =
            shallow.find_map(|depth| Some((depth, self.frames[depth].split(hop, budget)?)))?;
        Some(Box::new(Self {
            target: self.target,
            path: self.path[..depth].to_vec(),
            frames: (0..depth)
                .map(|_| Edges::new(budget))
                .chain([edges])
                .collect(),
            open: depth + 1,
            floor: depth,
            ..Self::new(self.walk, budget)
        }))
    }
}
