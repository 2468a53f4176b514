//! A set, and its moves between the inline, block and list forms.

use std::{mem, ops::ControlFlow};

use super::{
    Cursor, Rows, SetBuilder, Sizing, Spot,
    block::Block,
    list::{List, TowerHint},
};
use crate::{
    DenseId, Field, NO_FIELDS, PropertyChange, RowKey,
    prefetch::{Link, prefetch, prefetch_write},
};

pub(super) const INLINE: usize = 3;

/// The edges of one vertex, type and side.
pub struct Set(pub(super) Form);

#[repr(u8)]
pub(super) enum Form {
    Inline { len: u8, ids: [DenseId; INLINE] },
    Block(Block),
    List(TowerHint, Box<List>),
}

impl Form {
    pub(super) fn list(list: List) -> Self {
        Self::List(list.tower_hint(), Box::new(list))
    }
}

const _: () = assert!(size_of::<Set>() <= 16);

impl Default for Set {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// The greatest key in `rows` that is at most `key`.
pub(super) fn floor(rows: Rows<'_>, key: RowKey) -> Option<RowKey> {
    rows.search(key)
        .map_or_else(|at| at.checked_sub(1), Some)
        .map(|row| rows.key(row))
}

impl Set {
    /// A set with no rows.
    pub const EMPTY: Self = Self(Form::Inline {
        len: 0,
        ids: [0; INLINE],
    });

    pub(super) fn inline(rows: &[DenseId]) -> Self {
        let mut ids = [0; INLINE];
        ids[..rows.len()].copy_from_slice(rows);
        Self(Form::Inline {
            len: rows.len() as u8,
            ids,
        })
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Inline { len, .. } => usize::from(*len),
            Form::Block(block) => block.len(),
            Form::List(_, list) => list.len(),
        }
    }

    /// The number of rows up to one block, and more than that for any list: known without a cache miss.
    #[inline]
    pub fn size_class(&self) -> usize {
        if let Form::List(_, _) = self.0 {
            usize::MAX
        } else {
            self.len()
        }
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Form::Inline { len: 0, .. })
    }

    /// The rows around `key`: the whole set, or one block of it.
    #[inline(always)]
    fn around(&self, key: RowKey, spot: Spot) -> Rows<'_> {
        match &self.0 {
            Form::Inline { len, ids } => Rows::plain(&ids[..usize::from(*len)]),
            Form::Block(block) => block.rows(),
            Form::List(_, list) => list.block(key, spot).0.rows(),
        }
    }

    /// The one row with `key`.
    #[inline]
    pub fn get(&self, key: RowKey) -> Option<Rows<'_>> {
        self.get_near(key, Spot::UNKNOWN)
    }

    /// [`get`](Self::get), with a guess at the place.
    #[inline(always)]
    pub fn get_near(&self, key: RowKey, spot: Spot) -> Option<Rows<'_>> {
        let rows = self.around(key, spot);
        let row = rows.search_near(key, spot).ok()?;
        Some(rows.slice(row..row + 1))
    }

    /// The greatest key that is at most `key`.
    pub fn floor(&self, key: RowKey) -> Option<RowKey> {
        match &self.0 {
            Form::List(_, list) => list.floor(key),
            _ => floor(self.around(key, Spot::UNKNOWN), key),
        }
    }

    /// The highest rank of an edge to `limit`'s neighbour that is at most `limit`'s rank.
    #[inline(always)]
    pub fn last_rank(&self, limit: RowKey, spot: Spot) -> Option<u64> {
        let rows = self.around(limit, spot);
        // If every row of this block is greater, the answer may end the block before it.
        let last = floor(rows, limit).or_else(|| match &self.0 {
            Form::List(_, list) => list.floor(limit),
            _ => None,
        });
        last.filter(|key| key.0 == limit.0).map(|key| key.1)
    }

    /// Visits the rows from `from` on, in runs that are never empty.
    #[inline]
    pub fn scan<'a>(
        &'a self,
        from: RowKey,
        visit: &mut impl FnMut(Rows<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if let Form::List(_, list) = &self.0 {
            return list.scan(from, visit);
        }
        let rows = self.around(from, Spot::UNKNOWN).tail(from);
        if rows.is_empty() {
            ControlFlow::Continue(())
        } else {
            visit(rows)
        }
    }

    /// The first run of [`scan`](Self::scan); empty at the end of the set.
    pub fn run(&self, from: RowKey) -> Rows<'_> {
        let mut first = Rows::default();
        let _ = self.scan(from, &mut |rows| {
            first = rows;
            ControlFlow::Break(())
        });
        first
    }

    /// Calls `visit` with each run and the index of each row in it.
    pub fn for_each_row<'a>(&'a self, mut visit: impl FnMut(Rows<'a>, usize)) {
        let _ = self.scan((0, 0), &mut |rows| {
            (0..rows.len()).for_each(|row| visit(rows, row));
            ControlFlow::Continue(())
        });
    }

    /// Starts loading one link of the way to `key`, once the link before it has arrived. The last
    /// link tells the block.
    #[inline(always)]
    pub fn prefetch(&self, key: RowKey, link: Link) -> Spot {
        let mut spot = Spot::UNKNOWN;
        match (&self.0, link) {
            (Form::Block(block), Link::First) => block.span_to_write(0).fetch_all(),
            (Form::List(towers, list), Link::First) => {
                prefetch_write(&raw const **list);
                towers.fetch();
            }
            (Form::List(_, list), Link::Second) => {
                let block;
                (block, spot) = list.block(key, spot);
                block.span_to_write(spot.from.into()).fetch_all();
            }
            _ => {}
        }
        spot
    }

    /// Starts loading whatever the set points at, without waiting for memory.
    #[inline]
    pub fn prefetch_start(&self) {
        match &self.0 {
            Form::Inline { .. } => {}
            Form::Block(block) => prefetch(block.rows().ids().as_ptr()),
            Form::List(_, list) => prefetch(&raw const **list),
        }
    }

    /// Adds a row, unless its key is there. Returns whether it did.
    #[inline]
    pub fn insert(&mut self, key: RowKey, props: &[impl Field], sizing: Sizing) -> bool {
        self.insert_near(key, Spot::UNKNOWN, props, sizing)
    }

    /// Adds a neighbour that is known to be absent, if its block is plain and has room. Returns
    /// whether it did.
    #[inline(always)]
    pub(crate) fn try_add(&mut self, id: DenseId, spot: Spot) -> bool {
        match &mut self.0 {
            Form::Inline { .. } => false,
            Form::Block(block) => block.try_add(id),
            Form::List(_, list) => list.try_add(id, spot),
        }
    }

    /// [`insert`](Self::insert), with a guess at the place.
    pub(crate) fn insert_near(
        &mut self,
        key: RowKey,
        spot: Spot,
        props: &[impl Field],
        sizing: Sizing,
    ) -> bool {
        loop {
            match &mut self.0 {
                Form::Inline { len, ids } => {
                    let count = usize::from(*len);
                    match Rows::plain(&ids[..count]).search(key) {
                        Ok(_) => return false,
                        Err(at) if count < INLINE && key.1 == 0 && props.is_empty() => {
                            ids.copy_within(at..count, at + 1);
                            ids[at] = key.0;
                            *len += 1;
                            return true;
                        }
                        Err(_) => {
                            self.0 =
                                Form::Block(Block::for_row(&ids[..count], key.1, props, sizing))
                        }
                    }
                }
                Form::Block(block) => match block.add(key, props, sizing) {
                    Some(is_new) => return is_new,
                    None => self.become_list(sizing),
                },
                Form::List(hint, list) => {
                    let is_new = list.add(key, spot, props, sizing);
                    *hint = list.tower_hint();
                    return is_new;
                }
            }
        }
    }

    /// Writes some properties of a row, and returns whether there is such a row.
    pub(crate) fn update(
        &mut self,
        key: RowKey,
        spot: Spot,
        changes: &[PropertyChange],
        sizing: Sizing,
    ) -> bool {
        loop {
            match &mut self.0 {
                Form::Inline { len, ids } => {
                    let ids = &ids[..usize::from(*len)];
                    let found = Rows::plain(ids).search(key).is_ok();
                    if !found || changes.is_empty() {
                        return found;
                    }
                    self.0 = Form::Block(Block::for_row(ids, 0, NO_FIELDS, sizing));
                }
                Form::Block(block) => match block.update(key, changes, sizing) {
                    Some(found) => return found,
                    None => self.become_list(sizing),
                },
                Form::List(hint, list) => {
                    let found = list.update(key, spot, changes, sizing);
                    *hint = list.tower_hint();
                    return found;
                }
            }
        }
    }

    /// Makes a list of a block that is about to be split.
    #[cold]
    fn become_list(&mut self, sizing: Sizing) {
        if let Form::Block(block) = mem::take(self).0 {
            self.0 = Form::list(List::new([block].into_iter(), sizing));
        }
    }

    /// Removes a row, and returns whether there was one.
    pub fn remove(&mut self, key: RowKey, sizing: Sizing) -> bool {
        self.remove_near(key, Spot::UNKNOWN, sizing)
    }

    /// [`remove`](Self::remove), with a guess at the place.
    pub(crate) fn remove_near(&mut self, key: RowKey, spot: Spot, sizing: Sizing) -> bool {
        match &mut self.0 {
            Form::Inline { len, ids } => {
                let Ok(at) = Rows::plain(&ids[..usize::from(*len)]).search(key) else {
                    return false;
                };
                ids.copy_within(at + 1.., at);
                *len -= 1;
                true
            }
            Form::Block(block) => {
                let found = block.take(key, spot, sizing);
                if block.len() < INLINE && block.rows().used_keys().next().is_none() {
                    *self = Self::inline(block.rows().ids());
                }
                found
            }
            Form::List(hint, list) => {
                let found = list.remove(key, spot, sizing);
                *hint = list.tower_hint();
                if let Some(block) = list.take_last_block() {
                    self.0 = Form::Block(block);
                }
                found
            }
        }
    }

    /// Puts every row of `newer`: one by one if they are few, else by merging the two sets.
    pub fn merge(&mut self, newer: Self, sizing: Sizing) {
        if self.is_empty() {
            *self = newer;
        } else if newer.len() < 16.max(self.len() / 4) {
            newer.for_each_row(|rows, row| {
                let (key, props) = (rows.key(row), rows.props(row));
                if !self.insert(key, &props, sizing) {
                    self.remove(key, sizing);
                    self.insert(key, &props, sizing);
                }
            });
        } else {
            let mut merged = SetBuilder::new(sizing);
            let mut old = Cursor::new(self, (0, 0));
            newer.for_each_row(|rows, row| {
                let key = rows.key(row);
                while let Some(run) = old.take_below(Some(key)) {
                    merged.push_rows(run);
                }
                old.take(key);
                merged.push_rows(rows.slice(row..row + 1));
            });
            while let Some(run) = old.take_below(None) {
                merged.push_rows(run);
            }
            *self = merged.finish();
        }
    }
}
