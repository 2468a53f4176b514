//! HTTP/1.1, on the same port as the other protocols: the console's page, the JSON interface beneath
//! it, and WebSockets for Bolt.

mod api;
mod failure;
mod input;
mod origin;
mod reply;
mod text;
mod values;
mod websocket;

use std::{
    convert::Infallible,
    future::pending,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use http::{Method, Request, Response};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::time::{sleep_until, timeout};

use self::{reply::Body, websocket::Upgrade};
use crate::{
    admission::{Awaited, GREETING_TIME, Holder, Socket, connections::Connection},
    state::State,
};

/// The head of a request is buffered whole before any token in it is seen. A browser sends the
/// cookies of every other server on the same host, so this is twice the least that hyper allows.
const MAX_HEAD_BYTES: usize = 16 << 10;

/// What the requests of one connection share.
struct Session {
    state: Arc<State>,
    holder: Arc<Holder>,
    upgrade: Upgrade,
    /// Whether a request has shown a token, or needed none.
    is_known: AtomicBool,
}

/// Answers the requests of a connection until it closes.
pub(crate) async fn serve(connection: Connection, socket: Socket, state: Arc<State>) {
    let session = &Session {
        state: state.clone(),
        holder: connection.holder.clone(),
        upgrade: Upgrade::default(),
        is_known: AtomicBool::new(false),
    };
    let service =
        service_fn(
            move |request| async move { Ok::<_, Infallible>(session.answer(request).await) },
        );
    let http = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(GREETING_TIME)
        .max_buf_size(MAX_HEAD_BYTES)
        // A reply is then kept as it is until it is written, and not copied.
        .writev(true)
        .serve_connection(TokioIo::new(socket), service)
        .with_upgrades();
    let mut http = pin!(http);
    let is_stranger = async {
        sleep_until(connection.greeting_ends).await;
        if session.is_known.load(Relaxed) {
            pending::<()>().await;
        }
    };
    let grace = tokio::select! {
        _ = &mut http => return session.upgrade.follow(connection, state.clone()).await,
        _ = connection.holder.ended() => return,
        () = is_stranger => GREETING_TIME,
        () = state.stopping.cancelled() => state.config.stop_grace,
    };
    http.as_mut().graceful_shutdown();
    let _ = timeout(grace, http).await;
}

impl Session {
    async fn answer(&self, mut request: Request<Incoming>) -> Response<Body> {
        let (headers, config) = (request.headers(), &self.state.config);
        if !origin::is_allowed(headers, config) {
            return reply::of_failure(&origin::foreign_page());
        }
        if websocket::is_requested(headers) {
            return self.upgrade.answer(&mut request).map(reply::body_of);
        }
        let file = hubline_console::file(request.uri().path());
        if let Err(failure) = origin::check_address(headers, config, file.is_some()) {
            return reply::of_failure(&failure);
        }
        let permissions = origin::permissions(headers);
        let mut response = match (request.method(), file) {
            (&Method::GET | &Method::HEAD, Some(file)) => reply::of_file(file),
            // A browser asks in this way whether a page of another origin may send its request.
            (&Method::OPTIONS, _) => Response::new(reply::body_of(String::new())),
            _ => self.call(request).await,
        };
        response.headers_mut().extend(permissions);
        response
    }

    async fn call(&self, request: Request<Incoming>) -> Response<Body> {
        let caller = self.state.identify_bearer(request.headers());
        self.is_known.fetch_or(caller.is_known(), Relaxed);
        // An idle connection is closed soon anyway, so from here on only an unread reply counts as a stall.
        if caller.is_known() {
            self.holder.end_wait(Awaited::NextMessage);
        }
        match api::answer(&self.state, caller, request).await {
            Ok(reply) => reply.into_response(&self.holder),
            Err(failure) => reply::of_failure(&failure),
        }
    }
}

/// A response in plain text.
fn text(status: http::StatusCode, body: &str) -> Response<String> {
    let response = Response::builder()
        .status(status)
        .header(http::header::CONTENT_TYPE, "text/plain; charset=utf-8");
    response.body(body.to_owned()).expect("the header is valid")
}
