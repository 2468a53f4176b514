//! How nodes find each other, and how one that does not belong is noticed.
//!
//! Each node asks the others what they are, again and again. While none of them has a cluster, one founds it as soon
//! as a majority answers: the one whose directory has graphs, or else the first by name. The others join when the
//! founder calls them by their ids, and each joins one cluster for good. So two founders cannot both find a majority.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    time::Duration,
};

use futures_util::future::join_all;
use tokio::time::sleep;

use crate::{
    error::{Error, Result},
    handshake::Wanted,
    node::{Node, new_id},
    peer::Peer,
    types::{FIRST_REAL_ID, Member, Membership, encode_members},
    wire::About,
};

/// How often the others are asked while the node has no cluster, and once it has.
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(500)];

/// A node that has answered, at the address of this member.
type Answer<'a> = (&'a Member, &'a About);

fn misplaced<T>(cause: String) -> Result<T> {
    Err(Error::Misplaced(cause))
}

impl Node {
    pub(crate) async fn keep_in_touch(self) -> Result<()> {
        let (mut peers, mut told) = (BTreeMap::<String, Peer>::new(), BTreeSet::new());
        // The leader may have joined later, and so be in no list but those of the nodes that answer.
        let mut heard_of = Vec::new();
        loop {
            let mine = self.about();
            let mut known = Vec::from_iter(
                mine.members
                    .values()
                    .chain(&self.0.settings.members)
                    .chain(&heard_of)
                    .cloned(),
            );
            known.sort_by(|a, b| a.address.cmp(&b.address));
            known.dedup_by(|a, b| a.address == b.address);
            peers.retain(|address, _| known.iter().any(|member| member.address == *address));
            for Member { address, .. } in &known {
                peers
                    .entry(address.clone())
                    .or_insert_with(|| self.0.dialer.anyone(address));
            }
            let mut notes = BTreeSet::new();
            let replies = join_all(
                peers
                    .iter_mut()
                    .map(|(address, peer)| self.ask(address, peer)),
            )
            .await;
            let mut answers = Vec::new();
            for (member, reply) in known.iter().zip(&replies) {
                match reply {
                    Ok(about) if about.run == mine.run => {}
                    Ok(about) => answers.push((member, about)),
                    Err(cause) if member.name == mine.name => {
                        tracing::debug!(%cause, "the node cannot reach itself")
                    }
                    Err(cause) => drop(notes.insert(format!(
                        "cannot reach node {} at {}: {cause}",
                        member.name, member.address
                    ))),
                }
            }
            heard_of.clear();
            if mine.cluster == 0 {
                heard_of.extend(
                    answers
                        .iter()
                        .flat_map(|(_, about)| about.members.values().cloned()),
                );
            }
            check_name(&mine, &answers)?;
            match mine.cluster {
                0 => notes.extend(self.find_cluster(&mine, &answers).await?),
                _ => check_membership(&mine, self.leader_id().is_some(), &answers)?,
            }
            notes
                .difference(&told)
                .for_each(|note| tracing::warn!("{note}"));
            told = notes;
            sleep(PAUSES[usize::from(self.cluster().is_some())]).await;
        }
    }

    async fn ask(&self, address: &str, peer: &mut Peer) -> io::Result<About> {
        let reply = peer.about().await;
        match &reply {
            Ok(about) => self.0.seen.lock().insert(address.to_owned(), about.clone()),
            Err(_) => self.0.seen.lock().remove(address),
        };
        reply
    }

    /// Founds the cluster if that is this node's part. Otherwise it may say what the node waits for.
    async fn find_cluster(&self, mine: &About, answers: &[Answer<'_>]) -> Result<Option<String>> {
        let formed = answers
            .iter()
            .map(|(_, about)| *about)
            .filter(|about| about.cluster != 0);
        if let Some(other) = formed.max_by_key(|about| about.leads) {
            return check_newcomer(mine, other);
        }
        let mut ready = vec![mine];
        for (member, about) in answers {
            if about.name != member.name || about.listed != mine.listed {
                let (address, name, listed) =
                    (&member.address, &about.name, about.listed.join(", "));
                return Ok(Some(format!(
                    "the node at {address} is {name}, of the nodes {listed}: start all nodes with the same --cluster"
                )));
            }
            ready.push(about);
        }
        let founder = match Vec::from_iter(ready.iter().filter(|about| about.has_own_graphs))[..] {
            [] => &mine.listed[0],
            [only] => &only.name,
            [_, second, ..] if mine.has_own_graphs => {
                return misplaced(format!(
                    "the directories of both {} and {} have graphs, and a cluster can start from only one: give the other nodes empty directories",
                    mine.name, second.name
                ));
            }
            _ => return Ok(None),
        };
        if *founder == mine.name && 2 * ready.len() > mine.listed.len() {
            self.found(&ready).await?;
        }
        let is_absent = ready.iter().all(|about| about.name != *founder);
        Ok(is_absent
            .then(|| format!("waiting for node {founder}, the first by name, to form the cluster")))
    }

    async fn found(&self, ready: &[&About]) -> Result<()> {
        let _joining = self.0.joining.lock().await;
        if self.cluster().is_some() {
            return Ok(());
        }
        let id_of = |(member, stand_in): (&Member, u64)| {
            let about = ready.iter().find(|about| about.name == member.name);
            (about.map_or(stand_in, |about| about.id), member.clone())
        };
        let members = BTreeMap::from_iter(self.0.settings.members.iter().zip(1..).map(id_of));
        let members = encode_members(&Membership::from(members));
        let (name, cluster) = (self.0.settings.name.clone(), new_id());
        self.0
            .machine
            .with(move |replica| replica.found(&name, cluster, members))
            .await?;
        tracing::info!("founded the cluster");
        self.start_raft(cluster).await
    }

    /// Whether a caller can have the node that it wants. A node that has no cluster joins the caller's.
    pub(crate) async fn admit(&self, wanted: Wanted) -> Result<(), String> {
        if wanted.node == 0 {
            return Ok(());
        } else if wanted.node != self.id() {
            return Err(
                "another node is at this address, or the directory of this one was replaced".into(),
            );
        }
        if self.cluster().is_none() && !self.0.has_own_graphs && wanted.cluster != 0 {
            // This is a task of its own because the caller may leave halfway.
            let (node, (done, joined)) = (self.clone(), tokio::sync::oneshot::channel::<()>());
            self.spawn(async move {
                let (_done, _joining) = (done, node.0.joining.lock().await);
                if node.cluster().is_none() {
                    node.0
                        .machine
                        .with(move |replica| replica.join(wanted.cluster))
                        .await?;
                    tracing::info!("joined the cluster");
                    node.start_raft(wanted.cluster).await?;
                }
                Ok(())
            });
            let _ = joined.await;
        }
        match self.cluster() == Some(wanted.cluster) {
            true => Ok(()),
            false => Err("the node at this address belongs to another cluster".into()),
        }
    }
}

/// Fails if another process answers to this node's name at its address.
fn check_name(mine: &About, answers: &[Answer<'_>]) -> Result<()> {
    let is_same = |about: &About| about.cluster == mine.cluster || mine.cluster == 0;
    match answers.iter().find(|(member, about)| {
        member.name == mine.name && about.name == mine.name && is_same(about)
    }) {
        Some((Member { name, address }, _)) => misplaced(format!(
            "the name {name} is taken: a node of that name is running at {address}. Give this one a name and an address of its own"
        )),
        None => Ok(()),
    }
}

/// For a node that has no cluster, and has found `other` to have one.
fn check_newcomer(mine: &About, other: &About) -> Result<Option<String>> {
    let name = &mine.name;
    if mine.has_own_graphs {
        return misplaced(format!(
            "the directory has a single server's graphs, but the cluster of node {} has been formed without them. \
             To form it from them, start this node first and the others with empty directories. \
             To join it, use an empty directory, and bring the graphs in with `hubline backup` and `hubline restore`",
            other.name
        ));
    }
    let namesakes = Vec::from_iter(
        other
            .members
            .iter()
            .filter(|(_, member)| member.name == *name),
    );
    match namesakes
        .iter()
        .find(|(id, _)| **id != mine.id && **id >= FIRST_REAL_ID)
    {
        // A follower may not have heard yet that the namesake was removed.
        Some(_) if !other.leads => Ok(Some(format!(
            "node {} knows a node {name} with another directory; waiting for a leader to say whether that one has been removed",
            other.name
        ))),
        Some((_, Member { address, .. })) => misplaced(format!(
            "the cluster already has a node {name}, at {address}, and this directory is not that node's: it was wiped or replaced, \
             or the name is repeated. A node that has forgotten its votes could lose commits, so it must join as a new one: \
             run `hubline cluster remove {name}`, start this node again, and run `hubline cluster add {name}={address}`"
        )),
        None if namesakes.is_empty() && other.leads => Ok(Some(format!(
            "waiting to be added to the cluster: run `hubline cluster add {name}=HOST:PORT`"
        ))),
        None => Ok(None),
    }
}

/// For a node that has a cluster.
fn check_membership(mine: &About, has_leader: bool, answers: &[Answer<'_>]) -> Result<()> {
    let name = &mine.name;
    let (ours, foreign): (Vec<Answer<'_>>, Vec<_>) = answers
        .iter()
        .filter(|(_, it)| it.cluster != 0)
        .partition(|(_, it)| it.cluster == mine.cluster);
    if ours
        .iter()
        .any(|(_, about)| about.leads && !about.members.contains_key(&mine.id))
    {
        return misplaced(format!(
            "node {name} has been removed from its cluster. To bring it back, empty its directory, start it, and run `hubline cluster add {name}=HOST:PORT`"
        ));
    }
    let is_outnumbered =
        foreign.len() > ours.len() + 1 || foreign.iter().any(|(_, about)| about.leads);
    match foreign.first() {
        Some((other, _)) if is_outnumbered && !has_leader => misplaced(format!(
            "the directory has the data of another cluster than node {} at {}. Start this node with its own directory, \
             or with an empty one after `hubline cluster remove {name}`",
            other.name, other.address
        )),
        _ => Ok(()),
    }
}
