//! The functions on lists and strings. Their arguments are of the declared types, and not null.

use crate::{
    error::{Error, ErrorClass, Result},
    memory::Hold,
    value::{CELL, Types, Val},
    view::Cx,
};

/// Builds a list whose length the data decides, within the deadline and the memory limit.
#[derive(Default)]
pub(super) struct ListBuilder {
    items: Vec<Val>,
    bytes: usize,
    hold: Option<Hold>,
}

impl ListBuilder {
    #[inline]
    pub fn push(&mut self, item: Val, cx: &mut Cx<'_>) -> Result<()> {
        self.bytes += CELL + item.loose_bytes();
        if self.bytes > 4096 {
            let hold = self.hold.get_or_insert_with(|| cx.budget().hold());
            hold.set(self.bytes)?;
        }
        self.items.push(item);
        cx.tick(1)
    }

    pub fn finish(mut self, cx: &Cx<'_>) -> Result<Val> {
        if self.hold.take().is_some() {
            self.items.shrink_to_fit();
        }
        Val::list(self.items, cx.budget())
    }
}

pub(super) fn list_of(items: impl Iterator<Item = Val>, cx: &mut Cx<'_>) -> Result<Val> {
    let mut list = ListBuilder::default();
    for item in items {
        list.push(item, cx)?;
    }
    list.finish(cx)
}

/// The integers of `range(first, last, step)`.
#[derive(Clone, Copy, Default)]
pub(crate) struct IntegerRange {
    first: i128,
    step: i128,
    pub len: usize,
}

impl IntegerRange {
    pub fn new(args: &[Val]) -> Result<Self> {
        let integer = |index| match args.get(index) {
            Some(&Val::Int(number)) => Ok(i128::from(number)),
            Some(other) => Err(other
                .mismatch("range()", Types::INT)
                .of_class(ErrorClass::Argument)),
            None => Ok(1),
        };
        let (first, last, step) = (integer(0)?, integer(1)?, integer(2)?);
        if step == 0 {
            return Err(Error::evaluation("the step of range() is zero"));
        }
        let steps = ((last - first) * step.signum()).div_euclid(step.abs());
        let len = usize::try_from((steps + 1).max(0)).unwrap_or(usize::MAX);
        Ok(Self { first, step, len })
    }

    pub fn get(&self, index: usize) -> Val {
        Val::Int((self.first + self.step * index as i128) as i64)
    }
}

pub(super) fn range(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let range = IntegerRange::new(args)?;
    cx.budget().admit(range.len.saturating_mul(CELL))?;
    list_of((0..range.len).map(|index| range.get(index)), cx)
}

pub(super) fn items(value: &Val) -> &[Val] {
    match value {
        Val::List(items) | Val::Path(items) => items,
        _ => &[],
    }
}

pub(super) fn text(value: &Val) -> &str {
    value.as_str().unwrap_or_default()
}

pub(super) fn size(value: &Val) -> Val {
    Val::Int(match value {
        Val::String(text) => text.chars().count(),
        _ => count_of(value),
    } as i64)
}

/// The number of items, which a long path knows without listing them.
pub(super) fn count_of(value: &Val) -> usize {
    match value {
        Val::List(items) | Val::Path(items) => items.len(),
        _ => 0,
    }
}

pub(super) fn last(value: &Val) -> Option<&Val> {
    match value {
        Val::List(items) => items.last(),
        _ => None,
    }
}

pub(super) fn is_empty(value: &Val) -> Val {
    Val::Bool(match value {
        Val::List(items) | Val::Map(items) => items.is_empty(),
        _ => text(value).is_empty(),
    })
}

pub(super) fn reverse(value: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    match value {
        Val::String(text) => map_chars(text, true, |part| part.chars().rev().collect(), cx),
        _ => list_of(items(value).iter().rev().cloned(), cx),
    }
}

/// Converts a string piece by piece, so that a huge one can be interrupted.
fn map_chars(text: &str, backwards: bool, map: fn(&str) -> String, cx: &mut Cx<'_>) -> Result<Val> {
    const PIECE: usize = 1 << 20;
    let (mut rest, mut result) = (text, String::new());
    while !rest.is_empty() {
        let piece;
        if backwards {
            (rest, piece) =
                rest.split_at(rest.floor_char_boundary(rest.len().saturating_sub(PIECE)));
        } else {
            (piece, rest) = rest.split_at(rest.floor_char_boundary(PIECE));
        }
        result.push_str(&map(piece));
        cx.budget().admit(result.len())?;
        cx.tick(piece.len())?;
    }
    Val::string(&result, cx.budget())
}

pub(super) fn lower(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    map_chars(text(&args[0]), false, str::to_lowercase, cx)
}

pub(super) fn upper(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    map_chars(text(&args[0]), false, str::to_uppercase, cx)
}

fn count(value: &Val) -> Result<usize> {
    let number = value.whole_number().and_then(|n| usize::try_from(n).ok());
    number.ok_or_else(|| Error::evaluation("a position or a length in a string is negative"))
}

/// The text before and after its first `chars` characters.
fn split_after(text: &str, chars: usize) -> (&str, &str) {
    text.split_at(
        text.char_indices()
            .nth(chars)
            .map_or(text.len(), |(at, _)| at),
    )
}

pub(super) fn left(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Val::string(split_after(text(&args[0]), count(&args[1])?).0, cx.budget())
}

pub(super) fn right(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let text = text(&args[0]);
    let skipped = text.chars().count().saturating_sub(count(&args[1])?);
    Val::string(split_after(text, skipped).1, cx.budget())
}

pub(super) fn substring(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let mut part = split_after(text(&args[0]), count(&args[1])?).1;
    if let Some(length) = args.get(2) {
        part = split_after(part, count(length)?).0;
    }
    Val::string(part, cx.budget())
}

pub(super) fn replace(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let mut result = String::new();
    for (index, part) in text(&args[0]).split(text(&args[1])).enumerate() {
        let replacement = if index == 0 { "" } else { text(&args[2]) };
        cx.budget()
            .admit(result.len() + replacement.len() + part.len())?;
        cx.tick_bytes(replacement.len() + part.len())?;
        result.extend([replacement, part]);
    }
    Val::string(&result, cx.budget())
}

pub(super) fn split(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let separator = text(&args[1]);
    let mut list = ListBuilder::default();
    for part in text(&args[0]).split(separator) {
        // An empty separator splits into characters, and Rust adds an empty part at each end.
        if !(separator.is_empty() && part.is_empty()) {
            list.push(Val::string(part, cx.budget())?, cx)?;
        }
    }
    list.finish(cx)
}
