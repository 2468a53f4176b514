//! What a graph adds to resident memory, allocator waste included.
//!
//! Before each reading the allocator returns its wholly free pages, as it does in an idle server.
//! Otherwise pages left over from an earlier row would hide growth. The CSR counts its exact bytes.

use anyhow::Result;
use hubline_txn::{Graph, Op};

use crate::{
    context::Context,
    csr::Csr,
    fill::{self, Churn, Pair},
    measure::resident_bytes,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "memory",
        about: "bytes after insert, against the CSR",
        target: Target::AtMost(2.0),
        run: |context| {
            against_csr(context, |graph, edges| {
                fill::insert(graph, edges, context.threads)
            })
        },
    },
    Row {
        name: "memory-loaded",
        about: "bytes after bulk-load, against the CSR",
        target: Target::AtMost(1.5),
        run: |context| against_csr(context, fill::bulk_load),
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

fn settled_bytes() -> Result<f64> {
    hubline_allocator::release();
    Ok(resident_bytes()? as f64)
}

fn bytes_of(edges: &[Pair], put: impl Fn(&Graph, &[Pair]) -> Result<()>) -> Result<f64> {
    let start = settled_bytes()?;
    let graph = fill::empty_graph()?;
    put(&graph, edges)?;
    fill::verify(&graph, edges)?;
    Ok(settled_bytes()? - start)
}

fn against_csr(context: &Context, put: impl Fn(&Graph, &[Pair]) -> Result<()>) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let csr = Csr::build(edges).bytes() as f64;
    let [bytes] = context.medians(|| Ok([bytes_of(edges, &put)?]))?;
    Ok(Outcome::new((bytes, csr), "bytes").detail("bytes per edge", bytes / edges.len() as f64))
}

fn churn(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let churn = Churn::new(edges, &fill::further_edges(context)?, context.threads);
    let [after, before] = context.medians(|| {
        let start = settled_bytes()?;
        let graph = fill::empty_graph()?;
        fill::insert(&graph, edges, context.threads)?;
        let before = settled_bytes()? - start;
        churn.run(&graph)?;
        let after = settled_bytes()? - start;
        churn.verify(&graph).map(|()| [after, before])
    })?;
    Ok(Outcome::new((after, before), "bytes"))
}

fn property(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let weighted = |graph: &Graph, edges: &[Pair]| {
        fill::in_claims(edges, 1024, context.threads, |edges| {
            edges.iter().try_for_each(|&edge| {
                Ok(graph
                    .write(&[Op::insert_edge(edge).with("weight", 0.5)])
                    .map(drop)?)
            })
        })
    };
    let plain = |graph: &Graph, edges: &[Pair]| fill::insert(graph, edges, context.threads);
    let (with, without) =
        context.alternate(|| bytes_of(edges, weighted), || bytes_of(edges, plain))?;
    Ok(Outcome::new(
        ((with - without) / (2 * edges.len()) as f64, 8.0),
        "bytes",
    ))
}
