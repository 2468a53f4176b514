//! The streamed result of a read.

use std::vec;

use hubline_model::{Edge, Revision, Vertex, VertexKey};
use hubline_proto::{Malformed, converted, v1};
use tonic::{Response, Streaming};

use crate::{Error, Result};

/// Takes the rows of one kind out of a message.
pub(crate) type Extract<T> = fn(v1::Rows) -> Result<Vec<T>, Malformed>;

pub(crate) fn vertices(rows: v1::Rows) -> Result<Vec<Vertex>, Malformed> {
    converted(rows.vertices)
}

pub(crate) fn edges(rows: v1::Rows) -> Result<Vec<Edge>, Malformed> {
    converted(rows.edges)
}

pub(crate) fn keys(rows: v1::Rows) -> Result<Vec<VertexKey>, Malformed> {
    converted(rows.keys)
}

/// Rows of one revision, as they arrive. Dropping this cancels the read.
#[derive(Debug)]
pub struct Rows<T> {
    stream: Streaming<v1::Rows>,
    extract: Extract<T>,
    received: vec::IntoIter<T>,
    revision: Revision,
}

impl<T> Rows<T> {
    /// Waits for the first message, so that a refused read fails where it was asked for.
    pub(crate) async fn start(
        response: Response<Streaming<v1::Rows>>,
        extract: Extract<T>,
    ) -> Result<Self> {
        let mut stream = response.into_inner();
        let first = stream.message().await?.ok_or_else(Error::cut_short)?;
        Ok(Self {
            stream,
            extract,
            revision: Revision(first.revision),
            received: extract(first)?.into_iter(),
        })
    }

    /// The revision that is read.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// Whether a row is at hand, after waiting for one if need be.
    async fn fill(&mut self) -> Result<bool> {
        while self.received.len() == 0 {
            let Some(message) = self.stream.message().await? else {
                return Ok(false);
            };
            self.received = (self.extract)(message)?.into_iter();
        }
        Ok(true)
    }

    /// The next row, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<T>> {
        self.fill().await?;
        Ok(self.received.next())
    }

    /// The next rows, at least one, or `None` after the last.
    pub async fn next_batch(&mut self) -> Result<Option<Vec<T>>> {
        let any = self.fill().await?;
        Ok(any.then(|| std::mem::take(&mut self.received).collect()))
    }

    /// All the remaining rows.
    pub async fn collect(mut self) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while self.fill().await? {
            all.extend(&mut self.received);
        }
        Ok(all)
    }
}
