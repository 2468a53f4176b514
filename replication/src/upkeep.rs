//! Checkpoints, and the trimming of the log behind them.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{
    error::{Error, Result},
    node::Node,
    types::Raft,
};

const PAUSE: Duration = Duration::from_millis(100);
/// A checkpoint is asked for at most this often, since one that fails leaves the need for it.
const CHECKPOINT_PAUSE: Duration = Duration::from_secs(1);

impl Node {
    /// It fails when Raft has.
    pub(crate) async fn keep_storage(self, raft: Raft) -> Result<()> {
        let stopped = |cause: openraft::errors::Fatal<_>| Error::Stopped(cause.to_string());
        let mut next_checkpoint = Instant::now();
        loop {
            sleep(PAUSE).await;
            // This also fails if Raft has panicked, which its metrics do not show.
            raft.is_initialized().await.map_err(stopped)?;
            let Some(metrics) = self.metrics() else {
                continue;
            };
            let outlived = self.0.machine.with(|replica| {
                let log = replica.log();
                if log.is_committed_unwritten() {
                    log.flush()?;
                }
                Ok::<_, Error>(log.outlived())
            });
            let purgeable = outlived.await?.min(metrics.snapshot.map(|id| id.index));
            if let Some(index) = purgeable.filter(|_| purgeable > metrics.purged.map(|id| id.index))
            {
                raft.trigger().purge_log(index).await.map_err(stopped)?;
            }
            if Instant::now() >= next_checkpoint && self.replica().needs_checkpoint() {
                next_checkpoint = Instant::now() + CHECKPOINT_PAUSE;
                raft.trigger().snapshot().await.map_err(stopped)?;
            }
        }
    }

    /// Writes a checkpoint of all graphs now, so that a restart need not replay the log.
    pub async fn checkpoint(&self) -> Result<()> {
        self.readable().await?;
        self.0.machine.checkpoint().await?;
        Ok(())
    }
}
