use std::collections::{BTreeMap, BTreeSet};

use super::*;

fn degrees(graph: &EdgeList) -> Vec<usize> {
    let mut degrees = BTreeMap::new();
    for key in graph.edges.iter().flat_map(|&(a, b)| [a, b]) {
        *degrees.entry(key).or_insert(0) += 1;
    }
    let mut degrees: Vec<usize> = degrees.into_values().collect();
    degrees.sort_unstable();
    degrees
}

#[test]
fn graphs_are_simple_and_depend_on_the_seed_alone() {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let one_thread = one_thread.unwrap();
    for generator in [
        Generator::kronecker(9),
        Generator::uniform(8),
        Generator::grid(30, 20),
    ] {
        let graph = generator.generate().unwrap();
        let pairs = graph.edges.iter().map(|&(a, b)| (a.min(b), a.max(b)));
        let distinct: BTreeSet<_> = pairs.filter(|(a, b)| a != b).collect();
        assert_eq!(distinct.len(), graph.edges.len());
        assert_eq!(graph, one_thread.install(|| generator.generate().unwrap()));
        assert_ne!(graph, generator.seed(2).generate().unwrap());
    }
}

#[test]
fn kronecker_is_skewed_and_keys_only_rename_it() {
    let sparse = Generator::kronecker(10).generate().unwrap();
    let dense = Generator::kronecker(10).sparse_keys(false);
    let dense = dense.generate().unwrap();
    assert_eq!(degrees(&sparse), degrees(&dense));
    assert!(dense.edges.iter().all(|&(a, b)| a.max(b) < 1024));
    assert!(sparse.edges.iter().any(|&(a, _)| a > 1 << 63));
    assert!((10_000..11_000).contains(&sparse.edges.len()));
    assert!(degrees(&sparse).last() > Some(&400));
    assert!(degrees(&Generator::uniform(10).generate().unwrap()).last() < Some(&70));
}

#[test]
fn a_directed_grid_is_connected_and_equal_both_ways() {
    let grid = Generator::grid(19, 23).directed(true).generate().unwrap();
    let weights = grid.weights.clone().unwrap();
    let roads: BTreeMap<_, _> = grid.edges.iter().copied().zip(weights).collect();
    assert!(roads.iter().all(|(&(a, b), time)| roads[&(b, a)] == *time));
    let (mut seen, mut open) = (BTreeSet::from([0]), vec![0]);
    while let Some(here) = open.pop() {
        let next = roads
            .range((here, 0)..(here + 1, 0))
            .map(|(road, _)| road.1);
        open.extend(next.filter(|&there| seen.insert(there)));
    }
    assert_eq!(seen.len(), 19 * 23);
}

#[test]
fn extreme_sizes_are_empty_or_refused() {
    for generator in [Generator::kronecker(0), Generator::grid(0, 5)] {
        assert_eq!(generator.generate().unwrap().edges, []);
    }
    let huge = Generator::uniform(200).generate();
    assert!(matches!(huge, Err(GenerateError::TooManyVertices)));
    let huge = Generator::uniform(31).edge_factor(u32::MAX).generate();
    assert!(matches!(huge, Err(GenerateError::TooManyEdges(_))));
}
