//! The part of the search that matches links of variable length.

use hubline_txn::dense::DenseId;

use super::{
    neighbors::{Way, degree},
    search::Search,
    shape::{Link, Mask, bit},
};
use crate::{
    error::Result,
    syntax::ast::Length,
    value::{EdgeRef, Val},
};

/// Takes the edges of a stretch in the order in which it was walked, and the vertex at its end.
type Walked<'w, 's, 'p> = &'w mut dyn FnMut(&mut Search<'s, 'p>, &[EdgeRef], DenseId) -> Result<()>;

/// Some consecutive edges of a link, under way. With a known end it grows from both sides.
struct Stretch<'s> {
    link: &'s Link,
    length: Length,
    way: Way,
    end: Option<DenseId>,
    filled: Mask,
    /// The edges from its start, and those from its end.
    edges: [Vec<EdgeRef>; 2],
}

/// What is left of a length once some edges are taken, if it has room for them.
fn without(length: Length, edges: usize) -> Option<Length> {
    Some(Length {
        min: length.min.saturating_sub(edges),
        max: length.max.checked_sub(edges)?,
    })
}

impl<'s, 'p> Search<'s, 'p> {
    /// Goes on with each walk of a link that has a known end.
    pub(super) fn walks_from(
        &mut self,
        link: &'s Link,
        length: Length,
        (vertex, way): (DenseId, Way),
        filled: Mask,
    ) -> Result<()> {
        let far = if way == Way::Along {
            link.to
        } else {
            link.from
        };
        self.each_stretch(
            link,
            length,
            (vertex, way),
            self.vertex(far, filled),
            filled,
            &mut |search, edges, end| {
                let mut edges = edges.to_vec();
                if way == Way::Against {
                    edges.reverse();
                }
                search.row[far] = Val::Vertex(end);
                search.go_on(link, edges, filled, filled | bit(far))
            },
        )
    }

    /// Goes on with each walk of a link that takes an edge from `left` to `right`. The edge is among the used.
    pub(super) fn walks_through(
        &mut self,
        link: &'s Link,
        length: Length,
        edge: EdgeRef,
        [left, right]: [DenseId; 2],
        filled: Mask,
    ) -> Result<()> {
        let (from, Some(rest)) = (self.vertex(link.from, filled), without(length, 1)) else {
            return Ok(());
        };
        if link.from == link.to && from.is_none() {
            return self.cycles_through(link, rest, edge, [left, right], filled);
        }
        let before = Length { min: 0, ..rest };
        self.each_stretch(
            link,
            before,
            (left, Way::Against),
            from,
            filled,
            &mut |search, first, from| {
                let (Some(after), Some(filled)) = (
                    without(rest, first.len()),
                    search.fill(link.from, from, filled),
                ) else {
                    return Ok(());
                };
                search.each_stretch(
                    link,
                    after,
                    (right, Way::Along),
                    search.vertex(link.to, filled),
                    filled,
                    &mut |search, last, to| {
                        search.row[link.to] = Val::Vertex(to);
                        let edges = first
                            .iter()
                            .rev()
                            .chain([&edge])
                            .chain(last)
                            .copied()
                            .collect();
                        search.go_on(link, edges, 0, filled | bit(link.to))
                    },
                )
            },
        )
    }

    /// A cycle is found once, and then begun at each of its vertices in turn.
    fn cycles_through(
        &mut self,
        link: &'s Link,
        rest: Length,
        edge: EdgeRef,
        [left, right]: [DenseId; 2],
        filled: Mask,
    ) -> Result<()> {
        self.each_stretch(
            link,
            rest,
            (right, Way::Along),
            Some(left),
            filled,
            &mut |search, back, _| {
                let (mut cycle, mut start) = ([&[edge], back].concat(), left);
                for _ in 0..cycle.len() {
                    search.row[link.from] = Val::Vertex(start);
                    search.go_on(link, cycle.clone(), 0, filled | bit(link.from))?;
                    start = cycle[0].opposite(start);
                    cycle.rotate_left(1);
                }
                Ok(())
            },
        )
    }

    fn go_on(
        &mut self,
        link: &Link,
        edges: Vec<EdgeRef>,
        tested: Mask,
        filled: Mask,
    ) -> Result<()> {
        self.row[link.slot] =
            Val::list(edges.into_iter().map(Val::Edge).collect(), self.cx.budget())?;
        self.extend(tested, filled | bit(link.slot))
    }

    fn each_stretch(
        &mut self,
        link: &'s Link,
        length: Length,
        (start, way): (DenseId, Way),
        end: Option<DenseId>,
        filled: Mask,
        walked: Walked<'_, 's, 'p>,
    ) -> Result<()> {
        let mut stretch = Stretch {
            link,
            length,
            way,
            end,
            filled,
            edges: Default::default(),
        };
        self.grow(&mut stretch, start, end, walked)
    }

    /// The stretch has got as far as `near` from its start, and as far as `far` from its end.
    fn grow(
        &mut self,
        stretch: &mut Stretch<'s>,
        near: DenseId,
        far: Option<DenseId>,
        walked: Walked<'_, 's, 'p>,
    ) -> Result<()> {
        let Stretch {
            link,
            length,
            way,
            filled,
            ..
        } = *stretch;
        let taken = stretch.edges[0].len() + stretch.edges[1].len();
        if (length.min..=length.max).contains(&taken) && far.is_none_or(|far| far == near) {
            let edges = Vec::from_iter(
                stretch.edges[0]
                    .iter()
                    .chain(stretch.edges[1].iter().rev())
                    .copied(),
            );
            walked(self, &edges, stretch.end.unwrap_or(near))?;
        }
        if taken >= length.max {
            return Ok(());
        }
        // The choice of the side follows from what has been taken, so each stretch is found once.
        let (is_last, reader) = (taken + 1 == length.max, self.reader());
        let smaller = far.filter(|far| {
            !is_last && degree(reader, link, *far, way.opposite()) < degree(reader, link, near, way)
        });
        let (side, start) = smaller.map_or((0, (near, way)), |far| (1, (far, way.opposite())));
        let mut edges = self.neighbors(link, start, far.filter(|_| is_last), filled)?;
        while let Some((edge, other)) = edges.next(self.cx)? {
            if self.take(link, edge, filled)? {
                stretch.edges[side].push(edge);
                let (near, far) = if side == 0 {
                    (other, far)
                } else {
                    (near, Some(other))
                };
                self.grow(stretch, near, far, walked)?;
                stretch.edges[side].pop();
                self.used.pop();
            }
        }
        Ok(())
    }
}
