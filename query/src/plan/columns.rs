//! Makes the step that finds an edge copy the properties that the stage reads of it, and prefetch
//! the vertices that later steps will look into.

use foldhash::HashMap;
use hubline_model::Name;
use hubline_txn::dense::PropertyId;

use crate::{
    program::{Columns, Count, Expr, Leg, Opcode, Sink, Slot, Step, Walk},
    view::{View, Visits},
};

/// By the slot of their edge.
type Fetched = HashMap<Slot, Columns>;

pub(super) fn fetch(steps: &mut [Step], sink: &mut Sink, names: &mut Vec<Name>) {
    let mut fetched = Fetched::default();
    each_step(steps, &mut |step| match step {
        Step::Expand(hop) => drop(fetched.insert(hop.edge, Vec::new())),
        _ => step
            .walks()
            .into_iter()
            .for_each(|walk| fetch_in_walk(walk, names)),
    });
    for expr in steps
        .iter_mut()
        .flat_map(Step::expressions)
        .chain(sink.expressions())
    {
        redirect(expr, &mut fetched, names);
    }
    each_step(steps, &mut |step| {
        if let Step::Expand(hop) = step {
            hop.columns = fetched.remove(&hop.edge).unwrap_or_default();
        }
    });
}

pub(super) fn mark_visits(steps: &mut [Step], sink: &mut Sink, view: &View<'_>) {
    let mut all = HashMap::<Slot, Visits>::default();
    let mut note = |slot: Slot, visits: Visits| {
        let known = all.entry(slot).or_default();
        *known = known.and(visits);
    };
    each_step(steps, &mut |step| {
        let legs: Vec<&Leg> = match &*step {
            Step::Expand(hop) => vec![&hop.leg],
            Step::Intersect { legs, .. } | Step::Count(Count { legs, .. }) => legs.iter().collect(),
            Step::CountPairs(pairs) => pairs.sides.iter().flat_map(|side| &side.legs).collect(),
            _ => Vec::new(),
        };
        legs.iter()
            .for_each(|leg| note(leg.from, view.visits(leg.types.as_deref(), leg.direction)));
    });
    if let Sink::Output(slots) = sink {
        slots
            .iter()
            .for_each(|slot| note(*slot, Visits::PROPERTIES));
    }
    for expr in steps
        .iter_mut()
        .flat_map(Step::expressions)
        .chain(sink.expressions())
    {
        expr.visit(&mut |part| {
            if let (Opcode::Property(_), Some(slot)) =
                (&part.op, part.args.first().and_then(Expr::as_slot))
            {
                note(slot, Visits::PROPERTIES);
            }
        });
    }
    let of = |slot: Slot| all.get(&slot).copied().unwrap_or_default();
    each_step(steps, &mut |step| match step {
        Step::Scan(scan) => scan.visits = of(scan.slot),
        Step::Expand(hop) | Step::Trail(Walk { hop, .. }) if !hop.into => hop.visits = of(hop.to),
        _ => {}
    });
}

fn each_step(steps: &mut [Step], visit: &mut impl FnMut(&mut Step)) {
    for step in steps {
        visit(step);
        each_step(step.within(), visit);
    }
}

/// The properties of the newest edge are columns of the hop. Those of the edge before it are carried over.
fn fetch_in_walk(walk: &mut Walk, names: &mut Vec<Name>) {
    let columns = &mut walk.hop.columns;
    for filter in walk.filters.iter_mut().filter(|filter| !filter.on_vertex) {
        redirect_one(&mut filter.condition, filter.item, columns, names);
    }
    for stretch in &mut walk.stretches {
        stretch.places.sort_unstable_by(|a, b| b.cmp(a));
        for &(position, edge) in stretch
            .places
            .iter()
            .filter(|(position, _)| position % 2 == 1)
        {
            if position + 1 == 2 * stretch.edges {
                redirect_one(&mut stretch.condition, edge, columns, names);
                continue;
            }
            let mut earlier = Columns::new();
            redirect_one(&mut stretch.condition, edge, &mut earlier, names);
            for (property, slot) in earlier {
                let name = names[slot].clone();
                walk.carried
                    .push((column(columns, property, name, names), slot));
            }
        }
        let reads = stretch.condition.reads();
        stretch.places.retain(|(_, slot)| reads.contains(slot));
    }
}

fn redirect_one(expr: &mut Expr, edge: Slot, columns: &mut Columns, names: &mut Vec<Name>) {
    let mut own = Fetched::from_iter([(edge, std::mem::take(columns))]);
    redirect(expr, &mut own, names);
    *columns = own.remove(&edge).unwrap_or_default();
}

/// The slot of a property among some columns, to which it is added if need be.
fn column(columns: &mut Columns, property: PropertyId, name: Name, names: &mut Vec<Name>) -> Slot {
    if let Some((_, slot)) = columns.iter().find(|(other, _)| *other == property) {
        return *slot;
    }
    columns.push((property, names.len()));
    names.push(name);
    names.len() - 1
}

fn redirect(expr: &mut Expr, fetched: &mut Fetched, names: &mut Vec<Name>) {
    expr.rewrite(&mut |expr| {
        if let Opcode::Property(property) = &expr.op
            && let Some((id, edge)) = property.of_edge.zip(expr.args[0].as_slot())
            && let Some(columns) = fetched.get_mut(&edge)
        {
            let name = format!("{}.{}", names[edge], property.name).into();
            *expr = Expr::slot(column(columns, id, name, names), expr.span);
        }
    });
}
