//! Kernels that read the store in place while writers change it.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use fastrand::Rng;
use hubline_analytics::{Algorithm, Packing, Score, run_with};
use hubline_txn::{EdgeFilter, Graph, GraphOptions, Op};

use crate::support::{assert_close, least, numbers, options};

const VERTICES: u64 = 3_000;

/// Half the edges are at a few hubs. The rest are so sparse that one edge changes the components.
fn toggle(graph: &Graph, rng: &mut Rng) {
    let near = rng.u64(1..VERTICES);
    let edge = (near, if rng.u8(..4) == 0 { near % 3 } else { near - 1 });
    if graph.write(&[Op::delete_edge(edge)]).is_err() {
        graph
            .write(&[Op::put_edge(edge).with("weight", rng.i64(1..9))])
            .unwrap();
    }
}

#[test]
fn a_run_beside_writers_equals_one_on_a_copy_of_its_snapshot() {
    for mut shape in [GraphOptions::undirected(), GraphOptions::directed()] {
        shape.block_size = 8;
        let (graph, done) = (&Graph::new(shape.clone()).unwrap(), &AtomicBool::new(false));
        graph
            .write(&Vec::from_iter((0..VERTICES).map(Op::put_vertex)))
            .unwrap();
        let rng = &mut Rng::with_seed(1);
        (0..2 * VERTICES).for_each(|_| toggle(graph, rng));
        let algorithms = [
            Algorithm::Bfs,
            Algorithm::Wcc,
            Algorithm::Sssp,
            Algorithm::PageRank,
        ];
        let runs: Vec<_> = thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    toggle(graph, rng);
                }
            });
            let reader = scope.spawn(|| {
                let run = |(at, algorithm): (usize, Algorithm)| {
                    let (snapshot, mut request) = (graph.snapshot(), least(algorithm, 0, 0));
                    request.iterations = (algorithm == Algorithm::PageRank).then_some(3);
                    while graph.revision().0 < snapshot.revision().0 + 200 {
                        thread::yield_now();
                    }
                    let packing = [Packing::Never, Packing::Never, Packing::Always][at % 3];
                    let found = run_with(snapshot.clone(), &request, &options(packing, 2));
                    (
                        Vec::from_iter(snapshot.edges(&EdgeFilter::default())),
                        request,
                        found.unwrap(),
                    )
                };
                algorithms
                    .into_iter()
                    .cycle()
                    .take(12)
                    .enumerate()
                    .map(run)
                    .collect()
            });
            let runs = reader.join();
            done.store(true, Relaxed);
            runs.unwrap()
        });
        for (edges, request, found) in runs {
            let copy = Graph::new(shape.clone()).unwrap();
            let edges = edges.into_iter().map(|edge| {
                Op::put_edge(edge.id).with("weight", edge.properties["weight"].clone())
            });
            copy.write(&Vec::from_iter(
                (0..VERTICES).map(Op::put_vertex).chain(edges),
            ))
            .unwrap();
            let expected = run_with(copy.snapshot(), &request, &options(Packing::Always, 1));
            let (found, expected) = (found.sorted(), expected.unwrap().sorted());
            if let Some((_, Some(Score::Vertex(_)))) = found.rows().next() {
                assert!(found.rows().eq(expected.rows()), "{request:?}");
            } else {
                assert_close(
                    &numbers(&found),
                    &numbers(&expected),
                    &format!("{request:?}"),
                );
            }
        }
    }
}
