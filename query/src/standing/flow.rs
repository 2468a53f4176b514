//! One step: from the changed elements to their bindings, and from those through the stages to the result.

use foldhash::HashSet;
use hubline_txn::dense::DenseId;

use super::{
    RowChanges,
    groups::Groups,
    program::Program,
    search::{Search, Seed},
    shape::{Mask, bit},
    stages::{Action, Core},
    triggers::{Element, Place, Trigger},
};
use crate::{
    error::Result,
    exec::build_path,
    memory::Hold,
    program::Pattern,
    value::{EdgeRef, Val, kept_bytes},
    view::{Cx, to_datum},
};

/// What a hash table takes for an entry, besides the entry.
const ENTRY_BYTES: usize = 48;

/// The query on one of the two snapshots.
pub(super) struct Side<'p> {
    program: &'p Program,
    cx: Cx<'p>,
    row: Vec<Val>,
    /// Whether its rows enter the result, rather than leave it.
    is_after: bool,
}

impl<'p> Side<'p> {
    pub fn new(program: &'p Program, cx: Cx<'p>, is_after: bool) -> Self {
        Self {
            program,
            cx,
            row: vec![Val::Null; program.plan.names.len()],
            is_after,
        }
    }

    /// Adds the vertices of the core from which a trigger's trace leads to a seed.
    fn trace(
        &mut self,
        trigger: &Trigger,
        seed: &Seed,
        seeds: &mut HashSet<(usize, Seed)>,
        hold: &mut Hold,
    ) -> Result<()> {
        let (core, Some(shape)) = (&self.program.cores[trigger.core].shape, &trigger.trace) else {
            return Ok(());
        };
        let found = &mut |_: &mut Cx<'p>, row: &mut [Val], filled: Mask| {
            let vertices = core.vertices.iter().filter_map(|&slot| match row[slot] {
                Val::Vertex(id) if filled & bit(slot) != 0 => Some((slot, id)),
                _ => None,
            });
            let is_new = seeds.insert((trigger.core, Seed::Vertices(vertices.collect())));
            hold.add(if is_new { 2 * ENTRY_BYTES } else { 0 })
        };
        Search {
            shape,
            goals: core.vertex_mask(),
            cx: &mut self.cx,
            row: &mut self.row,
            found,
            used: Vec::new(),
        }
        .run(seed)
    }
}

pub(super) struct Flow<'f, 'e> {
    pub groups: &'f mut [Groups],
    pub emit: RowChanges<'e>,
    /// For all that lasts until the end of the step, the rows that have been given included.
    pub hold: Hold,
}

impl Flow<'_, '_> {
    /// The last side is that of the new snapshot. With no elements `touched`, the programs find all rows.
    pub fn run(
        &mut self,
        sides: &mut [Side<'_>],
        touched: Option<&HashSet<(usize, Element)>>,
    ) -> Result<()> {
        let seeds = match touched {
            Some(touched) => self.seeds(sides, touched)?,
            None => (0..sides[0].program.cores.len())
                .map(|core| (core, Seed::Vertices(Default::default())))
                .collect(),
        };
        for side in sides.iter_mut() {
            self.pass_bindings(side, &seeds)?;
        }
        // A grouping passes its rows to those with lower indexes alone.
        for grouping in (0..self.groups.len()).rev() {
            let program = sides[0].program;
            while let Some(rows) =
                self.groups[grouping].next_changed(program.aggregation(grouping))?
            {
                for (side, values) in sides.iter_mut().rev().zip(rows.into_iter().rev()).rev() {
                    values.map_or(Ok(()), |values| self.pass_group(side, grouping, values))?;
                }
            }
        }
        Ok(())
    }

    /// The same seeds serve both sides, so that a binding is either taken out and put in, or left alone.
    fn seeds(
        &mut self,
        sides: &mut [Side<'_>],
        touched: &HashSet<(usize, Element)>,
    ) -> Result<HashSet<(usize, Seed)>> {
        let (mut seeds, triggers) = (HashSet::default(), &sides[sides.len() - 1].program.triggers);
        for (trigger, element) in touched {
            let (trigger, last) = (&triggers[*trigger], sides.len() - 1);
            sides[last].cx.tick(64)?;
            let Some(seed) = seed_of(sides, trigger.place, element) else {
                continue;
            };
            if trigger.trace.is_none() {
                seeds.insert((trigger.core, seed));
                continue;
            }
            // The names of the new snapshot are a superset, and mean the same in the old one.
            for side in sides.iter_mut() {
                side.trace(trigger, &seed, &mut seeds, &mut self.hold)?;
            }
        }
        Ok(seeds)
    }

    fn pass_bindings<'p>(
        &mut self,
        side: &mut Side<'p>,
        seeds: &HashSet<(usize, Seed)>,
    ) -> Result<()> {
        let Side {
            program,
            cx,
            row,
            is_after,
        } = side;
        let (mut seen, mut hold) = (HashSet::default(), cx.budget().hold());
        for (core, seed) in seeds {
            let Core {
                shape, first_stage, ..
            } = &program.cores[*core];
            let found = &mut |cx: &mut Cx<'p>, row: &mut [Val], _: Mask| {
                let slots = shape
                    .vertices
                    .iter()
                    .copied()
                    .chain(shape.links.iter().map(|link| link.slot));
                let binding: Box<[Val]> = slots.map(|slot| row[slot].clone()).collect();
                let bytes = ENTRY_BYTES + kept_bytes(&binding);
                if !seen.insert((*core, binding)) {
                    return Ok(());
                }
                hold.add(bytes)?;
                self.pass(program, *first_stage, cx, row, *is_after)
            };
            Search {
                shape,
                goals: 0,
                cx,
                row,
                found,
                used: Vec::new(),
            }
            .run(seed)?;
        }
        Ok(())
    }

    /// Passes on the keys and the aggregates of a group.
    fn pass_group(
        &mut self,
        side: &mut Side<'_>,
        grouping: usize,
        values: Box<[Val]>,
    ) -> Result<()> {
        let (program, aggregation) = (side.program, side.program.aggregation(grouping));
        let slots = aggregation
            .keys
            .iter()
            .map(|(_, slot)| *slot)
            .chain(aggregation.aggregates.iter().map(|call| call.slot));
        slots
            .zip(values)
            .for_each(|(slot, value)| side.row[slot] = value);
        self.pass(
            program,
            program.stages[program.groupings[grouping]].next,
            &mut side.cx,
            &mut side.row,
            side.is_after,
        )
    }

    /// Takes a row from a stage on, up to a grouping or into the result.
    fn pass(
        &mut self,
        program: &Program,
        mut stage: usize,
        cx: &mut Cx<'_>,
        row: &mut [Val],
        enters: bool,
    ) -> Result<()> {
        loop {
            cx.tick(4)?;
            let next = program.stages[stage].next;
            match &program.stages[stage].action {
                Action::Complete(pattern) if complete(pattern, cx, row)? => {}
                Action::Filter(condition) if condition.holds(cx, row)? => {}
                Action::Complete(_) | Action::Filter(_) => return Ok(()),
                Action::Let(slot, value) => row[*slot] = value.eval(cx, row)?,
                Action::Copy(columns) => columns
                    .iter()
                    .for_each(|(from, to)| row[*to] = row[*from].clone()),
                Action::Unwind(slot, list) => {
                    let list = list.eval(cx, row)?;
                    let items = match &list {
                        Val::List(items) => &items[..],
                        Val::Null => &[],
                        single => std::slice::from_ref(single),
                    };
                    return items.iter().try_for_each(|item| {
                        row[*slot] = item.clone();
                        self.pass(program, next, cx, row, enters)
                    });
                }
                Action::Planned(subquery) => {
                    return cx.subquery(*subquery, row, |rows, cx, row| {
                        while rows.next_row(cx, row)? {
                            self.pass(program, next, cx, row, enters)?;
                        }
                        Ok(())
                    });
                }
                Action::Group(aggregation, index) => {
                    return self.groups[*index].take(aggregation, enters, cx, row);
                }
                Action::Output(slots) => {
                    let cells = slots
                        .iter()
                        .map(|slot| to_datum(&row[*slot], cx, &mut self.hold));
                    let cells = cells.collect::<Result<_>>()?;
                    (self.emit)(cells, enters);
                    return self.hold.add(ENTRY_BYTES);
                }
            }
            stage = next;
        }
    }
}

fn complete(pattern: &Pattern, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
    for path in &pattern.paths {
        row[path.slot] = build_path(path, cx, row)?;
    }
    for condition in &pattern.conditions {
        if !condition.holds(cx, row)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// An element by its ids, unless it is in neither snapshot. While both are open, a key has the same id in both.
fn seed_of(sides: &[Side<'_>], place: Place, element: &Element) -> Option<Seed> {
    let id = |key| -> Option<DenseId> {
        sides
            .iter()
            .rev()
            .find_map(|side| side.cx.view().reader.find(key))
    };
    match (element, place) {
        (Element::Edge([src, dst], edge_type, rank), Place::Edge(link)) => {
            let (src, dst) = (id(src)?, id(dst)?);
            let (src, dst) = if sides[0].cx.view().reader.is_directed() {
                (src, dst)
            } else {
                (src.min(dst), src.max(dst))
            };
            Some(Seed::Edge(
                link,
                EdgeRef {
                    src,
                    dst,
                    edge_type: *edge_type,
                    rank: *rank,
                },
            ))
        }
        (Element::Vertex(key), _) => Seed::of_vertex(place, id(key)?),
        _ => None,
    }
}
