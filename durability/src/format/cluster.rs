//! What a node of a cluster stores for Raft: its record in the manifest, and the entries of its log.

use bytes::Bytes;

use super::bytes::{Cursor, Decoded, Malformed, Put, ensure};

const BLANK: u8 = 0;
const MEMBERS: u8 = 1;
const PART: u8 = 2;

/// An entry's place in the log, and the term of the leader that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct EntryId {
    pub term: u64,
    pub index: u64,
}

/// The node that a node has last voted for, or follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Vote {
    pub term: u64,
    pub node: u64,
    /// Whether a majority is known to have granted it.
    pub is_won: bool,
}

/// A piece of a message, which is cut so that no entry is large. Its pieces are consecutive entries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Part {
    /// The id of the graph that the message is about.
    pub graph: u64,
    /// The revision that the first commit of the message follows, if it has commits.
    pub after: Option<u64>,
    /// How many parts come before this one.
    pub position: u32,
    /// How many follow it.
    pub remaining: u32,
    /// Its share of the message.
    pub bytes: Bytes,
}

/// What an entry of the log holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// Nothing. A new leader commits one, and with it all that is before.
    Blank,
    /// The nodes of the cluster, as the crate `hubline-replication` encodes them.
    Members(Bytes),
    /// A piece of a message that changes the graphs.
    Part(Part),
}

/// An entry of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct LogEntry {
    pub id: EntryId,
    pub content: Content,
}

/// How far the graphs have followed the log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The last entry that they hold.
    pub last: Option<EntryId>,
    /// The last [`Content::Members`] up to it.
    pub members: Option<(EntryId, Bytes)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct NodeRecord {
    /// Drawn at random, so that a node which has lost its directory is not taken for its former self.
    pub id: u64,
    pub name: String,
    /// The id of its cluster, or 0 until it has joined one.
    pub cluster: u64,
    pub vote: Option<Vote>,
    /// The last entry that the log no longer has.
    pub purged: Option<EntryId>,
    /// The number of the checkpoint's file.
    pub state: Option<u64>,
    /// The number of each segment of the log, and when it was begun, in microseconds since 1970.
    pub segments: Vec<(u64, u64)>,
}

fn put_optional<T>(out: &mut Vec<u8>, value: Option<T>, put: impl FnOnce(T, &mut Vec<u8>)) {
    out.push(value.is_some().into());
    if let Some(value) = value {
        put(value, out);
    }
}

fn optional<'a, T>(
    input: &mut Cursor<'a>,
    decode: impl FnOnce(&mut Cursor<'a>) -> Decoded<T>,
) -> Decoded<Option<T>> {
    input.flag()?.then(|| decode(input)).transpose()
}

fn put_varint(number: u64, out: &mut Vec<u8>) {
    out.put_varint(number);
}

impl EntryId {
    pub(crate) fn put(self, out: &mut Vec<u8>) {
        out.put_varint(self.term);
        out.put_varint(self.index);
    }

    pub(crate) fn decode(input: &mut Cursor) -> Decoded<Self> {
        let (term, index) = (input.varint()?, input.varint()?);
        ensure(index < 1 << 63, "the index of an entry is out of range")?;
        Ok(Self { term, index })
    }
}

impl LogEntry {
    /// The bytes that follow the head.
    pub fn bytes(&self) -> &[u8] {
        match &self.content {
            Content::Blank => &[],
            Content::Members(bytes) | Content::Part(Part { bytes, .. }) => bytes,
        }
    }

    /// The same, with no copy.
    pub fn shared_bytes(&self) -> Bytes {
        match &self.content {
            Content::Blank => Bytes::new(),
            Content::Members(bytes) | Content::Part(Part { bytes, .. }) => bytes.clone(),
        }
    }

    /// All of the entry but its [`bytes`](Self::bytes), which follow to the end of the frame.
    pub fn head(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(32);
        self.id.put(&mut out);
        match &self.content {
            Content::Blank => out.push(BLANK),
            Content::Members(_) => out.push(MEMBERS),
            Content::Part(part) => {
                out.push(PART);
                out.put_u64(part.graph);
                put_optional(&mut out, part.after, put_varint);
                out.put_varint(part.position.into());
                out.put_varint(part.remaining.into());
            }
        }
        out
    }

    /// Puts an entry together from its [`head`](Self::head) and its bytes. `None` if the head is malformed.
    pub fn from_parts(head: &[u8], bytes: Bytes) -> Option<Self> {
        Cursor::whole(head, |input| Self::decode_with(input, |_| bytes)).ok()
    }

    pub(crate) fn decode(input: &mut Cursor) -> Decoded<Self> {
        Self::decode_with(input, |input| Bytes::copy_from_slice(input.rest()))
    }

    fn decode_with(input: &mut Cursor, bytes: impl FnOnce(&mut Cursor) -> Bytes) -> Decoded<Self> {
        let count = |input: &mut Cursor| input.position(u32::MAX as usize).map(|it| it as u32);
        let id = EntryId::decode(input)?;
        let content = match input.byte()? {
            BLANK => Content::Blank,
            MEMBERS => Content::Members(bytes(input)),
            PART => Content::Part(Part {
                graph: input.u64()?,
                after: optional(input, Cursor::varint)?,
                position: count(input)?,
                remaining: count(input)?,
                bytes: bytes(input),
            }),
            code => return Err(Malformed::unknown("kind of entry", code)),
        };
        Ok(Self { id, content })
    }
}

impl Progress {
    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        put_optional(out, self.last, EntryId::put);
        put_optional(out, self.members.as_ref(), |(id, members), out| {
            id.put(out);
            out.put_blob(members);
        });
    }

    pub(crate) fn decode(input: &mut Cursor) -> Decoded<Self> {
        let members = |input: &mut Cursor| {
            Ok((
                EntryId::decode(input)?,
                Bytes::copy_from_slice(input.blob()?),
            ))
        };
        Ok(Self {
            last: optional(input, EntryId::decode)?,
            members: optional(input, members)?,
        })
    }
}

impl NodeRecord {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_u64(self.id);
        out.put_text(&self.name);
        out.put_u64(self.cluster);
        put_optional(&mut out, self.vote, |vote, out| {
            out.put_varint(vote.term);
            out.put_u64(vote.node);
            out.push(vote.is_won.into());
        });
        put_optional(&mut out, self.purged, EntryId::put);
        put_optional(&mut out, self.state, put_varint);
        out.put_count(self.segments.len());
        for &(file, time) in &self.segments {
            out.put_varint(file);
            out.put_varint(time);
        }
        out
    }

    pub fn decode(input: &mut Cursor) -> Decoded<Self> {
        let vote = |input: &mut Cursor| {
            Ok(Vote {
                term: input.varint()?,
                node: input.u64()?,
                is_won: input.flag()?,
            })
        };
        Ok(Self {
            id: input.u64()?,
            name: input.text()?.to_owned(),
            cluster: input.u64()?,
            vote: optional(input, vote)?,
            purged: optional(input, EntryId::decode)?,
            state: optional(input, Cursor::varint)?,
            segments: input.list(|input| Ok((input.varint()?, input.varint()?)))?,
        })
    }
}
