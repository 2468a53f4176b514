//! One read, the same on a snapshot and in an interactive transaction, and its rows in messages.

use std::ops::Bound;

use hubline_model::{Edge, EdgeFilter, EdgeId, Revision, Value, Vertex, VertexKey};
use hubline_proto::{Malformed, required, v1};
use hubline_txn::{Error, Snapshot, Transaction, dense::Aspect};
use prost::Message;

use crate::{
    admission::{Denied, Share},
    call::{Call, Scope},
};

/// A message is full at this size.
const MESSAGE_BYTES: usize = 64 << 10;

/// What making a message takes, since rows are far larger in memory than on the wire.
const MAKING_BYTES: u64 = 16 * MESSAGE_BYTES as u64;

/// The share that a call needs while it makes one message of rows.
pub(super) async fn message_share(call: &Call) -> Result<Share, Denied> {
    call.holder.reserve("the reply", MAKING_BYTES).await
}

#[derive(Clone)]
pub(super) enum Read {
    Vertex(VertexKey),
    Edge(EdgeId),
    Neighbors(VertexKey, EdgeFilter),
    Vertices(Option<String>),
    Edges(EdgeFilter),
    Index(String, String, Bound<Value>, Bound<Value>),
}

impl Read {
    /// `None` for a scan, which may look at any vertex.
    pub(super) fn scope(&self) -> Option<Scope<'_>> {
        match self {
            Self::Vertex(key) => Some((vec![key], Aspect::State)),
            Self::Edge(EdgeId { src: key, .. }) | Self::Neighbors(key, _) => {
                Some((vec![key], Aspect::Edges))
            }
            Self::Vertices(_) | Self::Edges(_) | Self::Index(..) => None,
        }
    }

    pub(super) fn vertex(request: v1::GetVertexRequest) -> Result<Self, Malformed> {
        required(request.key, "the key").map(Self::Vertex)
    }

    pub(super) fn edge(request: v1::GetEdgeRequest) -> Result<Self, Malformed> {
        required(request.edge, "the edge").map(Self::Edge)
    }

    pub(super) fn neighbors(request: v1::NeighborsRequest) -> Result<Self, Malformed> {
        let filter = v1::EdgeFilter::into_filter(request.filter)?;
        Ok(Self::Neighbors(required(request.key, "the key")?, filter))
    }

    pub(super) fn vertices(request: v1::ScanVerticesRequest) -> Self {
        Self::Vertices(Some(request.label).filter(|label| !label.is_empty()))
    }

    pub(super) fn edges(request: v1::ScanEdgesRequest) -> Result<Self, Malformed> {
        v1::EdgeFilter::into_filter(request.filter).map(Self::Edges)
    }

    pub(super) fn index(request: v1::ScanIndexRequest) -> Result<Self, Malformed> {
        let lower = v1::Bound::into_end(request.lower)?;
        let upper = v1::Bound::into_end(request.upper)?;
        Ok(Self::Index(request.label, request.property, lower, upper))
    }
}

/// Snapshots and transactions have the same reads, but no trait for them.
macro_rules! start_on {
    ($name:ident, $reader:ty) => {
        impl Read {
            pub(super) fn $name(self, reader: $reader) -> Result<Cursor, Error> {
                let revision = reader.revision();
                Ok(match self {
                    Self::Vertex(key) => Cursor::new(revision, reader.vertex(&key)),
                    Self::Edge(id) => Cursor::new(revision, reader.edge(&id)),
                    Self::Neighbors(key, filter) => {
                        Cursor::new(revision, reader.neighbors(&key, &filter)?)
                    }
                    Self::Vertices(label) => {
                        Cursor::new(revision, reader.vertices(label.as_deref()))
                    }
                    Self::Edges(filter) => Cursor::new(revision, reader.edges(&filter)),
                    Self::Index(label, property, lower, upper) => Cursor::new(
                        revision,
                        reader.index_range(&label, &property, lower, upper)?,
                    ),
                })
            }
        }
    };
}

start_on!(on_snapshot, &Snapshot);
start_on!(in_transaction, &mut Transaction);

pub(super) trait Row {
    /// Adds the row to a message and returns its size there.
    fn add_to(&self, rows: &mut v1::Rows) -> usize;
}

impl Row for Vertex {
    fn add_to(&self, rows: &mut v1::Rows) -> usize {
        rows.vertices.push_mut(self.into()).encoded_len()
    }
}

impl Row for Edge {
    fn add_to(&self, rows: &mut v1::Rows) -> usize {
        rows.edges.push_mut(self.into()).encoded_len()
    }
}

impl Row for VertexKey {
    fn add_to(&self, rows: &mut v1::Rows) -> usize {
        rows.keys.push_mut(self.into()).encoded_len()
    }
}

type AddNext = Box<dyn FnMut(&mut v1::Rows) -> Option<usize> + Send>;

/// The rest of a read. It holds neither a latch nor a thread between messages.
pub(super) struct Cursor {
    revision: Revision,
    add_next: AddNext,
}

impl Cursor {
    pub(super) fn new(
        revision: Revision,
        rows: impl IntoIterator<Item: Row, IntoIter: Send + 'static>,
    ) -> Self {
        let mut rows = rows.into_iter();
        let add_next = Box::new(move |message: &mut _| Some(rows.next()?.add_to(message)));
        Self { revision, add_next }
    }

    /// Names another revision at which the rows are the same.
    pub(super) fn reporting(self, revision: Revision) -> Self {
        Self { revision, ..self }
    }

    /// The next message, and the cursor again unless that is the last. It may wait for latches.
    pub(super) fn advance(mut self) -> (v1::Rows, Option<Self>) {
        let mut message = v1::Rows {
            revision: self.revision.0,
            ..v1::Rows::default()
        };
        let mut size = 0;
        while size < MESSAGE_BYTES {
            match (self.add_next)(&mut message) {
                Some(added) => size += added + 2,
                None => return (message, None),
            }
        }
        (message, Some(self))
    }
}
