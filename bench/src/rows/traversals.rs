//! BFS, DFS and SSSP on a new snapshot, on plain adjacency lists and on a CSR.

use anyhow::Result;
use hubline_analytics::{Algorithm, ListGraph, RunOptions, run};
use hubline_txn::Op;

use crate::{
    analyses::{ensure_same, insert_weighted, request, static_graph, weight},
    context::Context,
    csr::Csr,
    figure::Figure,
    fill::{Pair, empty_graph},
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "vec-lists",
    about: "time of BFS, DFS and SSSP on a new snapshot, against on one Vec for each vertex",
    target: Target::None,
    run: traversals,
}];

/// Lists that grew by one edge at a time, as the store did, and were then sorted.
fn list_graph(edges: &[Pair]) -> ListGraph {
    let (keys, pairs) = Csr::translate(edges);
    let mut lists = vec![(Vec::new(), Vec::new()); keys.len()];
    for (a, b) in pairs {
        lists[a as usize].0.push(b);
        lists[b as usize].0.push(a);
    }
    for ((links, weights), &key) in lists.iter_mut().zip(&keys) {
        links.sort_unstable();
        weights.extend(links.iter().map(|&link| weight(key, keys[link as usize])));
    }
    ListGraph::new(keys, lists)
}

fn traversals(context: &Context) -> Result<Outcome> {
    let (edges, graph) = (&context.workload().edges, empty_graph()?);
    insert_weighted(&graph, edges, context.threads)?;
    let (lists, csr, options) = (
        list_graph(edges),
        static_graph(edges, true),
        RunOptions::default(),
    );
    let (source, mut times) = (edges[0].0, Vec::new());
    for algorithm in [Algorithm::Bfs, Algorithm::Dfs, Algorithm::Sssp] {
        let request = request(algorithm, source, source);
        let expected = csr.run(&request, &options)?;
        ensure_same(run(graph.snapshot(), &request)?, expected.clone())?;
        ensure_same(lists.run(&request, &options)?, expected)?;
        let round = || {
            graph.write(&[Op::put_vertex(source)])?;
            let sides = [
                timed(|| run(graph.snapshot(), &request)),
                timed(|| lists.run(&request, &options)),
                timed(|| csr.run(&request, &options)),
            ];
            let [fresh, lists, csr] = sides.map(|(analysis, seconds)| analysis.map(|_| seconds));
            Ok([fresh?, lists?, csr?])
        };
        times.push((algorithm, context.rounds_of(3, round)?));
    }
    let mean =
        |side: usize| Figure::geometric_mean(&Vec::from_iter(times.iter().map(|of| of.1[side])));
    let mut outcome = Outcome::new((mean(0), mean(1)), "s");
    for (algorithm, sides) in &times {
        for (side, &seconds) in ["fresh", "lists", "csr"].iter().zip(sides) {
            outcome = outcome.detail(format!("{algorithm} {side}"), seconds);
        }
    }
    Ok(outcome)
}
