//! The request that turns a connection into a WebSocket (RFC 6455), which then carries Bolt. It is
//! how a driver in a browser connects.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{
    HeaderMap, HeaderValue, Method, Request, Response, StatusCode,
    header::{CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE},
};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use super::text;
use crate::{
    admission::{Socket, connections::Connection},
    bolt::{self, Carrier},
    state::State,
};

/// The standard appends this to the client's key, and the answer is a digest of both.
const KEY_SUFFIX: &[u8] = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const VERSION: HeaderValue = HeaderValue::from_static("13");

/// The upgrade of one connection, once it has been granted.
#[derive(Default)]
pub(super) struct Upgrade(Mutex<Option<OnUpgrade>>);

pub(super) fn is_requested(headers: &HeaderMap) -> bool {
    let protocol = headers.get(UPGRADE).map(HeaderValue::as_bytes);
    protocol.is_some_and(|protocol| protocol.eq_ignore_ascii_case(b"websocket"))
}

impl Upgrade {
    /// Answers a request for a WebSocket, whose origin has been checked.
    pub(super) fn answer<B>(&self, request: &mut Request<B>) -> Response<String> {
        let headers = request.headers();
        let is_sound =
            request.method() == Method::GET && headers.get(SEC_WEBSOCKET_VERSION) == Some(&VERSION);
        let Some(key) = headers.get(SEC_WEBSOCKET_KEY).filter(|_| is_sound) else {
            let refusal = "A WebSocket is opened by GET, with a key and the version 13.\n";
            let mut response = text(StatusCode::BAD_REQUEST, refusal);
            response
                .headers_mut()
                .insert(SEC_WEBSOCKET_VERSION, VERSION);
            return response;
        };
        let proof = digest(
            &SHA1_FOR_LEGACY_USE_ONLY,
            &[key.as_bytes(), KEY_SUFFIX].concat(),
        );
        *self.0.lock() = Some(hyper::upgrade::on(request));
        let response = Response::builder()
            .status(StatusCode::SWITCHING_PROTOCOLS)
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "websocket")
            .header(SEC_WEBSOCKET_ACCEPT, BASE64_STANDARD.encode(proof));
        response.body(String::new()).expect("the headers are valid")
    }

    /// When HTTP has ended: serves Bolt, if the connection has become a WebSocket.
    pub(super) async fn follow(&self, connection: Connection, state: Arc<State>) {
        let Some(upgrade) = self.0.lock().take() else {
            return;
        };
        let parts = upgrade.await.map(|it| it.downcast::<TokioIo<Socket>>());
        if let Ok(Ok(parts)) = parts {
            let carrier = Carrier::WebSocket(parts.read_buf.to_vec());
            drop(parts.read_buf);
            Box::pin(bolt::serve(
                connection,
                parts.io.into_inner(),
                carrier,
                state,
            ))
            .await;
        }
    }
}
