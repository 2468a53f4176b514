//! When the engine packs, and how little of a graph a small question reads.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use hubline_analytics::{
    Algorithm, Condition, Packing, Request, RunOptions, Selection, run, run_with,
};
use hubline_txn::{EdgeFilter, EdgeId, Graph, Op, Vertex};

use crate::support::{assert_close, graph, keys, least, numbers, options, weighted};

fn chain(length: u64) -> Graph {
    graph(true, weighted((0..length).map(|at| (at, at + 1, 1.0))))
}

/// Keeps every edge, and counts those that were read.
fn counting() -> (Selection, Arc<AtomicUsize>) {
    let read = Arc::new(AtomicUsize::new(0));
    let counter = read.clone();
    let condition = Condition::compiled("true", Vec::new(), move |_| {
        counter.fetch_add(1, Relaxed);
        Ok::<_, String>(true)
    });
    (Selection::default().condition(condition), read)
}

#[test]
fn packing_is_for_long_or_repeated_work_that_has_the_memory() {
    let graph = chain(100);
    let packs = |snapshot, algorithm| run(snapshot, &least(algorithm, 0, 0)).unwrap().was_packed();
    for algorithm in [Algorithm::Bfs, Algorithm::Wcc, Algorithm::Sssp] {
        let snapshot = graph.snapshot();
        assert!(!packs(snapshot.clone(), algorithm));
        assert!(packs(snapshot, algorithm));
        graph.write(&[Op::put_vertex(0)]).unwrap();
    }
    let mut tight = RunOptions::default();
    tight.spare_memory = Some(1000);
    let request = Request::new(Algorithm::PageRank);
    assert!(
        !run_with(graph.snapshot(), &request, &tight)
            .unwrap()
            .was_packed()
    );
    assert!(packs(graph.snapshot(), Algorithm::PageRank));
}

#[test]
fn analyses_of_one_snapshot_share_one_packed_view() {
    let (snapshot, (selection, read)) = (chain(100).snapshot(), counting());
    std::thread::scope(|scope| {
        for algorithm in [
            Algorithm::PageRank,
            Algorithm::PageRank,
            Algorithm::Betweenness,
        ] {
            let (snapshot, request) = (
                snapshot.clone(),
                Request::new(algorithm).on(selection.clone()),
            );
            scope.spawn(move || run(snapshot, &request).unwrap());
        }
    });
    assert_eq!(read.load(Relaxed), 200, "each edge once from each end");
}

#[test]
fn ranks_are_the_same_however_the_links_are_laid_out() {
    let rng = &mut fastrand::Rng::with_seed(3);
    let mut key = || (rng.f64().powi(2) * 10_000.0) as u64;
    let edges: std::collections::BTreeSet<_> = (0..30_000).map(|_| (key(), key())).collect();
    let graph = graph(
        true,
        weighted(edges.into_iter().map(|(a, b)| (a, b, (a % 5) as f64))),
    );
    for weight in [None, Some("weight".into())] {
        let mut request = Request::new(Algorithm::PageRank).iterations(8);
        request.weight = weight;
        let ranks = |snapshot, options: &RunOptions| {
            let ranks = numbers(&run_with(snapshot, &request, options).unwrap().sorted());
            Vec::from_iter(ranks.iter().map(|rank| rank * 1e6))
        };
        let expected = ranks(graph.snapshot(), &options(Packing::Never, 1));
        let own = ranks(graph.snapshot(), &RunOptions::default());
        assert_close(&own, &expected, "in the packed view's own memory");

        let (held, mut tight) = (graph.snapshot(), RunOptions::default());
        tight.spare_memory = Some(0);
        run(held.clone(), &request.clone().iterations(3)).unwrap();
        assert_close(
            &ranks(held.clone(), &tight),
            &expected,
            "with no room for tiles",
        );
        for threads in [3, 1] {
            assert!(ranks(held.clone(), &options(Packing::WhenItPays, threads)) == own);
        }
        assert!(ranks(held, &tight) == own, "with the tiles that were kept");
    }
}

#[test]
fn a_small_question_reads_a_small_part() {
    let graph = chain(20_000);
    let town = |key| Op::put_vertex(key).with_label("Town");
    let ferry = Op::insert_edge(EdgeId::new(7, 9).of_type("FERRY"));
    graph.write(&[town(5), town(6), town(8), ferry]).unwrap();
    let (selection, read) = counting();
    for (request, expected) in [
        (
            least(Algorithm::Path, 100, 102).on(selection.clone()),
            &[0.0, 1.0, 2.0][..],
        ),
        (
            least(Algorithm::Jaccard, 8, 0).on(selection.clone()),
            &[0.5],
        ),
        (
            Request::new(Algorithm::Degree).on(selection.clone().label("Town")),
            &[1.0, 0.0, 0.0],
        ),
        (
            Request::new(Algorithm::Degree).on(selection.edge_type("FERRY")),
            &[1.0, 0.0],
        ),
    ] {
        assert_eq!(
            numbers(&run(graph.snapshot(), &request).unwrap().sorted()),
            expected
        );
        assert!(read.swap(0, Relaxed) < 10, "{request:?}");
    }
}

#[test]
fn after_every_write_a_packed_view_equals_that_of_a_graph_rebuilt_from_the_data() {
    let degrees = |graph: &Graph, selection: &Selection| {
        let request = Request::new(Algorithm::Degree).on(selection.clone());
        let found = run_with(graph.snapshot(), &request, &options(Packing::Always, 1)).unwrap();
        let mut rows = Vec::from_iter(keys(&found).into_iter().zip(numbers(&found)));
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        rows
    };
    let names = [
        Op::put_vertex(9).with_label("A"),
        Op::put_edge(EdgeId::new(9, 9).of_type("T")),
    ];
    for seed in 0..4 {
        let (mut rng, directed) = (fastrand::Rng::with_seed(seed), seed % 2 == 0);
        let live = graph(directed, names.clone());
        for _ in 0..60 {
            let op = |_| {
                let (key, other) = (rng.u64(..3), rng.u64(..3));
                let edge = EdgeId::new(key, other).of_type(["T", "U"][rng.usize(..2)]);
                [match rng.u8(..7) {
                    0 => Op::put_vertex(key),
                    1 => Op::put_vertex(key).with_label("A"),
                    2 => Op::put_vertex(key).without_label("A"),
                    3 => Op::delete_vertex(key),
                    4 => Op::delete_edge(edge),
                    _ => Op::append_edge(edge),
                }]
            };
            live.write_each(&[(); 3].map(op), drop);
            let snapshot = live.snapshot();
            let put = |it: Vertex| {
                it.labels
                    .into_iter()
                    .fold(Op::put_vertex(it.key), Op::with_label)
            };
            let edges = snapshot
                .edges(&EdgeFilter::default())
                .map(|it| Op::put_edge(it.id));
            let rebuilt = graph(directed, snapshot.vertices(None).map(put).chain(edges));
            let all = Selection::default;
            for selection in [all(), all().label("A"), all().edge_type("T")] {
                assert_eq!(
                    degrees(&live, &selection),
                    degrees(&rebuilt, &selection),
                    "seed {seed}"
                );
            }
        }
    }
}
