//! Reading set after set, as kernels do: what to prefetch for each, and a scan with no seeking.

use std::{ops::ControlFlow, ptr};

use hubline_model::Value;

use super::{
    Numbers, Rows,
    block::Block,
    list::Lane,
    set::{Form, Set},
};
use crate::{
    DenseId,
    cell::{ABSENT, ColumnKey},
    prefetch::{each_line, prefetch, prefetch_once, prefetch_write},
};

const LINE: usize = 64;

/// How much of each set a sweep is going to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Its length.
    Degree,
    /// Its first few neighbours.
    First,
    /// All its neighbours.
    Ids,
    /// All its neighbours, and a property.
    Rows,
}

/// Memory that is about to be read. It borrows nothing, so it can be fetched after the latch is
/// released: a prefetch of what has since been freed does no harm.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: *const u8,
    bytes: usize,
}

impl Span {
    pub const EMPTY: Self = Self::of::<u8>(ptr::null(), 0);

    #[inline]
    pub const fn of<T>(first: *const T, count: usize) -> Self {
        Self {
            start: first.cast(),
            bytes: count * size_of::<T>(),
        }
    }

    /// Starts loading the bytes from `from` to `to`, or as many of them as there are.
    #[inline]
    pub fn fetch(self, from: usize, to: usize) {
        let end = self.bytes.min(to);
        if from < end {
            each_line(self.start.wrapping_add(from), end - from, prefetch);
        }
    }

    /// Starts loading every line, to be written.
    #[inline(always)]
    pub fn fetch_all(self) {
        if !self.is_empty() {
            each_line(self.start, self.bytes, prefetch_write);
        }
    }

    /// Starts loading the last line, to be written.
    #[inline(always)]
    pub fn fetch_end(self) {
        if !self.is_empty() {
            prefetch_write(self.start.wrapping_add(self.bytes - 1));
        }
    }

    /// Starts loading every line for one reading, which leaves the cache to a kernel's own arrays.
    #[inline(always)]
    pub fn fetch_once(self) {
        if !self.is_empty() {
            each_line(self.start, self.bytes, prefetch_once);
        }
    }

    /// About its number of cache lines, and at least one.
    #[inline(always)]
    pub fn lines(self) -> usize {
        self.bytes / LINE + 1
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.bytes == 0
    }
}

impl Set {
    /// What to fetch once the `step` dependent misses before it have arrived, and whether there
    /// is a further step.
    #[inline(always)]
    pub(crate) fn span(&self, step: usize, reach: Reach) -> (Span, bool) {
        match &self.0 {
            Form::Inline { .. } => (Span::EMPTY, false),
            Form::Block(block) => (block.span(reach), false),
            Form::List(_, list) => match (step, &list.top) {
                (0, _) => (Span::of(&raw const **list, 1), reach != Reach::Degree),
                (1, Lane::Bottom(towers)) if reach == Reach::First => {
                    (Span::of(towers.as_ptr(), 1), true)
                }
                (1, Lane::Bottom(towers)) => (Span::of(towers.as_ptr(), towers.len()), true),
                (_, Lane::Bottom(towers)) => {
                    let block = &towers[(step - 2).min(towers.len() - 1)].child;
                    (block.span(reach), step == 2 && reach != Reach::First)
                }
                (_, Lane::Express(_)) => (Span::EMPTY, false),
            },
        }
    }

    /// All the neighbours, unless the set is a list.
    #[inline]
    pub(crate) fn lone_ids(&self) -> Option<&[DenseId]> {
        match &self.0 {
            Form::Inline { len, ids } => Some(&ids[..usize::from(*len).min(ids.len())]),
            Form::Block(block) => Some(block.rows().ids()),
            Form::List(_, _) => None,
        }
    }

    /// The neighbours in the first block.
    #[inline]
    pub(crate) fn first_ids(&self) -> &[DenseId] {
        match &self.0 {
            Form::List(_, list) => list.top.first_block().rows().ids(),
            _ => self.lone_ids().unwrap_or_default(),
        }
    }

    /// Visits all rows in runs that are never empty, fetching each block while the last but one
    /// is read, as far as `reach` says.
    #[inline(always)]
    pub fn sweep<'a>(&'a self, reach: Reach, mut visit: impl FnMut(Rows<'a>) -> ControlFlow<()>) {
        let rows = match &self.0 {
            Form::Inline { len, ids } => Rows::plain(&ids[..usize::from(*len)]),
            Form::Block(block) => block.rows(),
            Form::List(_, list) => {
                let _ = list.top.sweep(reach, &mut visit);
                return;
            }
        };
        if !rows.is_empty() {
            let _ = visit(rows);
        }
    }
}

impl Lane {
    fn first_block(&self) -> &Block {
        match self {
            Self::Bottom(towers) => &towers[0].child,
            Self::Express(towers) => towers[0].child.first_block(),
        }
    }

    fn sweep<'a>(
        &'a self,
        reach: Reach,
        visit: &mut impl FnMut(Rows<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match self {
            Self::Express(towers) => towers
                .iter()
                .try_for_each(|tower| tower.child.sweep(reach, visit)),
            Self::Bottom(towers) => towers.iter().enumerate().try_for_each(|(at, tower)| {
                if let Some(later) = towers.get(at + 2).filter(|_| reach != Reach::First) {
                    later.child.span(reach).fetch_once();
                }
                visit(tower.child.rows())
            }),
        }
    }
}

impl Numbers<'_> {
    /// Appends the value of each row, or `default` where there is none.
    #[inline]
    pub fn append_to(&self, default: f64, values: &mut Vec<f64>) {
        // Most columns are full, and decoding those needs no branch: it takes vector instructions.
        let (start, mut is_full) = (values.len(), true);
        let holds = |value: Value| self.key == ColumnKey::of(self.property, &value);
        let bits = self.cells.iter().map(|&cell| {
            is_full &= cell != 0;
            cell ^ ABSENT
        });
        if holds(Value::Float(0.0)) {
            values.extend(bits.map(f64::from_bits));
        } else if holds(Value::Int(0)) {
            values.extend(bits.map(|bits| bits as i64 as f64));
        }
        if !is_full || values.len() == start {
            values.truncate(start);
            values.extend((0..self.rows.len()).map(|row| self.get(row).unwrap_or(default)));
        }
    }
}
