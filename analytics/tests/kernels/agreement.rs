//! Every kernel gives what its definition does: live and packed, on any selection.

use fastrand::Rng;
use hubline_analytics::{Algorithm, Analysis, Packing, Request, Score, run_with};
use hubline_txn::Direction;

use crate::{
    model::Model,
    naive::Plain,
    support::{assert_close, figure, keys, numbers, options, random_request},
};

#[test]
fn small_graphs() {
    for seed in 0..150 {
        let vertices = 1 + seed as usize % 24;
        check(
            seed,
            vertices,
            vertices * (seed as usize % 5) / 2,
            Algorithm::ALL,
        );
    }
}

/// Large enough that the work is split between threads and BFS changes direction.
#[test]
fn larger_graphs() {
    let mut algorithms = Algorithm::ALL.to_vec();
    algorithms.retain(|&algorithm| algorithm != Algorithm::Betweenness);
    for (seed, edges) in [(1001, 3_000), (1002, 9_000), (1003, 9_000), (1004, 6_000)] {
        // The plain depth-first search recurses.
        let thread = std::thread::Builder::new().stack_size(64 << 20);
        std::thread::scope(|scope| {
            (thread.spawn_scoped(scope, || check(seed, 2_500, edges, &algorithms))).unwrap();
        });
    }
}

fn check(seed: u64, vertices: usize, edges: usize, algorithms: &[Algorithm]) {
    let rng = &mut Rng::with_seed(seed);
    let model = Model::random(rng, vertices, edges);
    let graph = model.build(rng);
    let snapshot = graph.snapshot();
    if rng.bool() {
        model.disturb(&graph, rng);
    }
    let selection = model.random_selection(rng);
    let selected = model.selected(&selection);
    let (plain, undirected) = (selected.plain(), selected.turned(Direction::Both).plain());
    for &algorithm in algorithms {
        let Some(mut request) = random_request(algorithm, &plain.keys, rng) else {
            continue;
        };
        (request.selection, request.samples) = (selection.clone(), None);
        if vertices > 100 && algorithm == Algorithm::PageRank {
            (request.iterations, request.tolerance) = (Some(5), None);
        }
        for packing in [Packing::Never, Packing::Always] {
            let case = format!("seed {seed}, packing {packing:?}, {request:?}");
            let analysis = run_with(
                snapshot.clone(),
                &request,
                &options(packing, rng.usize(1..4)),
            );
            let analysis = analysis.expect(&case).sorted();
            match algorithm {
                Algorithm::Path => verify_route(&plain, &request, &analysis, &case),
                Algorithm::Jaccard => verify_similar(&plain, &request, &analysis, &case),
                Algorithm::Louvain => verify_communities(&undirected, &request, &analysis, &case),
                _ => verify(&plain, &request, &analysis, &case),
            }
        }
    }
}

fn verify(plain: &Plain, request: &Request, analysis: &Analysis, case: &str) {
    assert_eq!(keys(analysis), plain.keys, "{case}");
    let sources: Vec<_> = request
        .sources
        .iter()
        .map(|key| plain.number(key))
        .collect();
    let weighted = request.weight.is_some();
    let partition = match request.algorithm {
        Algorithm::Wcc => Some(plain.weak_components()),
        Algorithm::Scc => Some(plain.strong_components()),
        Algorithm::Cdlp => Some(plain.propagated_labels(request.iterations.unwrap_or(10))),
        _ => None,
    };
    if let Some(partition) = partition {
        return assert_eq!(groups(plain, analysis), partition, "{case}");
    }
    let expected = match request.algorithm {
        Algorithm::Bfs => {
            let limit = request.max_depth.map_or(f64::INFINITY, f64::from);
            let mut hops = plain.distances(sources[0], false);
            (hops.iter_mut().filter(|hops| **hops > limit)).for_each(|hops| *hops = f64::INFINITY);
            for (row, parent) in plain.parents(&hops).into_iter().enumerate() {
                let parent = parent.filter(|_| request.parents);
                let parent = parent.map(|parent| plain.keys[parent].clone());
                assert_eq!(analysis.parent(row), parent, "{case}");
            }
            hops
        }
        Algorithm::Sssp => plain.distances(sources[0], true),
        Algorithm::Dfs => plain.visits(sources.first().copied()),
        Algorithm::PageRank => {
            let (rounds, damping) = (request.iterations, request.damping);
            plain.page_rank(
                rounds.unwrap_or(150),
                damping.unwrap_or(0.85),
                weighted,
                &sources,
            )
        }
        Algorithm::Betweenness => plain.betweenness(weighted),
        Algorithm::Degree => plain.degrees(weighted),
        Algorithm::KCore => plain.cores(),
        Algorithm::Triangles => plain.triangles(),
        Algorithm::Lcc => plain.clustering(),
        other => panic!("no reference for {other}"),
    };
    assert_close(&numbers(analysis), &expected, case);
}

fn groups(plain: &Plain, analysis: &Analysis) -> Vec<usize> {
    let group = |(_, score)| match score {
        Some(Score::Vertex(key)) => plain.number(&key),
        other => panic!("{other:?} is not a vertex"),
    };
    analysis.rows().map(group).collect()
}

fn verify_route(plain: &Plain, request: &Request, analysis: &Analysis, case: &str) {
    let source = plain.number(&request.sources[0]);
    let target = plain.number(request.target.as_ref().unwrap());
    let distances = plain.distances(source, !request.hops);
    let route: Vec<_> = keys(analysis).iter().map(|key| plain.number(key)).collect();
    if distances[target].is_infinite() {
        return assert!(route.is_empty(), "{case}");
    }
    assert_eq!(
        [route[0], route[route.len() - 1]],
        [source, target],
        "{case}"
    );
    let costs = numbers(analysis);
    let cheapest: Vec<_> = route.iter().map(|&vertex| distances[vertex]).collect();
    assert_eq!(costs, cheapest, "{case}");
    for (link, costs) in route.windows(2).zip(costs.windows(2)) {
        let cost = plain.cost(link[0], link[1], !request.hops);
        assert_eq!(costs[0] + cost, costs[1], "{case}");
    }
}

fn verify_similar(plain: &Plain, request: &Request, analysis: &Analysis, case: &str) {
    let vertices = keys(analysis).into_iter().map(|key| plain.number(&key));
    let similar: Vec<_> = vertices.zip(numbers(analysis)).collect();
    assert_eq!(
        similar,
        plain.similar(plain.number(&request.sources[0])),
        "{case}"
    );
}

/// There is no one right answer, but the figure must be true and no worse than simple answers.
fn verify_communities(plain: &Plain, request: &Request, analysis: &Analysis, case: &str) {
    assert_eq!(keys(analysis), plain.keys, "{case}");
    let resolution = request.resolution.unwrap_or(1.0);
    let modularity = |of: &[usize]| plain.modularity(of, request.weight.is_some(), resolution);
    let communities = groups(plain, analysis);
    let reported = figure(analysis, "modularity").as_f64().unwrap();
    assert_close(&[reported], &[modularity(&communities)], case);
    assert!(
        reported >= modularity(&plain.vertices().collect::<Vec<_>>()) - 1e-9,
        "{case}"
    );
    let components = plain.weak_components();
    for (vertex, &name) in communities.iter().enumerate() {
        assert!(name <= vertex && communities[name] == name, "{case}");
        assert_eq!(components[name], components[vertex], "{case}");
    }
}
