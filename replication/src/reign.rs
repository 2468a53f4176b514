//! What a node does while it leads: it opens its graphs to writes, and proposes what they commit.
//!
//! One group of proposals is under way at a time, and the next gathers meanwhile. openraft takes a group whole or
//! not at all, so the log never has a commit without those before it.

use std::{future::pending, pin::pin, sync::atomic::Ordering::Relaxed, time::Duration};

use futures_util::StreamExt;
use hubline_durability::replica::{Lease, Part, Rest};
use openraft::{ServerState, async_runtime::WatchReceiver};
use tokio::time::{Instant, sleep, sleep_until};

use crate::{
    error::Result,
    node::{LEASE, Node},
    types::{Metrics, Proposal, Raft, entry_id},
};

/// How often the node looks whether it leads.
const LOOK_PAUSE: Duration = Duration::from_millis(20);
/// How long a write waits to learn its outcome after the lead or the majority is lost. That is time enough for a
/// new leader to commit it or to pass it by, and the client is then told which.
const GRACE: Duration = Duration::from_millis(1500);
/// A group with this many commits is part of a flood, whose writers do not wait for each reply.
const FLOOD_COMMITS: u64 = 512;
/// In a flood a group is proposed no more often than this, which leaves more of the processor to the writers.
const FLOOD_PAUSE: Duration = Duration::from_millis(4);

fn is_elected(metrics: &Metrics, term: u64) -> bool {
    metrics.state == ServerState::Leader
        && metrics.current_term == term
        && metrics.running_state.is_ok()
}

/// Whether the node leads, and a majority has heard from it within the lease.
pub(crate) fn leads(metrics: &Metrics) -> bool {
    let is_recent = |acked: &openraft::type_config::alias::SerdeInstantOf<crate::types::Types>| {
        openraft::Instant::elapsed(&**acked) < LEASE
    };
    let is_alone = || metrics.membership_config.voter_ids().eq([metrics.id]);
    is_elected(metrics, metrics.current_term)
        && (metrics.last_quorum_acked.as_ref().is_some_and(is_recent) || is_alone())
}

fn look<T>(raft: &Raft, read: impl FnOnce(&Metrics) -> T) -> T {
    read(&raft.metrics().borrow_watched())
}

/// Ends when the node has ceased to lead in `term`, with the time until which its writes may wait for their outcome.
async fn loss(raft: &Raft, term: u64) -> Instant {
    let mut lapsed = None;
    loop {
        sleep(LOOK_PAUSE).await;
        if !look(raft, |metrics| is_elected(metrics, term)) {
            return Instant::now() + GRACE;
        } else if look(raft, leads) {
            lapsed = None;
        } else if lapsed.get_or_insert_with(Instant::now).elapsed() > GRACE {
            return Instant::now();
        }
    }
}

/// Waits until the node leads and has applied an entry of its own, and so all that came before. Returns the term.
async fn election(raft: &Raft) -> u64 {
    loop {
        if let Some(term) = look(raft, |metrics| {
            leads(metrics).then_some(metrics.current_term)
        }) {
            tokio::select! {
                biased;
                written = raft.write_blank() => if let Ok(written) = written {
                    return entry_id(&written.log_id).term;
                },
                _ = loss(raft, term) => {}
            }
        }
        sleep(LOOK_PAUSE).await;
    }
}

/// Whether all the parts were committed and applied in `term`.
async fn commit(raft: &Raft, term: u64, parts: &[Part]) -> bool {
    let proposals = Vec::from_iter(parts.iter().map(|part| Proposal {
        term,
        part: part.clone(),
    }));
    let Ok(mut outcomes) = raft.client_write_many(proposals).await else {
        return false;
    };
    while let Some(outcome) = outcomes.next().await {
        if !matches!(outcome, Ok(Ok(written)) if entry_id(&written.log_id).term == term) {
            return false;
        }
    }
    true
}

impl Node {
    pub(crate) async fn lead_when_elected(self, raft: Raft) -> Result<()> {
        let mut give_up_at = None;
        loop {
            let mut elected = pin!(election(&raft));
            let term = loop {
                let time_up = async {
                    match give_up_at {
                        Some(time) => sleep_until(time).await,
                        None => pending().await,
                    }
                };
                tokio::select! {
                    biased;
                    term = &mut elected => break term,
                    () = time_up => self.0.machine.with(|replica| replica.end_reign(Rest::Unknown)).await?,
                }
                give_up_at = None;
            };
            let lease = self.lease(&raft, term);
            if !self
                .0
                .machine
                .with(move |replica| replica.begin_reign(term, lease))
                .await?
            {
                continue;
            }
            tracing::info!(term, "leading the cluster");
            give_up_at = Some(tokio::select! {
                biased;
                time = loss(&raft, term) => time,
                never = self.propose(&raft, term) => match never {},
            });
            self.replica().refuse_writes();
            tracing::info!(term, "no longer leading the cluster");
        }
    }

    fn lease(&self, raft: &Raft, term: u64) -> Lease {
        let (metrics, is_handing_over) = (raft.metrics(), self.0.is_handing_over.clone());
        Box::new(move || {
            let metrics = metrics.borrow_watched();
            metrics.current_term == term && leads(&metrics) && !is_handing_over.load(Relaxed)
        })
    }

    /// Proposes what the graphs commit.
    async fn propose(&self, raft: &Raft, term: u64) -> std::convert::Infallible {
        loop {
            self.replica().has_proposals().await;
            let began = Instant::now();
            let (parts, commits) = self.replica().take_proposals();
            // A group is refused while the lease has lapsed. In any other case the reign is about to end.
            while !parts.is_empty() && !commit(raft, term, &parts).await {
                sleep(LOOK_PAUSE).await;
            }
            if commits >= FLOOD_COMMITS {
                sleep_until(began + FLOOD_PAUSE).await;
            }
        }
    }
}
