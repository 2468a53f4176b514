//! A cancelled analysis stops, and leaves nothing behind. How soon is the benchmark row `cancel`.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use hubline_analytics::{Algorithm, Condition, Error, Packing, Request, Selection, run_with};
use hubline_txn::{Graph, Op};

use crate::support::{graph, least, options};

const VERTICES: u64 = 5_000;

fn ring() -> Graph {
    graph(
        false,
        (0..VERTICES).map(|at| Op::insert_edge((at, (at + 1) % VERTICES))),
    )
}

#[test]
fn a_run_that_would_not_end_shows_progress_and_stops() {
    let graph = graph(false, [Op::insert_edge((1, 2))]);
    for algorithm in [Algorithm::PageRank, Algorithm::Cdlp] {
        let options = options(Packing::Never, 2);
        let request = Request::new(algorithm).iterations(u32::MAX);
        thread::scope(|scope| {
            let run = scope.spawn(|| run_with(graph.snapshot(), &request, &options));
            while options.control.progress().done < 100 {
                assert!(!run.is_finished());
                thread::yield_now();
            }
            assert_eq!(options.control.progress().total, u64::from(u32::MAX));
            options.control.cancel();
            assert_eq!(run.join().unwrap().unwrap_err(), Error::Cancelled);
        });
        assert_eq!(graph.stats().open_snapshots, 0);
    }
}

#[test]
fn what_a_cancelled_run_half_built_is_not_shared() {
    let graph = ring();
    for &algorithm in Algorithm::ALL {
        for packing in [Packing::Never, Packing::Always] {
            let (snapshot, cancelled) = (graph.snapshot(), options(packing, 1));
            let (control, asked) = (cancelled.control.clone(), Arc::new(AtomicUsize::new(0)));
            let counter = asked.clone();
            let condition = Condition::compiled("true", Vec::new(), move |_| {
                if counter.fetch_add(1, Relaxed) == 3 {
                    control.cancel();
                }
                Ok::<_, String>(true)
            });
            let mut request = least(algorithm, 0, VERTICES / 2);
            request.samples = (algorithm == Algorithm::Betweenness).then_some(2);
            let filtered = request
                .clone()
                .on(Selection::default().condition(condition));
            let outcome = run_with(snapshot.clone(), &filtered, &cancelled);
            assert_eq!(outcome.unwrap_err(), Error::Cancelled, "{algorithm}");
            assert_eq!(asked.load(Relaxed), 4, "{algorithm}");

            let rerun =
                |request| run_with(snapshot.clone(), request, &options(packing, 1)).unwrap();
            assert!(
                rerun(&filtered).rows().eq(rerun(&request).rows()),
                "{algorithm}"
            );
        }
    }
}
