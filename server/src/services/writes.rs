//! `WriteService`. The unary write is here; each streaming method has a file of its own.

use hubline_model::Commit;
use hubline_proto::{
    Malformed,
    headers::IDEMPOTENCY_KEY,
    v1::{self, write_service_server::WriteService},
};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use super::{load, transact, write_stream};
use crate::{
    admission::Account,
    call::{Call, blocking},
    refusal::{OrStatus, Refusal},
    reply_stream::{ReplyStream, Streamed},
};

/// A transaction up to this size is decoded and tried on the tokio worker: that takes less time than handing it
/// to another thread would.
const INLINE_BYTES: usize = 1024;

pub(super) struct Writes;

/// What the decoder of operations asks before it allocates more.
pub(super) fn admit_decoded(account: &Account, bytes: u64) -> Result<(), v1::Error> {
    account.admit_growth(bytes).map_err(|full| full.in_stream())
}

async fn write(
    call: &Call,
    request: v1::WriteRequest,
    key: Option<String>,
) -> Result<Commit, Status> {
    let graph = call.graph(&request.graph)?;
    let transaction = request.transaction.unwrap_or_default();
    let is_small = transaction.encoded_len() <= INLINE_BYTES;
    let ops = if is_small {
        transaction.ops()?
    } else {
        let account = call.state.account.clone();
        blocking(move |_| Ok(transaction.admitted_ops(&|bytes| admit_decoded(&account, bytes))?))
            .await?
    };
    call.state.account.admit_ops(&ops)?;
    graph.writable().await.or_status()?;

    let engine = graph.engine();
    let outcome = match key {
        Some(key) => blocking(move |_| Ok(engine.write_once(&key, &ops))).await?,
        None => match is_small.then(|| engine.try_write(&ops)).flatten() {
            Some(outcome) => outcome,
            None => blocking(move |_| Ok(engine.write(&ops))).await?,
        },
    };
    let committed = outcome.as_ref().ok().map(|commit| commit.revision);
    graph
        .verdict(committed, graph.settled().await)
        .or_status()?;
    outcome.or_status()
}

#[tonic::async_trait]
impl WriteService for Writes {
    type WriteStreamStream = ReplyStream<v1::WriteStreamResponse>;
    type TransactStream = ReplyStream<v1::TransactResponse>;

    async fn write(
        &self,
        request: Request<v1::WriteRequest>,
    ) -> Result<Response<v1::Commit>, Status> {
        let key = request
            .metadata()
            .get(IDEMPOTENCY_KEY)
            .map(|key| key.to_str().map(str::to_owned));
        let key = key
            .transpose()
            .map_err(|_| Malformed::new("an idempotency key must be printable ASCII"))?;
        let (call, request) = Call::of(request)?;
        let outcome = write(&call, request, key).await;
        if outcome.is_err() {
            call.state.metrics.rejections.inc();
        }
        Ok(Response::new(outcome?.into()))
    }

    async fn write_stream(
        &self,
        request: Request<Streaming<v1::WriteStreamRequest>>,
    ) -> Streamed<v1::WriteStreamResponse> {
        let (call, requests) = Call::with_requests(request)?;
        call.session(|call, sink| write_stream::run(call, requests, sink))
    }

    async fn load(
        &self,
        request: Request<Streaming<v1::LoadRequest>>,
    ) -> Result<Response<v1::LoadResponse>, Status> {
        let (call, requests) = Call::with_requests(request)?;
        Ok(Response::new(load::run(call, requests).await?.into()))
    }

    async fn transact(
        &self,
        request: Request<Streaming<v1::TransactRequest>>,
    ) -> Streamed<v1::TransactResponse> {
        let (call, requests) = Call::with_requests(request)?;
        let slot = call.state.transactions.take()?;
        call.stream_in(slot, |call, sink| transact::run(call, requests, sink))
    }
}
