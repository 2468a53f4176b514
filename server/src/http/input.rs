//! What a request carries. Its body is reserved as it arrives, and again before it is decoded.

use std::time::Duration;

use http::Request;
use http_body::Body;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde::de::DeserializeOwned;
use tokio::time::timeout;
use tonic::Code;

use super::failure::Failure;
use crate::{
    admission::{Awaited, Denied, Share},
    call::{Call, blocking},
};

const MAX_JSON_BYTES: usize = 16 << 20;

/// How long a body that has begun may pause.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// What decoding takes for each JSON object and for each other value: first as JSON, and then as a parameter.
const OBJECT_BYTES: u64 = 1400;
const VALUE_BYTES: u64 = 192;

/// The whole body, if it has at most `limit` bytes. `what` names it in a refusal.
pub(super) async fn bytes(
    call: &Call,
    mut body: Incoming,
    what: &'static str,
    limit: usize,
) -> Result<(Vec<u8>, Share), Failure> {
    let (mut bytes, mut share) = (Vec::new(), call.holder.share("the request"));
    let declared = body
        .size_hint()
        .exact()
        .unwrap_or(0)
        .try_into()
        .unwrap_or(usize::MAX);
    let require_room = |size| {
        if size > limit {
            return Err(Denied::MessageTooLarge {
                size,
                limit,
                what,
                option: "",
            });
        }
        Ok(())
    };
    require_room(declared)?;
    loop {
        call.holder.begin_wait(Awaited::RestOfMessage);
        let frame = timeout(LONGEST_PAUSE, body.frame());
        let frame = call
            .state
            .stopping
            .run_until_cancelled(frame)
            .await
            .ok_or(Denied::Stopping)?;
        let frame = frame.map_err(|_| {
            let message = format!("the body of the request paused for {LONGEST_PAUSE:?}");
            Failure::new(Code::DeadlineExceeded, "REQUEST_TOO_SLOW", message)
        })?;
        call.holder.end_wait(Awaited::RestOfMessage);
        let Some(frame) = frame else {
            return Ok((bytes, share));
        };
        let frame = frame.map_err(|cause| Failure::malformed(cause.to_string()))?;
        let data = frame.into_data().unwrap_or_default();
        let size = bytes.len() + data.len();
        require_room(size)?;
        if size > bytes.capacity() {
            let most = if declared > 0 { declared } else { limit };
            let capacity = (2 * bytes.capacity()).min(most).max(size);
            share.grow(capacity as u64).await?;
            bytes.reserve_exact(capacity - bytes.len());
            share.shrink_to(capacity as u64);
        }
        bytes.extend_from_slice(&data);
    }
}

/// The body as a JSON object, and the share of what it decodes to. Its `Content-Type` is not
/// looked at, so that `curl -d` needs no header.
pub(super) async fn json<T: DeserializeOwned + Send + 'static>(
    call: &Call,
    request: Request<Incoming>,
) -> Result<(T, Share), Failure> {
    let (text, mut share) =
        bytes(call, request.into_body(), "a JSON request", MAX_JSON_BYTES).await?;
    let decoded = blocking(move |_| {
        let cost = |byte: &u8| match byte {
            b'{' => OBJECT_BYTES,
            b',' | b'[' | b':' => VALUE_BYTES,
            _ => 3,
        };
        share.blocking_grow(text.iter().map(cost).sum())?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        if let Some(digits) = hubline_formats::json::wide_integer(text) {
            return Ok(Err(format!(
                "{digits:.60} does not fit 64 bits, and a float would round it"
            )));
        }
        let decoded = serde_json::from_slice(text).map_err(|cause| cause.to_string());
        Ok(decoded.map(|decoded| (decoded, share)))
    });
    let invalid =
        |cause| Failure::malformed(format!("the body is not a valid request: {cause:.300}"));
    decoded.await?.map_err(invalid)
}

/// The names and values after the `?` of the request's address.
pub(super) fn options<B>(request: &Request<B>) -> Vec<(String, String)> {
    let query = request.uri().query().unwrap_or_default();
    form_urlencoded::parse(query.as_bytes())
        .into_owned()
        .collect()
}
