//! The HTTP endpoint that Prometheus scrapes.

use std::{pin::pin, sync::Arc};

use http::{Method, Request, Response, StatusCode, header::CONTENT_TYPE};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio_stream::StreamExt;

use super::scrape;
use crate::{call::blocking, connections, state::State};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Runs until it is dropped.
pub(crate) async fn serve(listener: TcpListener, state: Arc<State>) {
    let mut incoming = pin!(connections::accept(listener, state.clone()));
    while let Some(socket) = incoming.next().await {
        let (stopping, state) = (state.stopping.clone(), state.clone());
        let service = service_fn(move |request| answer(request, state.clone()));
        // With a timer, hyper closes a connection that sends no request.
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .serve_connection(TokioIo::new(socket), service);
        tokio::spawn(stopping.run_until_cancelled_owned(connection));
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
