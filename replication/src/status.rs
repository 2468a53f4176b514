//! What a node knows of its cluster.

use crate::{
    members::matched,
    node::Node,
    reign::leads,
    types::{FIRST_REAL_ID, Metrics},
    wire::About,
};

/// A node's part in its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It takes the writes.
    Leader,
    /// It votes, and serves reads.
    Follower,
    /// It is catching up, and has no vote yet.
    Learner,
    /// It is listed, and has not joined yet.
    Awaited,
}

impl Role {
    /// The role in one word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Leader => "leader",
            Self::Follower => "follower",
            Self::Learner => "learner",
            Self::Awaited => "awaited",
        }
    }
}

/// One node, as the node that was asked sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemberStatus {
    /// Its name.
    pub name: String,
    /// Where clients reach it.
    pub address: String,
    /// Its part.
    pub role: Role,
    /// Whether it answered when it was last asked.
    pub is_reachable: bool,
    /// Whether it also had graphs to show then.
    pub serves_reads: bool,
    /// The committed entries of the log that it lacks or has yet to apply, if that is known.
    pub lag: Option<u64>,
}

/// The cluster, as one node sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The node that was asked.
    pub node: String,
    /// Its part.
    pub role: Role,
    /// The committed entries that it has yet to apply.
    pub lag: u64,
    /// The number of the present election.
    pub term: u64,
    /// The leader, if one is known to have a majority.
    pub leader: Option<String>,
    /// Whether the node that was asked takes writes.
    pub takes_writes: bool,
    /// By name.
    pub members: Vec<MemberStatus>,
}

fn behind(committed: Option<u64>, reached: Option<u64>) -> u64 {
    committed
        .map_or(0, |index| index + 1)
        .saturating_sub(reached.map_or(0, |index| index + 1))
}

impl Node {
    pub(crate) fn about(&self) -> About {
        let settings = &self.0.settings;
        let mut about = About {
            id: self.id(),
            name: settings.name.clone(),
            run: self.0.run,
            cluster: self.cluster().unwrap_or(0),
            has_own_graphs: self.0.has_own_graphs && self.cluster().is_none(),
            listed: settings
                .members
                .iter()
                .map(|member| member.name.clone())
                .collect(),
            advertised: settings.advertised.clone(),
            serves_reads: self.serves_reads(),
            ..About::default()
        };
        about.listed.sort();
        if let Some(metrics) = self.metrics() {
            let members = metrics
                .committed_membership_config
                .nodes()
                .chain(metrics.membership_config.nodes());
            about.members = members.map(|(id, member)| (*id, member.clone())).collect();
            about.leads = leads(&metrics);
            if metrics.last_quorum_acked.is_some() {
                about.elected_in = metrics.current_term;
            }
            about.lag = behind(
                metrics.cluster_committed.map(|id| id.index),
                metrics.last_applied.map(|id| id.index),
            );
        }
        about
    }

    /// Raft remembers a leader until another is elected. This forgets one that has gone, or has lost its majority.
    pub(crate) fn leader_id(&self) -> Option<u64> {
        let metrics = self.metrics()?;
        let leader = metrics.current_leader?;
        if leader == self.id() {
            return leads(&metrics).then_some(leader);
        }
        let address = &metrics.membership_config.get_node(&leader)?.address;
        let seen = self.0.seen.lock();
        // An answer from before its election says nothing of whether the node leads now.
        let is_leading = |about: &About| {
            about.id == leader && (about.leads || about.elected_in != metrics.current_term)
        };
        seen.get(address).is_some_and(is_leading).then_some(leader)
    }

    /// The cluster as this node sees it. It does not wait.
    pub fn status(&self) -> Status {
        let (mine, metrics, leader) = (self.about(), self.metrics(), self.leader_id());
        let seen = self.0.seen.lock().clone();
        let mut known = Vec::from_iter(
            metrics
                .iter()
                .flat_map(|it| it.membership_config.nodes())
                .map(|(id, member)| (*id, member)),
        );
        if known.is_empty() {
            known.extend(self.0.settings.members.iter().map(|member| (0, member)));
        }
        // A node that has just shown up goes before the id that stood in for it.
        known.sort_by_key(|(id, member)| (&member.name, u64::MAX - id));
        known.dedup_by_key(|(_, member)| &member.name);
        let role_of = |id| match &metrics {
            _ if Some(id) == leader => Role::Leader,
            Some(metrics)
                if id >= FIRST_REAL_ID
                    && metrics.membership_config.voter_ids().any(|it| it == id) =>
            {
                Role::Follower
            }
            Some(_) if id >= FIRST_REAL_ID => Role::Learner,
            _ => Role::Awaited,
        };
        let unsent = |metrics: &Metrics, id| {
            (mine.leads && id != mine.id && id >= FIRST_REAL_ID).then(|| {
                behind(
                    metrics.local_committed.map(|it| it.index),
                    matched(metrics, id),
                )
            })
        };
        let members = known.iter().map(|&(id, member)| {
            let is_it =
                |about: &&About| about.id == id || id < FIRST_REAL_ID && about.name == member.name;
            let about = [Some(&mine), seen.get(&member.address)]
                .into_iter()
                .flatten()
                .find(is_it);
            MemberStatus {
                name: member.name.clone(),
                address: about
                    .and_then(|it| it.advertised.clone())
                    .unwrap_or_else(|| member.address.clone()),
                role: role_of(id),
                is_reachable: about.is_some(),
                serves_reads: about.is_some_and(|it| it.serves_reads),
                lag: about
                    .filter(|it| it.cluster != 0)
                    .map(|it| it.lag)
                    .max(metrics.as_ref().and_then(|it| unsent(it, id))),
            }
        });
        let members = Vec::from_iter(members);
        Status {
            role: role_of(mine.id),
            lag: mine.lag,
            term: metrics.as_ref().map_or(0, |it| it.current_term),
            leader: members
                .iter()
                .find(|it| it.role == Role::Leader)
                .map(|it| it.name.clone()),
            takes_writes: self.takes_writes(),
            node: mine.name,
            members,
        }
    }
}
