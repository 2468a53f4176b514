//! What it costs a stream that each transaction is acknowledged only after its sync.

use std::{path::Path, thread, time::Duration};

use anyhow::{Result, ensure};
use hubline_durability::{Database, Error, Options};

use super::{durability::scratch_directory, grpc::stream_rate};
use crate::{
    context::Context,
    fill,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "durable",
    about: "grpc-stream with a data directory and its default options, against grpc-stream",
    target: Target::AtLeast(0.7),
    run: durable,
}];

/// Recovers a directory that was served. A stopped server lets go of it a moment later.
pub fn reopened(directory: &Path) -> Result<Database> {
    for _ in 0..1000 {
        match Database::open(directory, Options::default()) {
            Err(Error::Locked(_)) => thread::sleep(Duration::from_millis(10)),
            opened => return Ok(opened?),
        }
    }
    Err(Error::Locked(directory.into()).into())
}

fn durable(context: &Context) -> Result<Outcome> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let mut recovered = false;
    let [durable, in_memory, syncs, sync_time, checkpoints] = context.rounds(|| {
        let directory = scratch_directory()?;
        let database = Database::open(&directory, Options::default())?;
        let rate = stream_rate(&database, edges, threads)?;
        let metrics = database.metrics();
        drop(database);
        // Once is enough, since it takes as long as the round itself.
        if !std::mem::replace(&mut recovered, true) {
            let graphs = reopened(directory.path())?.list();
            ensure!(graphs.len() == 1, "the graph was not recovered");
            fill::verify(&graphs[0].engine(), edges)?;
        }
        directory.close()?;
        Ok([
            rate,
            stream_rate(&Database::in_memory(), edges, threads)?,
            metrics.syncs as f64,
            metrics.sync_time.as_secs_f64(),
            metrics.checkpoints as f64,
        ])
    })?;
    Ok(Outcome::new((durable, in_memory), "transactions/s")
        .detail("transactions a sync", edges.len() as f64 / syncs.median())
        .detail("milliseconds a sync", sync_time * 1e3 / syncs)
        .detail("checkpoints", checkpoints))
}
