//! When a node's graphs are current enough to be read.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    time::Duration,
};

use openraft::ReadPolicy;
use tokio::time::{Instant, sleep, timeout};

use crate::{
    error::{Error, Result},
    node::Node,
    peer::Peer,
    types::{Metrics, Raft},
};

/// How long a read waits for a leader to be elected, and again for its node to catch up.
const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(crate) struct Reads {
    /// Set once the node has caught up since its start, or has found no leader to catch up with.
    has_caught_up: AtomicBool,
    /// The questions to the leader that have been begun.
    questions: AtomicU64,
    asking: tokio::sync::Mutex<Asking>,
}

#[derive(Default)]
struct Asking {
    leader: Option<Peer>,
    /// The number of the last question that was answered, and its answer.
    answered: Option<(u64, u64)>,
}

/// The index that holds every commit acknowledged so far, once a majority has confirmed that this node leads.
pub(crate) async fn read_index(raft: &Raft) -> Result<u64> {
    let confirmed = timeout(PATIENCE, raft.get_read_log_id(ReadPolicy::ReadIndex)).await;
    let (id, _) = confirmed
        .ok()
        .and_then(|it| it.ok())
        .ok_or(Error::NoMajority)?;
    Ok(id.index())
}

impl Node {
    /// Whether the node has graphs to show.
    pub fn serves_reads(&self) -> bool {
        (self.0.reads.has_caught_up.load(SeqCst) || self.takes_writes())
            && !self.replica().is_catching_up()
    }

    /// Waits a little for [`serves_reads`](Self::serves_reads).
    pub async fn readable(&self) -> Result<()> {
        let mut give_up_at = None;
        while !self.serves_reads() {
            if *give_up_at.get_or_insert_with(|| Instant::now() + 2 * PATIENCE) < Instant::now() {
                return Err(if self.leader_id().is_some() {
                    Error::CatchingUp
                } else {
                    Error::NoMajority
                });
            }
            sleep(PAUSE).await;
        }
        Ok(())
    }

    /// Waits until the graphs hold every commit that was acknowledged, by any node, before this call.
    pub async fn catch_up(&self) -> Result<()> {
        let asked = async {
            loop {
                if let Some(index) = self.ask_leader().await {
                    return index;
                }
                sleep(PAUSE).await;
            }
        };
        let index = timeout(PATIENCE, asked)
            .await
            .map_err(|_| Error::NoMajority)?;
        let wait = self.raft()?.wait(Some(PATIENCE));
        wait.applied_index_at_least(Some(index), "a read")
            .await
            .map(drop)
            .map_err(|_| Error::CatchingUp)
    }

    /// Reads that wait together share the answer to a question that was begun after they came.
    async fn ask_leader(&self) -> Option<u64> {
        let (reads, (cluster, raft)) = (&self.0.reads, self.0.joined.get()?);
        let begun_before = reads.questions.load(SeqCst);
        let mut asking = reads.asking.lock().await;
        if let Some((_, index)) = asking.answered.filter(|(number, _)| *number > begun_before) {
            return Some(index);
        }
        let (number, metrics) = (reads.questions.fetch_add(1, SeqCst) + 1, self.metrics()?);
        let leader = metrics.current_leader?;
        let index = if leader == self.id() {
            read_index(raft).await.ok()?
        } else {
            let address = &metrics.membership_config.get_node(&leader)?.address;
            asking.leader.take_if(|peer| peer.id() != leader);
            let peer = asking
                .leader
                .get_or_insert_with(|| self.0.dialer.member(*cluster, leader, address));
            peer.read_index().await.ok()?
        };
        asking.answered = Some((number, index));
        Some(index)
    }

    /// After a start the graphs may lack commits that were acknowledged, which would look like their loss. So they are
    /// shown only once they are current or, if there is no majority to say what is, hold all of the node's log.
    pub(crate) async fn await_first_catch_up(self) -> Result<()> {
        loop {
            let is_whole = |it: Metrics| {
                it.last_applied
                    .is_some_and(|last| Some(last.index) >= it.last_log_index)
            };
            match self.catch_up().await {
                Ok(()) => break,
                Err(Error::NoMajority) if self.metrics().is_some_and(is_whole) => break,
                Err(_) => {}
            }
        }
        self.0.reads.has_caught_up.store(true, SeqCst);
        Ok(())
    }
}
