//! What nodes say to each other. Each message is a protocol buffer after its length in four bytes, so that a later
//! release can add fields while it runs beside this one. Every request but a [`Request::Chunk`] gets one reply.

use std::io;

use bytes::{Bytes, BytesMut};
use hubline_durability::replica::{self, EntryId, LogEntry};
use openraft::raft::{AppendEntriesRequest, AppendEntriesResponse, VoteRequest, VoteResponse};
use prost::{Message, Oneof};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::{
    host::Stream,
    types::{self, Member, Types, entry_id, entry_of, log_id, stored_entry, stored_vote, vote_of},
};

/// No message between nodes that know each other is larger.
pub(crate) const MAX_MESSAGE_BYTES: usize = 16 << 20;

pub(crate) async fn send(stream: &mut dyn Stream, message: &impl Message) -> io::Result<()> {
    let length = message.encoded_len();
    let mut bytes = Vec::with_capacity(4 + length);
    bytes.extend((length as u32).to_be_bytes());
    message.encode_raw(&mut bytes);
    stream.write_all(&bytes).await?;
    stream.flush().await
}

pub(crate) async fn receive<M: Message + Default>(
    stream: &mut dyn Stream,
    most_bytes: usize,
) -> io::Result<M> {
    let length = stream.read_u32().await? as usize;
    if length > most_bytes {
        return Err(malformed("a message is too large"));
    }
    let mut bytes = BytesMut::zeroed(length);
    stream.read_exact(&mut bytes).await?;
    Ok(M::decode(bytes.freeze())?)
}

pub(crate) fn malformed(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

#[derive(Message)]
pub(crate) struct Asked {
    #[prost(oneof = "Request", tags = "1, 2, 3, 4, 5, 6, 7, 8")]
    pub request: Option<Request>,
}

#[derive(Clone, Oneof)]
pub(crate) enum Request {
    #[prost(message, tag = "1")]
    About(()),
    #[prost(message, tag = "2")]
    Append(Append),
    #[prost(message, tag = "3")]
    Vote(Ballot),
    #[prost(message, tag = "4")]
    PreVote(Ballot),
    /// The next bytes of the leader's checkpoint.
    #[prost(bytes = "bytes", tag = "5")]
    Chunk(Bytes),
    /// The checkpoint is complete, and comes from the leader with this vote.
    #[prost(message, tag = "6")]
    Install(Vote),
    /// The leader hands over. `node` is its successor.
    #[prost(message, tag = "7")]
    Transfer(Ballot),
    /// Asks the leader how far a node must have applied the log for its reads to be current.
    #[prost(message, tag = "8")]
    ReadIndex(()),
}

#[derive(Message)]
pub(crate) struct Answered {
    #[prost(oneof = "Reply", tags = "1, 2, 3, 4, 5, 6, 7")]
    pub reply: Option<Reply>,
}

#[derive(Oneof)]
pub(crate) enum Reply {
    #[prost(string, tag = "1")]
    Refused(String),
    #[prost(message, tag = "2")]
    About(About),
    #[prost(message, tag = "3")]
    Done(()),
    /// The follower's log lacks the entry before those that were sent.
    #[prost(message, tag = "4")]
    Conflict(()),
    /// The vote of a follower that knows a later leader, or that has been sent a checkpoint.
    #[prost(message, tag = "5")]
    Vote(Vote),
    #[prost(message, tag = "6")]
    Ballot(Ballot),
    #[prost(uint64, tag = "7")]
    ReadIndex(u64),
}

/// What a node tells of itself.
#[derive(Clone, Message)]
pub(crate) struct About {
    #[prost(uint64, tag = "1")]
    pub id: u64,
    #[prost(string, tag = "2")]
    pub name: String,
    /// Drawn at each start, so that a node knows its own voice.
    #[prost(uint64, tag = "3")]
    pub run: u64,
    /// 0 until it has joined one.
    #[prost(uint64, tag = "4")]
    pub cluster: u64,
    /// Whether its directory is that of a single server with graphs.
    #[prost(bool, tag = "5")]
    pub has_own_graphs: bool,
    /// The names that it was started with, sorted.
    #[prost(string, repeated, tag = "6")]
    pub listed: Vec<String>,
    /// The members that it knows, those that are being added or removed included.
    #[prost(btree_map = "uint64, message", tag = "7")]
    pub members: std::collections::BTreeMap<u64, Member>,
    /// Whether it leads, and has heard from a majority lately.
    #[prost(bool, tag = "8")]
    pub leads: bool,
    /// The committed entries that it has yet to apply.
    #[prost(uint64, tag = "9")]
    pub lag: u64,
    /// The address for clients, if that is not the one for nodes.
    #[prost(string, optional, tag = "10")]
    pub advertised: Option<String>,
    #[prost(bool, tag = "11")]
    pub serves_reads: bool,
    /// Its term if a majority has heard from it as the leader, be that lately or not. Otherwise 0.
    #[prost(uint64, tag = "12")]
    pub elected_in: u64,
}

#[derive(Clone, Copy, Message)]
pub(crate) struct Vote {
    #[prost(uint64, tag = "1")]
    term: u64,
    #[prost(uint64, tag = "2")]
    node: u64,
    #[prost(bool, tag = "3")]
    is_won: bool,
}

#[derive(Clone, Copy, Message)]
pub(crate) struct LogId {
    #[prost(uint64, tag = "1")]
    term: u64,
    #[prost(uint64, tag = "2")]
    index: u64,
}

/// A request for a vote, its answer, or a handover.
#[derive(Clone, Message)]
pub(crate) struct Ballot {
    #[prost(message, required, tag = "1")]
    pub vote: Vote,
    #[prost(message, optional, tag = "2")]
    pub last: Option<LogId>,
    /// In a request, whether the leader has handed over to the candidate. In an answer, whether the vote is granted.
    #[prost(bool, tag = "3")]
    pub flag: bool,
    #[prost(uint64, tag = "4")]
    pub node: u64,
}

#[derive(Clone, Message)]
pub(crate) struct Append {
    #[prost(message, required, tag = "1")]
    vote: Vote,
    #[prost(message, optional, tag = "2")]
    previous: Option<LogId>,
    #[prost(message, repeated, tag = "3")]
    entries: Vec<Entry>,
    #[prost(message, optional, tag = "4")]
    committed: Option<LogId>,
}

/// An entry as the log stores it.
#[derive(Clone, Message)]
struct Entry {
    #[prost(bytes = "vec", tag = "1")]
    head: Vec<u8>,
    #[prost(bytes = "bytes", tag = "2")]
    bytes: Bytes,
}

impl From<&types::Vote> for Vote {
    fn from(vote: &types::Vote) -> Self {
        let replica::Vote { term, node, is_won } = stored_vote(vote);
        Self { term, node, is_won }
    }
}

impl Vote {
    pub fn decoded(self) -> types::Vote {
        let Self { term, node, is_won } = self;
        vote_of(replica::Vote { term, node, is_won })
    }
}

impl From<&types::LogId> for LogId {
    fn from(id: &types::LogId) -> Self {
        let EntryId { term, index } = entry_id(id);
        Self { term, index }
    }
}

impl LogId {
    pub fn decoded(self) -> types::LogId {
        log_id(EntryId {
            term: self.term,
            index: self.index,
        })
    }
}

impl Ballot {
    pub fn new(vote: &types::Vote, last: Option<&types::LogId>, flag: bool) -> Self {
        Self {
            vote: vote.into(),
            last: last.map(LogId::from),
            flag,
            node: 0,
        }
    }

    pub fn of_request(request: &VoteRequest<Types>) -> Self {
        Self::new(
            &request.vote,
            request.last_log_id.as_ref(),
            request.leadership_transfer,
        )
    }

    pub fn of_response(response: &VoteResponse<Types>) -> Self {
        Self::new(
            &response.vote,
            response.last_log_id.as_ref(),
            response.vote_granted,
        )
    }

    pub fn request(self) -> VoteRequest<Types> {
        VoteRequest {
            vote: self.vote.decoded(),
            last_log_id: self.last.map(LogId::decoded),
            leadership_transfer: self.flag,
        }
    }

    pub fn response(self) -> VoteResponse<Types> {
        VoteResponse::new(
            self.vote.decoded(),
            self.last.map(LogId::decoded),
            self.flag,
        )
    }
}

impl Append {
    pub fn new(request: AppendEntriesRequest<Types>) -> Self {
        let entry = |entry| {
            let entry = stored_entry(entry);
            Entry {
                head: entry.head(),
                bytes: entry.shared_bytes(),
            }
        };
        Self {
            vote: (&request.vote).into(),
            previous: request.prev_log_id.as_ref().map(LogId::from),
            committed: request.leader_commit.as_ref().map(LogId::from),
            entries: request.entries.into_iter().map(entry).collect(),
        }
    }

    pub fn request(self) -> io::Result<AppendEntriesRequest<Types>> {
        let first = self
            .previous
            .map_or(0, |previous| previous.index.wrapping_add(1));
        let entry = |(at, entry): (usize, Entry)| {
            let entry = LogEntry::from_parts(&entry.head, entry.bytes);
            entry_of(
                entry
                    .filter(|it| it.id.index == first.wrapping_add(at as u64))
                    .ok_or_else(|| malformed("an entry is malformed"))?,
            )
        };
        Ok(AppendEntriesRequest {
            vote: self.vote.decoded(),
            prev_log_id: self.previous.map(LogId::decoded),
            leader_commit: self.committed.map(LogId::decoded),
            entries: self
                .entries
                .into_iter()
                .enumerate()
                .map(entry)
                .collect::<io::Result<_>>()?,
        })
    }
}

impl Reply {
    pub fn of_append(response: AppendEntriesResponse<Types>) -> Self {
        match response {
            AppendEntriesResponse::Success => Self::Done(()),
            AppendEntriesResponse::Conflict => Self::Conflict(()),
            AppendEntriesResponse::HigherVote(vote) => Self::Vote((&vote).into()),
            AppendEntriesResponse::PartialSuccess(_) => {
                Self::Refused("only some entries were taken".into())
            }
        }
    }
}
