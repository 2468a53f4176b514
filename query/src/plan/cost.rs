//! The work of finding one more vertex of a pattern, and the rows that this leaves.
//!
//! The rows do not depend on how a vertex is found: they are the size of its domain, times the share
//! that passes each condition, times the chance of each edge to a vertex that is known. Work is in
//! units of a few nanoseconds.

use foldhash::HashMap;
use hubline_model::Direction;
use hubline_txn::dense::TypeId;

use super::{
    Planner,
    access::Access,
    estimate::{EQUAL_SHARE, Estimate, MAX_WEIGHED},
    expected::{MOST_ROWS, OTHER_SHARE},
    goal::Goal,
    matching::Problem,
};
use crate::{
    optimisations::Optimisation,
    program::{Counted, Slot, Source},
    syntax::ast::Comparison,
    view::{Domain, opposite},
};

/// The work of passing a row through a step.
pub(super) const ROW: f64 = 3.0;
/// The work of getting at a vertex's edges, or at one of its properties.
pub(super) const VISIT: f64 = 10.0;
/// The work of one look-up in an index, and of putting a vertex into a table.
pub(super) const PROBE: f64 = 60.0;
const HASH: f64 = 30.0;
/// A longer path is priced as one of this many edges.
const LONGEST: usize = 8;

/// Vertices of a pattern by their indexes, of which there are at most 128.
pub(super) type Set = u128;

pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

/// How the next vertex is found. Edges and accesses are given by their indexes.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// Through an access, or else by a scan of its domain.
    Seek(Option<usize>),
    /// Over all its single edges to found vertices; over the given one, if they cannot be intersected.
    Extend(Option<usize>),
    /// Over one edge of variable length.
    Walk(usize),
}

/// A choice, with its work and its rows for each row so far.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub vertex: usize,
    pub choice: Choice,
    pub work: f64,
    /// Work that is done once.
    pub setup: f64,
    /// The rows before the vertex's conditions are tested, and after.
    pub found: f64,
    pub rows: f64,
}

impl Move {
    pub fn cost(&self, rows: f64) -> f64 {
        self.setup + rows * self.work
    }
}

/// An edge of the pattern, or one that a condition asks for, followed from one of its ends.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub edge: Option<usize>,
    pub start: usize,
    pub is_walk: bool,
    /// For one start: the edges or paths that are read, and those that fit the pattern.
    read: f64,
    kept: f64,
    /// The work of finding it when both its ends are known.
    closing: f64,
}

#[derive(Default)]
pub(super) struct Node {
    pub arrivals: Vec<Arrival>,
    /// The vertices that it has an edge to, and those that it shares a condition with.
    pub adjacent: Set,
    pub compared: Set,
    /// Those, and the vertices of all edges that one of its own must differ from.
    pub coupled: Set,
    /// The conditions that also read other new vertices: which, and the share that passes.
    joins: Vec<(Set, f64)>,
    /// For each access, the vertices that must be found before it, or `None` if it can never be used.
    needs: Vec<Option<Set>>,
}

pub(super) struct Model<'m> {
    pub vertices: &'m [Estimate],
    pub nodes: Vec<Node>,
    pub given: Set,
    /// The vertices that have to be listed. The others are counted, or with `only_tests` looked for.
    pub needed: Set,
    pub only_tests: bool,
    pub remembers: bool,
    intersects: bool,
}

impl Planner<'_, '_> {
    pub(super) fn model<'m>(&mut self, problem: &'m Problem, goal: &Goal) -> Model<'m> {
        let Problem {
            pattern, vertices, ..
        } = problem;
        let index: HashMap<Slot, usize> =
            vertices.iter().map(|vertex| vertex.slot).zip(0..).collect();
        let mut sets: HashMap<Slot, Set> =
            index.iter().map(|(slot, at)| (*slot, 1 << at)).collect();
        for edge in &pattern.edges {
            sets.insert(edge.slot, sets[&edge.from] | sets[&edge.to]);
        }
        for path in &pattern.paths {
            sets.insert(
                path.slot,
                path.segments
                    .iter()
                    .fold(sets[&path.start], |set, segment| set | sets[segment]),
            );
        }
        let set_of = |slots: &[Slot]| {
            slots
                .iter()
                .filter_map(|slot| sets.get(slot))
                .fold(0, |all, set| all | set)
        };
        let given = set_of(&Vec::from_iter(
            pattern
                .vertices
                .iter()
                .copied()
                .filter(|slot| pattern.is_given(*slot)),
        ));
        let reading = goal
            .reading
            .as_ref()
            .filter(|reading| match reading.repeats_matter {
                true => self.uses_on_snapshot(Optimisation::Counting),
                false => self.uses(Optimisation::SemiJoins),
            });
        let mut model = Model {
            vertices,
            nodes: vertices.iter().map(|_| Node::default()).collect(),
            given,
            needed: reading.map_or(Set::MAX, |reading| {
                set_of(&Vec::from_iter(reading.needed.iter().copied()))
            }),
            only_tests: reading.is_some_and(|reading| !reading.repeats_matter),
            remembers: self.uses_on_snapshot(Optimisation::Remembering),
            intersects: self.uses_on_snapshot(Optimisation::Intersections),
        };
        for (at, edge) in pattern.edges.iter().enumerate() {
            let ends = [index[&edge.from], index[&edge.to]];
            let arrivals = self.arrivals(ends, edge.types.as_deref(), edge.direction, vertices);
            let is_searched =
                edge.shortest.is_some() || (model.only_tests && problem.rivals[at].is_empty());
            let searched =
                is_searched.then(|| self.cx.view().edge_count(edge.types.as_deref()) as f64);
            model.connect(arrivals.map(|arrival| arrival.along(at, problem, searched)));
            let tied = problem.rivals[at]
                .iter()
                .map(|rival| sets[&pattern.edges[*rival].slot]);
            tied.for_each(|other| model.couple(sets[&edge.slot] | other));
        }
        for condition in &problem.conditions {
            let set = set_of(&condition.reads);
            model.couple(set);
            members(set).for_each(|at| model.nodes[at].compared |= set);
            if let Some(link) = condition
                .link
                .as_ref()
                .filter(|link| link.wanted && model.intersects)
            {
                model.connect(self.arrivals(
                    link.ends.map(|end| index[&end]),
                    link.types.as_deref(),
                    link.direction,
                    vertices,
                ));
            } else if (set & !given).count_ones() > 1
                && condition.along.is_none()
                && condition.link.is_none()
            {
                let share = members(set)
                    .take(2)
                    .map(|at| self.share(&vertices[at], &condition.expr))
                    .fold(1.0, f64::min);
                let nodes = members(set)
                    .filter(|at| model.nodes[*at].joins.len() < MAX_WEIGHED)
                    .collect::<Vec<_>>();
                nodes
                    .into_iter()
                    .for_each(|at| model.nodes[at].joins.push((set, share)));
            }
        }
        let is_early = |slot: &Slot| {
            pattern.is_given(*slot)
                || index.contains_key(slot)
                || pattern
                    .edges
                    .iter()
                    .any(|edge| edge.slot == *slot && edge.length.is_none())
        };
        for (node, vertex) in model.nodes.iter_mut().zip(vertices) {
            let needs = |access: &Access| {
                access
                    .reads
                    .iter()
                    .all(is_early)
                    .then(|| set_of(&access.reads))
            };
            node.needs = vertex.accesses.iter().map(needs).collect();
        }
        model
    }

    /// One edge as it is followed from each of its ends.
    fn arrivals(
        &mut self,
        ends: [usize; 2],
        types: Option<&[TypeId]>,
        direction: Direction,
        vertices: &[Estimate],
    ) -> [Arrival; 2] {
        let view = self.cx.view().for_estimates();
        match types {
            Some(types) => types
                .iter()
                .take(MAX_WEIGHED)
                .for_each(|id| self.premises.weigh(Counted::Edges(Some(*id)), &view)),
            None => self.premises.weigh(Counted::Edges(None), &view),
        }
        let [a, b] = ends.map(|end| &vertices[end]);
        let degrees = [
            view.degrees(a.domain, types, direction, b.domain),
            view.degrees(b.domain, types, opposite(direction), a.domain),
        ];
        let sizes = [a.size.max(1.0), b.size.max(1.0)];
        // A sample misses hubs, and the end with the lower degree has fewer of them.
        let surer = usize::from(degrees[1].all < degrees[0].all);
        let matches = (degrees[surer].kept * sizes[surer]).max(0.5);
        [0, 1].map(|side| {
            let kept = matches / sizes[side];
            Arrival {
                edge: None,
                start: ends[side],
                is_walk: false,
                read: degrees[side].all.max(kept),
                kept,
                closing: 2.0 * VISIT,
            }
        })
    }
}

impl Arrival {
    /// The same for the edge of this index in the pattern, with its conditions and its length.
    /// `searched` is set if a breadth-first search will stand for its paths, to the most that that reads.
    fn along(mut self, index: usize, problem: &Problem, searched: Option<f64>) -> Self {
        let edge = &problem.pattern.edges[index];
        self.edge = Some(index);
        for cutoff in &problem.cutoffs[&edge.slot] {
            self.kept *= if cutoff.comparison == Comparison::Equal {
                EQUAL_SHARE
            } else {
                OTHER_SHARE
            };
        }
        if edge.same_as.is_some() {
            self.kept = self.kept.min(1.0);
        }
        if let Some(length) = edge.length {
            let width = edge
                .repeated
                .as_ref()
                .map_or(1, |repeated| repeated.edges.len());
            let hops = length.max.saturating_mul(width).clamp(1, LONGEST);
            let paths = (self.read.max(1.5).powi(hops as i32 - 1) * self.read.max(1.0))
                .min(searched.unwrap_or(MOST_ROWS).max(1.0));
            // Searches from both ends meet in the middle, unless they list paths of any length. To
            // make one for every vertex is never better than to walk once.
            let halves = if searched.is_some() {
                0.5
            } else if hops < LONGEST {
                0.6
            } else {
                0.85
            };
            let closing = VISIT
                * (paths.powf(halves) + 3.0 * paths / problem.vertices[self.start].size.max(1.0));
            (self.is_walk, self.kept, self.read, self.closing) = (
                true,
                paths * (self.kept / self.read).max(0.1),
                paths,
                closing,
            );
        }
        self
    }
}

impl Model<'_> {
    fn connect(&mut self, arrivals: [Arrival; 2]) {
        for side in [0, 1] {
            let node = &mut self.nodes[arrivals[1 - side].start];
            node.arrivals.push(arrivals[side]);
            node.adjacent |= 1 << arrivals[side].start;
        }
        self.couple(1 << arrivals[0].start | 1 << arrivals[1].start);
    }

    fn couple(&mut self, set: Set) {
        members(set).for_each(|at| self.nodes[at].coupled |= set);
    }

    /// The edges from vertices that are not `open`.
    pub fn legs(&self, vertex: usize, open: Set) -> impl Iterator<Item = &Arrival> + Clone {
        self.nodes[vertex]
            .arrivals
            .iter()
            .filter(move |leg| open >> leg.start & 1 == 0)
    }

    /// The share of a vertex's domain that has an edge from one start.
    fn chance(&self, vertex: usize, leg: &Arrival) -> f64 {
        leg.kept / self.vertices[vertex].size.max(1.0)
    }

    pub fn rows(&self, vertex: usize, open: Set) -> f64 {
        let estimate = &self.vertices[vertex];
        let joins = self.nodes[vertex]
            .joins
            .iter()
            .filter(|(set, _)| set & open == 1 << vertex);
        let shares = joins
            .map(|(_, share)| *share)
            .chain(self.legs(vertex, open).map(|leg| self.chance(vertex, leg)));
        shares.fold(
            estimate.size.max(0.5) * estimate.selectivity,
            |rows, share| (rows * share).min(MOST_ROWS),
        )
    }

    /// The work of testing one candidate's own conditions.
    fn testing(&self, vertex: usize) -> f64 {
        let estimate = &self.vertices[vertex];
        let labels = if matches!(estimate.domain, Domain::Label(_)) {
            0.3
        } else {
            0.0
        };
        labels + VISIT * (estimate.tests as f64).min(2.0)
    }

    /// The work of finding the given edges to each of some candidates, which become fewer with each.
    fn closing<'a>(
        &self,
        vertex: usize,
        mut candidates: f64,
        legs: impl Iterator<Item = &'a Arrival>,
    ) -> f64 {
        let mut work = 0.0;
        for leg in legs {
            work += candidates * leg.closing;
            candidates *= self.chance(vertex, leg).min(1.0);
        }
        work
    }

    /// The accesses that can be used, by their indexes.
    pub fn usable(&self, vertex: usize, open: Set) -> impl Iterator<Item = (usize, &Access)> {
        let needs = &self.nodes[vertex].needs;
        let accesses = self.vertices[vertex].accesses.iter().enumerate();
        accesses.filter(move |(at, _)| needs[*at].is_some_and(|needs| needs & open == 0))
    }

    pub fn seek(&self, vertex: usize, access: Option<usize>, open: Set) -> Move {
        let (estimate, testing) = (&self.vertices[vertex], self.testing(vertex));
        let passing = estimate.size * estimate.selectivity;
        let (found, setup, work) = match access.map(|at| &estimate.accesses[at]) {
            None => (
                estimate.size,
                estimate.size * (ROW + testing),
                passing * ROW,
            ),
            Some(access) => {
                let (finding, testing) = (
                    access.probes * PROBE + access.rows * VISIT,
                    access.rows * (ROW + testing),
                );
                match access.source {
                    Source::Hashed { .. } => (access.rows, estimate.size * HASH, VISIT + testing),
                    Source::Named { .. } | Source::Ends(_) => {
                        (access.rows, 0.0, access.probes * VISIT + testing)
                    }
                    _ if access.reads.is_empty() => (access.rows, finding, testing),
                    _ => (access.rows, 0.0, finding + testing),
                }
            }
        };
        let mut rows = self.rows(vertex, open);
        if let Some(Source::EdgeIndex { .. }) = access.map(|at| &estimate.accesses[at].source) {
            // Its condition is the edge's, and so has no part in the selectivity of the vertex.
            rows *= (found / estimate.size.max(1.0)).min(1.0);
        }
        let work = work + self.closing(vertex, found.min(passing), self.legs(vertex, open));
        Move {
            vertex,
            choice: Choice::Seek(access),
            work,
            setup,
            found,
            rows,
        }
    }

    /// With `is_counted`, nothing needs the vertex or hangs from it.
    pub fn extend(&self, vertex: usize, open: Set, is_counted: bool) -> Option<Move> {
        let (estimate, testing) = (&self.vertices[vertex], self.testing(vertex));
        let legs = self.legs(vertex, open);
        let first = legs
            .clone()
            .min_by(|a, b| a.is_walk.cmp(&b.is_walk).then(a.read.total_cmp(&b.read)))?;
        let others = legs.clone().filter(|leg| !std::ptr::eq(*leg, first));
        let singles = legs.filter(|leg| !leg.is_walk);
        let row = if is_counted { 0.0 } else { ROW };
        let (choice, found, work) = if let (true, Some(edge)) = (first.is_walk, first.edge) {
            let closing = self.closing(vertex, first.kept * estimate.selectivity, others);
            (
                Choice::Walk(edge),
                first.read,
                VISIT + first.read * (2.0 * ROW + testing) + closing,
            )
        } else if self.intersects && singles.clone().count() > 1 {
            let reading: f64 = singles
                .clone()
                .map(|leg| VISIT + 0.3 * leg.read.min(16.0 * first.read))
                .sum();
            let found = singles.clone().fold(estimate.size, |found, leg| {
                found * self.chance(vertex, leg).min(1.0)
            });
            let listing = if is_counted {
                0.0
            } else {
                ROW + VISIT * singles.count() as f64
            };
            let closing = self.closing(
                vertex,
                found * estimate.selectivity,
                others.filter(|leg| leg.is_walk),
            );
            (
                Choice::Extend(first.edge),
                found,
                reading + found * (listing + testing) + closing,
            )
        } else {
            let closing = self.closing(vertex, first.kept * estimate.selectivity, others);
            (
                Choice::Extend(first.edge),
                first.read,
                VISIT + first.read * (row + testing.min(0.3)) + first.kept * testing + closing,
            )
        };
        Some(Move {
            vertex,
            choice,
            work,
            setup: 0.0,
            found,
            rows: self.rows(vertex, open),
        })
    }
}
