//! A borrowed run of rows: how every form of a set is read.
#![allow(unsafe_code)]

use std::ops::Range;

use hubline_model::Value;

use super::Spot;
use crate::{DenseId, PropertyId, Props, RowKey, cell::ColumnKey};

/// Consecutive edges of one set, sorted by neighbour and rank.
#[derive(Clone, Copy, Default)]
pub struct Rows<'a> {
    ids: &'a [DenseId],
    keys: &'a [ColumnKey],
    /// Row `r` of column `c` is at `c * stride + r`.
    cells: &'a [u64],
    stride: usize,
}

impl<'a> Rows<'a> {
    /// Rows of rank 0 with no properties.
    #[inline]
    pub(super) fn plain(ids: &'a [DenseId]) -> Self {
        Self {
            ids,
            ..Self::default()
        }
    }

    /// # Safety
    /// The cell of each row and column is fit for [`ColumnKey::decode`] throughout `'a`.
    #[inline]
    pub(super) unsafe fn new(
        ids: &'a [DenseId],
        keys: &'a [ColumnKey],
        cells: &'a [u64],
        stride: usize,
    ) -> Self {
        Self {
            ids,
            keys,
            cells,
            stride,
        }
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The neighbour of each row. Parallel edges repeat it.
    #[inline]
    pub fn ids(&self) -> &'a [DenseId] {
        self.ids
    }

    /// False if every rank is 0, in which case no neighbour repeats.
    #[inline]
    pub fn has_ranks(&self) -> bool {
        self.keys.first() == Some(&ColumnKey::RANK)
    }

    /// True if no row has a rank or a property.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.keys.is_empty()
    }

    /// The rank of one row.
    #[inline]
    pub fn rank(&self, row: usize) -> u64 {
        if self.has_ranks() {
            self.column(0)[row]
        } else {
            0
        }
    }

    /// The neighbour and rank of one row.
    #[inline]
    pub fn key(&self, row: usize) -> RowKey {
        (self.ids[row], self.rank(row))
    }

    /// The row with `key`, or where it would go.
    #[inline]
    pub fn search(&self, key: RowKey) -> Result<usize, usize> {
        self.search_near(key, Spot::UNKNOWN)
    }

    /// [`search`](Self::search), which looks at no row before the spot if that is right.
    #[inline(always)]
    pub(super) fn search_near(&self, (id, rank): RowKey, spot: Spot) -> Result<usize, usize> {
        let from = usize::from(spot.from);
        let is_before = from != 0 && self.ids.get(from).is_some_and(|&other| other < id);
        let from = if is_before { from } else { 0 };
        let first = from + self.ids[from..].partition_point(|&other| other < id);
        if self.ids.get(first) != Some(&id) {
            return Err(first);
        }
        if !self.has_ranks() {
            return if rank == 0 { Ok(first) } else { Err(first + 1) };
        }
        let end = self.ids.partition_point(|&other| other <= id);
        let found = self.column(0)[first..end].binary_search(&rank);
        found.map(|at| first + at).map_err(|at| first + at)
    }

    /// Some of the rows.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let cells = self.cells.get(range.start..).unwrap_or_default();
        Self {
            ids: &self.ids[range],
            cells,
            ..*self
        }
    }

    /// The rows from the first whose key is at least `from`.
    #[inline]
    pub fn tail(&self, from: RowKey) -> Self {
        if from == (0, 0) {
            return *self;
        }
        let (Ok(start) | Err(start)) = self.search(from);
        self.slice(start..self.len())
    }

    /// One property of one row.
    #[inline]
    pub fn value(&self, row: usize, property: PropertyId) -> Option<Value> {
        self.columns_of(property)
            .find_map(|column| self.decode(column, row))
    }

    /// The columns of a property: one for each way in which its values are encoded.
    #[inline]
    pub(super) fn columns_of(&self, property: PropertyId) -> Range<usize> {
        let first = self
            .keys
            .partition_point(|key| *key < ColumnKey::first_of(property));
        let own = self.keys[first..]
            .iter()
            .take_while(|key| key.property() == Some(property));
        first..first + own.count()
    }

    /// The properties of one row, by ascending id.
    #[inline]
    pub fn properties(&self, row: usize) -> impl Iterator<Item = (PropertyId, Value)> + use<'a> {
        let rows = *self;
        (0..rows.keys.len())
            .filter_map(move |c| Some((rows.keys[c].property()?, rows.decode(c, row)?)))
    }

    /// [`properties`](Self::properties), collected.
    #[inline]
    pub fn props(&self, row: usize) -> Props {
        if self.is_plain() {
            Props::new()
        } else {
            self.properties(row).collect()
        }
    }

    /// A numeric property of all rows, with its column looked up once.
    #[inline]
    pub fn numbers(&self, property: PropertyId) -> Numbers<'a> {
        let column = self
            .keys
            .iter()
            .position(|key| key.property() == Some(property));
        let (key, cells) = column.map_or((ColumnKey::RANK, &[][..]), |c| {
            (self.keys[c], self.column(c))
        });
        Numbers {
            key,
            cells,
            rows: *self,
            property,
        }
    }

    #[inline]
    pub(super) fn column(&self, column: usize) -> &'a [u64] {
        &self.cells[column * self.stride..][..self.len()]
    }

    /// The columns in which some row has a value.
    pub(super) fn used_keys(self) -> impl Iterator<Item = ColumnKey> + use<'a> {
        let used = move |&column: &usize| self.column(column).iter().any(|&cell| cell != 0);
        (0..self.keys.len())
            .filter(used)
            .map(move |column| self.keys[column])
    }

    #[inline]
    fn decode(&self, column: usize, row: usize) -> Option<Value> {
        // SAFETY: the cell belongs to one of these rows, which `new` vouches for.
        unsafe { self.keys[column].decode(self.column(column)[row]) }
    }
}

/// One numeric property of a run of rows.
#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    pub(super) key: ColumnKey,
    pub(super) cells: &'a [u64],
    pub(super) rows: Rows<'a>,
    pub(super) property: PropertyId,
}

impl Numbers<'_> {
    /// The value of one row, unless it is absent or not a number.
    #[inline]
    pub fn get(&self, row: usize) -> Option<f64> {
        self.key
            .number(*self.cells.get(row)?)
            .or_else(|| self.boxed(row))
    }

    #[cold]
    fn boxed(&self, row: usize) -> Option<f64> {
        self.rows.value(row, self.property)?.as_f64()
    }
}
