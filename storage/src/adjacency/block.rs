//! A block: sorted rows and their columns in one allocation.
//!
//! ```text
//! neighbour ids: u32 x capacity | column keys: u32 x columns | cells: u64 x capacity, per column
//! ```
//!
//! One allocation, with its sizes in the 14-byte handle rather than in a header, is what lets a
//! plain edge cost four bytes, a property eight, and a look-up a single dependent cache miss.
//!
//! Invariants: the first `len` ids are initialised; keys ascend; all cells are initialised, those
//! of the first `len` rows own their values, and the others are zero.
#![allow(unsafe_code)]

use std::{
    alloc::{self, Layout},
    ptr::{self, NonNull},
    slice,
};

use smallvec::SmallVec;

use super::{Reach, Rows, Sizing, Span, Spot};
use crate::{DenseId, Field, PropertyChange, RowKey, cell::ColumnKey, prefetch::prefetch_range};

type Keys = SmallVec<[ColumnKey; 8]>;

/// Of a larger block, a write is likely to touch only a small part.
const MOST_FETCHED_BYTES: usize = 4096;

/// Packed so that a set's tag fits beside it in 16 bytes.
#[repr(C, packed(2))]
pub(super) struct Block {
    len: u16,
    capacity: u16,
    columns: u16,
    data: NonNull<u8>,
}

// SAFETY: a block owns its allocation and its values, which are `Send + Sync`, as a `Vec` would.
unsafe impl Send for Block {}
// SAFETY: as above; nothing is changed through a shared reference.
unsafe impl Sync for Block {}

#[inline]
fn cells_offset(capacity: usize, columns: usize) -> usize {
    (4 * (capacity + columns)).next_multiple_of(8)
}

#[inline]
fn layout(capacity: usize, columns: usize) -> Layout {
    let bytes = cells_offset(capacity, columns) + 8 * capacity * columns;
    Layout::from_size_align(bytes, 8).expect("16-bit sizes cannot overflow")
}

/// Moves the items from `at` up to `len` one place up, and returns the place at `at`.
///
/// # Safety
/// `first` points at `len` items, with room for one more, and `at` is at most `len`.
#[inline(always)]
unsafe fn open_gap<T: Copy>(first: *mut T, at: usize, len: usize) -> *mut T {
    // SAFETY: by the contract, both ranges are within the allocation.
    unsafe {
        let gap = first.add(at);
        match len - at {
            0 => {}
            1 => gap.add(1).write(gap.read()),
            2 => gap
                .add(1)
                .cast::<[T; 2]>()
                .write(gap.cast::<[T; 2]>().read()),
            count => ptr::copy(gap, gap.add(1), count),
        }
        gap
    }
}

/// The columns that a row needs, ascending.
#[inline]
fn keys_of(rank: u64, props: &[impl Field]) -> impl Iterator<Item = ColumnKey> {
    let values = props
        .iter()
        .map(Field::get)
        .map(|(id, value)| ColumnKey::of(id, value));
    (rank != 0)
        .then_some(ColumnKey::RANK)
        .into_iter()
        .chain(values)
}

impl Block {
    /// An empty block with the given columns, and the capacity that `capacity` picks for their number.
    fn empty(keys: impl Iterator<Item = ColumnKey>, capacity: impl FnOnce(usize) -> usize) -> Self {
        let mut keys: Keys = keys.collect();
        keys.sort_unstable();
        keys.dedup();
        Self::allocate(&keys, capacity(keys.len()))
    }

    /// The keys ascend.
    #[inline]
    fn allocate(keys: &[ColumnKey], capacity: usize) -> Self {
        let columns = u16::try_from(keys.len()).expect("names are limited");
        let capacity = u16::try_from(capacity.max(1)).expect("blocks are limited");
        let layout = layout(capacity.into(), keys.len());
        // SAFETY: the capacity is not zero, so neither is the size.
        let data = NonNull::new(unsafe { alloc::alloc(layout) });
        let block = Self {
            len: 0,
            capacity,
            columns,
            data: data.unwrap_or_else(|| alloc::handle_alloc_error(layout)),
        };
        if columns != 0 {
            // SAFETY: both ranges lie in the new allocation.
            unsafe {
                ptr::copy_nonoverlapping(keys.as_ptr(), block.keys_ptr(), keys.len());
                block
                    .cells_ptr()
                    .write_bytes(0, block.capacity() * keys.len());
            }
        }
        block
    }

    /// Plain rows from sorted, distinct ids.
    pub fn of_ids(ids: &[DenseId], capacity: usize) -> Self {
        let mut block = Self::allocate(&[], capacity);
        block.push_ids(ids);
        block
    }

    /// Plain rows from `ids`, with the room and the columns for one more row of this rank and properties.
    pub fn for_row(ids: &[DenseId], rank: u64, props: &[impl Field], sizing: Sizing) -> Self {
        let keys: Keys = keys_of(rank, props).collect();
        let mut block = Self::allocate(&keys, sizing.grown(ids.len(), keys.len()));
        block.push_ids(ids);
        block
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len.into()
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.capacity.into()
    }

    #[inline]
    pub fn rows(&self) -> Rows<'_> {
        let ids = self.ids();
        if self.columns == 0 {
            return Rows::plain(ids);
        }
        // SAFETY: the invariants say that these ranges are initialised and their cells live.
        unsafe {
            let cells =
                slice::from_raw_parts(self.cells_ptr(), self.capacity() * self.keys().len());
            Rows::new(ids, self.keys(), cells, self.capacity())
        }
    }

    #[inline]
    pub fn ids(&self) -> &[DenseId] {
        // SAFETY: the first `len` ids are initialised.
        unsafe { slice::from_raw_parts(self.ids_ptr(), self.len()) }
    }

    /// Starts loading the keys of the columns.
    #[inline]
    pub fn prefetch_keys(&self) {
        if self.columns != 0 {
            prefetch_range(self.keys_ptr(), self.columns.into());
        }
    }

    /// As much as `reach` says, going by the handle alone. Its rows are the ids and the first two columns.
    #[inline(always)]
    pub fn span(&self, reach: Reach) -> Span {
        let words = match (reach, usize::from(self.columns)) {
            (Reach::Degree, _) => 0,
            (Reach::First, _) => 1,
            (Reach::Ids, _) | (Reach::Rows, 0) => self.len(),
            (Reach::Rows, columns) => {
                self.capacity() * (2 * columns.min(2) - 1) + columns + 2 * self.len()
            }
        };
        Span::of(self.ids_ptr(), words)
    }

    /// What an insert or a removal after the row `from` may move.
    #[inline(always)]
    pub fn span_to_write(&self, from: usize) -> Span {
        match usize::from(self.columns) {
            0 => Span::of(
                self.ids_ptr().wrapping_add(from),
                self.len().saturating_sub(from),
            ),
            columns => {
                let bytes = (4 + 8 * columns) * self.capacity() + 4 * columns;
                Span::of(self.ids_ptr().cast::<u8>(), bytes.min(MOST_FETCHED_BYTES))
            }
        }
    }

    /// The most rows that it takes with the columns that it has.
    #[inline]
    pub fn row_limit(&self, sizing: Sizing) -> usize {
        sizing.row_limit(self.columns.into())
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.columns.into()
    }

    /// Adds a neighbour that is absent, if there are no columns and there is room. Returns whether
    /// it did.
    ///
    /// It moves the ids up from the end until it meets the place, which takes no search.
    #[inline(always)]
    pub fn try_add(&mut self, id: DenseId) -> bool {
        const STEP: usize = 8;
        if self.columns != 0 || self.len == self.capacity {
            return false;
        }
        let (ids, mut at) = (self.ids_ptr(), self.len());
        // SAFETY: only the ids below `at` are read, which are initialised. Only those up to the
        // old length are written, for which there is room.
        unsafe {
            while at >= STEP && *ids.add(at - STEP) > id {
                at -= STEP;
                ptr::copy(ids.add(at), ids.add(at + 1), STEP);
            }
            if at >= STEP {
                let old = ids.add(at - STEP).cast::<[DenseId; STEP]>().read();
                let new: [DenseId; STEP] = std::array::from_fn(|row| {
                    old[row]
                        .max(id)
                        .min(*old.get(row + 1).unwrap_or(&DenseId::MAX))
                });
                ids.add(at - STEP + 1).cast::<[DenseId; STEP]>().write(new);
            } else {
                while at > 0 && *ids.add(at - 1) > id {
                    *ids.add(at) = *ids.add(at - 1);
                    at -= 1;
                }
                *ids.add(at) = id;
            }
        }
        self.len += 1;
        true
    }

    /// Adds a row unless its key is there, and returns whether it did. Returns `None` if the block
    /// is too full for it.
    #[inline(always)]
    pub fn add(&mut self, key: RowKey, props: &[impl Field], sizing: Sizing) -> Option<bool> {
        match self.rows().search(key) {
            Ok(_) => Some(false),
            Err(_) if self.len() >= self.row_limit(sizing) => None,
            Err(at) => {
                self.insert(at, key, props, sizing);
                Some(true)
            }
        }
    }

    /// Inserts a row before row `at`. The block holds fewer rows than the block size.
    #[inline(always)]
    pub fn insert(&mut self, at: usize, (id, rank): RowKey, props: &[impl Field], sizing: Sizing) {
        let (len, capacity) = (self.len(), self.capacity());
        let mut is_exact = self.has_just_the_columns_of(rank, props);
        if !is_exact && !self.has_columns(keys_of(rank, props)) {
            self.reshape(keys_of(rank, props), |columns| match len < capacity {
                true => capacity.min(sizing.row_limit(columns)).max(len + 1),
                false => sizing.grown(len, columns),
            });
            is_exact = self.has_just_the_columns_of(rank, props);
        } else if len == capacity {
            self.grow(sizing);
        }
        assert!(at <= len && len < self.capacity());
        let (cells, capacity, has_ranks) = (self.cells_ptr(), self.capacity(), self.has_ranks());
        // SAFETY: there is room for one more row, `at` is in range, and every column below exists. The cells
        // from `at` on have moved up with their values, and each at `at` is given a new one or zero.
        unsafe {
            open_gap(self.ids_ptr(), at, len).write(id);
            let put =
                |column: usize, cell| open_gap(cells.add(column * capacity), at, len).write(cell);
            if has_ranks {
                put(0, rank);
            }
            let mut props = props.iter().map(Field::get).peekable();
            for (column, &key) in self.keys().iter().enumerate().skip(has_ranks.into()) {
                let own = props.next_if(|(id, value)| is_exact || ColumnKey::of(*id, value) == key);
                put(column, own.map_or(0, |(_, value)| key.encode(value)));
            }
        }
        self.len += 1;
    }

    /// Writes some properties of the row with `key`, and touches no other column. Returns whether
    /// there is such a row, or `None` if the block is too long to take the columns that it lacks.
    pub fn update(
        &mut self,
        key: RowKey,
        changes: &[PropertyChange],
        sizing: Sizing,
    ) -> Option<bool> {
        let Ok(row) = self.rows().search(key) else {
            return Some(false);
        };
        let needed = || {
            changes
                .iter()
                .filter_map(|it| Some(ColumnKey::of(it.id, it.after.as_ref()?)))
        };
        let missing = needed()
            .filter(|key| self.keys().binary_search(key).is_err())
            .count();
        if missing > 0 {
            let limit = sizing.row_limit(self.columns() + missing);
            if self.len() > limit {
                return None;
            }
            let capacity = self.capacity().min(limit);
            self.reshape(needed(), |_| capacity);
        }
        for change in changes {
            for column in self.rows().columns_of(change.id) {
                let (key, cells) = self.column_at(column);
                let after = change
                    .after
                    .as_ref()
                    .filter(|it| ColumnKey::of(change.id, it) == key);
                let old = std::mem::replace(&mut cells[row], after.map_or(0, |it| key.encode(it)));
                // SAFETY: the cell owned its value or was zero, and has been overwritten.
                unsafe { key.free(old) };
            }
        }
        Some(true)
    }

    /// Removes the row with `key`, and returns whether there was one.
    #[inline(always)]
    pub fn take(&mut self, key: RowKey, spot: Spot, sizing: Sizing) -> bool {
        let found = self.rows().search_near(key, spot);
        found.map(|row| self.remove(row, sizing)).is_ok()
    }

    /// Removes a row, and moves to a smaller allocation once that is worth it.
    #[inline]
    fn remove(&mut self, row: usize, sizing: Sizing) {
        let len = self.len();
        assert!(row < len);
        if self.columns != 0 {
            self.clear_cells(row);
            for (_, cells) in self.columns_mut() {
                cells.copy_within(row + 1..len, row);
                cells[len - 1] = 0;
            }
        }
        // SAFETY: both ranges are within the first `len` ids.
        unsafe {
            ptr::copy(
                self.ids_ptr().add(row + 1),
                self.ids_ptr().add(row),
                len - row - 1,
            )
        };
        self.len -= 1;
        if sizing.is_sparse(len - 1, self.capacity())
            && sizing.tight(len, self.columns.into()) < self.capacity()
        {
            self.reshape([].into_iter(), |columns| sizing.tight(len, columns));
        }
    }

    /// Removes all rows and keeps the allocation.
    pub fn clear(&mut self) {
        (0..self.len()).for_each(|row| self.clear_cells(row));
        self.len = 0;
    }

    /// Moves the rows from `at` on to a new block, with room for `spare` more.
    pub fn split_off(&mut self, at: usize, spare: usize, sizing: Sizing) -> Self {
        let tail = self.rows().slice(at..self.len());
        let mut block = Self::empty(tail.used_keys(), |columns| {
            sizing.tight(tail.len() + spare, columns)
        });
        self.move_rows(at, &mut block);
        block
    }

    /// Takes over the rows of `next`, which all sort after this block's and fit beside them.
    pub fn append(&mut self, mut next: Self, sizing: Sizing) {
        let len = self.len() + next.len();
        self.reshape(next.rows().used_keys(), |columns| {
            sizing.tight(len, columns)
        });
        next.move_rows(0, self);
    }

    /// Appends plain rows, for which there is room.
    #[inline]
    pub fn push_ids(&mut self, ids: &[DenseId]) {
        assert!(self.len() + ids.len() <= self.capacity());
        // SAFETY: there is room, and the cells of the new rows are zero already.
        unsafe {
            ptr::copy_nonoverlapping(ids.as_ptr(), self.ids_ptr().add(self.len()), ids.len())
        };
        self.len += ids.len() as u16;
    }

    #[inline(always)]
    fn has_ranks(&self) -> bool {
        self.keys().first() == Some(&ColumnKey::RANK)
    }

    /// Whether its columns are those of a row, apart from ranks that the row does not need.
    #[inline(always)]
    fn has_just_the_columns_of(&self, rank: u64, props: &[impl Field]) -> bool {
        let keys = &self.keys()[self.has_ranks().into()..];
        let is_its_key = |(key, (id, value)): (&ColumnKey, _)| *key == ColumnKey::of(id, value);
        (rank == 0 || self.has_ranks())
            && keys.len() == props.len()
            && keys
                .iter()
                .zip(props.iter().map(Field::get))
                .all(is_its_key)
    }

    /// Whether it has all of some ascending columns.
    #[inline(always)]
    fn has_columns(&self, mut wanted: impl Iterator<Item = ColumnKey>) -> bool {
        let mut keys = self.keys().iter();
        wanted.all(|wanted| keys.any(|&key| key == wanted))
    }

    /// Moves to a larger allocation with the same columns.
    #[inline(never)]
    fn grow(&mut self, sizing: Sizing) {
        let len = self.len();
        let mut block = Self::allocate(self.keys(), sizing.grown(len, self.columns()));
        block.push_ids(self.ids());
        if self.columns != 0 {
            for ((key, from), (_, to)) in self.columns_mut().zip(block.columns_mut()) {
                to[..len].copy_from_slice(&from[..len]);
                if key.is_boxed() {
                    from.fill(0);
                }
            }
        }
        *self = block;
    }

    /// Moves to a new allocation with the columns in use and those in `more`.
    #[inline(never)]
    fn reshape(
        &mut self,
        more: impl Iterator<Item = ColumnKey>,
        capacity: impl FnOnce(usize) -> usize,
    ) {
        let mut block = Self::empty(self.rows().used_keys().chain(more), capacity);
        self.move_rows(0, &mut block);
        *self = block;
    }

    /// Moves the rows from `at` on to the end of `to`, which has room and every column they use.
    fn move_rows(&mut self, at: usize, to: &mut Self) {
        let (len, start) = (self.len(), to.len());
        to.push_ids(&self.rows().ids()[at..]);
        for (key, cells) in self.columns_mut() {
            if let Some(target) = to.column_mut(key) {
                target[start..start + len - at].copy_from_slice(&cells[at..len]);
            }
            cells[at..len].fill(0);
        }
        self.len = at as u16;
    }

    fn clear_cells(&mut self, row: usize) {
        for (key, cells) in self.columns_mut() {
            // SAFETY: the cell owns its value or is zero, and is zero afterwards.
            unsafe { key.free(std::mem::take(&mut cells[row])) };
        }
    }

    #[inline]
    fn column_mut(&mut self, key: ColumnKey) -> Option<&mut [u64]> {
        let column = self.keys().binary_search(&key).ok()?;
        Some(self.column_at(column).1)
    }

    #[inline]
    fn column_at(&mut self, column: usize) -> (ColumnKey, &mut [u64]) {
        let (key, capacity) = (self.keys()[column], self.capacity());
        // SAFETY: the column exists, and its cells are initialised and borrowed with `self`.
        (key, unsafe {
            slice::from_raw_parts_mut(self.cells_ptr().add(column * capacity), capacity)
        })
    }

    #[inline]
    fn columns_mut(&mut self) -> impl Iterator<Item = (ColumnKey, &mut [u64])> {
        let (keys, capacity) = (self.keys(), self.capacity());
        // SAFETY: the cells are initialised, disjoint from the keys, and borrowed with `self`.
        let cells = unsafe { slice::from_raw_parts_mut(self.cells_ptr(), capacity * keys.len()) };
        keys.iter().copied().zip(cells.chunks_exact_mut(capacity))
    }

    #[inline]
    fn keys(&self) -> &[ColumnKey] {
        // SAFETY: the keys were written when the block was allocated.
        unsafe { slice::from_raw_parts(self.keys_ptr(), self.columns.into()) }
    }

    #[inline]
    fn ids_ptr(&self) -> *mut DenseId {
        let data = self.data;
        data.as_ptr().cast()
    }

    #[inline]
    fn keys_ptr(&self) -> *mut ColumnKey {
        self.ids_ptr().wrapping_add(self.capacity()).cast()
    }

    #[inline]
    fn cells_ptr(&self) -> *mut u64 {
        self.ids_ptr()
            .wrapping_byte_add(cells_offset(self.capacity(), self.columns.into()))
            .cast()
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        for column in 0..self.columns() {
            let (key, cells) = self.column_at(column);
            if !key.is_boxed() {
                continue;
            }
            // SAFETY: each cell owns its value or is zero, and is not used again.
            cells.iter().for_each(|&cell| unsafe { key.free(cell) });
        }
        // SAFETY: the block was allocated with this layout.
        unsafe {
            alloc::dealloc(
                self.ids_ptr().cast(),
                layout(self.capacity(), self.columns.into()),
            )
        };
    }
}
