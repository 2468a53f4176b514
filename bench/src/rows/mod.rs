//! The registry of rows. Each family is a file with a `ROWS` table.

use crate::row::Row;

mod csr_build;
mod durability;
#[cfg(feature = "server")]
mod durable;
#[cfg(feature = "server")]
mod grpc;
mod kernels;
mod latency;
mod limits;
mod memory;
mod mixed;
mod other_graphs;
mod other_writes;
mod sizing;
mod threads;
mod traversals;
mod writes;

const FAMILIES: &[&[Row]] = &[
    writes::ROWS,
    other_writes::ROWS,
    #[cfg(feature = "server")]
    grpc::ROWS,
    memory::ROWS,
    kernels::ROWS,
    mixed::ROWS,
    limits::ROWS,
    #[cfg(feature = "server")]
    durable::ROWS,
    durability::ROWS,
    latency::ROWS,
    threads::ROWS,
    other_graphs::ROWS,
    traversals::ROWS,
    sizing::ROWS,
    csr_build::ROWS,
];

/// Every row, in the order in which `all` runs them.
pub fn all() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().copied().flatten()
}
