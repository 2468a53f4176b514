//! The HTTP interface: its methods, and what each request passes on its way to one.

mod describe;
mod load;
mod preview;
mod query;
mod status;
mod watch;

use std::{sync::Arc, time::Instant};

use http::{Method, Request};
use hyper::body::Incoming;
use tonic::Code;

use super::{failure::Failure, reply::Reply};
use crate::{
    admission::{Caller, Right},
    call::Call,
    cluster::Demands,
    state::State,
};

#[derive(Clone, Copy)]
enum Endpoint {
    Query,
    Watch,
    Load,
    Schema,
    Language,
    Status,
    Cancel,
}

/// Each one's path, which is also its name in the metrics, its method, and the right that it needs at least.
const ENDPOINTS: &[(&str, Method, Right, Endpoint)] = &[
    ("/api/query", Method::POST, Right::Read, Endpoint::Query),
    ("/api/watch", Method::POST, Right::Read, Endpoint::Watch),
    ("/api/load", Method::POST, Right::Write, Endpoint::Load),
    ("/api/schema", Method::GET, Right::Read, Endpoint::Schema),
    (
        "/api/language",
        Method::GET,
        Right::Read,
        Endpoint::Language,
    ),
    ("/api/status", Method::GET, Right::Read, Endpoint::Status),
    ("/api/cancel", Method::POST, Right::Read, Endpoint::Cancel),
];

/// Takes one request from the check of its right to the record of how it went.
pub(super) async fn answer(
    state: &Arc<State>,
    caller: Caller,
    request: Request<Incoming>,
) -> Result<Reply, Failure> {
    let found = ENDPOINTS.iter().find(|it| it.0 == request.uri().path());
    let missing = || {
        Failure::new(
            Code::NotFound,
            "UNKNOWN_METHOD",
            "there is nothing at this path",
        )
    };
    let (path, method, right, endpoint) = found.ok_or_else(missing)?;
    if request.method() != method {
        let message = format!("{path} takes only {method}");
        return Err(Failure::new(Code::Unimplemented, "UNKNOWN_METHOD", message));
    }
    let started = Instant::now();
    let outcome = match Call::admit(state, caller, *right, None) {
        Err(denied) => Err(denied.into()),
        // Dropping the work is what cancels it, here and when the client leaves.
        Ok(call) => tokio::select! {
            biased;
            cause = call.interrupted() => Err(cause.into()),
            outcome = Box::pin(run(*endpoint, call.clone(), request)) => outcome,
        },
    };
    let code = outcome
        .as_ref()
        .map_or_else(|failure: &Failure| failure.status.code(), |_| Code::Ok);
    state
        .metrics
        .call_kind(path)
        .record(state, code, started.elapsed());
    outcome
}

async fn run(endpoint: Endpoint, call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    let mut demands = Demands::of(request.headers())?;
    demands.is_for_leader |= matches!(endpoint, Endpoint::Load);
    if !matches!(endpoint, Endpoint::Status | Endpoint::Language) {
        call.state.meet(&demands).await?;
    }
    match endpoint {
        Endpoint::Query => query::answer(call, request).await,
        Endpoint::Watch => watch::answer(call, request).await,
        Endpoint::Load => load::answer(call, request).await,
        Endpoint::Schema => describe::schema(call, request).await,
        Endpoint::Language => Ok(describe::language(&call)),
        Endpoint::Status => status::status(call).await,
        Endpoint::Cancel => status::cancel(call, request).await,
    }
}
