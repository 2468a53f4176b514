//! Rewrites the steps of a stage once it is known what its sink reads.

use foldhash::HashSet;

use super::{Place, Planner, columns, counting, factor::Factoring, goal::repeats_matter_to};
use crate::{
    optimisations::Optimisation,
    program::{
        Aggregate, Aggregation, Aggregator, Expr, Factor, FarReach, Memory, Sink, Slot, Step, Walk,
        Weight,
    },
    syntax::ast::Length,
    value::Val,
};

/// Factors nest at most this deep, and less in a subquery, since subqueries nest too.
const DEEPEST: usize = 12;
const DEEPEST_IN_SUBQUERY: usize = 3;

/// The variable of a plain `count(x)`.
pub(super) fn counted_slot(call: &Aggregate) -> Option<Slot> {
    let plain = call.function == Aggregator::Count && !call.distinct;
    call.argument.as_ref().filter(|_| plain)?.as_slot()
}

/// What the steps after some point want of the rows there.
#[derive(Clone)]
struct Demand {
    needed: HashSet<Slot>,
    repeats_matter: bool,
}

impl Demand {
    /// Moves to the point before a step.
    fn pass(&mut self, step: &mut Step) {
        match step {
            Step::Distinct(_) => self.repeats_matter = false,
            Step::Slice(_) | Step::Enough(_) => self.repeats_matter = true,
            Step::Unwind { .. } | Step::Rows(_) => {}
            // What runs within any other step may differ from one run to the next.
            _ => self.repeats_matter |= !is_of_a_pattern(step),
        }
        self.repeats_matter |= step.expressions().iter().any(|expr| expr.is_volatile());
        self.needed.extend(step.inputs());
    }
}

/// Whether a step gives the same rows for the same row, in no order that anybody could rely on.
fn is_of_a_pattern(step: &Step) -> bool {
    step.finds_vertices()
        || matches!(
            step,
            Step::Expand(_)
                | Step::Filter(_)
                | Step::Adjacent(_)
                | Step::Let { .. }
                | Step::Path(_)
                | Step::VertexList(_)
                | Step::Shortest(_)
                | Step::Factor(_)
                | Step::Count(_)
                | Step::CountPairs(_)
                | Step::Scan(_)
        )
}

impl Planner<'_, '_> {
    pub(super) fn refine(&mut self, steps: &mut Vec<Step>, sink: &mut Sink, place: Place) {
        let mut demand = Demand {
            needed: HashSet::default(),
            repeats_matter: !matches!(place, Place::Exists | Place::Driver),
        };
        if let Sink::Aggregate(aggregation) = sink {
            self.spare_counted_slots(aggregation, steps);
            demand.repeats_matter = repeats_matter_to(aggregation);
        } else {
            demand.needed.extend(sink.slots());
        }
        demand
            .needed
            .extend(sink.expressions().into_iter().flat_map(|expr| expr.reads()));
        // A weighted row stands for many, each of which would draw its own random value.
        let is_random = sink.expressions().iter().any(|expr| expr.is_volatile());
        demand.repeats_matter |= is_random;
        self.prune(steps, &mut demand.clone());
        let takes_weights = matches!(sink, Sink::Aggregate(_)) && !is_random;
        self.factorise(steps, demand, takes_weights, place);
        // What follows reads blocks of edges, which a transaction does not offer.
        if self.cx.view().is_snapshot() {
            counting::mark_distant(steps, &mut Vec::new());
            columns::fetch(steps, sink, &mut self.names);
            columns::mark_visits(steps, sink, self.cx.view());
        }
    }

    /// `count(x)` needs to know only whether there is an `x`.
    fn spare_counted_slots(&mut self, aggregation: &mut Aggregation, steps: &mut [Step]) {
        for call in &mut aggregation.aggregates {
            let Some(slot) = counted_slot(call) else {
                continue;
            };
            match steps.iter_mut().find(|step| step.writes().contains(&slot)) {
                Some(Step::Optional(inner)) if self.uses_on_snapshot(Optimisation::Counting) => {
                    let marker = self.new_slot("");
                    inner.insert(
                        0,
                        Step::Let {
                            slot: marker,
                            value: Expr::constant(Val::Bool(true), call.span),
                        },
                    );
                    call.argument = Some(Expr::slot(marker, call.span));
                }
                Some(Step::Optional(_) | Step::Let { .. }) | None => {}
                Some(_) => call.argument = None,
            }
        }
    }

    /// Drops the paths and lists that nothing reads. Where it does not matter how often a row occurs,
    /// a walk whose edges nothing reads becomes a breadth-first search.
    fn prune(&mut self, steps: &mut Vec<Step>, demand: &mut Demand) {
        for mut step in std::mem::take(steps).into_iter().rev() {
            let needed = &demand.needed;
            match &mut step {
                Step::Path(path) if !needed.contains(&path.slot) => continue,
                Step::VertexList(list) if !needed.contains(&list.slot) => continue,
                Step::Repeat(walk, repeated) => {
                    walk.keep = needed.contains(&walk.hop.edge);
                    repeated.lists.retain(|(_, list)| needed.contains(list));
                }
                Step::Optional(inner) => self.prune(inner, demand),
                Step::Trail(walk) | Step::Shortest(walk) => {
                    walk.keep = needed.contains(&walk.hop.edge)
                }
                _ => {}
            }
            let mut step = match step {
                Step::Trail(walk)
                    if !demand.repeats_matter && self.uses(Optimisation::Reachability) =>
                {
                    self.searched(walk)
                }
                other => other,
            };
            demand.pass(&mut step);
            steps.push(step);
        }
        steps.reverse();
    }

    /// A step that gives each end of a walk at least once.
    fn searched(&mut self, walk: Walk) -> Step {
        let Length { min, max } = walk.length;
        if walk.keep
            || walk.stretches.iter().any(|stretch| stretch.edges > 1)
            || (min > 1 && max <= min)
        {
            return Step::Trail(walk);
        } else if min <= 1 {
            return if walk.hop.into {
                Step::Shortest(walk)
            } else {
                Step::Reach(walk)
            };
        }
        let (mut prefix, mut rest, middle) = (walk.clone(), walk.clone(), self.new_slot("middle"));
        (prefix.hop.to, prefix.hop.into, prefix.keep) = (middle, false, true);
        prefix.length = Length {
            min: min - 1,
            max: min - 1,
        };
        rest.length = Length {
            min: 1,
            max: if max == usize::MAX {
                max
            } else {
                max - (min - 1)
            },
        };
        rest.hop.leg.from = middle;
        rest.hop.leg.distinct_from.push(walk.hop.edge);
        if walk.hop.into {
            let steps = vec![Step::Trail(prefix), Step::Shortest(rest)];
            return Step::Factor(Factor {
                steps,
                weight: Weight::Exists,
                memory: Memory::None,
            });
        }
        let whole = Walk {
            length: Length { min: 1, max },
            ..walk
        };
        Step::FarReach(Box::new(FarReach {
            whole,
            prefix,
            rest,
        }))
    }

    /// Hands each run of steps of patterns to [`Factoring`], if what follows it allows that.
    fn factorise(
        &mut self,
        steps: &mut Vec<Step>,
        mut demand: Demand,
        mut takes_weights: bool,
        place: Place,
    ) {
        let (mut rest, mut done) = (std::mem::take(steps), Vec::new());
        let ends_a_run = |step: &mut Step| {
            !is_of_a_pattern(step) || step.expressions().iter().any(|expr| expr.is_volatile())
        };
        while !rest.is_empty() {
            let start = rest.iter_mut().rposition(ends_a_run).map_or(0, |at| at + 1);
            let mut run = rest.split_off(start);
            let counts = demand.repeats_matter;
            let is_allowed = if counts {
                takes_weights && self.uses_on_snapshot(Optimisation::Counting)
            } else {
                self.uses(Optimisation::SemiJoins)
            };
            if is_allowed {
                let remembers = self.uses_on_snapshot(Optimisation::Remembering);
                let factoring = Factoring {
                    counts,
                    remembers,
                    directed: self.cx.view().directed,
                };
                let depth = if place == Place::Statement {
                    DEEPEST
                } else {
                    DEEPEST_IN_SUBQUERY
                };
                run = factoring.of_stage(
                    run,
                    &demand.needed,
                    !rest.is_empty(),
                    place == Place::Exists && done.is_empty(),
                    depth,
                );
            }
            if !counts
                && place == Place::Statement
                && self.uses_on_snapshot(Optimisation::Reachability)
            {
                expand_once(&mut run, &demand.needed);
            }
            for mut step in run.into_iter().rev().chain(rest.pop()) {
                demand.pass(&mut step);
                done.push(step);
            }
            takes_weights = false;
        }
        done.reverse();
        *steps = done;
    }
}

/// Lets a hop that comes after two others skip the vertices that it has expanded already, if the
/// steps after it read nothing of how the vertex was reached.
fn expand_once(steps: &mut [Step], needed: &HashSet<Slot>) {
    let Some(last) = steps.iter().rposition(Step::finds_vertices) else {
        return;
    };
    let mut live: HashSet<Slot> = needed
        .iter()
        .copied()
        .chain(steps[last + 1..].iter_mut().flat_map(Step::inputs))
        .collect();
    for slot in steps[last..].iter().flat_map(Step::writes) {
        live.remove(&slot);
    }
    let (before, [Step::Expand(hop), ..]) = steps.split_at_mut(last) else {
        return;
    };
    live.remove(&hop.leg.from);
    let finders: Vec<&Step> = before
        .iter()
        .rev()
        .filter(|step| step.finds_vertices())
        .take(3)
        .collect();
    if finders.len() == 3
        && !finders[..2]
            .iter()
            .flat_map(|step| step.writes())
            .any(|slot| live.contains(&slot))
    {
        hop.once_while = Some(live.into_iter().collect());
    }
}
