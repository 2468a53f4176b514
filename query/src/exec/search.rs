//! Breadth-first searches: the vertices that a walk can reach, and a shortest path between two.
//!
//! A shortest path between different vertices repeats no edge by itself. One from a vertex back to
//! itself is its best first edge, followed by a shortest path home that avoids that edge.

use std::sync::Arc;

use foldhash::fast::RandomState;
use hubline_txn::dense::DenseId;
use indexmap::{IndexMap, map::Entry};

use super::{
    edges::{Edges, vertex_in},
    machine::Cursor,
    trail::keep_edges,
};
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::Walk,
    value::{EdgeRef, Val},
    view::{Cx, GROUP, opposite},
};

const BYTES_PER_VERTEX: usize = 80;

/// All the vertices within some distance of a centre.
pub(super) struct Ball {
    /// In the order found, each with the edge that it was found by. The centre is first.
    members: IndexMap<DenseId, Option<EdgeRef>, RandomState>,
    /// The members from this one on are at the full distance.
    rim: usize,
    pub radius: usize,
    /// For each distance below the radius, how many members lie within it.
    within: Vec<usize>,
    /// Whether it grows from the far end of its walk.
    backwards: bool,
    banned: Option<EdgeRef>,
    edges: Edges,
    hold: Hold,
}

impl Ball {
    pub fn new(backwards: bool, budget: &Arc<Budget>) -> Self {
        Self {
            members: IndexMap::default(),
            rim: 0,
            radius: 0,
            within: Vec::new(),
            backwards,
            banned: None,
            edges: Edges::new(budget),
            hold: budget.hold(),
        }
    }

    pub fn reset(&mut self, centre: DenseId, banned: Option<EdgeRef>) {
        // Clearing takes as long as the table is large, and the next search may be a small one.
        if self.members.capacity() > 64 + 8 * self.members.len() {
            self.members = IndexMap::default();
        }
        self.members.clear();
        self.within.clear();
        self.members.insert(centre, None);
        (self.rim, self.radius, self.banned) = (0, 0, banned);
    }

    pub fn member(&self, index: usize) -> Option<DenseId> {
        self.members.get_index(index).map(|(vertex, _)| *vertex)
    }

    /// The members at the full distance.
    pub fn rim(&self) -> impl Iterator<Item = DenseId> {
        self.members[self.rim..].keys().copied()
    }

    pub fn distance_of(&self, vertex: DenseId) -> Option<usize> {
        let index = self.members.get_index_of(&vertex)?;
        Some(self.within.partition_point(|count| *count <= index))
    }

    pub fn rim_size(&self) -> usize {
        self.members.len() - self.rim
    }

    pub fn grow(&mut self, walk: &Walk, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        let (end, direction) = (self.members.len(), walk.hop.leg.direction);
        let direction = if self.backwards {
            opposite(direction)
        } else {
            direction
        };
        self.within.push(end);
        let visits = cx.view().visits(walk.hop.leg.types.as_deref(), direction);
        for index in self.rim..end {
            if (index - self.rim).is_multiple_of(GROUP) {
                cx.prefetch(
                    self.members[index..end.min(index + GROUP)].keys().copied(),
                    visits,
                );
            }
            let vertex = self.member(index).unwrap_or_default();
            self.edges.open(&walk.hop, direction, vertex, None, cx);
            while let Some((edge, to)) = self.edges.next_passing(walk, self.backwards, cx, row)? {
                if Some(edge) != self.banned
                    && let Entry::Vacant(entry) = self.members.entry(to)
                {
                    entry.insert(Some(edge));
                    self.hold.set(self.members.len() * BYTES_PER_VERTEX)?;
                    cx.tick(8)?;
                }
            }
            cx.tick(4)?;
        }
        (self.rim, self.radius) = (end, self.radius + 1);
        Ok(())
    }

    /// The edges from a member back to the centre.
    fn way_back(&self, mut vertex: DenseId) -> impl Iterator<Item = EdgeRef> {
        std::iter::from_fn(move || {
            let edge = (*self.members.get(&vertex)?)?;
            vertex = edge.opposite(vertex);
            Some(edge)
        })
    }
}

/// Whether the edges that a walk may use do not depend on the row.
pub(super) fn is_same_for_all_rows(walk: &Walk) -> bool {
    let filters = walk.filters.iter().map(|filter| &filter.condition);
    let mut conditions = filters.chain(walk.stretches.iter().map(|stretch| &stretch.condition));
    let is_local = |slot: &usize| walk.locals().any(|local| local == *slot);
    walk.hop.leg.distinct_from.is_empty()
        && conditions.all(|condition| condition.reads().iter().all(is_local))
}

/// A search from both ends. The ball around the source is kept while the source stays, so many
/// targets together cost about one search of the whole view.
pub(super) struct Searcher<'p> {
    walk: &'p Walk,
    source: Ball,
    target: Ball,
    /// Whether the edges that may be used are the same for every row.
    reusable: bool,
    /// The work done around targets since the source's ball last grew.
    owed: usize,
    first_edges: Edges,
}

impl<'p> Searcher<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            walk,
            source: Ball::new(false, budget),
            target: Ball::new(true, budget),
            reusable: is_same_for_all_rows(walk),
            owed: 0,
            first_edges: Edges::new(budget),
        }
    }

    pub fn shortest(
        &mut self,
        from: DenseId,
        to: DenseId,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<Option<Vec<EdgeRef>>> {
        let (walk, mut max) = (self.walk, self.walk.length.max);
        if from != to || walk.length.min == 0 {
            return self.between([from, to], max, None, cx, row);
        }
        let mut best = None;
        self.first_edges
            .open(&walk.hop, walk.hop.leg.direction, from, None, cx);
        while max > 0
            && let Some((first, next)) = self.first_edges.next_passing(walk, false, cx, row)?
        {
            if let Some(rest) = self.between([next, to], max - 1, Some(first), cx, row)? {
                max = if walk.keep { rest.len() } else { 0 };
                best = Some([first].into_iter().chain(rest).collect());
            }
        }
        Ok(best)
    }

    fn between(
        &mut self,
        [from, to]: [DenseId; 2],
        max: usize,
        banned: Option<EdgeRef>,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<Option<Vec<EdgeRef>>> {
        let (source, target) = (&mut self.source, &mut self.target);
        // In a transaction the graph can change between two rows.
        if !(self.reusable
            && cx.view().is_snapshot()
            && source.member(0) == Some(from)
            && banned.or(source.banned).is_none())
        {
            source.reset(from, banned);
            self.owed = 0;
        }
        target.reset(to, banned);
        // While the balls are apart, no path is as short as their radii together.
        let mut meeting = source.members.contains_key(&to).then_some(to);
        while meeting.is_none()
            && source.radius + target.radius < max
            && source.rim_size().min(target.rim_size()) > 0
        {
            let (grown, other) = if source.rim_size() <= self.owed + target.rim_size() {
                self.owed = 0;
                (&mut *source, &*target)
            } else {
                self.owed += target.rim_size();
                (&mut *target, &*source)
            };
            grown.grow(self.walk, cx, row)?;
            meeting = grown
                .rim()
                .find(|vertex| other.members.contains_key(vertex));
        }
        let Some(meeting) = meeting else {
            return Ok(None);
        };
        let mut edges: Vec<EdgeRef> = source.way_back(meeting).collect();
        edges.reverse();
        edges.extend(target.way_back(meeting));
        cx.tick(4 * edges.len()).map(|()| Some(edges))
    }
}

pub(super) struct Shortest<'p> {
    searcher: Searcher<'p>,
    found: Option<Vec<EdgeRef>>,
}

impl<'p> Shortest<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            searcher: Searcher::new(walk, budget),
            found: None,
        }
    }
}

impl<'p> Cursor<'p> for Shortest<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = &self.searcher.walk.hop;
        let (from, to) = (vertex_in(row, hop.leg.from), vertex_in(row, hop.to));
        self.found = self.searcher.shortest(from, to, cx, row)?;
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        match self.found.take() {
            Some(edges) => keep_edges(self.searcher.walk, &edges, cx, row).map(|()| true),
            None => Ok(false),
        }
    }
}

pub(super) struct Reach<'p> {
    pub ball: Ball,
    /// The next member to report. The centre comes last, as it may take a search of its own.
    next: usize,
    centre: Option<DenseId>,
    pub searcher: Searcher<'p>,
}

impl<'p> Reach<'p> {
    pub fn new(walk: &'p Walk, budget: &Arc<Budget>) -> Self {
        Self {
            ball: Ball::new(false, budget),
            next: 0,
            centre: None,
            searcher: Searcher::new(walk, budget),
        }
    }
}

impl<'p> Cursor<'p> for Reach<'p> {
    fn open(&mut self, _: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let centre = vertex_in(row, self.searcher.walk.hop.leg.from);
        self.ball.reset(centre, None);
        (self.next, self.centre) = (1, Some(centre));
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let (walk, ball) = (self.searcher.walk, &mut self.ball);
        if self.next == ball.members.len() && ball.rim_size() > 0 && ball.radius < walk.length.max {
            ball.grow(walk, cx, row)?;
        }
        let mut found = ball.member(self.next);
        if found.is_some() {
            self.next += 1;
        } else if let Some(centre) = self.centre.take() {
            found = self
                .searcher
                .shortest(centre, centre, cx, row)?
                .map(|_| centre);
        }
        Ok(found
            .map(|vertex| row[walk.hop.to] = Val::Vertex(vertex))
            .is_some())
    }
}
