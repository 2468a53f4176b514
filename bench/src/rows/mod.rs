//! The registry of rows. Each family is a file with a `ROWS` table.

use crate::row::Row;

mod csr_build;
mod memory;
mod writes;

const FAMILIES: &[&[Row]] = &[writes::ROWS, memory::ROWS, csr_build::ROWS];

/// Every row, in the order in which `all` runs them.
pub fn all() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().copied().flatten()
}
