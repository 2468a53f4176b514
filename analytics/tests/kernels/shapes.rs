//! Graphs and weights that defeat simple implementations. The benchmark row `shapes` runs the
//! path and the star with five million edges.

use fastrand::Rng;
use hubline_analytics::{Algorithm, Request, run};
use hubline_txn::{Graph, Op};

use crate::support::{assert_close, figure, graph, keys, least, numbers, weighted};

fn scores(graph: &Graph, request: &Request) -> Vec<f64> {
    numbers(&run(graph.snapshot(), request).unwrap().sorted())
}

#[test]
fn a_long_cycle_needs_no_deep_stack() {
    const LENGTH: u64 = 60_000;
    let path = graph(true, (1..LENGTH).map(|at| Op::insert_edge((at - 1, at))));
    let steps: Vec<f64> = (0..LENGTH).map(|at| at as f64).collect();
    for algorithm in [
        Algorithm::Bfs,
        Algorithm::Sssp,
        Algorithm::Dfs,
        Algorithm::Path,
    ] {
        assert_eq!(scores(&path, &least(algorithm, 0, LENGTH - 1)), steps);
    }
    let components = || run(path.snapshot(), &Request::new(Algorithm::Scc)).unwrap();
    assert_eq!(figure(&components(), "components"), (LENGTH as i64).into());
    path.write(&[Op::insert_edge((LENGTH - 1, 0))]).unwrap();
    assert_eq!(figure(&components(), "components"), 1.into());
}

#[test]
fn zero_and_hugely_uneven_weights() {
    let rng = &mut Rng::with_seed(7);
    let sizes = [
        0.0,
        -0.0,
        5e-324,
        1e-300,
        1e-9,
        1.0,
        1e9,
        1e300,
        f64::INFINITY,
    ];
    for round in 0..40 {
        let sizes = &sizes[..1 + round % sizes.len()];
        let pairs = (0..60u64).flat_map(|src| [1, 2, 7, 31].map(|step| (src, (src + step) % 60)));
        let edges: Vec<_> = pairs
            .map(|(a, b)| (a, b, sizes[rng.usize(..sizes.len())]))
            .collect();
        let mut expected = vec![f64::INFINITY; 60];
        expected[0] = 0.0;
        for &(src, dst, weight) in edges.iter().cycle().take(60 * edges.len()) {
            expected[dst as usize] = expected[dst as usize].min(expected[src as usize] + weight);
        }
        let graph = graph(true, weighted(edges));
        assert_eq!(scores(&graph, &least(Algorithm::Sssp, 0, 0)), expected);
        let route = scores(&graph, &least(Algorithm::Path, 0, 45));
        assert_close(
            &[route.last().copied().unwrap_or(f64::INFINITY)],
            &expected[45..46],
            "path",
        );
    }
}

/// Between the ends lie three hubs, with more links than wait for their labels at once, then a
/// layer of leaves, then four gates. Ids are not in the order of keys.
#[test]
fn a_route_by_hops_past_hubs_takes_the_smallest_keys() {
    const LEAVES: u64 = 40_000;
    let leaves = |hub: u64| (hub * LEAVES..(hub + 1) * LEAVES).map(move |leaf| (hub, leaf));
    let gates = [
        (10, 2 * LEAVES + 7),
        (10, 3 * LEAVES),
        (11, LEAVES),
        (12, LEAVES),
        (13, LEAVES),
    ];
    let edges = (1..=3).flat_map(|hub| leaves(hub).chain([(0, hub)]));
    let edges = edges.chain(
        gates
            .into_iter()
            .flat_map(|(gate, leaf)| [(leaf, gate), (gate, 5)]),
    );
    let graph = graph(true, edges.rev().map(Op::put_edge));
    let route = |target| {
        let mut request = least(Algorithm::Path, 0, target);
        request.hops = true;
        keys(&run(graph.snapshot(), &request).unwrap())
    };
    assert_eq!(route(5), [0, 2, 2 * LEAVES + 7, 10, 5].map(Into::into));
    let shortcuts = [(2, 13), (2, 12), (3, 10)].map(Op::insert_edge);
    graph.write(&shortcuts).unwrap();
    assert_eq!(route(5), [0, 2, 12, 5].map(Into::into));
}

/// Each vertex of a chain has a dearer shortcut from the source, and the chain is far lighter than
/// the typical edge. Relaxing it in rounds would improve every vertex once for each before it.
#[test]
fn a_trap_for_delta_stepping_takes_linear_work() {
    const LENGTH: u64 = 3_000;
    let chain = (1..LENGTH).map(|at| (at + 1, at, 1.0));
    let shortcuts = (1..=LENGTH).map(|at| (0, at, (2 * (LENGTH - at)) as f64));
    let ballast = (1..=LENGTH).flat_map(|at| [1, 2, 3].map(|to| (at, LENGTH + to, 1e12)));
    let graph = graph(true, weighted(chain.chain(shortcuts).chain(ballast)));
    let options = hubline_analytics::RunOptions::default();
    let request = least(Algorithm::Sssp, 0, 0);
    let costs = hubline_analytics::run_with(graph.snapshot(), &request, &options).unwrap();
    let expected: Vec<f64> = (1..=LENGTH).map(|at| (LENGTH - at) as f64).collect();
    assert_eq!(numbers(&costs.sorted())[1..=LENGTH as usize], expected);
    let links_relaxed = options.control.progress().done;
    assert!(links_relaxed < 20 * 5 * LENGTH, "{links_relaxed}");
}

/// A chain of diamonds doubles the shortest paths at each, far past what a float can hold.
#[test]
fn betweenness_survives_astronomically_many_paths() {
    const DIAMONDS: u64 = 1_100;
    let sides = [(0, 1), (0, 2), (1, 3), (2, 3)];
    let edges = (0..DIAMONDS).flat_map(|at| sides.map(|(a, b)| (3 * at + a, 3 * at + b)));
    let graph = graph(true, edges.map(Op::insert_edge));
    let expected = (0..=3 * DIAMONDS).map(|vertex| {
        let before = vertex - vertex % 3;
        match vertex % 3 {
            0 => (before * (3 * DIAMONDS - before)) as f64,
            _ => ((before + 1) * (3 * DIAMONDS - before - 2)) as f64 / 2.0,
        }
    });
    let got = scores(&graph, &Request::new(Algorithm::Betweenness));
    assert_close(&got, &expected.collect::<Vec<_>>(), "diamonds");
}

#[test]
fn louvain_finds_planted_cliques() {
    let clique = |first| (first..first + 8).flat_map(move |a| (first..a).map(move |b| (a, b)));
    let bridges = (0..12u64).map(|at| (8 * at, (8 * at + 9) % 96));
    let edges = (0..12).flat_map(|at| clique(8 * at)).chain(bridges);
    let graph = graph(false, edges.map(Op::insert_edge));
    let found = run(graph.snapshot(), &Request::new(Algorithm::Louvain)).unwrap();
    let names = found
        .sorted()
        .rows()
        .map(|row| row.1.unwrap().to_string())
        .collect::<Vec<_>>();
    assert_eq!(
        names,
        (0..96)
            .map(|at| (at / 8 * 8).to_string())
            .collect::<Vec<_>>()
    );
}

#[test]
fn sampled_betweenness_is_scaled_to_estimate_the_exact_one() {
    let cycle = graph(true, (0..50).map(|at| Op::insert_edge((at, (at + 1) % 50))));
    let mut request = Request::new(Algorithm::Betweenness);
    let exact = scores(&cycle, &request);
    request.samples = Some(10);
    let sampled = scores(&cycle, &request);
    assert_ne!(sampled, exact);
    assert_close(
        &[sampled.iter().sum()],
        &[exact.iter().sum()],
        "every source adds the same",
    );
    request.samples = Some(1000);
    assert_close(
        &scores(&cycle, &request),
        &exact,
        "more samples than vertices",
    );
}
