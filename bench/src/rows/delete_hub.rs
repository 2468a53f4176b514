//! Deleting a vertex of 5 M edges, and what others notice of it.
//!
//! Four bystanders each make a call and pause for a millisecond, so that they leave the cores to the
//! deletion: a writer and a reader of unrelated vertices, and a writer and a reader of the hub's
//! neighbours. The ratio is the longest call of any of them over the time of the deletion: at 1,
//! somebody waited throughout.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use hubline_txn::{Direction, EdgeFilter, Graph, GraphOptions, Op};

use crate::{
    context::Context,
    fill::bulk_load,
    measure::timed,
    payments::scaled,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "delete-hub",
    about: "longest stall of others while a hub of 5 M edges is deleted, against the deletion",
    target: Target::None,
    run: delete_hub,
}];

const HUB: u64 = u64::MAX;
/// The vertices that are not the hub's neighbours. They have the lowest keys.
const UNRELATED: u64 = 1000;
const PAUSE: Duration = Duration::from_millis(1);

struct Bystander {
    name: &'static str,
    writes: bool,
    of_neighbors: bool,
}

const BYSTANDERS: [Bystander; 4] = [
    Bystander {
        name: "unrelated write",
        writes: true,
        of_neighbors: false,
    },
    Bystander {
        name: "unrelated read",
        writes: false,
        of_neighbors: false,
    },
    Bystander {
        name: "neighbour write",
        writes: true,
        of_neighbors: true,
    },
    Bystander {
        name: "neighbour read",
        writes: false,
        of_neighbors: true,
    },
];

impl Bystander {
    fn call(&self, graph: &Graph, key: u64) -> Result<()> {
        if self.writes {
            graph.write(&[Op::put_vertex(key).with("seen", true)])?;
            return Ok(());
        }
        let snapshot = graph.snapshot();
        let degree = snapshot.degree(&key.into(), &EdgeFilter::new(Direction::Both))?;
        let hub_exists = snapshot.edge_count() > UNRELATED / 2;
        ensure!(
            degree == u64::from(hub_exists || !self.of_neighbors),
            "vertex {key} has {degree} edges in a graph of {}",
            snapshot.edge_count()
        );
        Ok(())
    }

    /// Calls until `done`. Returns the longest call in seconds, and the calls a second.
    fn watch(&self, graph: &Graph, neighbors: u64, done: &AtomicBool) -> Result<[f64; 2]> {
        let keys = match self.of_neighbors {
            true => UNRELATED..UNRELATED + neighbors,
            false => 0..UNRELATED,
        };
        let mut random = fastrand::Rng::with_seed(self.writes.into());
        let (start, mut longest, mut calls) = (Instant::now(), 0f64, 0.0);
        loop {
            let (called, seconds) = timed(|| self.call(graph, random.u64(keys.clone())));
            called?;
            (longest, calls) = (longest.max(seconds), calls + 1.0);
            thread::sleep(PAUSE);
            if done.load(Relaxed) {
                return Ok([longest, calls / start.elapsed().as_secs_f64()]);
            }
        }
    }
}

/// The seconds that `work` takes, and what each bystander saw meanwhile.
fn watched(
    graph: &Graph,
    neighbors: u64,
    work: impl FnOnce() -> Result<()>,
) -> Result<(f64, Vec<[f64; 2]>)> {
    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        let watching = (BYSTANDERS.each_ref())
            .map(|bystander| scope.spawn(move || bystander.watch(graph, neighbors, done)));
        let (worked, seconds) = timed(work);
        done.store(true, Relaxed);
        let seen = watching.map(|it| it.join().map_err(|_| anyhow!("a bystander panicked"))?);
        worked?;
        Ok((seconds, seen.into_iter().collect::<Result<_>>()?))
    })
}

fn delete_hub(context: &Context) -> Result<Outcome> {
    let neighbors = scaled(5_000_000, context.scale) as u64;
    let unrelated = (0..UNRELATED).step_by(2).map(|key| (key, key + 1));
    let spokes = (UNRELATED..UNRELATED + neighbors).map(|key| (HUB, key));
    let edges: Vec<_> = unrelated.chain(spokes).collect();
    let [deleting, collecting, seen @ ..] =
        context.rounds::<{ 2 + 2 * BYSTANDERS.len() }>(|| {
            let graph = Graph::new(GraphOptions::directed())?;
            bulk_load(&graph, &edges)?;
            let (_, before) = watched(&graph, neighbors, || {
                thread::sleep(100 * PAUSE);
                Ok(())
            })?;
            let (deleting, during) = watched(&graph, neighbors, || {
                Ok(graph.write(&[Op::delete_vertex(HUB)]).map(drop)?)
            })?;
            let ((), collecting) = timed(|| graph.collect_garbage());
            let snapshot = graph.snapshot();
            let left = (snapshot.vertex_count(), snapshot.edge_count());
            ensure!(
                left == (UNRELATED + neighbors, UNRELATED / 2),
                "vertices and edges are {left:?}"
            );
            let mut figures = vec![deleting, collecting];
            for ([longest, rate], [_, usual_rate]) in during.into_iter().zip(before) {
                figures.extend([longest, rate / usual_rate]);
            }
            Ok(std::array::from_fn(|place| figures[place]))
        })?;
    let stalls = seen.iter().step_by(2).copied();
    let longest = stalls
        .max_by(|a, b| a.median().total_cmp(&b.median()))
        .expect("there are bystanders");
    let mut outcome =
        Outcome::new((longest, deleting), "s").detail("collecting afterwards, s", collecting);
    for (Bystander { name, .. }, seen) in BYSTANDERS.iter().zip(seen.chunks(2)) {
        outcome = outcome
            .detail(format!("longest {name}, s"), seen[0])
            .detail(format!("share of rate, {name}"), seen[1]);
    }
    Ok(outcome)
}
