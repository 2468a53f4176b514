//! Interactive transactions, and retrying them on conflict.

use std::{ops::RangeBounds, time::Duration};

use hubline_model::{Commit, Edge, EdgeFilter, EdgeId, Op, Revision, Value, Vertex, VertexKey};
use hubline_proto::v1::{
    self,
    transact_request::{Begin, End, Kind},
};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Streaming;

use crate::{
    Error, Graph, Query, QueryRows, Result, read_request,
    rows::{self, Extract},
};

/// How [`Graph::transact_with`] retries. Start from the default and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Retry {
    /// The most runs of the closure: 100 by default.
    pub attempts: u32,
    /// The longest pause after the first conflict: 1 ms by default. It doubles with each further
    /// one, and the pause is drawn at random below it so that rivals drift apart.
    pub first_pause: Duration,
    /// Where the doubling stops: 250 ms by default.
    pub longest_pause: Duration,
}

impl Default for Retry {
    fn default() -> Self {
        Self {
            attempts: 100,
            first_pause: Duration::from_millis(1),
            longest_pause: Duration::from_millis(250),
        }
    }
}

impl Graph {
    /// Begins a serializable transaction at the present revision.
    pub async fn begin(&self) -> Result<Transaction> {
        let (requests, queued) = mpsc::unbounded_channel();
        let queued = UnboundedReceiverStream::new(queued);
        // Queued before the call, so that it travels with the headers.
        let graph = self.name().to_owned();
        enqueue(&requests, Kind::Begin(Begin { graph }));
        let response = self.client.write_service().transact(queued).await?;
        let mut transaction = Transaction {
            requests,
            replies: response.into_inner(),
            revision: Revision(0),
            unanswered: 1,
            failure: None,
        };
        transaction.revision = Revision(transaction.reply().await?.revision);
        Ok(transaction)
    }

    /// Runs `body` in a transaction and commits it; after a conflict, pauses and runs it again in
    /// a new one. An error from `body` rolls back and is returned.
    pub async fn transact<T, E: From<Error>>(
        &self,
        body: impl AsyncFnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<(T, Commit), E> {
        self.transact_with(Retry::default(), body).await
    }

    /// [`Graph::transact`] with another policy. When the attempts run out, the conflict is returned.
    pub async fn transact_with<T, E: From<Error>>(
        &self,
        retry: Retry,
        mut body: impl AsyncFnMut(&mut Transaction) -> Result<T, E>,
    ) -> Result<(T, Commit), E> {
        let (mut attempt, mut pause) = (1, retry.first_pause);
        loop {
            let mut transaction = self.begin().await?;
            let value = body(&mut transaction).await?;
            let now = tokio::time::Instant::now();
            match transaction.commit().await {
                Err(Error::Conflict(_)) if attempt < retry.attempts => {}
                Err(error)
                    if attempt < retry.attempts && self.client.should_repeat(&error, now) => {}
                ended => return Ok((value, ended?)),
            }
            tokio::time::sleep(pause.mul_f64(fastrand::f64())).await;
            attempt += 1;
            pause = pause.saturating_mul(2).min(retry.longest_pause);
        }
    }
}

/// An interactive transaction. Reads see one revision plus its own writes. A refused read or
/// write leaves it usable. Dropping it rolls back.
#[derive(Debug)]
pub struct Transaction {
    requests: mpsc::UnboundedSender<v1::TransactRequest>,
    replies: Streaming<v1::TransactResponse>,
    revision: Revision,
    /// More than one only after a caller has dropped a call half way.
    unanswered: usize,
    failure: Option<Error>,
}

fn enqueue(requests: &mpsc::UnboundedSender<v1::TransactRequest>, kind: Kind) {
    // If the call is over, the next reply says why.
    let _ = requests.send(v1::TransactRequest { kind: Some(kind) });
}

impl Transaction {
    /// The revision that reads see.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// Buffers all of `ops` or, if one fails, none. Returns the rank given to each append.
    pub async fn write(&mut self, ops: &[Op]) -> Result<Vec<u64>> {
        let ops = hubline_proto::Transaction::new(ops).map_err(Error::unsendable)?;
        Ok(self.ask(Kind::Write(ops)).await?.ranks)
    }

    /// Runs any statement, which sees the transaction's writes. If it fails, the transaction is
    /// rolled back.
    pub async fn execute(&mut self, statement: impl Into<Query>) -> Result<QueryRows> {
        let mut reply = self
            .ask(Kind::Execute(statement.into().request(None)))
            .await?;
        let mut whole = reply.result.take().unwrap_or_default();
        while reply.more {
            reply = self.reply().await?;
            whole
                .rows
                .extend(reply.result.take().unwrap_or_default().rows);
        }
        Ok(QueryRows::whole(whole))
    }

    /// The vertex, if it exists.
    pub async fn vertex(&mut self, key: impl Into<VertexKey>) -> Result<Option<Vertex>> {
        let request = Kind::GetVertex(read_request::vertex(None, key.into()));
        Ok(self.read(request, rows::vertices).await?.pop())
    }

    /// The edge, if it exists.
    pub async fn edge(&mut self, id: impl Into<EdgeId>) -> Result<Option<Edge>> {
        let request = Kind::GetEdge(read_request::edge(None, id.into()));
        Ok(self.read(request, rows::edges).await?.pop())
    }

    /// The edges of a vertex. Fails if the vertex is absent.
    pub async fn neighbors(
        &mut self,
        key: impl Into<VertexKey>,
        filter: &EdgeFilter,
    ) -> Result<Vec<Edge>> {
        let request = read_request::neighbors(None, key.into(), filter);
        self.read(Kind::Neighbors(request), rows::edges).await
    }

    /// Every vertex, or those with a label.
    pub async fn vertices(&mut self, label: Option<&str>) -> Result<Vec<Vertex>> {
        let request = read_request::vertices(None, label);
        self.read(Kind::ScanVertices(request), rows::vertices).await
    }

    /// Every edge that passes the filter, once.
    pub async fn edges(&mut self, filter: &EdgeFilter) -> Result<Vec<Edge>> {
        let request = read_request::edges(None, filter);
        self.read(Kind::ScanEdges(request), rows::edges).await
    }

    /// The vertices whose indexed property lies in `range`. Fails if there is no such index.
    pub async fn index_range(
        &mut self,
        label: &str,
        property: &str,
        range: impl RangeBounds<Value>,
    ) -> Result<Vec<Vertex>> {
        let request = read_request::index_range(None, label, property, range);
        self.read(Kind::ScanIndex(request), rows::vertices).await
    }

    /// Commits, or fails with [`Error::Conflict`] if what was read has changed since.
    pub async fn commit(mut self) -> Result<Commit> {
        let reply = self.ask(Kind::Commit(End {})).await?;
        self.close().await;
        Ok(Commit::new(Revision(reply.revision), reply.ranks))
    }

    /// Rolls back, and waits until the server has.
    pub async fn rollback(mut self) -> Result<()> {
        self.ask(Kind::Rollback(End {})).await?;
        self.close().await;
        Ok(())
    }

    /// Reads to the end, since a server takes many reset streams for an attack.
    async fn close(mut self) {
        drop(self.requests);
        let _ = self.replies.message().await;
    }

    async fn read<T>(&mut self, request: Kind, extract: Extract<T>) -> Result<Vec<T>> {
        let mut reply = self.ask(request).await?;
        let mut all = Vec::new();
        loop {
            all.extend(extract(reply.rows.unwrap_or_default())?);
            if !reply.more {
                return Ok(all);
            }
            reply = self.reply().await?;
        }
    }

    async fn ask(&mut self, request: Kind) -> Result<v1::TransactResponse> {
        enqueue(&self.requests, request);
        self.unanswered += 1;
        self.reply().await
    }

    /// The next message that answers the latest request.
    async fn reply(&mut self) -> Result<v1::TransactResponse> {
        loop {
            if let Some(failure) = &self.failure {
                return Err(failure.clone());
            }
            match self.replies.message().await {
                Ok(Some(mut reply)) => {
                    let latest = self.unanswered == 1;
                    self.unanswered -= usize::from(!reply.more);
                    if latest {
                        return reply
                            .error
                            .take()
                            .map_or(Ok(reply), |error| Err(error.into()));
                    }
                }
                Ok(None) => self.failure = Some(Error::cut_short()),
                Err(status) => self.failure = Some(status.into()),
            }
        }
    }
}
