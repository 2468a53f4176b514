//! The types that openraft works with, and their forms in the log.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt, io,
};

use bytes::Bytes;
use hubline_durability::replica::{self, Content, EntryId, LogEntry, Part, Progress};
use openraft::{
    EntryPayload, impls::leader_id_std::LeaderId, type_config::alias, vote::RaftLeaderId,
};
use prost::Message;

use crate::{error::Error, state_machine::StateMachine};

#[cfg(not(test))]
pub(crate) type Runtime = openraft::TokioRuntime;
#[cfg(test)]
pub(crate) type Runtime = openraft_rt::deterministic_rng::DeterministicRng<openraft::TokioRuntime>;

openraft::declare_raft_types!(
    pub(crate) Types:
        D = Proposal,
        R = (),
        Node = Member,
        LeaderId = LeaderId<u64, u64>,
        AsyncRuntime = Runtime,
);

pub(crate) type Raft = openraft::Raft<Types, StateMachine>;
pub(crate) type Metrics = openraft::RaftMetrics<Types>;
pub(crate) type Entry = alias::EntryOf<Types>;
pub(crate) type LogId = alias::LogIdOf<Types>;
pub(crate) type Vote = alias::VoteOf<Types>;
pub(crate) type Membership = openraft::Membership<u64, Member>;
pub(crate) type StoredMembership = alias::StoredMembershipOf<Types>;
pub(crate) type SnapshotMeta = alias::SnapshotMetaOf<Types>;
pub(crate) type Snapshot = alias::SnapshotOf<Types, replica::SavedState>;

/// A node, as the others know it.
#[derive(Clone, PartialEq, Eq, Message)]
pub struct Member {
    /// Its name.
    #[prost(string, tag = "1")]
    pub name: String,
    /// The `HOST:PORT` at which the other nodes reach it.
    #[prost(string, tag = "2")]
    pub address: String,
}

impl Member {
    /// Checks a name and an address.
    pub fn new(name: &str, address: &str) -> Result<Self, Error> {
        let is_plain = |text: &str, others: &[u8]| {
            text.bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || others.contains(&byte))
        };
        if !(1..=64).contains(&name.len()) || !is_plain(name, b"_-.") || name.starts_with('-') {
            return Err(Error::Refused(format!(
                "{name:?} is not a node's name: use 1 to 64 ASCII letters, digits, `_`, `-` or `.`"
            )));
        }
        let is_address = |(host, port): (&str, &str)| {
            (1..=255).contains(&host.len())
                && is_plain(host, b"_-.:[]%")
                && port.parse::<u16>().is_ok_and(|port| port != 0)
        };
        if !address.rsplit_once(':').is_some_and(is_address) {
            return Err(Error::Refused(format!(
                "the address {address:?} of node {name} is not HOST:PORT, with a port above 0"
            )));
        }
        Ok(Self {
            name: name.to_owned(),
            address: address.to_owned(),
        })
    }
}

/// An id below this stands for a node that was listed when the cluster was founded, and has not shown up since.
/// It counts among the voters, so that a majority is one of all that were listed.
pub(crate) const FIRST_REAL_ID: u64 = 1 << 32;

/// A part of a message, and the term in which its commits were made.
#[derive(Clone)]
pub(crate) struct Proposal {
    pub term: u64,
    pub part: Part,
}

impl fmt::Display for Proposal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} bytes for graph {:x}",
            self.part.bytes.len(),
            self.part.graph
        )
    }
}

/// Users' data stays out of the server's log.
impl fmt::Debug for Proposal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[derive(Message)]
struct StoredMembers {
    #[prost(btree_map = "uint64, message", tag = "1")]
    members: BTreeMap<u64, Member>,
    /// One set, or two while the voters change.
    #[prost(message, repeated, tag = "2")]
    voters: Vec<Voters>,
}

#[derive(Message)]
struct Voters {
    #[prost(uint64, repeated, tag = "1")]
    ids: Vec<u64>,
}

pub(crate) fn encode_members(membership: &Membership) -> Bytes {
    let voters = |ids: &BTreeSet<u64>| Voters {
        ids: ids.iter().copied().collect(),
    };
    let stored = StoredMembers {
        members: membership
            .nodes()
            .map(|(id, member)| (*id, member.clone()))
            .collect(),
        voters: membership.get_joint_config().iter().map(voters).collect(),
    };
    stored.encode_to_vec().into()
}

fn decode_members(bytes: &[u8]) -> io::Result<Membership> {
    let stored = StoredMembers::decode(bytes)?;
    let voters = stored
        .voters
        .into_iter()
        .map(|it| it.ids.into_iter().collect());
    Membership::new(voters.collect(), stored.members).map_err(io::Error::other)
}

pub(crate) fn entry_id(id: &LogId) -> EntryId {
    EntryId {
        term: id.committed_leader_id().term,
        index: id.index,
    }
}

pub(crate) fn log_id(id: EntryId) -> LogId {
    LogId::new(
        LeaderId::<u64, u64>::new(id.term, 0).to_committed(),
        id.index,
    )
}

pub(crate) fn stored_vote(vote: &Vote) -> replica::Vote {
    replica::Vote {
        term: vote.leader_id.term,
        node: vote.leader_id.voted_for,
        is_won: vote.is_committed(),
    }
}

pub(crate) fn vote_of(stored: replica::Vote) -> Vote {
    match stored.is_won {
        true => Vote::new_committed(stored.term, stored.node),
        false => Vote::new(stored.term, stored.node),
    }
}

pub(crate) fn stored_entry(entry: Entry) -> LogEntry {
    let id = entry_id(&entry.log_id);
    let content = match entry.payload {
        EntryPayload::Normal(proposal) if proposal.term == id.term => Content::Part(proposal.part),
        // The node has lost the lead and won it again since it made these commits, so they may rest on others that
        // were discarded. Only the leader's own log ever sees such an entry.
        EntryPayload::Normal(_) | EntryPayload::Blank => Content::Blank,
        EntryPayload::Membership(membership) => Content::Members(encode_members(&membership)),
    };
    LogEntry { id, content }
}

pub(crate) fn entry_of(LogEntry { id, content }: LogEntry) -> io::Result<Entry> {
    let payload = match content {
        Content::Blank => EntryPayload::Blank,
        Content::Members(bytes) => EntryPayload::Membership(decode_members(&bytes)?),
        Content::Part(part) => EntryPayload::Normal(Proposal {
            term: id.term,
            part,
        }),
    };
    Ok(Entry {
        log_id: log_id(id),
        payload,
    })
}

pub(crate) fn meta_of(progress: &Progress) -> io::Result<SnapshotMeta> {
    let last_membership = match &progress.members {
        Some((id, bytes)) => StoredMembership::new(Some(log_id(*id)), decode_members(bytes)?),
        None => StoredMembership::default(),
    };
    Ok(SnapshotMeta {
        last_log_id: progress.last.map(log_id),
        last_membership,
    })
}
