//! Errors on the wire: a gRPC code, a machine-readable reason, and a message for people.

use std::collections::HashMap;

use tonic::{Code, Status, metadata::MetadataMap};
use tonic_types::{ErrorDetails, StatusExt};

use crate::v1;

/// The trailer that has the reason.
#[doc(hidden)]
pub const REASON_TRAILER: &str = "hubline-reason";
const DOMAIN: &str = "hubline";

/// A status travels in headers, of which stock clients accept 8 KiB. The message is there twice:
/// percent-encoded, at up to 3 bytes a byte, and in base64.
const MAX_MESSAGE_BYTES: usize = 1200;

/// A status that carries `reason`, which is in upper snake case.
pub fn refusal(code: Code, reason: &str, message: impl Into<String>) -> Status {
    let mut trailers = MetadataMap::new();
    if let Ok(value) = reason.parse() {
        trailers.insert(REASON_TRAILER, value);
    }
    let details = ErrorDetails::with_error_info(reason, DOMAIN, HashMap::new());
    Status::with_error_details_and_metadata(code, shortened(message.into()), details, trailers)
}

/// The reason that [`refusal`] gave to a status.
pub fn reason(status: &Status) -> Option<&str> {
    status.metadata().get(REASON_TRAILER)?.to_str().ok()
}

/// Cuts the middle, where a long key or value is, and keeps the cause at either end.
fn shortened(message: String) -> String {
    if message.len() <= MAX_MESSAGE_BYTES {
        return message;
    }
    let head = message.floor_char_boundary(MAX_MESSAGE_BYTES / 2);
    let tail = message.ceil_char_boundary(message.len() - MAX_MESSAGE_BYTES / 2);
    format!("{}...{}", &message[..head], &message[tail..])
}

impl v1::Error {
    /// The in-stream form of [`refusal`].
    pub fn new(code: Code, reason: &str, message: impl Into<String>) -> Self {
        Self {
            code: code.into(),
            reason: reason.to_owned(),
            message: shortened(message.into()),
        }
    }
}

impl From<Status> for v1::Error {
    fn from(status: Status) -> Self {
        let reason = reason(&status).unwrap_or_default();
        Self::new(status.code(), reason, status.message())
    }
}

impl From<v1::Error> for Status {
    fn from(error: v1::Error) -> Self {
        refusal(error.code.into(), &error.reason, error.message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_message_keeps_both_ends_and_its_reason() {
        let message = format!("the edge {} exists", "é".repeat(5000));
        let status = refusal(Code::AlreadyExists, "EDGE_EXISTS", message);
        assert!(status.message().len() < 1300);
        assert!(status.message().starts_with("the edge é"));
        assert!(status.message().ends_with("é exists"));
        assert_eq!(reason(&status), Some("EDGE_EXISTS"));
        let info = status.get_details_error_info().unwrap();
        assert_eq!((&*info.reason, &*info.domain), ("EDGE_EXISTS", "hubline"));
    }
}
