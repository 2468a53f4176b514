//! HTTP/1.1, on the same port as the other protocols.

mod origin;
mod websocket;

use std::{convert::Infallible, pin::pin, sync::Arc};

use http::{
    Request, Response, StatusCode,
    header::{CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS},
};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::time::{sleep_until, timeout};

use self::websocket::Upgrade;
use crate::{
    admission::{GREETING_TIME, Socket, connections::Connection},
    state::State,
};

/// The head of a request is buffered whole before any token in it is seen. A browser sends the
/// cookies of every other server on the same host, so this is twice the least that hyper allows.
const MAX_HEAD_BYTES: usize = 16 << 10;

/// Answers the requests of a connection until it closes.
pub(crate) async fn serve(connection: Connection, socket: Socket, state: Arc<State>) {
    let upgrade = Upgrade::default();
    let service = service_fn(|mut request| {
        let response = answer(&mut request, &upgrade, &state);
        async { Ok::<_, Infallible>(response) }
    });
    let http = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(GREETING_TIME)
        .max_buf_size(MAX_HEAD_BYTES)
        .serve_connection(TokioIo::new(socket), service)
        .with_upgrades();
    let mut http = pin!(http);
    tokio::select! {
        _ = &mut http => return upgrade.follow(connection, state.clone()).await,
        () = sleep_until(connection.greeting_ends) => {}
        _ = connection.holder.ended() => {}
        () = state.stopping.cancelled() => {}
    }
    http.as_mut().graceful_shutdown();
    let _ = timeout(GREETING_TIME, http).await;
}

fn answer(request: &mut Request<Incoming>, upgrade: &Upgrade, state: &State) -> Response<String> {
    if !origin::is_allowed(request.headers(), &state.config) {
        let refusal = "A page of this origin may not use the server (--allow-origin).\n";
        return text(StatusCode::FORBIDDEN, refusal);
    }
    if websocket::is_requested(request.headers()) {
        return upgrade.answer(request);
    }
    text(StatusCode::NOT_FOUND, "There is nothing at this path.\n")
}

fn text(status: StatusCode, body: &str) -> Response<String> {
    let mut response = Response::new(body.to_owned());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    let plain = HeaderValue::from_static("text/plain; charset=utf-8");
    headers.insert(CONTENT_TYPE, plain);
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
