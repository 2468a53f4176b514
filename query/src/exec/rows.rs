//! The steps that do not read the view.

use std::{ops::Range, sync::Arc};

use super::{
    Run, Table,
    edges::vertex_in,
    machine::{BoxedCursor, Cursor, Machine, split_range},
};
use crate::{
    error::{Error, Result},
    eval,
    program::{Enough, Expr, NamedPath, Slot, Step, VertexList},
    value::{Items, Val, path_items},
    view::Cx,
};

/// Whether a row gets through a step that has no state.
#[inline]
pub(super) fn pass(step: &Step, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
    match step {
        Step::Filter(condition) => return condition.holds(cx, row),
        Step::Let { slot, value } => row[*slot] = value.eval(cx, row)?,
        Step::Write(write) => super::write::write(write, cx, row)?,
        Step::Path(path) => row[path.slot] = build_path(path, cx, row)?,
        Step::VertexList(list) => row[list.slot] = list_vertices(list, cx, row)?,
        _ => {}
    }
    Ok(true)
}

pub(crate) fn build_path(path: &NamedPath, cx: &mut Cx<'_>, row: &[Val]) -> Result<Val> {
    let Val::Vertex(start) = row[path.start] else {
        return Ok(Val::Null);
    };
    let segments = path.segments.iter().map(|slot| &row[*slot]);
    if segments
        .clone()
        .any(|segment| matches!(segment, Val::List(edges) if edges.is_shared()))
    {
        return Items::shared_path(start, segments.cloned().collect(), cx.budget()).map(Val::Path);
    }
    let items = path_items(start, segments);
    cx.tick(items.len())?;
    Items::new(items, cx.budget()).map(Val::Path)
}

fn list_vertices(list: &VertexList, cx: &mut Cx<'_>, row: &[Val]) -> Result<Val> {
    let items = path_items(vertex_in(row, list.start), [&row[list.edges]].into_iter());
    let edges = items.len() / 2;
    cx.tick(items.len())?;
    let vertices = items.into_iter().step_by(2).skip(usize::from(list.of_ends));
    Val::list(vertices.take(edges).collect(), cx.budget())
}

#[derive(Clone)]
pub(super) struct TableRows<'p> {
    slots: &'p [Slot],
    table: Arc<Table>,
    left: Range<usize>,
}

impl<'p> TableRows<'p> {
    pub fn new(slots: &'p [Slot], table: Arc<Table>) -> Self {
        Self {
            slots,
            table,
            left: 0..0,
        }
    }
}

impl<'p> Cursor<'p> for TableRows<'p> {
    fn open(&mut self, _: &mut Cx<'p>, _: &mut [Val]) -> Result<()> {
        self.left = 0..self.table.rows.len();
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let Some(index) = self.left.next() else {
            return Ok(false);
        };
        for (slot, value) in self.slots.iter().zip(&self.table.rows[index]) {
            row[*slot] = value.clone();
        }
        cx.tick(self.slots.len()).map(|()| true)
    }

    fn split(&mut self, _: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let left = split_range(&mut self.left)?;
        Some(Box::new(Self {
            left,
            ..self.clone()
        }))
    }
}

#[derive(Clone)]
pub(super) struct Unwind<'p> {
    list: &'p Expr,
    slot: Slot,
    /// A `range()` is never built.
    range: Option<eval::IntegerRange>,
    value: Val,
    left: Range<usize>,
}

impl<'p> Unwind<'p> {
    pub fn new(list: &'p Expr, slot: Slot) -> Self {
        Self {
            list,
            slot,
            range: None,
            value: Val::Null,
            left: 0..0,
        }
    }
}

impl<'p> Cursor<'p> for Unwind<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        self.left = 0..0;
        if self.list.calls("range") {
            let args = self.list.args.iter().map(|arg| arg.eval(cx, row));
            let args = args.collect::<Result<Vec<_>>>()?;
            if !args.iter().any(Val::is_null) {
                let range = eval::IntegerRange::new(&args)
                    .map_err(|error| error.at(self.list.span.start))?;
                self.left.end = self.range.insert(range).len;
            }
        } else {
            self.value = self.list.eval(cx, row)?;
            self.left.end = match &self.value {
                Val::List(items) => items.len(),
                other => usize::from(!other.is_null()),
            };
        }
        Ok(())
    }

    fn next(&mut self, _: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        row[self.slot] = match (self.left.next(), &self.range, &self.value) {
            (None, ..) => return Ok(false),
            (Some(index), Some(range), _) => range.get(index),
            (Some(index), _, Val::List(items)) => items[index].clone(),
            (_, _, single) => single.clone(),
        };
        Ok(true)
    }

    fn split(&mut self, _: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let left = split_range(&mut self.left)?;
        Some(Box::new(Self {
            left,
            ..self.clone()
        }))
    }
}

pub(super) struct Optional<'p> {
    inner: Machine<'p>,
    slots: Vec<Slot>,
    answered: bool,
}

impl<'p> Optional<'p> {
    pub fn new(steps: &'p [Step], run: &'p Run<'p>) -> Self {
        Self {
            inner: Machine::of_pattern(steps, run),
            slots: steps.iter().flat_map(Step::writes).collect(),
            answered: false,
        }
    }
}

impl<'p> Cursor<'p> for Optional<'p> {
    fn open(&mut self, _: &mut Cx<'p>, _: &mut [Val]) -> Result<()> {
        self.inner.rewind();
        self.answered = false;
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let first = !std::mem::replace(&mut self.answered, true);
        if self.inner.next(cx, row)? {
            return Ok(true);
        }
        if first {
            self.slots.iter().for_each(|slot| row[*slot] = Val::Null);
        }
        Ok(first)
    }
}

pub(super) struct FirstOfEach<'p> {
    machines: Vec<Machine<'p>>,
    next: usize,
}

impl<'p> FirstOfEach<'p> {
    pub fn new(lists: &'p [Vec<Step>], run: &'p Run<'p>) -> Self {
        Self {
            machines: lists
                .iter()
                .map(|steps| Machine::of_pattern(steps, run))
                .collect(),
            next: 0,
        }
    }
}

impl<'p> Cursor<'p> for FirstOfEach<'p> {
    fn open(&mut self, _: &mut Cx<'p>, _: &mut [Val]) -> Result<()> {
        self.next = 0;
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        while let Some(machine) = self.machines.get_mut(self.next) {
            self.next += 1;
            machine.rewind();
            if machine.next(cx, row)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Runs [`Enough`], which is only ever in a stage of the statement itself, on one thread.
pub(super) struct Cutter<'p> {
    step: &'p Enough,
    /// How many more rows the sort keeps.
    missing: u64,
    /// The first key of the last row that it keeps.
    last: Val,
    passing: bool,
}

impl<'p> Cutter<'p> {
    pub fn new(step: &'p Enough, run: &Run<'_>) -> Self {
        Self {
            step,
            missing: run.positions(step.window).end,
            last: Val::Null,
            passing: false,
        }
    }
}

impl<'p> Cursor<'p> for Cutter<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        if let Some(key) = self.step.ties_on.as_ref().filter(|_| self.missing <= 1) {
            let key = key.eval(cx, row)?;
            if self.missing == 0 && key != self.last {
                return Err(Error::halt());
            }
            self.last = key;
        }
        (self.missing, self.passing) = (self.missing.saturating_sub(1), true);
        Ok(())
    }

    fn next(&mut self, _: &mut Cx<'p>, _: &mut [Val]) -> Result<bool> {
        if !self.passing && self.missing == 0 && self.step.ties_on.is_none() {
            return Err(Error::halt());
        }
        Ok(std::mem::take(&mut self.passing))
    }
}
