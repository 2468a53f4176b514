//! The messages by which the leader of a cluster changes the graphs, and how they are cut into parts.
//!
//! A message is a head and a body. The head always lies within the first part.

use std::borrow::Cow;

use bytes::Bytes;

use super::{
    bytes::{Cursor, Decoded, Malformed, Put},
    cluster::Part,
    identity::Identity,
};

/// The size of a part. A follower takes one in a few milliseconds, so no entry holds the others up for long.
const PART_BYTES: usize = if cfg!(test) { 300 } else { 1 << 20 };

const COMMITS: u8 = 1;
const CREATE: u8 = 2;
const DROP: u8 = 3;
const RESTORE: u8 = 4;

pub(crate) enum Head {
    /// The body is that of an `EFFECTS` frame, with the commits up to this revision.
    Commits { last: u64 },
    /// A graph is created. The body is that of an `EFFECTS` frame, with the load that fills it, if any.
    Create(Identity),
    /// A graph is dropped.
    Drop,
    /// The body is a backup, whose graphs get the message's id and those after it.
    Restore,
}

impl Head {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        match self {
            Self::Commits { last } => {
                out.push(COMMITS);
                out.put_varint(*last);
            }
            Self::Create(identity) => {
                out.push(CREATE);
                out.put_blob(&identity.encode());
            }
            Self::Drop => out.push(DROP),
            Self::Restore => out.push(RESTORE),
        }
        out
    }

    pub fn decode(input: &mut Cursor) -> Decoded<Self> {
        Ok(match input.byte()? {
            COMMITS => Self::Commits {
                last: input.varint()?,
            },
            CREATE => Self::Create(Cursor::whole(input.blob()?, Identity::decode)?),
            DROP => Self::Drop,
            RESTORE => Self::Restore,
            code => return Err(Malformed::unknown("kind of message", code)),
        })
    }
}

/// Cuts the message that is `pieces` end to end. Of a large piece, only the start is copied.
pub(crate) fn cut(graph: u64, after: Option<u64>, pieces: Vec<Vec<u8>>) -> Vec<Part> {
    let (mut cuts, mut open) = (Vec::<Bytes>::new(), Vec::new());
    for mut piece in pieces.into_iter().map(Bytes::from) {
        open.extend_from_slice(&piece.split_to(piece.len().min(PART_BYTES - open.len())));
        if open.len() == PART_BYTES {
            cuts.push(std::mem::take(&mut open).into());
            while piece.len() >= PART_BYTES {
                cuts.push(piece.split_to(PART_BYTES));
            }
            open.extend_from_slice(&piece);
        }
    }
    if !open.is_empty() {
        cuts.push(open.into());
    }
    let last = cuts.len() as u32 - 1;
    let part = |(bytes, position)| Part {
        graph,
        after,
        position,
        remaining: last - position,
        bytes,
    };
    cuts.into_iter().zip(0..).map(part).collect()
}

/// A message whose parts have all come.
pub(crate) struct Message {
    pub graph: u64,
    pub head: Head,
    head_bytes: usize,
    parts: Vec<Part>,
}

impl Message {
    pub fn size(&self) -> usize {
        self.parts.iter().map(|part| part.bytes.len()).sum()
    }

    pub fn body(&self) -> Cow<'_, [u8]> {
        let mut pieces = Vec::from_iter(self.parts.iter().map(|part| &part.bytes[..]));
        pieces[0] = &pieces[0][self.head_bytes..];
        match pieces[..] {
            [only] => Cow::Borrowed(only),
            _ => Cow::Owned(pieces.concat()),
        }
    }
}

/// Puts messages together from the parts in a log.
#[derive(Default)]
pub(crate) struct Assembler(Vec<Part>);

impl Assembler {
    /// Whether no message is under way.
    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    /// Forgets a message that its leader did not live to finish. Any entry but a part follows such a one.
    pub fn abandon(&mut self) {
        self.0.clear();
    }

    pub fn push(&mut self, part: Part) -> Decoded<Option<Message>> {
        if part.position as usize != self.0.len() {
            return Err(Malformed::new("a part of a message is missing"));
        }
        let (graph, is_last) = (part.graph, part.remaining == 0);
        self.0.push(part);
        if !is_last {
            return Ok(None);
        }
        let parts = std::mem::take(&mut self.0);
        let mut input = Cursor::new(&parts[0].bytes);
        let head = Head::decode(&mut input)?;
        let head_bytes = parts[0].bytes.len() - input.rest().len();
        Ok(Some(Message {
            graph,
            head,
            head_bytes,
            parts,
        }))
    }
}
