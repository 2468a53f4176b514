//! Adding and removing nodes, and handing the lead over.
//!
//! A new node is first a learner, which gets the log and has no vote. The leader promotes it once it has caught up,
//! so a change that a leader did not live to finish is finished by the next.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::atomic::Ordering::Relaxed,
    time::Duration,
};

use openraft::ChangeMembers;
use tokio::time::{sleep, timeout};

use crate::{
    error::{Error, Result},
    node::Node,
    reign::leads,
    types::{FIRST_REAL_ID, Member, Metrics, Raft},
};

const PAUSE: Duration = Duration::from_millis(50);
/// How long a change may take to commit, or a successor to be elected.
const PATIENCE: Duration = Duration::from_secs(5);

fn refused<T>(cause: String) -> Result<T> {
    Err(Error::Refused(cause))
}

fn ids_named(metrics: &Metrics, name: &str) -> BTreeSet<u64> {
    let named = metrics
        .membership_config
        .nodes()
        .filter(|(_, member)| member.name == name);
    named.map(|(id, _)| *id).collect()
}

fn voters(metrics: &Metrics) -> BTreeSet<u64> {
    metrics.membership_config.voter_ids().collect()
}

/// The last entry that a follower is known to have.
pub(crate) fn matched(metrics: &Metrics, id: u64) -> Option<u64> {
    Some(metrics.replication.as_ref()?.get(&id)?.as_ref()?.index)
}

async fn change(raft: &Raft, change: ChangeMembers<u64, Member>) -> Result<()> {
    match timeout(PATIENCE, raft.change_membership(change, false)).await {
        Ok(Ok(_)) => Ok(()),
        Ok(Err(cause)) => refused(format!(
            "the change was not completed, and `hubline cluster status` shows how far it got: {cause}"
        )),
        Err(_) => {
            refused("no majority has confirmed the change yet; it takes effect if one does".into())
        }
    }
}

impl Node {
    fn as_leader(&self) -> Result<(&Raft, Metrics)> {
        let metrics = self.metrics().filter(|_| self.takes_writes());
        self.raft().ok().zip(metrics).ok_or(Error::NotLeader)
    }

    /// Whether a member answered when it was last asked.
    fn is_up(&self, metrics: &Metrics, id: u64) -> bool {
        let member = metrics.membership_config.get_node(&id);
        id == self.id()
            || member.is_some_and(|it| {
                self.0
                    .seen
                    .lock()
                    .get(&it.address)
                    .is_some_and(|about| about.id == id)
            })
    }

    /// Adds a node that is running with an empty directory, and waits until it has caught up and has a vote. It goes
    /// on if this call is dropped.
    pub async fn add(&self, member: Member) -> Result<()> {
        let changing = self.0.changing.lock().await;
        let ((raft, metrics), Member { name, address }) = (self.as_leader()?, &member);
        let about = self.0.dialer.anyone(address).about().await;
        let about = about.or_else(|cause| {
            refused(format!(
                "cannot reach a node at {address}: {cause}. Start it first, with --node {name}"
            ))
        })?;
        let namesakes = ids_named(&metrics, name);
        if about.name != *name {
            return refused(format!(
                "the node at {address} is named {}, not {name}",
                about.name
            ));
        } else if namesakes
            .iter()
            .any(|id| *id != about.id && *id >= FIRST_REAL_ID)
        {
            return refused(format!(
                "the cluster already has a node {name}: run `hubline cluster remove {name}` first, or use another name"
            ));
        } else if !namesakes.contains(&about.id) {
            if about.cluster != 0 || about.has_own_graphs {
                return refused(format!(
                    "the directory of node {name} is not empty: start it with an empty one"
                ));
            }
            change(
                raft,
                ChangeMembers::AddNodes([(about.id, member.clone())].into()),
            )
            .await?;
        }
        drop(changing);
        loop {
            let metrics = self.metrics().ok_or(Error::NotLeader)?;
            let committed = metrics.committed_membership_config.membership();
            if matches!(&committed.get_joint_config()[..], [voters] if voters.contains(&about.id)) {
                return Ok(());
            } else if metrics.membership_config.get_node(&about.id).is_none() {
                return refused(format!("node {name} was removed before it had caught up"));
            }
            sleep(PAUSE).await;
        }
    }

    /// Removes a node. The leader first hands over, and leaves its own removal to its successor.
    pub async fn remove(&self, name: &str) -> Result<()> {
        let _changing = self.0.changing.lock().await;
        let (raft, metrics) = self.as_leader()?;
        let (ids, voters) = (ids_named(&metrics, name), voters(&metrics));
        let rest = &voters - &ids;
        let up = rest.iter().filter(|id| self.is_up(&metrics, **id)).count();
        if ids.is_empty() {
            return refused(format!("the cluster has no node {name}"));
        } else if 2 * up <= rest.len() {
            return refused(format!(
                "without node {name}, {up} of {} voters would be running, which is no majority",
                rest.len()
            ));
        } else if ids.contains(&self.id()) {
            self.transfer(None).await?;
            return Err(Error::NotLeader);
        }
        let learners = &ids - &voters;
        if !learners.is_empty() {
            change(raft, ChangeMembers::RemoveNodes(learners)).await?;
        }
        if rest != voters {
            change(raft, ChangeMembers::ReplaceAllVoters(rest)).await?;
        }
        Ok(())
    }

    /// Hands the lead to the named voter, or to the one that is furthest on. No write that was taken fails by it.
    pub async fn transfer(&self, to: Option<&str>) -> Result<()> {
        /// Takes writes again when it is dropped, if the node still leads then.
        struct Handover<'a>(&'a Node);

        impl Drop for Handover<'_> {
            fn drop(&mut self) {
                self.0.0.is_handing_over.store(false, Relaxed);
            }
        }

        let (raft, metrics) = self.as_leader()?;
        if to == Some(&self.0.settings.name) {
            return Ok(());
        }
        let mut candidates = to.map_or_else(
            || voters(&metrics),
            |name| &ids_named(&metrics, name) & &voters(&metrics),
        );
        candidates.retain(|id| *id != self.id() && self.is_up(&metrics, *id));
        let Some(successor) = candidates
            .into_iter()
            .max_by_key(|id| matched(&metrics, *id))
        else {
            return refused(to.map_or("no other voter is running".into(), |name| {
                format!("the cluster has no running voter named {name}")
            }));
        };
        if self.0.is_handing_over.swap(true, Relaxed) {
            return Err(Error::NotLeader);
        }
        let _handover = Handover(self);
        let handover = async {
            for graph in self.database().list() {
                // A wait that fails has been reported to the write that it was for.
                let _ = graph.settled().await;
            }
            let wait = raft.wait(None);
            wait.metrics(
                |it| matched(it, successor) == it.last_log_index,
                "a successor",
            )
            .await
            .ok()?;
            raft.trigger().transfer_leader(successor).await.ok()?;
            wait.metrics(
                |it| it.current_leader.is_some_and(|id| id != self.id()),
                "a new leader",
            )
            .await
            .ok()
        };
        match timeout(PATIENCE, handover).await {
            Ok(Some(metrics)) if to.is_none() || metrics.current_leader == Some(successor) => {
                Ok(())
            }
            _ => refused(
                "the chosen node did not take over; `hubline cluster status` shows which one leads"
                    .into(),
            ),
        }
    }

    /// On the leader, takes each node that has shown up or caught up one step further.
    pub(crate) async fn keep_members(self, raft: Raft) -> Result<()> {
        let mut committed_before = None;
        loop {
            sleep(2 * PAUSE).await;
            let _changing = self.0.changing.lock().await;
            let Ok((_, metrics)) = self.as_leader() else {
                self.make_way_while_rebuilding(&raft).await;
                continue;
            };
            // Under a stream of writes no follower is ever quite at the end.
            let recent = std::mem::replace(
                &mut committed_before,
                metrics.local_committed.map(|id| id.index),
            );
            if let Some(step) = self.next_step(&metrics, recent)
                && let Err(cause) = change(&raft, step).await
            {
                tracing::debug!("{cause}");
            }
        }
    }

    /// A node that is reading its graphs again can win an election, but could take no writes for as long as that lasts.
    async fn make_way_while_rebuilding(&self, raft: &Raft) {
        let Some(metrics) = self
            .metrics()
            .filter(|it| leads(it) && self.replica().is_catching_up())
        else {
            return;
        };
        let is_ready = |id: &u64| {
            self.0
                .seen
                .lock()
                .values()
                .any(|about| about.id == *id && about.serves_reads)
        };
        let mut ready = voters(&metrics)
            .into_iter()
            .filter(|id| *id != self.id())
            .filter(is_ready);
        if let Some(successor) = ready.find(|id| matched(&metrics, *id) == metrics.last_log_index) {
            // If Raft has stopped, another task reports that.
            let _ = raft.trigger().transfer_leader(successor).await;
        }
    }

    fn next_step(
        &self,
        metrics: &Metrics,
        recent: Option<u64>,
    ) -> Option<ChangeMembers<u64, Member>> {
        let (membership, voters) = (metrics.membership_config.membership(), voters(metrics));
        if let [_, wanted] = &membership.get_joint_config()[..] {
            return Some(ChangeMembers::ReplaceAllVoters(wanted.clone()));
        }
        for (&id, member) in membership.nodes() {
            let namesakes = ids_named(metrics, &member.name);
            if !voters.contains(&id) && recent.is_some() && matched(metrics, id) >= recent {
                let mut wanted = &voters - &namesakes;
                wanted.insert(id);
                return Some(ChangeMembers::ReplaceAllVoters(wanted));
            } else if id < FIRST_REAL_ID && namesakes.len() == 1 {
                let seen = self.0.seen.lock();
                let is_awaited = |it: &&crate::wire::About| {
                    it.name == member.name && it.cluster == 0 && !it.has_own_graphs
                };
                if let Some(about) = seen.get(&member.address).filter(is_awaited) {
                    return Some(ChangeMembers::AddNodes(BTreeMap::from([(
                        about.id,
                        member.clone(),
                    )])));
                }
            }
        }
        None
    }
}
