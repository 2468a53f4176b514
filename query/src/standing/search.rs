//! Finds the matches of a shape that have given elements in given places.
//!
//! It has no plan. At each turn it follows the link that has the fewest edges at the vertices found so far,
//! so it goes around a hub where it can, and closes a cycle by a look-up from whichever end it has.

use hubline_model::Direction;
use hubline_txn::dense::{DenseId, Reader};
use smallvec::SmallVec;

use super::{
    neighbors::{Neighbors, Tests, Way, degree, has_edge},
    shape::{Link, Mask, Shape, bit},
    triggers::Place,
};
use crate::{
    error::{ErrorKind, Result},
    program::{Expr, Slot},
    value::{EdgeRef, Val},
    view::Cx,
};

/// Where a search begins.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Seed {
    /// Vertices in their slots.
    Vertices(SmallVec<[(Slot, DenseId); 2]>),
    /// An edge of the link of this index.
    Edge(usize, EdgeRef),
    /// A vertex that the link of this index passes.
    Inner(usize, DenseId),
}

impl Seed {
    pub fn of_vertex(place: Place, vertex: DenseId) -> Option<Self> {
        match place {
            Place::Vertex(slot) => Some(Self::Vertices([(slot, vertex)].into_iter().collect())),
            Place::Inner(link) => Some(Self::Inner(link, vertex)),
            Place::Edge(_) => None,
        }
    }
}

/// Takes a row and the slots of it that the search has filled.
pub(super) type Found<'f, 'p> = &'f mut dyn FnMut(&mut Cx<'p>, &mut [Val], Mask) -> Result<()>;

pub(super) struct Search<'s, 'p> {
    pub shape: &'s Shape,
    /// The search need go no further once it has one of these vertices.
    pub goals: Mask,
    pub cx: &'s mut Cx<'p>,
    pub row: &'s mut [Val],
    pub found: Found<'s, 'p>,
    /// The edges of the match so far, each with its pattern.
    pub used: Vec<(usize, EdgeRef)>,
}

impl<'s, 'p> Search<'s, 'p> {
    pub(super) fn reader(&self) -> &'p Reader {
        self.cx.view().reader
    }

    /// The vertex in a slot, if that is among the `filled`.
    pub(super) fn vertex(&self, slot: Slot, filled: Mask) -> Option<DenseId> {
        match self.row[slot] {
            Val::Vertex(id) if filled & bit(slot) != 0 => Some(id),
            _ => None,
        }
    }

    /// Puts a vertex into a slot, unless that has another. Returns the slots that are then filled.
    pub(super) fn fill(&mut self, slot: Slot, vertex: DenseId, filled: Mask) -> Option<Mask> {
        if self
            .vertex(slot, filled)
            .is_some_and(|other| other != vertex)
        {
            return None;
        }
        self.row[slot] = Val::Vertex(vertex);
        Some(filled | bit(slot))
    }

    /// A value for cutting the search short. If the data make it fail, that is left for a whole match to show.
    fn try_eval(&mut self, expr: &Expr) -> Result<Option<Val>> {
        match expr.eval(self.cx, self.row) {
            Err(error) if error.kind() == ErrorKind::Evaluation => Ok(None),
            value => value.map(Some),
        }
    }

    fn fails(&mut self, condition: &Expr) -> Result<bool> {
        Ok(matches!(
            self.try_eval(condition)?,
            Some(Val::Null | Val::Bool(false))
        ))
    }

    pub fn run(&mut self, seed: &Seed) -> Result<()> {
        let (shape, mut filled) = (self.shape, Some(0));
        for (slot, key) in &shape.keys {
            if let Some(key) = self.try_eval(key)? {
                let vertex = key.as_key().and_then(|key| self.reader().find(&key));
                filled = filled
                    .zip(vertex)
                    .and_then(|(filled, vertex)| self.fill(*slot, vertex, filled));
            }
        }
        let Some(filled) = filled else {
            return Ok(());
        };
        match *seed {
            Seed::Vertices(ref vertices) => {
                let place = |filled, &(slot, vertex): &_| {
                    self.fill(slot, vertex, filled)
                        .filter(|_| self.reader().contains(vertex))
                };
                vertices
                    .iter()
                    .try_fold(filled, place)
                    .map_or(Ok(()), |filled| self.extend(0, filled))
            }
            Seed::Edge(link, edge) => self.through_edge(&shape.links[link], edge, filled),
            Seed::Inner(link, vertex) => {
                let link = &shape.links[link];
                let mut edges = self.neighbors(link, (vertex, Way::Along), None, filled)?;
                while let Some((edge, _)) = edges.next(self.cx)? {
                    self.through_edge(link, edge, filled)?;
                }
                Ok(())
            }
        }
    }

    fn through_edge(&mut self, link: &'s Link, edge: EdgeRef, filled: Mask) -> Result<()> {
        if !has_edge(self.reader(), edge, &self.tests(link, filled)?)
            || !self.take(link, edge, filled)?
        {
            return Ok(());
        }
        let both = [[edge.src, edge.dst], [edge.dst, edge.src]];
        let orientations = match link.direction {
            _ if edge.src == edge.dst => &both[..1],
            Direction::Out if self.reader().is_directed() => &both[..1],
            Direction::In if self.reader().is_directed() => &both[1..],
            _ => &both,
        };
        for &[left, right] in orientations {
            if let Some(length) = link.length {
                self.walks_through(link, length, edge, [left, right], filled)?;
            } else if let Some(ends) = self
                .fill(link.from, left, filled)
                .and_then(|filled| self.fill(link.to, right, filled))
            {
                self.row[link.slot] = Val::Edge(edge);
                self.extend(0, ends | bit(link.slot))?;
            }
        }
        self.used.pop();
        Ok(())
    }

    fn tests(&mut self, link: &Link, filled: Mask) -> Result<Tests> {
        let mut tests = Tests::new();
        for test in link
            .tests
            .iter()
            .filter(|test| test.limit.reads & !filled == 0)
        {
            tests.extend(
                self.try_eval(&test.limit.expr)?
                    .map(|limit| (test.property, test.comparison, limit)),
            );
        }
        Ok(tests)
    }

    pub(super) fn neighbors(
        &mut self,
        link: &Link,
        start: (DenseId, Way),
        target: Option<DenseId>,
        filled: Mask,
    ) -> Result<Neighbors> {
        Ok(Neighbors::new(
            self.reader(),
            link,
            start,
            target,
            self.tests(link, filled)?,
        ))
    }

    /// Adds an edge to those that are used, unless its pattern has it already or it fails a condition.
    pub(super) fn take(&mut self, link: &Link, edge: EdgeRef, filled: Mask) -> Result<bool> {
        if self.used.contains(&(link.pattern, edge)) {
            return Ok(false);
        }
        for (item, condition) in link
            .each
            .iter()
            .filter(|(_, condition)| condition.reads & !filled == 0)
        {
            self.row[*item] = Val::Edge(edge);
            if self.fails(&condition.expr)? {
                return Ok(false);
            }
        }
        self.used.push((link.pattern, edge));
        Ok(true)
    }

    /// Goes on from a part of a match. The conditions on the slots `tested` alone are known not to fail.
    pub(super) fn extend(&mut self, tested: Mask, filled: Mask) -> Result<()> {
        let shape = self.shape;
        self.cx.tick(8 + shape.conditions.len())?;
        for condition in shape
            .conditions
            .iter()
            .filter(|it| it.reads & !filled == 0 && it.reads & !tested != 0)
        {
            if self.fails(&condition.expr)? {
                return Ok(());
            }
        }
        if filled & self.goals != 0 {
            return (self.found)(self.cx, self.row, filled);
        }
        let open = shape
            .links
            .iter()
            .filter(|link| filled & bit(link.slot) == 0);
        if let Some((_, link, start)) = open
            .filter_map(|link| self.cheapest_way(link, filled))
            .min_by_key(|choice| choice.0)
        {
            return self.follow(link, start, filled);
        }
        match shape.vertices.iter().find(|slot| filled & bit(**slot) == 0) {
            Some(&slot) => self.scan(slot, filled),
            None => (self.found)(self.cx, self.row, filled),
        }
    }

    /// What following a link costs, and the end to do it from, if it has one that is known.
    fn cheapest_way(
        &self,
        link: &'s Link,
        filled: Mask,
    ) -> Option<(usize, &'s Link, (DenseId, Way))> {
        let ends = [
            (self.vertex(link.from, filled), Way::Along),
            (self.vertex(link.to, filled), Way::Against),
        ];
        if let ([(Some(from), _), (Some(_), _)], None) = (ends, link.length) {
            return Some((0, link, (from, Way::Along)));
        }
        let hops = link.length.map_or(1, |length| length.max as u32);
        let cost =
            |vertex, way| (degree(self.reader(), link, vertex, way) + 1).saturating_pow(hops);
        let ways = ends
            .into_iter()
            .filter_map(|(vertex, way)| Some((cost(vertex?, way), link, (vertex?, way))));
        ways.min_by_key(|choice| choice.0)
    }

    fn follow(
        &mut self,
        link: &'s Link,
        start @ (_, way): (DenseId, Way),
        filled: Mask,
    ) -> Result<()> {
        if let Some(length) = link.length {
            return self.walks_from(link, length, start, filled);
        }
        let far = if way == Way::Along {
            link.to
        } else {
            link.from
        };
        let mut edges = self.neighbors(link, start, self.vertex(far, filled), filled)?;
        while let Some((edge, other)) = edges.next(self.cx)? {
            if self.take(link, edge, filled)? {
                (self.row[link.slot], self.row[far]) = (Val::Edge(edge), Val::Vertex(other));
                self.extend(filled, filled | bit(link.slot) | bit(far))?;
                self.used.pop();
            }
        }
        Ok(())
    }

    /// Tries every vertex for a part of the shape that no link joins to the rest.
    fn scan(&mut self, slot: Slot, filled: Mask) -> Result<()> {
        let reader = self.reader();
        let label = self
            .shape
            .labels
            .iter()
            .find(|(labelled, _)| *labelled == slot);
        let labelled = label.map(|(_, label)| reader.with_label(*label));
        let all = (0..if label.is_none() {
            reader.id_bound()
        } else {
            0
        })
            .filter(|id| reader.contains(*id));
        for vertex in all.chain(labelled.unwrap_or_default()) {
            self.row[slot] = Val::Vertex(vertex);
            self.extend(filled, filled | bit(slot))?;
        }
        Ok(())
    }
}
