//! `QueryService`: pattern queries.

use std::{
    ops::ControlFlow,
    sync::{Arc, atomic::AtomicBool},
};

use hubline_model::Datum;
use hubline_proto::{
    strings,
    v1::{self, query_service_server::QueryService},
};
use hubline_query::{ErrorKind, Query, QueryOptions, limits::MAX_QUERY_BYTES};
use hubline_txn::Snapshot;
use tonic::{Code, Request, Status};

use crate::{
    admission::GrowingShare,
    call::{Call, blocking},
    jobs::with_kernels,
    refusal::{OrStatus, Refusal},
    reply_stream::{ReplyStream, Sink, Streamed},
};

/// What the allocator and the stack keep for the thread that a query holds until it is read.
const THREAD_BYTES: u64 = 512 << 10;

/// What the tree and the plan of a query take for each byte of its text.
const PLANNING_BYTES: u64 = 48;

pub(super) struct Queries;

impl Refusal for hubline_query::Error {
    fn classify(&self) -> (Code, &'static str) {
        let code = match self.kind() {
            ErrorKind::LimitExceeded | ErrorKind::MemoryLimit => Code::ResourceExhausted,
            ErrorKind::DeadlineExceeded => Code::DeadlineExceeded,
            ErrorKind::Cancelled => Code::Cancelled,
            _ => Code::InvalidArgument,
        };
        (code, self.reason())
    }
}

#[tonic::async_trait]
impl QueryService for Queries {
    type QueryStream = ReplyStream<v1::QueryResponse>;

    async fn query(&self, request: Request<v1::QueryRequest>) -> Streamed<v1::QueryResponse> {
        let (call, mut request) = Call::of(request)?;
        call.stream(|call, sink| async move {
            let bytes =
                THREAD_BYTES + PLANNING_BYTES * request.text.len().min(MAX_QUERY_BYTES) as u64;
            let _share = call.holder.reserve("the query", bytes).await?;
            let view = call.view(request.source.take()).await?;
            blocking(move |cancel| {
                let query = Query::parse(&request.text).or_status()?;
                let mut options = options(&call, request, cancel)?;
                if query.calls_procedures() {
                    options.procedures = with_kernels(&call, &view.keeper);
                }
                answer(&query, &options, &view.snapshot, &sink)
            })
            .await
        })
    }
}

fn options(
    call: &Call,
    request: v1::QueryRequest,
    cancel: &Arc<AtomicBool>,
) -> Result<QueryOptions, Status> {
    let config = &call.state.config;
    let mut options = QueryOptions::default();
    let entries = request.parameters;
    options.parameters = v1::DatumMap { entries }.try_into()?;
    options.deadline = call.deadline.map(Into::into);
    options.cancel = Some(cancel.clone());
    options.threads = rayon::current_num_threads();
    options.memory_limit = match usize::try_from(request.memory_limit) {
        Ok(0) | Err(_) => config.limits.max_query_memory,
        Ok(asked) => asked.min(config.limits.max_query_memory),
    };
    options.shared_memory = Some(GrowingShare::new(call.holder.share("the query")));
    Ok(options)
}

fn answer(
    query: &Query,
    options: &QueryOptions,
    snapshot: &Snapshot,
    sink: &Sink<v1::QueryResponse>,
) -> Result<(), Status> {
    let prepared = query.prepare(snapshot, options).or_status()?;
    let send = |columns, rows: &[Vec<Datum>]| {
        sink.blocking_send(v1::QueryResponse {
            revision: snapshot.revision().0,
            columns,
            rows: rows.iter().map(|row| row[..].into()).collect(),
        })
    };
    send(strings(prepared.columns()), &[])?;
    prepared
        .stream(|rows| match send(Vec::new(), &rows) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        })
        .or_status()
}
