//! Turns a part of a pattern that nobody reads into a step that counts it.

use foldhash::HashSet;
use hubline_model::Direction;

use super::factor::{Around, Factoring};
use crate::{
    program::{Count, Expr, Factor, Hop, Leg, Memory, Opcode, Pairs, Slot, Source, Step, Weight},
    syntax::ast::Comparison,
    view::Domain,
};

/// The step that counts the rows of a part, which is then left empty; `None` leaves it as it is.
/// `recurs` tells whether the vertex in a slot comes again. With `must_be_flat`, nothing may hang from
/// the counted vertex.
pub(super) fn count_of(
    factoring: &Factoring,
    steps: &mut Vec<Step>,
    recurs: &dyn Fn(Slot) -> bool,
    must_be_flat: bool,
    depth: usize,
) -> Option<Step> {
    if let [Step::Scan(scan)] = &mut steps[..] {
        scan.counted = matches!(
            scan.source,
            Source::All(Domain::Everything | Domain::Label(_))
        );
        return if scan.counted { steps.pop() } else { None };
    }
    if let Some(mut pairs) = pairs_of(steps, factoring.directed) {
        pairs
            .sides
            .iter_mut()
            .for_each(|side| side.remembered = can_remember(side, recurs));
        return Some(Step::CountPairs(Box::new(pairs)));
    }
    let (to, legs) = match &steps[0] {
        Step::Expand(hop) if !hop.into => (hop.to, vec![hop.leg.clone()]),
        Step::Intersect { to, legs } => (*to, legs.clone()),
        _ => return None,
    };
    // The edges of an intersection are listed by a step for each leg, unless a condition asked for it.
    let is_intersection = matches!(steps[0], Step::Intersect { .. });
    let is_own = |index: usize, step: &Step| {
        index == 0
            || matches!(step, Step::Expand(hop) if is_intersection && hop.into && hop.to == to && hop.leg.from != to)
    };
    let (mut edges, mut read) = (Vec::new(), HashSet::default());
    for (index, step) in steps.iter_mut().enumerate() {
        if !is_own(index, step) {
            read.extend(step.inputs());
        } else if let Step::Expand(hop) = step {
            edges.push(hop.edge);
        }
    }
    let is_deep = legs.len() == 1 && steps[1..].iter().any(Step::finds_vertices);
    if edges.len() != legs.len()
        || edges.iter().any(|edge| read.contains(edge))
        || (must_be_flat && is_deep)
    {
        return None;
    }
    let (mut count, mut rest) = (
        Count {
            to,
            legs,
            ..Count::default()
        },
        Vec::new(),
    );
    for (index, step) in steps.drain(..).enumerate() {
        match is_own(index, &step) {
            true => count.exact.extend(is_intersection.then_some(step)),
            false => rest.push(step),
        }
    }
    let rest = factoring.of(
        rest,
        &HashSet::default(),
        Around {
            recurs: true,
            may_list_last: false,
            depth: depth - 1,
        },
    );
    if rest
        .iter()
        .all(|step| matches!(step, Step::Filter(_)) || is_weighing(step))
    {
        rest.into_iter().for_each(|step| add_to(&mut count, step));
    } else {
        count.below.push(Step::Factor(Factor {
            steps: rest,
            weight: Weight::Rows,
            memory: Memory::None,
        }));
    }
    count.remembered = can_remember(&mut count, recurs);
    count.takes_columns = takes_columns(&mut count);
    Some(Step::Count(count))
}

fn is_weighing(step: &Step) -> bool {
    matches!(
        step,
        Step::Adjacent(_) | Step::Count(_) | Step::CountPairs(_) | Step::Factor(_)
    ) || matches!(step, Step::Scan(scan) if scan.counted)
}

fn add_to(count: &mut Count, step: Step) {
    match step {
        Step::Filter(test) => add_condition(count, test),
        Step::Adjacent(test) if test.to == count.to && test.leg.from != count.to => {
            count.adjacent.push(test)
        }
        weighing => count.below.push(weighing),
    }
}

fn add_condition(count: &mut Count, test: Expr) {
    let slots = (
        test.args.first().and_then(Expr::as_slot),
        test.args.get(1).and_then(Expr::as_slot),
    );
    let is_unequal = matches!(test.as_comparison(), Some((_, Comparison::NotEqual, _)));
    match (&test.op, slots) {
        (Opcode::HasLabel(label), (Some(slot), _))
            if slot == count.to
                && let Some(id) = label.of_vertex =>
        {
            count.labels.push(id)
        }
        (_, (Some(a), Some(b))) if is_unequal && (a == count.to) != (b == count.to) => {
            count.unequal.push(if a == count.to { b } else { a })
        }
        _ => count.filters.push(test),
    }
}

fn takes_columns(count: &mut Count) -> bool {
    let [leg] = &count.legs[..] else {
        return false;
    };
    let known = count
        .adjacent
        .iter()
        .map(|test| test.leg.from)
        .chain(count.unequal.iter().copied());
    let mut reads = known
        .chain(count.filters.iter().flat_map(Expr::reads))
        .chain(count.below.iter_mut().flat_map(Step::inputs));
    leg.distinct_from.is_empty() && reads.all(|slot| slot != leg.from)
}

fn can_remember(count: &mut Count, recurs: &dyn Fn(Slot) -> bool) -> bool {
    let [Leg { from, .. }] = count.legs[..] else {
        return false;
    };
    let is_plain = count.labels.is_empty()
        && count.filters.is_empty()
        && count.below.is_empty()
        && count.legs[0].cutoffs.is_empty();
    let mut reads = count
        .filters
        .iter()
        .flat_map(Expr::reads)
        .chain(count.below.iter_mut().flat_map(Step::inputs));
    !is_plain
        && count.adjacent.is_empty()
        && recurs(from)
        && reads.all(|slot| slot == from || slot == count.to)
}

/// Two hops from one vertex, each with conditions of its own, of which the second must not take the
/// edge of the first.
fn pairs_of(steps: &[Step], directed: bool) -> Option<Pairs> {
    let second = 1 + steps[1..]
        .iter()
        .position(|step| !matches!(step, Step::Filter(_)))?;
    let (Step::Expand(a), Step::Expand(b)) = (&steps[0], &steps[second]) else {
        return None;
    };
    let mut sides = [a, b].map(|hop| Count {
        to: hop.to,
        legs: vec![hop.leg.clone()],
        ..Count::default()
    });
    for step in steps[1..second].iter().chain(&steps[second + 1..]) {
        // A subquery reads its own slots, so it could not be moved to another vertex.
        let test = match step {
            Step::Filter(test) if !test.has_subquery() => test,
            _ => return None,
        };
        let reads = test.reads();
        if reads.contains(&a.edge)
            || reads.contains(&b.edge)
            || (reads.contains(&a.to) && reads.contains(&b.to))
        {
            return None;
        }
        add_condition(&mut sides[usize::from(reads.contains(&b.to))], test.clone());
    }
    if a.into || b.into || a.leg.from != b.leg.from || !b.leg.distinct_from.contains(&a.edge) {
        return None;
    }
    sides[1].legs[0]
        .distinct_from
        .retain(|slot| *slot != a.edge);
    let shared = shared_edges(&sides, a.edge, directed);
    Some(Pairs { sides, shared })
}

/// Counts the edges that both sides could take. `edge` is a free slot.
fn shared_edges([first, second]: &[Count; 2], edge: Slot, directed: bool) -> Count {
    let (mut leg, other) = (first.legs[0].clone(), &second.legs[0]);
    leg.cutoffs.extend(other.cutoffs.iter().cloned());
    leg.distinct_from.extend(
        other
            .distinct_from
            .iter()
            .filter(|slot| !first.legs[0].distinct_from.contains(slot)),
    );
    match (&mut leg.types, &other.types) {
        (Some(types), Some(others)) => types.retain(|id| others.contains(id)),
        (types @ None, others) => types.clone_from(others),
        _ => {}
    }
    if leg.direction == Direction::Both {
        leg.direction = other.direction;
    }
    // Only a self-loop both leaves and enters a vertex.
    let loops_only = directed && ![leg.direction, Direction::Both].contains(&other.direction);
    let to = if loops_only { leg.from } else { first.to };
    let moved = |side: &Count| {
        Vec::from_iter(
            side.filters
                .iter()
                .map(|test| test.replacing(side.to, &Expr::slot(to, test.span))),
        )
    };
    let mut shared = Count {
        to,
        labels: [&first.labels[..], &second.labels].concat(),
        unequal: [&first.unequal[..], &second.unequal].concat(),
        filters: [moved(first), moved(second)].concat(),
        ..Count::default()
    };
    if loops_only {
        shared
            .exact
            .push(Step::Expand(Hop::new(leg, edge, to, true)));
    } else {
        shared.legs.push(leg);
    }
    shared
}

/// Marks the counts that close a long cycle. `found` has the vertices that the steps around these
/// have found, in order.
pub(super) fn mark_distant(steps: &mut [Step], found: &mut Vec<Slot>) {
    let outside = found.len();
    for step in steps {
        let before = found.len();
        match step {
            Step::Count(count) => {
                if let [anchor, _] = &count.legs[..] {
                    let hops_since = found
                        .iter()
                        .rev()
                        .take_while(|slot| **slot != anchor.from)
                        .count();
                    count.distant = hops_since >= 2
                        && count.filters.is_empty()
                        && count.below.is_empty()
                        && count.adjacent.is_empty();
                }
                found.push(count.to);
                mark_distant(&mut count.below, found);
                found.truncate(before);
            }
            Step::Expand(Hop {
                to, into: false, ..
            })
            | Step::Intersect { to, .. } => found.push(*to),
            Step::Scan(scan) => found.push(scan.slot),
            other => mark_distant(other.within(), found),
        }
    }
    found.truncate(outside);
}
