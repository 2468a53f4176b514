//! The kernels at their limits: the worst shapes, a tiny selection, and cancellation.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use hubline_analytics::{Algorithm, Error, Request, RunOptions, Score, Selection, run, run_with};
use hubline_txn::{Graph, GraphOptions, Op, VertexKey};

use crate::{
    analyses::request,
    context::Context,
    fill::bulk_load,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "shapes",
        about: "time per edge of the kernels on a path and a star of 5 M edges, against a tenth",
        // Quadratic time would give 10.
        target: Target::AtMost(3.0),
        run: shapes,
    },
    Row {
        name: "selection",
        about: "time of PageRank on a small label in the workload, against in a graph of its own",
        target: Target::None,
        run: selection,
    },
    Row {
        name: "cancel",
        about: "longest time that a kernel takes to stop, against a second",
        target: Target::AtMost(1.0),
        run: cancel,
    },
];

fn loaded(directed: bool, edges: impl Iterator<Item = (u64, u64)>) -> Result<Graph> {
    let graph = Graph::new(GraphOptions::new(directed))?;
    bulk_load(&graph, &edges.collect::<Vec<_>>())?;
    Ok(graph)
}

fn shapes(context: &Context) -> Result<Outcome> {
    let edges = (5_000_000 << context.scale) >> 20;
    let (large, small) = context.alternate(|| on_shapes(edges), || on_shapes(edges / 10))?;
    Ok(Outcome::new((large, small * 10.0), "s"))
}

/// The seconds of all algorithms on a path and a star, directed and not. Vertex 0 is the start of
/// the one and the centre of the other.
fn on_shapes(edges: u64) -> Result<f64> {
    let mut total = 0.0;
    for (is_path, directed) in [(true, true), (true, false), (false, true), (false, false)] {
        let graph = loaded(
            directed,
            (0..edges).map(|at| (if is_path { at } else { 0 }, at + 1)),
        )?;
        for &algorithm in Algorithm::ALL {
            let mut request = request(algorithm, 0, edges);
            request.samples = (algorithm == Algorithm::Betweenness).then_some(2);
            let (analysis, seconds) = timed(|| run(graph.snapshot(), &request));
            total += seconds;
            let analysis = analysis?;
            for (key, score) in analysis.rows() {
                let VertexKey::Int(key) = key else {
                    return Err(anyhow!("a key has changed"));
                };
                let hops = if is_path { key } else { key.min(1) };
                let expected = match algorithm {
                    Algorithm::Bfs => Score::Count(hops),
                    Algorithm::Sssp | Algorithm::Path => Score::Number(hops as f64),
                    Algorithm::Dfs => Score::Count(key),
                    Algorithm::Scc if directed => Score::Vertex(key.into()),
                    Algorithm::Wcc | Algorithm::Scc => Score::Vertex(0.into()),
                    Algorithm::KCore => Score::Count(1),
                    Algorithm::Triangles => Score::Count(0),
                    Algorithm::Lcc => Score::Number(0.0),
                    _ => break,
                };
                ensure!(score == Some(expected), "{algorithm} gives {key} {score:?}");
            }
            let is_short =
                algorithm == Algorithm::Jaccard || (algorithm == Algorithm::Path && !is_path);
            ensure!(
                is_short || analysis.len() as u64 == edges + 1,
                "{algorithm} lost rows"
            );
        }
    }
    Ok(total)
}

fn selection(context: &Context) -> Result<Outcome> {
    const SIZE: u64 = 1000;
    let large = loaded(false, context.workload().edges.iter().copied())?;
    let small = Graph::new(GraphOptions::undirected())?;
    let ring = (0..SIZE).flat_map(|at| {
        let chords = [1, 7, 49].map(|step| Op::put_edge((at, (at + step) % SIZE)));
        chords
            .into_iter()
            .chain([Op::put_vertex(at).with_label("Few")])
    });
    let ring: Vec<Op> = ring.collect();
    let request = request(Algorithm::PageRank, 0, 0).on(Selection::default().label("Few"));
    let time = |graph: &Graph| {
        graph.write(&ring)?;
        let (ranks, seconds) = timed(|| run(graph.snapshot(), &request));
        ensure!(
            ranks?.len() as u64 == SIZE,
            "the selection has other vertices"
        );
        Ok(seconds)
    };
    Ok(Outcome::new(
        context.alternate(|| time(&large), || time(&small))?,
        "s",
    ))
}

fn cancel(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let graph = loaded(true, edges.iter().copied())?;
    let [longest] = context.rounds(|| {
        let mut longest: f64 = 0.0;
        for &algorithm in Algorithm::ALL {
            let request = request(algorithm, edges[0].0, edges[edges.len() - 1].1);
            for milliseconds in [1, 5, 25, 125, 625, 1500] {
                match delay(&graph, &request, Duration::from_millis(milliseconds))? {
                    Some(delay) => longest = longest.max(delay),
                    None => break,
                }
            }
        }
        Ok([longest])
    })?;
    Ok(Outcome::new((longest, 1.0), "s"))
}

/// The seconds from cancelling, `after` the start, to the end; none if it had ended by then.
fn delay(graph: &Graph, request: &Request, after: Duration) -> Result<Option<f64>> {
    let options = RunOptions::default();
    thread::scope(|scope| {
        let kernel = scope.spawn(|| run_with(graph.snapshot(), request, &options));
        thread::sleep(after);
        let cancelled = Instant::now();
        options.control.cancel();
        match kernel.join().map_err(|_| anyhow!("the kernel panicked"))? {
            Err(Error::Cancelled) => Ok(Some(cancelled.elapsed().as_secs_f64())),
            other => Ok(other.map(|_| None)?),
        }
    })
}
