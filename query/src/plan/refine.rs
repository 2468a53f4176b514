//! Rewrites the steps of a stage once it is known what its sink reads.

use foldhash::{HashMap, HashSet};
use hubline_model::Name;

use super::counting::count_ending;
use crate::{
    program::{Aggregate, Aggregator, Columns, Expr, Opcode, Sink, Slot, Step},
    view::View,
};

pub(super) fn stage(
    steps: &mut Vec<Step>,
    sink: &mut Sink,
    mut repeats_matter: bool,
    names: &mut Vec<Name>,
    view: &View<'_>,
) {
    let mut needed = HashSet::default();
    if let Sink::Aggregate(aggregation) = sink {
        let never_null: HashSet<Slot> = steps.iter().flat_map(Step::writes).collect();
        for call in &mut aggregation.aggregates {
            if counted_slot(call).is_some_and(|slot| never_null.contains(&slot)) {
                call.argument = None;
            }
        }
        let mut calls = aggregation.aggregates.iter();
        repeats_matter = calls.any(|call| {
            !call.distinct && !matches!(call.function, Aggregator::Min | Aggregator::Max)
        });
    } else {
        needed.extend(sink.slots());
    }
    needed.extend(sink.expressions().into_iter().flat_map(|expr| expr.reads()));
    repeats_matter |= sink.expressions().iter().any(|expr| expr.is_volatile());
    prune(steps, &mut needed.clone(), repeats_matter);
    // What follows reads blocks of edges, which a transaction does not offer.
    if !view.is_snapshot() {
        return;
    }
    if matches!(sink, Sink::Aggregate(_)) {
        // A counted row stands for many, each of which would draw its own random value.
        let mut expressions = steps
            .iter_mut()
            .flat_map(Step::expressions)
            .chain(sink.expressions());
        if !expressions.any(|expr| expr.is_volatile()) {
            count_ending(steps, &needed, view.directed);
        }
    }
    fetch_columns(steps, sink.expressions(), names);
}

/// The variable of a plain `count(x)`.
pub(super) fn counted_slot(call: &Aggregate) -> Option<Slot> {
    let plain = call.function == Aggregator::Count && !call.distinct;
    call.argument.as_ref().filter(|_| plain)?.as_slot()
}

/// Drops the paths and lists that nothing reads. Where it does not matter how often a row occurs,
/// a walk whose edges nothing reads becomes a breadth-first search.
fn prune(steps: &mut Vec<Step>, needed: &mut HashSet<Slot>, mut repeats_matter: bool) {
    for mut step in std::mem::take(steps).into_iter().rev() {
        match &mut step {
            Step::Path(path) if !needed.contains(&path.slot) => continue,
            Step::Repeat(walk, repeated) => {
                walk.keep = needed.contains(&walk.hop.edge);
                repeated.lists.retain(|(_, list)| needed.contains(list));
            }
            Step::Optional(inner) => prune(inner, needed, repeats_matter),
            Step::Distinct(_) => repeats_matter = false,
            Step::Slice(_) => repeats_matter = true,
            Step::Trail(walk) | Step::Shortest(walk) => walk.keep = needed.contains(&walk.hop.edge),
            _ => {}
        }
        let mut step = match step {
            Step::Trail(walk) if !repeats_matter && !walk.keep && walk.length.min <= 1 => {
                if walk.hop.into {
                    Step::Shortest(walk)
                } else {
                    Step::Reach(walk)
                }
            }
            other => other,
        };
        repeats_matter |= step.expressions().iter().any(|expr| expr.is_volatile());
        needed.extend(step.reads());
        needed.extend(step.expressions().into_iter().flat_map(|expr| expr.reads()));
        steps.push(step);
    }
    steps.reverse();
}

type Fetched = HashMap<Slot, Columns>;

/// Makes the step that finds an edge copy the properties that the stage reads of it.
fn fetch_columns(steps: &mut [Step], of_sink: Vec<&mut Expr>, names: &mut Vec<Name>) {
    let mut fetched = Fetched::default();
    each_step(steps, &mut |step| match step {
        Step::Expand(hop) => drop(fetched.insert(hop.edge, Vec::new())),
        Step::Trail(walk) | Step::Reach(walk) | Step::Shortest(walk) | Step::AllShortest(walk) => {
            for filter in walk.filters.iter_mut().filter(|filter| !filter.on_vertex) {
                let mut own =
                    Fetched::from_iter([(filter.item, std::mem::take(&mut walk.hop.columns))]);
                redirect(&mut filter.condition, &mut own, names);
                walk.hop.columns = own.remove(&filter.item).unwrap_or_default();
            }
        }
        _ => {}
    });
    for expr in steps.iter_mut().flat_map(Step::expressions).chain(of_sink) {
        redirect(expr, &mut fetched, names);
    }
    each_step(steps, &mut |step| {
        if let Step::Expand(hop) = step {
            hop.columns = fetched.remove(&hop.edge).unwrap_or_default();
        }
    });
}

fn each_step(steps: &mut [Step], visit: &mut impl FnMut(&mut Step)) {
    for step in steps {
        match step {
            Step::Optional(inner) => each_step(inner, visit),
            _ => visit(step),
        }
    }
}

fn redirect(expr: &mut Expr, fetched: &mut Fetched, names: &mut Vec<Name>) {
    expr.rewrite(&mut |expr| {
        if let Opcode::Property(property) = &expr.op
            && let Some((id, edge)) = property.of_edge.zip(expr.args[0].as_slot())
            && let Some(columns) = fetched.get_mut(&edge)
        {
            let known = columns
                .iter()
                .find(|(other, _)| *other == id)
                .map(|(_, slot)| *slot);
            let slot = known.unwrap_or_else(|| {
                columns.push((id, names.len()));
                names.push(format!("{}.{}", names[edge], property.name).into());
                names.len() - 1
            });
            *expr = Expr::slot(slot, expr.span);
        }
    });
}
