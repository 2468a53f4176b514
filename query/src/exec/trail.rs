//! Enumerates the paths of variable length that repeat no edge, depth first, with its own stack.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_txn::dense::DenseId;

use super::{
    edges::{Edges, stretch_passes, vertex_in},
    homing::Homing,
    machine::{BoxedCursor, Cursor},
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    optimisations::Optimisation,
    program::Walk,
    syntax::ast::Length,
    value::{CELL, EdgeRef, SHARED_FROM, SharedPrefixes, Val},
    view::{Cx, Visits},
};

/// The first edges of a path are searched one by one; the rest are also kept in a set.
const SEARCHED: usize = 16;

pub(super) struct Trail<'p> {
    walk: &'p Walk,
    length: Length,
    /// Set if the far end is known.
    homing: Option<Homing<'p>>,
    target: Option<DenseId>,
    path: Vec<EdgeRef>,
    deep: HashSet<EdgeRef>,
    /// The first edges of `path`, as far as they have been reported in a long list.
    shared: SharedPrefixes,
    /// For each edge of `path`, the value of each of the walk's carried columns.
    carried: Vec<Val>,
    /// The length of the path whose last edge's carried values are in the row, or 0.
    loaded: usize,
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
            homing: walk.hop.into.then(|| Homing::new(walk, budget)),
            shared: SharedPrefixes::default(),
            carried: Vec::new(),
            loaded: 0,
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

    /// Starts on the paths to a known end that are exactly this long.
    pub fn open_for_length(
        &mut self,
        length: usize,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        self.length = Length {
            min: length,
            max: length,
        };
        self.open(cx, row)?;
        let homing = self.homing.as_mut();
        homing.map_or(Ok(()), |homing| {
            homing.grow_to(length.saturating_sub(1), cx, row)
        })
    }

    /// Whether the path can go on by an edge, whose columns are in the row.
    #[inline]
    fn may_take(
        &mut self,
        edge: EdgeRef,
        to: DenseId,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<bool> {
        let (walk, length) = (self.walk, self.path.len());
        if self
            .homing
            .as_ref()
            .is_some_and(|homing| !homing.may_reach(to, self.length.max - length - 1))
        {
            return Ok(false);
        }
        let Some(&before) = self.path.last().filter(|_| !walk.stretches.is_empty()) else {
            return Ok(true);
        };
        if self.loaded != length {
            let values = &self.carried[(length - 1) * walk.carried.len()..];
            for ((_, slot), value) in walk.carried.iter().zip(values) {
                row[*slot] = value.clone();
            }
            self.loaded = length;
        }
        let middle = edge.opposite(to);
        let vertices = [before.opposite(middle), middle, to];
        for stretch in walk.stretches.iter().filter(|stretch| stretch.edges == 2) {
            if !stretch_passes(stretch, &vertices, &[before, edge], cx, row)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns false if the path has the edge already.
    fn push(&mut self, edge: EdgeRef, row: &[Val]) -> bool {
        let near = &self.path[..self.path.len().min(SEARCHED)];
        let new = !near.contains(&edge) && (self.path.len() < SEARCHED || self.deep.insert(edge));
        if new {
            self.path.push(edge);
            self.carried.extend(
                self.walk
                    .carried
                    .iter()
                    .map(|(column, _)| row[*column].clone()),
            );
            self.loaded = 0;
        }
        new
    }

    fn report(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (walk, path) = (self.walk, &self.path);
        if !walk.keep
            || path.len() < cx.threshold(SHARED_FROM)
            || !cx.uses(Optimisation::SharedPrefixes)
        {
            return keep_edges(walk, path, cx, row);
        }
        row[walk.hop.edge] = (self.shared).list(
            path.len(),
            |at| Val::Edge(path[at]),
            walk.reversed,
            cx.budget(),
        )?;
        Ok(())
    }

    #[inline]
    fn truncate(&mut self, length: usize) {
        if length == self.path.len() {
            return;
        }
        self.shared.truncate(length);
        self.carried.truncate(length * self.walk.carried.len());
        for edge in self.path.iter().skip(length.max(SEARCHED)) {
            self.deep.remove(edge);
        }
        self.path.truncate(length);
    }

    fn open_frame(&mut self, vertex: DenseId, cx: &Cx<'p>) -> Result<()> {
        if self.open == self.frames.len() {
            self.hold.add(
                size_of::<Edges>()
                    + 4 * size_of::<EdgeRef>()
                    + SharedPrefixes::ITEM_BYTES
                    + self.walk.carried.len() * CELL,
            )?;
            self.frames.push(Edges::new(cx.budget()));
        }
        let hop = &self.walk.hop;
        let target = self.target.filter(|_| self.open + 1 == self.length.max);
        self.frames[self.open].open(hop, hop.leg.direction, vertex, target, cx);
        self.open += 1;
        // Conditions on neighbouring edges leave few of the far ends to be visited.
        self.frames[self.open - 1].visits = match self.open < self.length.max {
            _ if !self.walk.stretches.is_empty() => Visits::default(),
            true => cx
                .view()
                .visits(hop.leg.types.as_deref(), hop.leg.direction),
            false => hop.visits,
        };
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
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (hop, length) = (&self.walk.hop, self.length);
        self.target = hop.into.then(|| vertex_in(row, hop.to));
        if let (Some(homing), Some(target)) = (&mut self.homing, self.target) {
            homing.aim(target, cx);
        }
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
                    return self.report(cx, row).map(|()| true);
                }
            }
            if self.open == self.floor {
                return Ok(false);
            }
            cx.tick(3)?;
            self.truncate(self.open - 1);
            if let Some(homing) = &mut self.homing {
                homing.earn(2, self.length.max, cx, row)?;
            }
            let Some((edge, to)) = self.frames[self.open - 1].next_passing(walk, false, cx, row)?
            else {
                self.open -= 1;
                continue;
            };
            if self.may_take(edge, to, cx, row)? && self.push(edge, row) {
                self.arrived = Some(to);
            }
        }
    }

    fn split(&mut self, cx: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let (hop, budget) = (&self.walk.hop, cx.budget());
        let mut shallow = self.floor..self.open.min(SEARCHED);
        let (depth, edges) =
            shallow.find_map(|depth| Some((depth, self.frames[depth].split(hop, budget)?)))?;
        let mut other = Self {
            target: self.target,
            carried: self.carried[..depth * self.walk.carried.len()].to_vec(),
            path: self.path[..depth].to_vec(),
            frames: (0..depth)
                .map(|_| Edges::new(budget))
                .chain([edges])
                .collect(),
            open: depth + 1,
            floor: depth,
            ..Self::new(self.walk, budget)
        };
        if let (Some(homing), Some(target)) = (&mut other.homing, self.target) {
            homing.aim(target, cx);
        }
        Some(Box::new(other))
    }
}
