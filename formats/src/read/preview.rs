//! The first rows of a table as text, whatever its format. What the columns mean is decided on
//! these, so that the other rows cost no more than parsing them.

/// The most rows that are examined.
pub(super) const PREVIEW_ROWS: usize = 2000;

#[derive(Default)]
pub(super) struct Preview {
    /// Each row's line, and its cells. A cell without a value is empty.
    pub(super) rows: Vec<(u64, Vec<String>)>,
}

impl Preview {
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].1.get(column).map_or("", String::as_str)
    }

    /// The cells of a column that have a value, each with its line.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = (u64, &str)> + Clone {
        let cell = move |row: usize| (self.rows[row].0, self.cell(row, column));
        (0..self.rows.len()).map(cell).filter(|it| !it.1.is_empty())
    }
}
