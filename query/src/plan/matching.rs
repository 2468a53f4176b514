//! Writes the steps that match a pattern, each condition as early as its variables allow.

use foldhash::{HashMap, HashSet};

use super::{
    conditions::{self, Condition},
    cutoff,
    estimate::{self, Estimate},
    order::{self, Choice},
};
use crate::{
    error::Result,
    program::{
        Counted, EachFilter, Hop, Leg, Pattern, PatternEdge, Premises, Repeated, Scan, Slot,
        Source, Step, Walk,
    },
    syntax::ast::{Length, Shortest},
    view::{Cutoff, Cx, Domain, opposite},
};

struct Builder<'b> {
    pattern: &'b Pattern,
    width: usize,
    premises: &'b mut Premises,
    /// Whether the view can intersect sets of edges.
    intersects: bool,
    /// Each is taken when it is placed.
    conditions: Vec<Option<Condition>>,
    cutoffs: HashMap<Slot, Vec<Cutoff>>,
    /// The new slots that are filled so far, each with the number of steps before it.
    filled: HashMap<Slot, usize>,
    steps: Vec<Step>,
}

/// `grouped_by` is set if the matches are only aggregated, to the slots whose values matter.
pub(super) fn steps(
    mut pattern: Pattern,
    grouped_by: Option<HashSet<Slot>>,
    width: usize,
    premises: &mut Premises,
    cx: &mut Cx<'_>,
) -> Result<Vec<Step>> {
    let mut conditions = conditions::split(&mut pattern)?;
    // A random condition is tested once for each whole match, and so comes last.
    let random: Vec<Condition> = conditions
        .extract_if(.., |condition| condition.expr.is_volatile())
        .collect();
    let view = cx.view();
    let cutoffs = cutoff::extract(&mut conditions, &pattern, view);
    let vertices = estimate::vertices(&pattern, &conditions, width, cx)?;
    let choices = order::choose(&pattern, &vertices, grouped_by, cx)?;
    for vertex in &vertices {
        premises.weigh(Counted::Vertices(vertex.domain), view);
    }
    premises.weigh(Counted::Edges(None), view);
    // A label that every vertex has needs no test, although it may have led to an index.
    let mut is_needed = |condition: &Condition| {
        let vertex = condition
            .reads
            .first()
            .filter(|slot| pattern.vertices.contains(slot));
        let label = vertex.and_then(|slot| condition.label_of(*slot));
        !matches!(label, Some(Domain::Label(label)) if premises.assume_universal(label, view))
    };
    let conditions = conditions
        .into_iter()
        .map(|condition| Some(condition).filter(&mut is_needed))
        .collect();
    let mut builder = Builder {
        pattern: &pattern,
        width,
        premises,
        intersects: view.is_snapshot(),
        conditions,
        cutoffs,
        filled: HashMap::default(),
        steps: Vec::new(),
    };
    builder.settle(cx)?;
    for choice in choices {
        match choice {
            Choice::Seek { vertex, access } => builder.seek(&vertices[vertex], access),
            Choice::Extend { vertex } => builder.extend(vertices[vertex].slot),
            Choice::Walk { vertex, edge } => {
                builder.walk_to(vertices[vertex].slot, &pattern.edges[edge], cx)?
            }
        }
        builder.settle(cx)?;
    }
    // The shortest path comes last: it must avoid the other edges, and meet conditions on anything.
    for edge in pattern.edges.iter().filter(|edge| edge.shortest.is_some()) {
        let walk = builder.walk(edge, builder.ends(edge), true);
        builder.push(if edge.shortest == Some(Shortest::All) {
            Step::AllShortest(walk)
        } else {
            Step::Shortest(walk)
        });
        builder.settle(cx)?;
    }
    builder.steps.extend(
        random
            .into_iter()
            .map(|condition| Step::Filter(condition.expr)),
    );
    Ok(builder.steps)
}

impl Builder<'_> {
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

    /// Adds what needs no new vertex: conditions, paths, and edges whose ends are both known.
    fn settle(&mut self, cx: &mut Cx<'_>) -> Result<()> {
        let pattern = self.pattern;
        loop {
            self.place_conditions(cx)?;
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
            let step = match (edge, path) {
                (Some(edge), _) if edge.length.is_none() => {
                    Step::Expand(self.hop(edge, self.ends(edge)))
                }
                (_, Some(path)) => Step::Path(path.clone()),
                (Some(edge), _) => self.every_walk(edge, self.ends(edge), cx)?,
                (None, None) => return Ok(()),
            };
            self.push(step);
        }
    }

    fn place_conditions(&mut self, cx: &mut Cx<'_>) -> Result<()> {
        cx.tick(self.conditions.len())?;
        for index in 0..self.conditions.len() {
            let condition = self.conditions[index].as_ref();
            if condition.is_some_and(|condition| self.all_filled(&condition.reads)) {
                self.steps.extend(
                    self.conditions[index]
                        .take()
                        .map(|taken| Step::Filter(taken.expr)),
                );
            }
        }
        Ok(())
    }

    /// The ends of an edge, the one found first in front: it changes less often.
    fn ends(&self, edge: &PatternEdge) -> [Slot; 2] {
        match self.filled.get(&edge.from) <= self.filled.get(&edge.to) {
            true => [edge.from, edge.to],
            false => [edge.to, edge.from],
        }
    }

    fn seek(&mut self, vertex: &Estimate, access: Option<usize>) {
        let slot = vertex.slot;
        let access = access.map(|index| &vertex.accesses[index]);
        let source = access.map_or(Source::All(vertex.domain), |access| access.source.clone());
        if let Some(absorbed) = access.and_then(|access| access.absorbs) {
            self.conditions[absorbed] = None;
        }
        let mut filters = Vec::new();
        if access.is_none() {
            // A first scan streams, so that LIMIT can stop it. A later one is filtered once and kept.
            let repeated = !self.filled.is_empty();
            for condition in &mut self.conditions {
                condition.take_if(|condition| condition.label_of(slot) == Some(vertex.domain));
                let local = condition.take_if(|condition| repeated && condition.is_local_to(slot));
                filters.extend(local.map(|condition| condition.expr));
            }
        }
        self.push(Step::Scan(Scan {
            slot,
            source,
            filters,
            counted: false,
        }));
    }

    fn extend(&mut self, to: Slot) {
        let other_end = |edge: &PatternEdge| if edge.to == to { edge.from } else { edge.to };
        let mut edges: Vec<_> = self.pattern.edges.iter().collect();
        edges.retain(|edge| {
            edge.length.is_none()
                && (edge.from == to || edge.to == to)
                && self.is_filled(other_end(edge))
        });
        edges.sort_by_key(|edge| self.filled.get(&other_end(edge)));
        let step = match edges[..] {
            [edge, ..] if edges.len() == 1 || !self.intersects => {
                Step::Expand(self.hop(edge, [other_end(edge), to]))
            }
            _ => {
                let legs = edges
                    .iter()
                    .map(|edge| self.hop(edge, [other_end(edge), to]).leg);
                Step::Intersect {
                    to,
                    legs: legs.collect(),
                }
            }
        };
        self.push(step);
    }

    fn walk_to(&mut self, to: Slot, edge: &PatternEdge, cx: &mut Cx<'_>) -> Result<()> {
        let from = if edge.to == to { edge.from } else { edge.to };
        if edge.shortest.is_some() {
            // This only narrows down the far end; the path itself is found at the end.
            let mut walk = self.walk(edge, [from, to], false);
            walk.hop.leg.distinct_from.clear();
            self.push(Step::Reach(walk));
            self.filled.remove(&edge.slot);
        } else {
            let step = self.every_walk(edge, [from, to], cx)?;
            self.push(step);
        }
        Ok(())
    }

    /// The step that lists the matches of a variable-length edge or of a quantified path.
    fn every_walk(&mut self, edge: &PatternEdge, ends: [Slot; 2], cx: &mut Cx<'_>) -> Result<Step> {
        let mut walk = self.walk(edge, ends, edge.repeated.is_none());
        let Some(repeated) = edge.repeated.clone() else {
            return Ok(Step::Trail(walk));
        };
        walk.filters.clear();
        let Repeated {
            mut matching,
            ends,
            edges,
            lists,
            reads,
        } = *repeated;
        matching.entry = Some(ends[usize::from(walk.reversed)]);
        let matching = steps(matching, None, self.width, self.premises, cx)?;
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

    fn hop(&self, edge: &PatternEdge, [from, to]: [Slot; 2]) -> Hop {
        let mut leg = Leg {
            from,
            types: edge.types.clone(),
            direction: if from == edge.from {
                edge.direction
            } else {
                opposite(edge.direction)
            },
            cutoffs: self.cutoffs[&edge.slot].clone(),
            distinct_from: Vec::new(),
        };
        let used = self.pattern.edges.iter();
        let used =
            used.filter(|other| self.is_filled(other.slot) && leg.shares_types(&other.types));
        leg.distinct_from = used.map(|other| other.slot).collect();
        Hop {
            leg,
            to,
            into: self.is_filled(to),
            edge: edge.slot,
            columns: Vec::new(),
        }
    }

    /// With `absorb`, the conditions that the walk tests in full are not tested again.
    fn walk(&mut self, edge: &PatternEdge, ends: [Slot; 2], absorb: bool) -> Walk {
        let mut filters: Vec<EachFilter> = Vec::new();
        for index in 0..self.conditions.len() {
            let each = self.conditions[index]
                .as_ref()
                .and_then(|condition| condition.each.as_ref());
            if let Some(each) =
                each.filter(|each| each.walks.contains(&edge.slot) && self.all_filled(&each.reads))
            {
                filters.push(each.filter.clone());
                if absorb && !each.filter.on_vertex {
                    self.conditions[index] = None;
                }
            }
        }
        Walk {
            hop: self.hop(edge, ends),
            length: edge.length.unwrap_or(Length { min: 1, max: 1 }),
            reversed: ends[0] != edge.from,
            filters,
            keep: true,
        }
    }
}
