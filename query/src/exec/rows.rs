//! The steps that do not read the graph.

use std::{
    hash::BuildHasher,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use foldhash::{HashSet, fast::RandomState};
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    Cx, Table,
    edges::edges_in,
    machine::{BoxedCursor, Cursor, Machine, split_range},
};
use crate::{
    check::NamedPath,
    error::{Error, Result},
    eval::{self, Expr, Slot},
    memory::{Budget, Hold},
    plan::Step,
    value::{Items, Val, kept_bytes},
};

/// Whether a row gets through a step that has no cursor. None does on the way back.
#[inline]
pub(super) fn pass(step: &Step, forward: bool, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
    match step {
        Step::Slice {
            skip,
            limit,
            passed,
        } => return slice(*skip, *limit, passed, forward, cx),
        _ if !forward => return Ok(false),
        Step::Filter(condition) => return condition.holds(cx, row),
        Step::Distinct { slots, seen } => return seen.insert(slots, cx, row),
        Step::Let { slot, value } => row[*slot] = value.eval(cx, row)?,
        Step::Path(path) => row[path.slot] = build_path(path, cx, row)?,
        _ => {}
    }
    Ok(true)
}

/// Once the limit is reached, the steps before this one stop on every thread.
fn slice(
    skip: u64,
    limit: Option<u64>,
    passed: &AtomicU64,
    forward: bool,
    cx: &Cx<'_>,
) -> Result<bool> {
    let before = if forward {
        passed.fetch_add(1, Relaxed)
    } else {
        passed.load(Relaxed)
    };
    if limit.is_some_and(|limit| before >= skip + limit) {
        cx.control.cut.fetch_max(cx.level + 1, Relaxed);
        return Err(Error::halt());
    }
    Ok(forward && before >= skip)
}

fn build_path(path: &NamedPath, cx: &mut Cx<'_>, row: &[Val]) -> Result<Val> {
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

type Key = SmallVec<[Val; 1]>;

/// The rows that have passed a DISTINCT, on any thread.
pub(crate) struct Seen {
    hasher: RandomState,
    shards: Vec<Mutex<(HashSet<Key>, Hold)>>,
}

impl Seen {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self {
            hasher: RandomState::default(),
            shards: (0..32)
                .map(|_| Mutex::new((HashSet::default(), budget.hold())))
                .collect(),
        }
    }

    fn insert(&self, slots: &[Slot], cx: &mut Cx<'_>, row: &[Val]) -> Result<bool> {
        let key: Key = slots.iter().map(|slot| row[*slot].clone()).collect();
        cx.tick_bytes(256 + key.iter().map(Val::weight).sum::<usize>())?;
        let bytes = size_of::<Key>() + kept_bytes(&key);
        let (set, hold) =
            &mut *self.shards[self.hasher.hash_one(&key) as usize % self.shards.len()].lock();
        let new = set.insert(key);
        hold.add(if new { bytes } else { 0 })?;
        Ok(new)
    }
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
    range: Option<eval::Range>,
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
                let range =
                    eval::Range::new(&args).map_err(|error| error.at(self.list.span.start))?;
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
    pub fn new(steps: &'p [Step], cx: &Cx<'p>) -> Self {
        Self {
            inner: Machine::new(steps, &Arc::default(), cx),
            slots: steps.iter().flat_map(Step::writes).collect(),
            answered: false,
        }
    }
}

impl<'p> Cursor<'p> for Optional<'p> {
    fn open(&mut self, _: &mut Cx<'p>, _: &mut [Val]) -> Result<()> {
        self.inner.restart();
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
