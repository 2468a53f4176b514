//! Writes the steps of a route, each condition as early as its variables allow.

mod walks;

use foldhash::HashMap;

use super::{
    Planner,
    access::Access,
    conditions::{Condition, Link},
    cost::{Choice, Move},
    estimate::Estimate,
    matching::Problem,
};
use crate::{
    error::Result,
    optimisations::Optimisation,
    program::{
        Adjacent, Factor, Hop, Leg, Memory, Pattern, PatternEdge, Scan, Slot, Source, Step, Weight,
    },
    view::{Domain, Visits, opposite},
};

struct Builder<'b, 'a, 'p> {
    planner: &'b mut Planner<'a, 'p>,
    problem: &'b Problem,
    pattern: &'b Pattern,
    /// Each is taken when it is placed.
    conditions: Vec<Option<Condition>>,
    /// The new slots that are filled so far, each with the number of steps before it.
    filled: HashMap<Slot, usize>,
    steps: Vec<Step>,
}

impl Planner<'_, '_> {
    /// With `start`, the first move is made through that access.
    pub(super) fn build(
        &mut self,
        problem: &Problem,
        moves: &[Move],
        mut start: Option<&Access>,
    ) -> Result<Vec<Step>> {
        let (pattern, view) = (&problem.pattern, self.cx.view());
        // A label that every vertex has needs no test, although it may have led to an index.
        let mut is_needed = |condition: &Condition| {
            let vertex = condition
                .reads
                .first()
                .filter(|slot| pattern.vertices.contains(slot));
            let label = vertex.and_then(|slot| condition.label_of(*slot));
            !matches!(label, Some(Domain::Label(label)) if self.premises.assume_universal(label, view))
        };
        let conditions = problem
            .conditions
            .iter()
            .map(|condition| is_needed(condition).then(|| condition.clone()))
            .collect();
        let mut builder = Builder {
            planner: self,
            problem,
            pattern,
            conditions,
            filled: HashMap::default(),
            steps: Vec::new(),
        };
        builder.settle()?;
        for next in moves {
            let (vertex, first_step) = (&problem.vertices[next.vertex], builder.steps.len());
            match next.choice {
                Choice::Seek(access) => builder.seek(
                    vertex,
                    start.take().or(access.map(|at| &vertex.accesses[at])),
                ),
                Choice::Extend(edge) => builder.extend(vertex.slot, edge),
                Choice::Walk(edge) => builder.walk_to(vertex.slot, &pattern.edges[edge])?,
            }
            builder.settle()?;
            builder.expect(next, first_step);
        }
        builder.shortest_paths()?;
        Ok(builder.steps)
    }
}

impl Builder<'_, '_, '_> {
    fn is_filled(&self, slot: Slot) -> bool {
        self.pattern.is_given(slot) || self.filled.contains_key(&slot)
    }

    fn all_filled(&self, slots: &[Slot]) -> bool {
        slots.iter().all(|slot| self.is_filled(*slot))
    }

    fn push(&mut self, step: Step) {
        for slot in step.writes() {
            self.filled.insert(slot, self.steps.len());
        }
        self.steps.push(step);
    }

    /// Notes the rows of a move's steps. Its tests are taken to have equal parts in what is dropped.
    fn expect(&mut self, taken: &Move, first_step: usize) {
        let (expected, vertex) = (
            &mut self.planner.expected,
            &self.problem.vertices[taken.vertex],
        );
        let (finder, rest) = (&self.steps[first_step], &self.steps[first_step + 1..]);
        let tests = rest
            .iter()
            .filter(|step| !matches!(step, Step::Path(_) | Step::VertexList(_)));
        let found = match finder {
            _ if tests.clone().next().is_none() => taken.rows,
            Step::Scan(scan) if !scan.filters.is_empty() => vertex.size * vertex.selectivity,
            _ => taken.found,
        };
        let share = (taken.rows / found.max(1e-9)).powf(1.0 / tests.clone().count().max(1) as f64);
        expected.matches.insert(vertex.slot, taken.rows);
        expected.set(finder, found);
        tests.for_each(|test| expected.set(test, share));
    }

    /// Adds what needs no new vertex: conditions, paths, and edges whose ends are both known.
    fn settle(&mut self) -> Result<()> {
        let (pattern, lists) = (self.pattern, &self.problem.lists);
        loop {
            self.place_conditions()?;
            let ready = |edge: &&PatternEdge| {
                edge.shortest.is_none()
                    && !self.is_filled(edge.slot)
                    && self.all_filled(&[edge.from, edge.to])
            };
            let edge = pattern
                .edges
                .iter()
                .filter(ready)
                .min_by_key(|edge| edge.length.is_some());
            let path = pattern.paths.iter().find(|path| {
                !self.is_filled(path.slot)
                    && self.is_filled(path.start)
                    && self.all_filled(&path.segments)
            });
            let list = lists
                .iter()
                .find(|list| !self.is_filled(list.slot) && self.is_filled(list.edges));
            let step = match (edge, path, list) {
                (Some(edge), ..) if edge.length.is_none() => {
                    Step::Expand(self.hop(edge, self.in_order([edge.from, edge.to])))
                }
                (_, Some(path), _) => Step::Path(path.clone()),
                (_, _, Some(list)) => Step::VertexList(list.clone()),
                (Some(edge), ..) => self.every_walk(edge, self.in_order([edge.from, edge.to]))?,
                (None, None, None) => return Ok(()),
            };
            self.push(step);
        }
    }

    fn place_conditions(&mut self) -> Result<()> {
        self.planner.cx.tick(self.conditions.len())?;
        for index in 0..self.conditions.len() {
            let is_ready = self.conditions[index]
                .as_ref()
                .is_some_and(|condition| self.all_filled(&condition.reads));
            if let Some(condition) = self.conditions[index].take_if(|_| is_ready) {
                let step = self.test_of(condition);
                self.steps.extend(step);
            }
        }
        Ok(())
    }

    /// `None` if the walks and the other conditions have tested all that it says.
    fn test_of(&mut self, condition: Condition) -> Option<Step> {
        if condition
            .along
            .as_ref()
            .is_some_and(|along| along.is_whole && along.walks.is_empty())
        {
            return None;
        }
        if let Some(link) = &condition.link {
            let [from, to] = self.in_order(link.ends);
            return Some(Step::Adjacent(Adjacent {
                leg: self.leg_of(link, from),
                to,
                wanted: link.wanted,
            }));
        }
        // A subquery on a vertex that many rows reach is run once for that vertex.
        let recurs = |slot: &Slot| {
            self.filled
                .get(slot)
                .is_some_and(|at| self.steps[..*at].iter().any(Step::finds_vertices))
                && self.pattern.vertices.contains(slot)
        };
        Some(match condition.reads[..] {
            [slot]
                if condition.expr.has_subquery()
                    && recurs(&slot)
                    && self.planner.uses_on_snapshot(Optimisation::Remembering) =>
            {
                Step::Factor(Factor {
                    steps: vec![Step::Filter(condition.expr)],
                    weight: Weight::Exists,
                    memory: Memory::ByVertex(slot),
                })
            }
            _ => Step::Filter(condition.expr),
        })
    }

    fn leg_of(&mut self, link: &Link, from: Slot) -> Leg {
        self.planner.replaced.push(link.subquery);
        let direction = if from == link.ends[0] {
            link.direction
        } else {
            opposite(link.direction)
        };
        Leg::new(from, link.types.clone(), direction)
    }

    /// Two ends, the one found first in front: it changes less often.
    fn in_order(&self, [a, b]: [Slot; 2]) -> [Slot; 2] {
        if self.filled.get(&a) <= self.filled.get(&b) {
            [a, b]
        } else {
            [b, a]
        }
    }

    fn seek(&mut self, vertex: &Estimate, access: Option<&Access>) {
        let slot = vertex.slot;
        let source = access.map_or(Source::All(vertex.domain), |access| access.source.clone());
        for &absorbed in access
            .filter(|access| access.absorbs)
            .into_iter()
            .flat_map(|access| &access.conditions)
        {
            self.conditions[absorbed] = None;
        }
        let sure_label = match source {
            Source::All(domain) | Source::Hashed { domain, .. } => Some(domain),
            Source::Index { label, .. }
            | Source::Ordered { label, .. }
            | Source::Composite { label, .. } => Some(Domain::Label(label)),
            _ => None,
        };
        // A first scan streams, so that LIMIT can stop it. A later one is filtered once and kept.
        let is_kept = access.is_none() && (!self.filled.is_empty() || self.problem.rows > 2.0);
        let mut filters = Vec::new();
        for condition in &mut self.conditions {
            condition.take_if(|condition| {
                sure_label.is_some() && condition.label_of(slot) == sure_label
            });
            let local = condition.take_if(|condition| is_kept && condition.is_local_to(slot));
            filters.extend(local.map(|condition| condition.expr));
        }
        let fixed = access
            .is_none_or(|access| access.reads.is_empty() && !matches!(source, Source::Ends(_)));
        self.push(Step::Scan(Scan {
            slot,
            source,
            filters,
            fixed,
            counted: false,
            visits: Visits::default(),
        }));
    }

    /// `narrowest` is the edge to follow if the others cannot be intersected with it.
    fn extend(&mut self, to: Slot, narrowest: Option<usize>) {
        let other_of = |[a, b]: [Slot; 2]| {
            if b == to {
                Some(a)
            } else {
                (a == to).then_some(b)
            }
        };
        let mut hops = Vec::new();
        for (index, edge) in self
            .pattern
            .edges
            .iter()
            .enumerate()
            .filter(|(_, edge)| edge.length.is_none())
        {
            if let Some(from) = other_of([edge.from, edge.to]).filter(|from| self.is_filled(*from))
            {
                hops.push((index, self.hop(edge, [from, to])));
            }
        }
        if !self.planner.uses_on_snapshot(Optimisation::Intersections) {
            hops.retain(|(index, _)| Some(*index) == narrowest);
            return self.push(Step::Expand(hops.swap_remove(0).1));
        }
        let mut legs = Vec::new();
        for index in 0..self.conditions.len() {
            let link = self.conditions[index]
                .as_ref()
                .and_then(|condition| condition.link.clone())
                .filter(|link| link.wanted);
            if let Some((from, link)) = link.and_then(|link| {
                Some((
                    other_of(link.ends).filter(|from| self.is_filled(*from))?,
                    link,
                ))
            }) {
                legs.push(self.leg_of(&link, from));
                self.conditions[index] = None;
            }
        }
        if legs.is_empty() && hops.len() == 1 {
            return self.push(Step::Expand(hops.swap_remove(0).1));
        }
        legs.extend(hops.into_iter().map(|(_, hop)| hop.leg));
        legs.sort_by_key(|leg| self.filled.get(&leg.from));
        self.push(Step::Intersect { to, legs });
    }

    fn hop(&self, edge: &PatternEdge, [from, to]: [Slot; 2]) -> Hop {
        let edges = &self.pattern.edges;
        let direction = if from == edge.from {
            edge.direction
        } else {
            opposite(edge.direction)
        };
        let index = edges.iter().position(|other| other.slot == edge.slot);
        let rivals = index
            .into_iter()
            .flat_map(|index| &self.problem.rivals[index])
            .map(|rival| edges[*rival].slot);
        let leg = Leg {
            cutoffs: self.problem.cutoffs[&edge.slot].clone(),
            distinct_from: rivals.filter(|slot| self.is_filled(*slot)).collect(),
            ..Leg::new(from, edge.types.clone(), direction)
        };
        Hop::new(leg, edge.slot, to, self.is_filled(to))
    }
}
