//! Replaces the last steps before a grouping by counts, where the grouping reads nothing of them.

use foldhash::HashSet;
use hubline_model::Direction;

use crate::program::{Count, Expr, Hop, Leg, Opcode, Pairs, Scan, Slot, Step};

/// `needed` is what the grouping reads.
pub(super) fn count_ending(steps: &mut Vec<Step>, needed: &HashSet<Slot>, directed: bool) {
    let Some((start, mut last)) = last_vertex(steps, needed) else {
        return;
    };
    last.exact = steps.split_off(start);
    last.distant = is_distant(&last.legs, steps);
    let step = match last_vertex_beside(&last, steps, needed) {
        Some((start, first, edge)) => {
            steps.truncate(start);
            Step::CountPairs(Box::new(pairs(first, edge, last, directed)))
        }
        None => Step::Count(last),
    };
    steps.push(step);
}

/// The count of the last vertex, and where the steps that it stands for start. A bare scan is
/// turned into a count in place.
fn last_vertex(steps: &mut [Step], needed: &HashSet<Slot>) -> Option<(usize, Count)> {
    let start = steps.iter().rposition(finds_vertex)?;
    if let [Step::Scan(Scan { slot, counted, .. })] = &mut steps[start..] {
        *counted = !needed.contains(slot);
    }
    Some((start, count_of(&steps[start..], needed)?))
}

fn finds_vertex(step: &Step) -> bool {
    !matches!(step, Step::Filter(_) | Step::Expand(Hop { into: true, .. }))
}

fn count_of(steps: &[Step], needed: &HashSet<Slot>) -> Option<Count> {
    let (to, legs, closing) = match &steps[0] {
        Step::Expand(hop) => (hop.to, vec![hop.leg.clone()], 0),
        Step::Intersect { to, legs } => (*to, legs.clone(), legs.len()),
        _ => return None,
    };
    let filters = steps.iter().filter_map(|step| match step {
        Step::Filter(condition) => Some(condition.clone()),
        _ => None,
    });
    let filters: Vec<Expr> = filters.collect();
    let written: Vec<Slot> = steps.iter().flat_map(Step::writes).collect();
    let is_read = written.iter().any(|slot| needed.contains(slot))
        || filters
            .iter()
            .flat_map(Expr::reads)
            .any(|slot| slot != to && written.contains(&slot));
    (!is_read && steps.len() == 1 + filters.len() + closing).then_some(Count {
        to,
        legs,
        filters,
        distant: false,
        exact: Vec::new(),
    })
}

fn is_distant(legs: &[Leg], before: &[Step]) -> bool {
    let [anchor, _] = legs else {
        return false;
    };
    let since = before
        .iter()
        .rev()
        .take_while(|step| !step.writes().contains(&anchor.from));
    let branches = |step: &&Step| {
        matches!(
            step,
            Step::Expand(Hop { into: false, .. }) | Step::Intersect { .. }
        )
    };
    since.filter(branches).count() >= 2
}

/// The count of the vertex before `last` and the slot of its edge, if the two hang from one
/// vertex and no condition relates them.
fn last_vertex_beside(
    last: &Count,
    steps: &[Step],
    needed: &HashSet<Slot>,
) -> Option<(usize, Count, Slot)> {
    let start = steps.iter().rposition(finds_vertex)?;
    let (Step::Expand(hop), [leg]) = (&steps[start], &last.legs[..]) else {
        return None;
    };
    let first = count_of(&steps[start..], needed)?;
    let mut apart = leg.from == hop.leg.from;
    for filter in &last.filters {
        filter.visit(&mut |part| {
            apart &= !matches!(part.op, Opcode::Slot(slot) if slot == hop.to || slot == hop.edge)
        });
    }
    // A subquery reads its own slots, so it could not be moved to another vertex.
    for filter in first.filters.iter().chain(&last.filters) {
        apart &= !filter.has_subquery();
    }
    apart.then_some((start, first, hop.edge))
}

fn pairs(first: Count, edge: Slot, mut second: Count, directed: bool) -> Pairs {
    let other = &mut second.legs[0];
    let could_share = other.distinct_from.contains(&edge);
    other.distinct_from.retain(|slot| *slot != edge);
    let mut leg = first.legs[0].clone();
    leg.cutoffs.extend(other.cutoffs.iter().cloned());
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
    let mut filters: Vec<Expr> = first
        .filters
        .iter()
        .chain(&second.filters)
        .cloned()
        .collect();
    for filter in &mut filters {
        filter.rewrite(&mut |part| {
            if part
                .as_slot()
                .is_some_and(|slot| slot == first.to || slot == second.to)
            {
                part.op = Opcode::Slot(to);
            }
        });
    }
    let mut shared = Count {
        to,
        legs: Vec::new(),
        filters: Vec::new(),
        distant: false,
        exact: Vec::new(),
    };
    if loops_only {
        let each_loop = Step::Expand(Hop {
            leg,
            to,
            into: true,
            edge,
            columns: Vec::new(),
        });
        shared.exact = [each_loop]
            .into_iter()
            .chain(filters.into_iter().map(Step::Filter))
            .collect();
    } else {
        (shared.legs, shared.filters) = (vec![leg], filters);
    }
    second.exact.clear();
    Pairs {
        sides: [first, second],
        shared: could_share.then_some(shared),
    }
}
