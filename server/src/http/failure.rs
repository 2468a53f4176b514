//! Why a request failed, as an HTTP status and a JSON object.

use http::StatusCode;
use hubline_proto::status::{reason, refusal};
use serde_json::{Map, Value as Json, json};
use tonic::{Code, Status};

use crate::{admission::Denied, refusal::Refusal};

/// A refusal with the code and the reason that gRPC would give it.
#[derive(Debug)]
pub(super) struct Failure {
    pub(super) status: Status,
    /// Further fields of the error, such as its place in a statement.
    fields: Map<String, Json>,
}

impl Failure {
    pub(super) fn new(code: Code, reason: &str, message: impl Into<String>) -> Self {
        refusal(code, reason, message).into()
    }

    /// A request that is not in the documented form.
    pub(super) fn malformed(message: impl Into<String>) -> Self {
        hubline_proto::Malformed::new(message).into()
    }

    pub(super) fn with(mut self, field: &str, value: impl Into<Json>) -> Self {
        self.fields.insert(field.to_owned(), value.into());
        self
    }

    pub(super) fn http_status(&self) -> StatusCode {
        match (self.status.code(), reason(&self.status)) {
            (_, Some("MESSAGE_TOO_LARGE")) => StatusCode::PAYLOAD_TOO_LARGE,
            (Code::Unauthenticated, _) => StatusCode::UNAUTHORIZED,
            (Code::PermissionDenied, _) => StatusCode::FORBIDDEN,
            (Code::NotFound, _) => StatusCode::NOT_FOUND,
            (Code::Unimplemented, _) => StatusCode::METHOD_NOT_ALLOWED,
            (Code::Aborted | Code::AlreadyExists | Code::FailedPrecondition, _) => {
                StatusCode::CONFLICT
            }
            (Code::InvalidArgument | Code::OutOfRange | Code::Cancelled, _) => {
                StatusCode::BAD_REQUEST
            }
            (Code::ResourceExhausted, _) => StatusCode::TOO_MANY_REQUESTS,
            (Code::DeadlineExceeded, _) => StatusCode::GATEWAY_TIMEOUT,
            (Code::Unavailable, _) => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    pub(super) fn to_json(&self) -> Json {
        let mut error = self.fields.clone();
        error.insert("reason".into(), reason(&self.status).into());
        error.insert("message".into(), self.status.message().into());
        json!({ "error": error })
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        let source = std::error::Error::source(&status);
        let position = source.and_then(|it| it.downcast_ref::<hubline_query::Error>()?.position());
        let failure = Self {
            status,
            fields: Map::new(),
        };
        match position {
            Some(place) => failure
                .with("line", place.line)
                .with("column", place.column),
            None => failure,
        }
    }
}

impl From<hubline_proto::Malformed> for Failure {
    fn from(cause: hubline_proto::Malformed) -> Self {
        Status::from(cause).into()
    }
}

impl From<Denied> for Failure {
    fn from(denied: Denied) -> Self {
        denied.status().into()
    }
}

impl From<hubline_durability::Error> for Failure {
    fn from(error: hubline_durability::Error) -> Self {
        error.status().into()
    }
}
