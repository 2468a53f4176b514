//! Graphs unlike the standard one: how fast they are written, their size, and their kernels.
//!
//! The baseline is the snapshot's own packed view, which is a CSR that can be directed.

use anyhow::{Result, ensure};
use hubline_analytics::{Algorithm, Packing, RunOptions, run, run_with};
use hubline_formats::generate::{EdgeList, Generator};
use hubline_txn::{Graph, GraphOptions, Op};

use crate::{
    analyses::{ensure_same, request},
    context::Context,
    figure::Figure,
    fill::in_claims,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "graph-uniform",
        about: "time of four kernels on a new snapshot of a uniform graph, against packed",
        target: Target::None,
        run: |context| measure(context, &Generator::uniform(context.scale)),
    },
    Row {
        name: "graph-directed",
        about: "the same for a directed, weighted Kronecker graph",
        target: Target::None,
        run: |context| {
            let generator = Generator::kronecker(context.scale);
            measure(context, &generator.directed(true).weighted(true))
        },
    },
    Row {
        name: "graph-grid",
        about: "the same for a weighted road grid with 2^SCALE junctions",
        target: Target::None,
        run: |context| {
            let [width, height] = [context.scale / 2, context.scale.div_ceil(2)];
            measure(context, &Generator::grid(1 << width, 1 << height))
        },
    },
];

const KERNELS: [Algorithm; 4] = [
    Algorithm::Bfs,
    Algorithm::PageRank,
    Algorithm::Wcc,
    Algorithm::Sssp,
];

/// The graph, from one transaction an edge, with the rate of those and the live bytes an edge.
fn inserted(list: &EdgeList, threads: usize) -> Result<(Graph, [f64; 2])> {
    let places = Vec::from_iter(0..list.edges.len());
    let before = hubline_allocator::in_use();
    let graph = Graph::new(match list.directed {
        true => GraphOptions::directed(),
        false => GraphOptions::undirected(),
    })?;
    let insert = |&at: &usize| {
        let op = Op::insert_edge(list.edges[at]);
        let op = match &list.weights {
            Some(weights) => op.with("weight", weights[at]),
            None => op,
        };
        Ok(graph.write(&[op]).map(drop)?)
    };
    let (done, seconds) =
        timed(|| in_claims(&places, 64, threads, |own| own.iter().try_for_each(insert)));
    done?;
    let (edges, bytes) = (
        list.edges.len() as f64,
        hubline_allocator::in_use().saturating_sub(before),
    );
    ensure!(
        graph.snapshot().edge_count() as f64 == edges,
        "edges were lost"
    );
    Ok((graph, [edges / seconds, bytes as f64 / edges]))
}

fn measure(context: &Context, generator: &Generator) -> Result<Outcome> {
    let (list, mut last) = (generator.generate()?, None);
    let [rate, bytes] = context.rounds(|| {
        drop(last.take());
        let (graph, figures) = inserted(&list, context.threads)?;
        last = Some(graph);
        Ok(figures)
    })?;
    let (graph, source) = (last.expect("there is a round"), list.edges[0].0);
    let (held, mut packing, mut times) = (graph.snapshot(), RunOptions::default(), Vec::new());
    packing.packing = Packing::Always;
    for algorithm in KERNELS {
        let request = request(algorithm, source, source);
        let on_packed = || run_with(held.clone(), &request, &packing);
        let mut in_place = RunOptions::default();
        in_place.packing = Packing::Never;
        ensure_same(run_with(held.clone(), &request, &in_place)?, on_packed()?)?;
        times.push(context.alternate(
            || {
                graph.write(&[Op::put_vertex(source)])?;
                let (analysis, seconds) = timed(|| run(graph.snapshot(), &request));
                Ok(analysis.map(|_| seconds)?)
            },
            || {
                let (analysis, seconds) = timed(on_packed);
                Ok(analysis.map(|_| seconds)?)
            },
        )?);
    }
    let (fresh, packed): (Vec<_>, Vec<_>) = times.iter().copied().unzip();
    let mut outcome = Outcome::new(
        (
            Figure::geometric_mean(&fresh),
            Figure::geometric_mean(&packed),
        ),
        "s",
    )
    .detail("edges", list.edges.len() as f64)
    .detail("transactions/s", rate)
    .detail("live bytes an edge", bytes);
    for (algorithm, (fresh, packed)) in KERNELS.iter().zip(times) {
        outcome = (outcome.detail(format!("{algorithm} fresh"), fresh))
            .detail(format!("{algorithm} packed"), packed);
    }
    Ok(outcome)
}
