//! The steps for edges of variable length and for quantified paths.

use hubline_model::Direction;

use super::Builder;
use crate::{
    error::Result,
    plan::{
        along::{Test, said_of},
        goal::Goal,
    },
    program::{PatternEdge, Repeated, Slot, Step, Walk},
    syntax::ast::{Length, Shortest},
    view::opposite,
};

impl Builder<'_, '_, '_> {
    pub(super) fn walk_to(&mut self, to: Slot, edge: &PatternEdge) -> Result<()> {
        let from = if edge.to == to { edge.from } else { edge.to };
        if edge.shortest.is_some() {
            // This only narrows down the far end; the path itself is found at the end.
            let mut walk = self.walk(edge, [from, to], false);
            walk.hop.leg.distinct_from.clear();
            self.push(Step::Reach(walk));
            self.filled.remove(&edge.slot);
        } else {
            let step = self.every_walk(edge, [from, to])?;
            self.push(step);
        }
        Ok(())
    }

    /// The shortest path comes last: it must avoid the other edges, and meet conditions on anything.
    pub(super) fn shortest_paths(&mut self) -> Result<()> {
        for edge in self
            .pattern
            .edges
            .iter()
            .filter(|edge| edge.shortest.is_some())
        {
            let walk = self.walk(edge, self.in_order([edge.from, edge.to]), true);
            self.push(if edge.shortest == Some(Shortest::All) {
                Step::AllShortest(walk)
            } else {
                Step::Shortest(walk)
            });
            self.settle()?;
        }
        Ok(())
    }

    /// The step that lists the matches of a variable-length edge or of a quantified path.
    pub(super) fn every_walk(&mut self, edge: &PatternEdge, ends: [Slot; 2]) -> Result<Step> {
        let mut walk = self.walk(edge, ends, edge.repeated.is_none());
        let Some(repeated) = edge.repeated.clone() else {
            return Ok(Step::Trail(walk));
        };
        (walk.filters, walk.stretches) = (Vec::new(), Vec::new());
        let Repeated {
            mut matching,
            ends,
            edges,
            lists,
            mut reads,
        } = *repeated;
        // A condition on each of its edges or vertices is tested in each occurrence too.
        for along in self
            .conditions
            .iter()
            .flatten()
            .flat_map(|condition| &condition.along)
        {
            let Test::Each(filter) = &along.test else {
                continue;
            };
            if along.reads.iter().all(|slot| self.pattern.is_given(*slot)) {
                let whole = if filter.on_vertex {
                    &matching.vertices
                } else {
                    &edges
                };
                let whole = whole.iter().filter(|_| along.walks.contains(&edge.slot));
                let listed = lists
                    .iter()
                    .filter(|(_, list)| along.walks.contains(list))
                    .map(|(one, _)| one);
                matching
                    .conditions
                    .extend(whole.chain(listed).map(|slot| said_of(filter, *slot)));
                reads.extend(&along.reads);
            }
        }
        let direction = matching.edges[0].direction;
        walk.hop.leg.direction = match matching
            .edges
            .iter()
            .all(|edge| edge.direction == direction)
        {
            true if walk.reversed => opposite(direction),
            true => direction,
            false => Direction::Both,
        };
        matching.entry = Some(ends[usize::from(walk.reversed)]);
        let matching = self
            .planner
            .matched(matching, &Goal::all_matches(1.0))?
            .steps;
        Ok(Step::Repeat(
            walk,
            Box::new(Repeated {
                matching,
                ends,
                edges,
                lists,
                reads,
            }),
        ))
    }

    /// With `absorb`, the conditions that the walk tests need not be tested on it again.
    fn walk(&mut self, edge: &PatternEdge, ends: [Slot; 2], absorb: bool) -> Walk {
        let mut walk = Walk {
            hop: self.hop(edge, ends),
            length: edge.length.unwrap_or(Length { min: 1, max: 1 }),
            reversed: ends[0] != edge.from,
            filters: Vec::new(),
            stretches: Vec::new(),
            carried: Vec::new(),
            keep: true,
        };
        let mut conditions = std::mem::take(&mut self.conditions);
        for along in conditions
            .iter_mut()
            .flatten()
            .flat_map(|condition| &mut condition.along)
        {
            if !along.walks.contains(&edge.slot) || !self.all_filled(&along.reads) {
                continue;
            }
            match along.test.clone() {
                Test::Each(filter) => walk.filters.push(filter),
                Test::Stretch(mut stretch) => {
                    for (position, _) in stretch.places.iter_mut().filter(|_| walk.reversed) {
                        *position = 2 * stretch.edges - *position;
                    }
                    walk.stretches.push(stretch);
                }
            }
            along.walks.retain(|slot| !absorb || *slot != edge.slot);
        }
        self.conditions = conditions;
        walk
    }
}
