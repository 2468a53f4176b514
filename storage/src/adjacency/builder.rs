//! Builds sets from rows that come in order, with full blocks and tight allocations.

use super::{
    Rows, Set, Sizing,
    block::Block,
    list::List,
    set::{Form, INLINE},
};
use crate::{DenseId, Field, RowKey};

/// Collects ascending rows into a [`Set`]. It can be used again after [`finish`](Self::finish).
pub struct SetBuilder {
    sizing: Sizing,
    full: Vec<Block>,
    /// The rows after the last full block, in an allocation that is kept between sets.
    open: Block,
}

impl SetBuilder {
    /// A builder with no rows.
    pub fn new(sizing: Sizing) -> Self {
        Self {
            sizing,
            full: Vec::new(),
            open: Block::of_ids(&[], sizing.max_rows()),
        }
    }

    /// Appends one row.
    #[inline]
    pub fn push(&mut self, key: RowKey, props: &[impl Field]) {
        self.open.insert(self.open.len(), key, props, self.sizing);
        if self.open.len() >= self.open.row_limit(self.sizing) {
            self.close_block();
        }
    }

    /// Appends rows of rank 0 with no properties.
    pub fn push_ids(&mut self, mut ids: &[DenseId]) {
        let max = self.sizing.max_rows();
        while !ids.is_empty() {
            if self.open.len() == 0 && ids.len() >= max {
                self.full.push(Block::of_ids(&ids[..max], max));
                ids = &ids[max..];
                continue;
            }
            let now;
            (now, ids) = ids.split_at(ids.len().min(self.open.capacity() - self.open.len()));
            self.open.push_ids(now);
            if self.open.len() == self.open.capacity() {
                self.close_block();
            }
        }
    }

    /// Appends copies of rows.
    pub fn push_rows(&mut self, rows: Rows<'_>) {
        if rows.is_plain() {
            return self.push_ids(rows.ids());
        }
        (0..rows.len()).for_each(|row| self.push(rows.key(row), &rows.props(row)));
    }

    /// The set of the rows so far.
    pub fn finish(&mut self) -> Set {
        let rows = self.open.rows();
        if self.full.is_empty() && rows.len() <= INLINE && rows.used_keys().next().is_none() {
            let set = Set::inline(rows.ids());
            self.open.clear();
            return set;
        }
        if !rows.is_empty() {
            self.close_block();
        }
        Set(match self.full.len() {
            1 => Form::Block(self.full.remove(0)),
            _ => Form::list(List::new(self.full.drain(..), self.sizing)),
        })
    }

    fn close_block(&mut self) {
        let closed = self.open.split_off(0, 0, self.sizing);
        // Columns that the rows no longer use would keep the next blocks short.
        if 2 * closed.columns() < self.open.columns() {
            self.open = Block::of_ids(&[], self.sizing.max_rows());
        }
        self.full.push(closed);
    }
}
