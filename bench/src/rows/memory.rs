//! What a graph adds to resident memory, allocator waste included.
//!
//! Each graph is built by a process of its own, since pages that an earlier row left with the
//! allocator would hide growth. The CSR counts its exact bytes.

use anyhow::Result;

use crate::{
    context::Context,
    csr::Csr,
    fill,
    footprint::{Build, growth},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "memory",
        about: "bytes after insert, against the CSR",
        target: Target::AtMost(2.0),
        run: |context| against_csr(context, Build::Insert),
    },
    Row {
        name: "memory-loaded",
        about: "bytes after bulk-load, against the CSR",
        target: Target::AtMost(1.5),
        run: |context| against_csr(context, Build::Load),
    },
    Row {
        name: "memory-churn",
        about: "bytes after churn, against before it",
        target: Target::AtMost(1.15),
        run: churn,
    },
    Row {
        name: "memory-property",
        about: "bytes that one float property adds to insert, per stored direction, against 8",
        target: Target::None,
        run: property,
    },
];

fn against_csr(context: &Context, build: Build) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let csr = Csr::build(edges).bytes() as f64;
    let [bytes] = context.rounds(|| growth(context, build, &[]))?;
    Ok(Outcome::new((bytes, csr), "bytes").detail("bytes per edge", bytes / edges.len() as f64))
}

fn churn(context: &Context) -> Result<Outcome> {
    let absent = fill::further_edges(context)?;
    let [before, after] = context.rounds(|| growth(context, Build::Churn, &absent))?;
    Ok(Outcome::new((after, before), "bytes"))
}

fn property(context: &Context) -> Result<Outcome> {
    let bytes = |build| growth(context, build, &[]).map(|[bytes]| bytes);
    let (with, without) = context.alternate(|| bytes(Build::Weighted), || bytes(Build::Insert))?;
    let directions = 2 * context.workload().edges.len();
    Ok(Outcome::new(
        ((with - without) / directions as f64, 8.0),
        "bytes",
    ))
}
