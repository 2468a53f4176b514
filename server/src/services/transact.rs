//! An interactive transaction, which lives in its stream: nobody else can name it, and it rolls
//! back by being dropped when the stream ends.

use hubline_durability::{StoredGraph, Transaction};
use hubline_proto::{
    Malformed,
    v1::{self, TransactResponse, transact_request::Kind},
};
use tonic::Status;

use super::{
    queries,
    read::{Read, message_share},
    writes::admit_decoded,
};
use crate::{
    admission::Denied,
    call::{Call, blocking},
    grpc::Requests,
    refusal::{OrStatus, Refusal},
    reply_stream::Sink,
    statement,
};

struct Session {
    call: Call,
    sink: Sink<TransactResponse>,
}

pub(super) async fn run(
    call: Call,
    requests: Requests<v1::TransactRequest>,
    sink: Sink<TransactResponse>,
) -> Result<(), Status> {
    // The transaction keeps what it has written, and a note of what it has read.
    let mut requests = requests.keeping_shares();
    let session = Session { call, sink };
    let misplaced = || Malformed::new("a transaction has one begin message, its first").into();
    let graph = match session.next(&mut requests).await? {
        Some(Kind::Begin(begin)) => session.call.graph(&begin.graph)?,
        Some(_) => return Err(misplaced()),
        None => return Ok(()),
    };
    session.call.announce("grpc", graph.name());
    let mut transaction = graph.begin_async().await.or_status()?;
    session
        .call
        .holder
        .reads(graph.name(), transaction.revision());
    session.send(reply(&transaction)).await?;

    while let Some(request) = session.next(&mut requests).await? {
        let read = match request {
            Kind::Begin(_) => return Err(misplaced()),
            Kind::Commit(_) => return session.commit(&graph, transaction).await,
            Kind::Rollback(_) => {
                let reply = reply(&transaction);
                drop(transaction);
                return session.send(reply).await;
            }
            Kind::Write(ops) => {
                transaction = session.write(transaction, ops).await?;
                continue;
            }
            Kind::Execute(request) => {
                transaction = session.execute(transaction, request).await?;
                continue;
            }
            Kind::GetVertex(request) => Read::vertex(request),
            Kind::GetEdge(request) => Read::edge(request),
            Kind::Neighbors(request) => Read::neighbors(request),
            Kind::ScanVertices(request) => Ok(Read::vertices(request)),
            Kind::ScanEdges(request) => Read::edges(request),
            Kind::ScanIndex(request) => Read::index(request),
        };
        transaction = session.read(transaction, read).await?;
    }
    Ok(())
}

fn reply(transaction: &Transaction) -> TransactResponse {
    TransactResponse {
        revision: transaction.revision().0,
        ..TransactResponse::default()
    }
}

/// Lends the transaction to `work` on a thread that may wait for latches.
async fn lend<T: Send + 'static>(
    mut transaction: Transaction,
    work: impl FnOnce(&mut Transaction) -> T + Send + 'static,
) -> Result<(T, Transaction), Status> {
    blocking(move |_| Ok((work(&mut transaction), transaction))).await
}

impl Session {
    /// Waits for the client to send or to read, for as long as it may be idle.
    async fn await_client<T>(
        &self,
        step: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        let limit = self.call.state.config.limits.transaction_idle_timeout;
        (tokio::time::timeout(limit, step).await).map_err(|_| Denied::Idle(limit))?
    }

    async fn next(
        &self,
        requests: &mut Requests<v1::TransactRequest>,
    ) -> Result<Option<Kind>, Status> {
        let Some(request) = self.await_client(requests.message()).await? else {
            return Ok(None);
        };
        let unknown = || Malformed::unknown("a request of the transaction");
        Ok(Some(request.kind.ok_or_else(unknown)?))
    }

    async fn send(&self, reply: TransactResponse) -> Result<(), Status> {
        self.await_client(self.sink.send(reply)).await
    }

    async fn write(
        &self,
        transaction: Transaction,
        ops: hubline_proto::Transaction,
    ) -> Result<Transaction, Status> {
        let account = self.call.state.account.clone();
        let (written, transaction) = lend(transaction, move |transaction| {
            let ops = ops.admitted_ops(&|bytes| admit_decoded(&account, bytes))?;
            account.admit_ops(&ops).map_err(|full| full.in_stream())?;
            transaction.write(&ops).map_err(|error| error.in_stream())
        })
        .await?;
        let mut reply = reply(&transaction);
        match written {
            Ok(ranks) => reply.ranks = ranks,
            Err(error) => reply.error = Some(error),
        }
        self.send(reply).await?;
        Ok(transaction)
    }

    async fn execute(
        &self,
        transaction: Transaction,
        request: v1::QueryRequest,
    ) -> Result<Transaction, Status> {
        let _share = statement::reserve(&self.call, &request.text).await?;
        let call = self.call.clone();
        let (statement, (result, transaction)) = blocking(move |cancel| {
            let mut statement = queries::statement_of(&call, request, cancel)?;
            statement.may_administer = true;
            call.holder.runs(Some(statement.query.text().into()));
            let done = statement.run_in(transaction)?;
            call.holder.runs(None);
            Ok((statement, done))
        })
        .await?;
        let mut parts = queries::replies(result, statement.query.writes()).peekable();
        while let Some(part) = parts.next() {
            let mut reply = reply(&transaction);
            (reply.result, reply.more) = (Some(part), parts.peek().is_some());
            self.send(reply).await?;
        }
        Ok(transaction)
    }

    async fn read(
        &self,
        transaction: Transaction,
        read: Result<Read, Malformed>,
    ) -> Result<Transaction, Status> {
        let mut share = message_share(&self.call).await?;
        let (mut step, transaction) = lend(transaction, |transaction| {
            let cursor = read?.in_transaction(transaction);
            Ok(cursor.map_err(|error| error.in_stream())?.advance())
        })
        .await?;
        loop {
            let mut reply = reply(&transaction);
            let mut rest = None;
            match step {
                Ok((rows, cursor)) => (reply.rows, rest) = (Some(rows), cursor),
                Err(error) => reply.error = Some(error),
            }
            reply.more = rest.is_some();
            let encoded = self.sink.encode(reply).await?;
            drop(share);
            self.await_client(self.sink.send_encoded(encoded)).await?;
            let Some(cursor) = rest else {
                return Ok(transaction);
            };
            share = message_share(&self.call).await?;
            step = Ok(self.call.make_rows(|| Ok(cursor.advance())).await?);
        }
    }

    async fn commit(&self, graph: &StoredGraph, transaction: Transaction) -> Result<(), Status> {
        // The commit waits for room in the log too, but here that takes no thread.
        let _ = graph.writable().await;
        let (call, graph) = (self.call.clone(), graph.clone());
        let commit = blocking(move |_| call.commit(&graph, transaction)).await?;
        // Not under the idle timeout, whose error says that the transaction was rolled back.
        let reply = TransactResponse {
            revision: commit.revision.0,
            ranks: commit.ranks,
            ..TransactResponse::default()
        };
        self.sink.send(reply).await
    }
}
