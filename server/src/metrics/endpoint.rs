//! The HTTP endpoint that Prometheus scrapes.

use std::{pin::pin, sync::Arc};

use http::{Method, Request, Response, StatusCode, header::CONTENT_TYPE};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio_stream::StreamExt;

use super::scrape;
use crate::{
    admission::{GREETING_TIME, connections},
    call::blocking,
    state::State,
};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The least that hyper allows. The endpoint takes no token, so a client may make it hold little.
const MAX_REQUEST_BYTES: usize = 8192;

/// Runs until it is dropped.
pub(crate) async fn serve(listener: TcpListener, state: Arc<State>) {
    let mut incoming = pin!(connections::accept(listener, state.clone()));
    while let Some(accepted) = incoming.next().await {
        let (stopping, state) = (state.stopping.clone(), state.clone());
        let service = service_fn(move |request| answer(request, state.clone()));
        // With a timer, hyper closes a connection that sends no request.
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(GREETING_TIME)
            .max_buf_size(MAX_REQUEST_BYTES)
            .serve_connection(TokioIo::new(accepted.socket), service);
        tokio::spawn(async move {
            let _slot = accepted.slot;
            stopping.run_until_cancelled(connection).await
        });
    }
}

async fn answer(request: Request<Incoming>, state: Arc<State>) -> http::Result<Response<String>> {
    let response = Response::builder();
    if request.uri().path() != "/metrics"
        || !matches!(*request.method(), Method::GET | Method::HEAD)
    {
        let hint = "The metrics are at GET /metrics.\n".to_owned();
        return response.status(StatusCode::NOT_FOUND).body(hint);
    }
    match blocking(move |_| Ok(scrape::text(&state))).await {
        Ok(Ok(text)) => response.header(CONTENT_TYPE, OPEN_METRICS).body(text),
        _ => response
            .status(StatusCode::INTERNAL_SERVER_ERROR)
            .body(String::new()),
    }
}
