//! The embedded write rates.

use std::sync::OnceLock;

use anyhow::{Result, ensure};
use foldhash::HashMap;
use hubline_txn::Graph;
use petgraph::graphmap::UnGraphMap;

use crate::{
    context::Context,
    csr::Csr,
    figure::Figure,
    fill::{self, Churn, Pair},
    measure::timed,
    row::{Outcome, Row, Target},
    workload::Workload,
};

pub const ROWS: &[Row] = &[
    Row {
        name: "insert",
        about: "rate of checked one-edge transactions, against petgraph's add_edge on one thread",
        target: Target::AtLeast(2.0),
        run: |context| against_petgraph(context, 0),
    },
    Row {
        name: "insert-batch",
        about: "edges a second in transactions of 10,000, against petgraph",
        target: Target::AtLeast(4.0),
        run: |context| against_petgraph(context, 1),
    },
    Row {
        name: "bulk-load",
        about: "edges a second into an empty graph, against petgraph",
        target: Target::AtLeast(10.0),
        run: |context| against_petgraph(context, 2),
    },
    Row {
        name: "insert-bursty",
        about: "rate with edges ordered by their hub and all threads on one hub, against insert",
        target: Target::AtLeast(0.7),
        run: bursty,
    },
    Row {
        name: "churn",
        about: "rate of deletes and inserts in turn, 5 times the edge count, against insert",
        target: Target::AtLeast(0.8),
        run: churn,
    },
    Row {
        name: "batch-vs-csr",
        about: "speed of adding 0.1% new edges, against rebuilding the CSR",
        target: Target::AtLeast(10.0),
        run: batch_vs_csr,
    },
    Row {
        name: "scaling",
        about: "time per edge of insert with 10 times the edges, against insert",
        target: Target::AtMost(2.0),
        run: scaling,
    },
    Row {
        name: "insert-run",
        about: "rate of one-edge transactions handed over 1,024 at a time, against insert",
        target: Target::None,
        run: runs,
    },
    Row {
        name: "insert-snapshot",
        about: "rate of the second half of insert with a snapshot open, against none",
        target: Target::AtLeast(0.85),
        run: beside_snapshot,
    },
];

/// Edges a second at which `put` fills an empty graph.
fn rate(edges: &[Pair], put: impl Fn(&Graph, &[Pair]) -> Result<()>) -> Result<f64> {
    let graph = fill::empty_graph()?;
    let (done, seconds) = timed(|| put(&graph, edges));
    done.and_then(|()| fill::verify(&graph, edges))?;
    Ok(edges.len() as f64 / seconds)
}

/// The figure of the row `insert`.
pub fn insert_rate(edges: &[Pair], threads: usize) -> Result<f64> {
    rate(edges, |graph, edges| fill::insert(graph, edges, threads))
}

fn petgraph_rate(edges: &[Pair]) -> Result<f64> {
    let (graph, seconds) = timed(|| {
        let mut graph = UnGraphMap::<u64, ()>::new();
        for &(src, dst) in edges {
            graph.add_edge(src, dst, ());
        }
        graph
    });
    ensure!(graph.edge_count() == edges.len(), "petgraph lost edges");
    Ok(edges.len() as f64 / seconds)
}

/// One of `insert`, `insert-batch` and `bulk-load`. They take turns with one baseline, which is
/// slower than all three together.
fn against_petgraph(context: &Context, row: usize) -> Result<Outcome> {
    static RATES: OnceLock<[Figure; 4]> = OnceLock::new();
    let (edges, threads) = (&context.workload().edges, context.threads);
    let round = || {
        let batches =
            |graph: &Graph, edges: &[Pair]| fill::insert_batches(graph, edges, 10_000, threads);
        Ok([
            insert_rate(edges, threads)?,
            rate(edges, batches)?,
            rate(edges, fill::bulk_load)?,
            petgraph_rate(edges)?,
        ])
    };
    let measured = RATES
        .get()
        .copied()
        .map_or_else(|| context.rounds(round), Ok)?;
    let rates = RATES.get_or_init(|| measured);
    Ok(Outcome::new((rates[row], rates[3]), "edges/s"))
}

fn bursty(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let mut degrees = HashMap::<u64, u32>::default();
    edges
        .iter()
        .flat_map(|&(a, b)| [a, b])
        .for_each(|key| *degrees.entry(key).or_default() += 1);
    let mut by_hub = edges.clone();
    by_hub.sort_by_cached_key(|&(a, b)| (degrees[&a], a).max((degrees[&b], b)).1);
    let figures = context.alternate(
        || insert_rate(&by_hub, context.threads),
        || insert_rate(edges, context.threads),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

fn churn(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let churn = Churn::new(edges, &fill::further_edges(context)?, context.threads);
    let [churned, inserted] = context.rounds(|| {
        let graph = fill::empty_graph()?;
        let (filled, filling) = timed(|| fill::insert(&graph, edges, context.threads));
        let (churned, churning) = timed(|| churn.run(&graph));
        filled.and(churned).and_then(|()| churn.verify(&graph))?;
        Ok([
            churn.transactions() as f64 / churning,
            edges.len() as f64 / filling,
        ])
    })?;
    Ok(Outcome::new((churned, inserted), "transactions/s"))
}

fn batch_vs_csr(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let (old, new) = edges.split_at(edges.len() - edges.len().div_ceil(1001));
    let add = || {
        let graph = fill::empty_graph()?;
        fill::bulk_load(&graph, old)?;
        let (done, seconds) = timed(|| fill::insert_batches(&graph, new, new.len(), 1));
        done.and_then(|()| fill::verify(&graph, edges))?;
        Ok(1.0 / seconds)
    };
    let rebuild = || {
        let (csr, seconds) = timed(|| Csr::build(edges));
        ensure!(csr.neighbors.len() == 2 * edges.len(), "the CSR lost edges");
        Ok(1.0 / seconds)
    };
    Ok(Outcome::new(context.alternate(add, rebuild)?, "updates/s"))
}

fn scaling(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    // Eight times the vertex ids, each with a quarter more edges.
    let more = Workload::generator(context.scale + 3)
        .edge_factor(20)
        .generate()?
        .edges;
    let more = &more[..more.len().min(10 * edges.len())];
    let nanoseconds = |edges| insert_rate(edges, context.threads).map(|rate| 1e9 / rate);
    Ok(Outcome::new(
        context.alternate(|| nanoseconds(more), || nanoseconds(edges))?,
        "ns/edge",
    ))
}

fn runs(context: &Context) -> Result<Outcome> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let figures = context.alternate(
        || {
            rate(edges, |graph, edges| {
                fill::insert_runs(graph, edges, threads)
            })
        },
        || insert_rate(edges, threads),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

fn beside_snapshot(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let (first, second) = edges.split_at(edges.len() / 2);
    let rate = |open: bool| {
        let graph = fill::empty_graph()?;
        fill::bulk_load(&graph, first)?;
        let snapshot = open.then(|| graph.snapshot());
        let (done, seconds) = timed(|| fill::insert(&graph, second, context.threads));
        done.and_then(|()| fill::verify(&graph, edges))?;
        if let Some(snapshot) = snapshot {
            let unseen = second
                .iter()
                .step_by(101)
                .all(|&edge| snapshot.edge(&edge.into()).is_none());
            ensure!(unseen, "the snapshot moved");
        }
        Ok(second.len() as f64 / seconds)
    };
    Ok(Outcome::new(
        context.alternate(|| rate(true), || rate(false))?,
        "transactions/s",
    ))
}
