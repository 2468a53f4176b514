//! Shortest paths on graphs that are dense enough for a horizon.

use std::{cmp::Reverse, collections::BinaryHeap};

use fastrand::Rng;
use hubline_analytics::{Algorithm, Error, Packing, run_with};
use hubline_txn::Op;

use crate::support::{graph, least, numbers, options, weighted};

const CORE: u64 = 400;
/// The vertices beyond the core hang from it by a link or two, or from each other.
const VERTICES: u64 = 700;

type Edges = Vec<(u64, u64, f64)>;

/// With a small `span`, the core is a long band and its routes have many hops.
fn edges(rng: &mut Rng, span: u64, weight: fn(&mut Rng) -> f64) -> Edges {
    let core = (0..CORE).flat_map(|src| (src + 1..CORE.min(src + span)).map(move |dst| (src, dst)));
    let mut pairs: Vec<_> = core.filter(|_| rng.u64(..span) < 90).collect();
    for dst in CORE..VERTICES {
        let src = rng.u64(..dst - 1);
        pairs.extend([(src, dst), (src + 1, dst)].iter().take(rng.usize(1..3)));
    }
    let edge = |(a, b)| match rng.bool() {
        true => (a, b, weight(rng)),
        false => (b, a, weight(rng)),
    };
    pairs.into_iter().map(edge).collect()
}

fn dijkstra(edges: &Edges, directed: bool, source: u64) -> Vec<f64> {
    let mut links = vec![Vec::new(); VERTICES as usize];
    for &(src, dst, weight) in edges {
        links[src as usize].push((dst, weight));
        links[dst as usize].extend((!directed).then_some((src, weight)));
    }
    let mut costs = vec![f64::INFINITY; links.len()];
    let mut queue = BinaryHeap::from([Reverse((0, source as usize))]);
    while let Some(Reverse((bits, vertex))) = queue.pop() {
        let cost = f64::from_bits(bits);
        if cost < costs[vertex] {
            costs[vertex] = cost;
            let onward =
                |&(to, weight): &(u64, f64)| Reverse(((cost + weight).to_bits(), to as usize));
            queue.extend(links[vertex].iter().map(onward));
        }
    }
    costs
}

#[test]
fn costs_are_those_of_dijkstra_to_the_last_bit() {
    let weights: [fn(&mut Rng) -> f64; 6] = [
        |rng| rng.f64(),
        |rng| f64::from(rng.u8(1..)),
        |_| 0.1,
        |rng| f64::from(rng.u8(..4)),
        |rng| 10f64.powi(rng.i32(-30..30)),
        |rng| [-0.0, 0.1, 0.2, 0.3, 1e300, f64::INFINITY][rng.usize(..6)],
    ];
    for (seed, weight) in (0..24).zip(weights.into_iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let (directed, span) = (seed / 6 % 2 == 0, [CORE, 45][seed as usize / 12]);
        let edges = edges(rng, span, weight);
        let snapshot = graph(directed, weighted(edges.clone())).snapshot();
        for packing in [Packing::Never, Packing::Always, Packing::Always] {
            let source = rng.u64(..CORE + 50);
            let request = least(Algorithm::Sssp, source, source);
            let costs = run_with(
                snapshot.clone(),
                &request,
                &options(packing, rng.usize(1..4)),
            );
            let costs = numbers(&costs.unwrap().sorted());
            assert!(
                costs == dijkstra(&edges, directed, source),
                "seed {seed}, from {source}"
            );
        }
    }
}

#[test]
fn a_bad_weight_counts_exactly_if_its_source_is_reached() {
    let rng = &mut Rng::with_seed(1);
    let edges = edges(rng, CORE, |rng| f64::from(rng.u8(1..)));
    let (expected, graph) = (
        dijkstra(&edges, true, 0),
        graph(true, weighted(edges.clone())),
    );
    let mut outcomes = [0, 0];
    for (round, &(src, dst, weight)) in edges.iter().rev().step_by(11).take(90).enumerate() {
        let set = |weight: f64| graph.write(&[Op::put_edge((src, dst)).with("weight", weight)]);
        set([-1e9, f64::NAN, -1.0][round % 3]).unwrap();
        let request = least(Algorithm::Sssp, 0, 0);
        let is_reached = expected[src as usize].is_finite();
        match run_with(graph.snapshot(), &request, &options(Packing::Never, 2)) {
            Ok(costs) => assert!(
                !is_reached && numbers(&costs.sorted()) == expected,
                "{src} {dst}"
            ),
            Err(error) => assert!(
                is_reached && matches!(error, Error::BadWeight { .. }),
                "{error}"
            ),
        }
        outcomes[usize::from(is_reached)] += 1;
        set(weight).unwrap();
    }
    assert!(outcomes[0] > 5 && outcomes[1] > 5, "{outcomes:?}");
}
