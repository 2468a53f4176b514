//! What the calls share that follow a graph for as long as their clients like: feeds and watches.

use std::{sync::Arc, time::Duration};

use hubline_durability::Arrival;
use hubline_model::Revision;
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::Status;

use crate::{
    admission::{Denied, Holder},
    refusal::OrStatus,
    state::State,
};

/// A follower that has caught up looks again no sooner than this, so that in a flood each look finds many commits.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
/// A client hears at most this often of revisions that brought it nothing.
const PROGRESS_PAUSE: Duration = Duration::from_secs(1);

/// When a follower reads, and when it tells its client that it has moved on.
pub(crate) struct Pace {
    looked: Instant,
    told: (Instant, Revision),
}

impl Pace {
    /// For a follower whose client knows that it is at `revision`.
    pub(crate) fn new(revision: Revision) -> Self {
        Self {
            looked: Instant::now(),
            told: (Instant::now(), revision),
        }
    }

    /// Whether the client is to hear of `revision` now. It is then taken to have heard.
    pub(crate) fn tells(&mut self, revision: Revision, has_news: bool) -> bool {
        let is_due = has_news || revision != self.told.1 && self.told.0.elapsed() >= PROGRESS_PAUSE;
        if is_due {
            self.told = (Instant::now(), revision);
        }
        is_due
    }

    /// Waits for the commit after `revision`, or until the client is due to hear of `revision`.
    pub(crate) async fn wait(
        &mut self,
        revision: Revision,
        arrival: impl FnOnce() -> Arrival,
    ) -> Result<(), Status> {
        if self.looked.elapsed() < SHORTEST_PAUSE {
            sleep_until(self.looked + SHORTEST_PAUSE).await;
        }
        let arrived = match revision == self.told.1 {
            true => arrival().await,
            false => timeout_at(self.told.0 + PROGRESS_PAUSE, arrival())
                .await
                .unwrap_or(Ok(())),
        };
        self.looked = Instant::now();
        arrived.or_status()
    }
}

/// Stands for a snapshot that a follower holds for a part of its life, so that the limits on snapshots apply to it.
pub(crate) struct HeldSnapshot {
    holder: Arc<Holder>,
    age: Duration,
}

impl HeldSnapshot {
    pub(crate) fn new(state: &State, graph: &str, revision: Revision) -> Self {
        let holder = Holder::new(&state.account);
        holder.reads(graph, revision);
        Self {
            holder,
            age: state.config.limits.max_snapshot_age,
        }
    }

    /// Runs work that waits for the client, unless the snapshot must be given up first.
    pub(crate) async fn during<T>(
        &self,
        work: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        tokio::select! {
            biased;
            cause = self.holder.ended() => Err(cause.into()),
            outcome = work => outcome,
            () = tokio::time::sleep(self.age) => Err(Denied::TooOld("snapshot", self.age).into()),
        }
    }
}
