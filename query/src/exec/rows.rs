//! The steps that do not read the view.

use std::{ops::Range, sync::Arc};

use super::{
    Run, Table,
    edges::edges_in,
    machine::{BoxedCursor, Cursor, Machine, split_range},
};
use crate::{
    error::Result,
    eval,
    program::{Expr, NamedPath, Slot, Step},
    value::{Items, Val},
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
        _ => {}
    }
    Ok(true)
}

pub(super) fn build_path(path: &NamedPath, cx: &mut Cx<'_>, row: &[Val]) -> Result<Val> {
    let Val::Vertex(mut at) = row[path.start] else {
        return Ok(Val::Null);
    };
    let mut items = vec![Val::Vertex(at)];
    for edge in edges_in(&path.segments, row) {
        at = edge.opposite(at);
        items.extend([Val::Edge(*edge), Val::Vertex(at)]);
    }
    cx.tick(items.len())?;
    Items::new(items, cx.budget()).map(Val::Path)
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
