//! The registry of rows. Each family is a file with a `ROWS` table.

use crate::row::Row;

#[cfg(feature = "server")]
mod alerts;
#[cfg(feature = "server")]
mod bolt;
mod costs;
mod csr_build;
mod delete_hub;
mod durability;
#[cfg(feature = "server")]
mod durable;
#[cfg(feature = "server")]
mod grpc;
mod kernels;
#[cfg(feature = "server")]
mod large_payments;
mod latency;
mod limits;
mod memory;
mod mixed;
mod other_graphs;
mod other_writes;
mod payments;
#[cfg(feature = "server")]
mod payments_on_disk;
#[cfg(feature = "server")]
mod replicated;
mod rewordings;
mod sizing;
mod threads;
mod translator;
mod traversals;
mod writes;

const FAMILIES: &[&[Row]] = &[
    writes::ROWS,
    other_writes::ROWS,
    payments::ROWS,
    #[cfg(feature = "server")]
    payments_on_disk::ROWS,
    #[cfg(feature = "server")]
    alerts::ROWS,
    #[cfg(feature = "server")]
    replicated::ROWS,
    #[cfg(feature = "server")]
    large_payments::ROWS,
    costs::ROWS,
    delete_hub::ROWS,
    #[cfg(feature = "server")]
    grpc::ROWS,
    #[cfg(feature = "server")]
    bolt::ROWS,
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
    rewordings::ROWS,
    sizing::ROWS,
    translator::ROWS,
    csr_build::ROWS,
];

/// Every row, in the order in which `all` runs them.
pub fn all() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().copied().flatten()
}
