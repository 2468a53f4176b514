//! Responses. A body that waits for its client is charged to the connection until it is written.

use std::{convert::Infallible, sync::Arc};

use bytes::Bytes;
use http::{
    HeaderValue, Response,
    header::{
        CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, WWW_AUTHENTICATE,
        X_CONTENT_TYPE_OPTIONS,
    },
};
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::Code;

use super::failure::Failure;
use crate::admission::{Awaited, Holder, Share};

pub(super) type Body = UnsyncBoxBody<Bytes, Infallible>;

const JSON: &str = "application/json";

/// What a method of the interface answers with.
pub(super) enum Reply {
    /// One JSON value.
    Whole(Vec<u8>),
    /// JSON values, one a line, for as long as the client listens.
    Lines(ReceiverStream<Vec<u8>>),
}

impl From<serde_json::Value> for Reply {
    fn from(json: serde_json::Value) -> Self {
        Self::Whole(json.to_string().into_bytes())
    }
}

/// Bytes that hyper drops once it has written them.
struct Unread {
    bytes: Vec<u8>,
    connection: Arc<Holder>,
    _share: Share,
}

impl AsRef<[u8]> for Unread {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Unread {
    fn drop(&mut self) {
        self.connection.end_wait(Awaited::Reading);
    }
}

fn line(mut bytes: Vec<u8>, connection: &Arc<Holder>) -> Bytes {
    bytes.reserve_exact(1);
    bytes.push(b'\n');
    let mut share = connection.share("the reply");
    share.charge(bytes.capacity() as u64);
    connection.begin_wait(Awaited::Reading);
    Bytes::from_owner(Unread {
        bytes,
        connection: connection.clone(),
        _share: share,
    })
}

fn response(media_type: &'static str, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    let headers = [
        (CONTENT_TYPE, media_type),
        (
            CONTENT_SECURITY_POLICY,
            hubline_console::CONTENT_SECURITY_POLICY,
        ),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        (CACHE_CONTROL, "no-store"),
    ];
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    response.headers_mut().extend(headers);
    response
}

impl Reply {
    pub(super) fn into_response(self, connection: &Arc<Holder>) -> Response<Body> {
        match self {
            Self::Whole(bytes) => response(JSON, Full::new(line(bytes, connection)).boxed_unsync()),
            Self::Lines(lines) => {
                let connection = connection.clone();
                let frames = lines.map(move |bytes| Ok(Frame::data(line(bytes, &connection))));
                response(
                    "application/x-ndjson",
                    StreamBody::new(frames).boxed_unsync(),
                )
            }
        }
    }
}

pub(super) fn body_of(text: String) -> Body {
    Full::from(text).boxed_unsync()
}

pub(super) fn of_file(file: hubline_console::File) -> Response<Body> {
    response(file.media_type, Full::from(file.content).boxed_unsync())
}

pub(super) fn of_failure(failure: &Failure) -> Response<Body> {
    let mut response = response(JSON, body_of(format!("{}\n", failure.to_json())));
    *response.status_mut() = failure.http_status();
    if failure.status.code() == Code::Unauthenticated {
        let scheme = HeaderValue::from_static("Bearer");
        response.headers_mut().insert(WWW_AUTHENTICATE, scheme);
    }
    response
}
