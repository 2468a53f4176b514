//! Steps through a set at the caller's pace, for merging it with others.

use super::{Rows, Set};
use crate::RowKey;

pub(crate) struct Cursor<'a> {
    set: &'a Set,
    /// What is left of the current block; empty only at the end of the set.
    run: Rows<'a>,
}

impl<'a> Cursor<'a> {
    pub fn new(set: &'a Set, from: RowKey) -> Self {
        Self {
            set,
            run: set.run(from),
        }
    }

    /// The key of the next row.
    #[inline]
    pub fn peek(&self) -> Option<RowKey> {
        (!self.run.is_empty()).then(|| self.run.key(0))
    }

    /// The next row, if it has `key`.
    #[inline]
    pub fn take(&mut self, key: RowKey) -> Option<Rows<'a>> {
        (self.peek() == Some(key)).then(|| self.advance(1))
    }

    /// The next run of rows below `limit`, if there is one.
    #[inline]
    pub fn take_below(&mut self, limit: Option<RowKey>) -> Option<Rows<'a>> {
        let (Ok(count) | Err(count)) = limit.map_or(Ok(self.run.len()), |key| self.run.search(key));
        (count > 0).then(|| self.advance(count))
    }

    fn advance(&mut self, count: usize) -> Rows<'a> {
        let taken = self.run.slice(0..count);
        self.run = self.run.slice(count..self.run.len());
        if self.run.is_empty() {
            let (id, rank) = taken.key(count - 1);
            // No vertex has the id `u32::MAX`, so the sum cannot overflow.
            self.run = self
                .set
                .run(rank.checked_add(1).map_or((id + 1, 0), |rank| (id, rank)));
        }
        taken
    }
}
