//! How large blocks are allocated.
//!
//! Allocators hand out four sizes per doubling, so a capacity is chosen to fill one of them:
//! what the allocator would waste becomes room to grow.

/// About the most bytes in a block of several columns.
const WIDE_BLOCK_BYTES: u32 = 1536;
/// A block with columns grows by at least this, or a small one would move with every row.
const LEAST_GROWTH_BYTES: usize = 64;

/// A graph's block size and growth factor.
#[derive(Clone, Copy, Debug)]
pub struct Sizing {
    max_rows: usize,
    /// In 64ths.
    growth: usize,
}

/// The allocator's step between sizes around `bytes`.
fn class_step(bytes: usize) -> usize {
    1 << (bytes.max(64).ilog2() - 2)
}

/// The bytes of a row, and of the column keys with their padding.
fn row_and_header(columns: usize) -> (usize, usize) {
    (
        4 + 8 * columns,
        if columns == 0 { 0 } else { 4 * columns + 4 },
    )
}

impl Sizing {
    /// Blocks of at most `block_size` rows (4 to 4096) that grow by `growth_factor`.
    pub fn new(block_size: u32, growth_factor: f64) -> Self {
        assert!((4..=4096).contains(&block_size) && growth_factor > 1.0);
        Self {
            max_rows: block_size as usize,
            growth: (growth_factor * 64.0) as usize,
        }
    }

    /// The most rows in a block, and the most towers in a lane of the skip list.
    #[inline]
    pub(super) fn max_rows(self) -> usize {
        self.max_rows
    }

    /// The most rows that a block with this many columns takes. An insert moves half of each column,
    /// and a column that one row needs costs all of them a cell, so wide blocks are kept short.
    #[inline]
    pub(super) fn row_limit(self, columns: usize) -> usize {
        if columns <= 1 {
            return self.max_rows;
        }
        let rows = WIDE_BLOCK_BYTES / row_and_header(columns).0 as u32;
        (rows as usize).max(4).min(self.max_rows)
    }

    /// The capacity of the smallest allocation that holds `rows`.
    pub(super) fn tight(self, rows: usize, columns: usize) -> usize {
        let (row, header) = row_and_header(columns);
        let bytes = rows * row + header;
        ((bytes.next_multiple_of(class_step(bytes)) - header) / row).min(self.max_rows)
    }

    /// The capacity for a block that is full at `rows`.
    pub(super) fn grown(self, rows: usize, columns: usize) -> usize {
        let (row, header) = row_and_header(columns);
        let mut bytes = (rows * self.growth / 64) * row + header;
        if columns != 0 {
            bytes = bytes.max(rows * row + header + LEAST_GROWTH_BYTES);
        }
        let fitting = (bytes - bytes % class_step(bytes)).saturating_sub(header) / row;
        self.tight(fitting.min(self.row_limit(columns)).max(rows + 1), columns)
    }

    /// Whether a block should move to a smaller allocation. It has to lose more than it would
    /// gain by growing, so that an insert and a delete in turn do not move it back and forth.
    #[inline]
    pub(super) fn is_sparse(self, rows: usize, capacity: usize) -> bool {
        (rows + 4) * self.growth / 64 + rows / 16 < capacity
    }
}
