//! Transactions other than one plain edge: one for each of the first quarter of the workload's edges.

use anyhow::{Result, ensure};
use foldhash::HashSet;
use hubline_txn::{Graph, Name, Op};

use crate::{
    context::Context,
    fill::{Pair, empty_graph, write_runs, write_singly},
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "write-new-vertices",
        about: "rate of adding a vertex with a label and a property, in runs against one a call",
        target: Target::None,
        run: |context| {
            let key = |(src, dst): Pair| src.rotate_left(20) ^ dst;
            let vertices = |edge| [key(edge)];
            rates(context, vertices, 0, move |edge| {
                [person(key(edge), edge.1)]
            })
        },
    },
    Row {
        name: "write-vertices",
        about: "the same for writing to each edge's source, which mostly exists",
        target: Target::None,
        run: |context| rates(context, |edge| [edge.0], 0, |(src, dst)| [person(src, dst)]),
    },
    Row {
        name: "write-three",
        about: "the same for an edge and both its vertices in one transaction",
        target: Target::None,
        run: |context| {
            rates(context, <[u64; 2]>::from, 1, |(src, dst)| {
                [
                    person(src, dst),
                    person(dst, src),
                    Op::insert_edge((src, dst)),
                ]
            })
        },
    },
    Row {
        name: "write-text-keys",
        about: "the same for one edge between string keys, making the strings included",
        target: Target::None,
        run: |context| {
            rates(context, <[u64; 2]>::from, 1, |(src, dst)| {
                [Op::insert_edge((format!("v{src:x}"), format!("v{dst:x}")))]
            })
        },
    },
];

fn person(key: u64, number: u64) -> Op {
    thread_local!(static NAMES: [Name; 2] = ["Person".into(), "age".into()]);
    let [label, age] = NAMES.with(Clone::clone);
    Op::put_vertex(key)
        .with_label(label)
        .with(age, (number % 100) as i64)
}

/// The `ops` of an edge name its `vertices`, and add `new_edges`.
fn rates<const V: usize, const N: usize>(
    context: &Context,
    vertices: impl Fn(Pair) -> [u64; V],
    new_edges: usize,
    ops: impl Fn(Pair) -> [Op; N] + Copy + Send + Sync + 'static,
) -> Result<Outcome> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let edges = &edges[..edges.len() / 4];
    let vertices = HashSet::from_iter(edges.iter().flat_map(|&edge| vertices(edge))).len();
    let expected = [edges.len(), vertices, new_edges * edges.len()].map(|count| count as u64);
    let checked = |graph: &Graph, rate: f64| {
        let snapshot = graph.snapshot();
        let found = [
            snapshot.revision().0,
            snapshot.vertex_count(),
            snapshot.edge_count(),
        ];
        ensure!(
            found == expected,
            "commits, vertices and edges are {found:?}"
        );
        Ok(rate)
    };
    let rate = |write: &dyn Fn(&Graph) -> Result<()>| {
        let graph = empty_graph()?;
        let (done, seconds) = timed(|| write(&graph));
        done.and_then(|()| checked(&graph, edges.len() as f64 / seconds))
    };
    let figures = context.alternate(
        || rate(&|graph| write_runs(graph, edges, threads, ops)),
        || rate(&|graph| write_singly(graph, edges, threads, ops)),
    )?;
    let outcome = Outcome::new(figures, "transactions/s");
    #[cfg(feature = "server")]
    let outcome = {
        let [streamed] = context.rounds(|| {
            let database = hubline_server::Database::in_memory();
            let (rate, graph) = super::grpc::stream_each(&database, edges, threads, ops)?;
            Ok([checked(&graph, rate)?])
        })?;
        outcome.detail("on gRPC streams", streamed)
    };
    Ok(outcome)
}
