//! From the errors of other crates to gRPC statuses.

use std::fmt::Display;

use hubline_proto::{status::refusal, v1};
use hubline_txn::ErrorKind;
use tonic::{Code, Status};

use crate::admission::{DenialKind, Denied};

/// An error that a client may be shown.
pub(crate) trait Refusal: Display {
    /// The gRPC code and the machine-readable reason.
    fn classify(&self) -> (Code, &'static str);

    fn status(&self) -> Status {
        let (code, reason) = self.classify();
        refusal(code, reason, self.to_string())
    }

    /// The form that leaves a stream open.
    fn in_stream(&self) -> v1::Error {
        let (code, reason) = self.classify();
        v1::Error::new(code, reason, self.to_string())
    }
}

pub(crate) fn code_of(kind: ErrorKind) -> Code {
    match kind {
        ErrorKind::Conflict => Code::Aborted,
        ErrorKind::NotFound => Code::NotFound,
        ErrorKind::AlreadyExists => Code::AlreadyExists,
        ErrorKind::FailedPrecondition => Code::FailedPrecondition,
        ErrorKind::InvalidArgument => Code::InvalidArgument,
        ErrorKind::LimitExceeded => Code::ResourceExhausted,
        ErrorKind::Unavailable => Code::Unavailable,
        _ => Code::Internal,
    }
}

impl Refusal for hubline_txn::Error {
    fn classify(&self) -> (Code, &'static str) {
        (code_of(self.kind()), self.reason())
    }
}

impl Refusal for hubline_durability::Error {
    fn classify(&self) -> (Code, &'static str) {
        (code_of(self.kind()), self.reason())
    }
}

impl Refusal for Denied {
    fn classify(&self) -> (Code, &'static str) {
        let (kind, reason) = self.class();
        let code = match kind {
            DenialKind::Unauthenticated => Code::Unauthenticated,
            DenialKind::Forbidden => Code::PermissionDenied,
            DenialKind::NotFound => Code::NotFound,
            DenialKind::Limit => Code::ResourceExhausted,
            DenialKind::Deadline => Code::DeadlineExceeded,
            DenialKind::Expired => Code::FailedPrecondition,
            DenialKind::Cancelled => Code::Cancelled,
            DenialKind::Unavailable => Code::Unavailable,
        };
        (code, reason)
    }
}

impl From<Denied> for Status {
    fn from(denied: Denied) -> Self {
        denied.status()
    }
}

pub(crate) trait OrStatus<T> {
    fn or_status(self) -> Result<T, Status>;
}

impl<T, E: Refusal> OrStatus<T> for Result<T, E> {
    fn or_status(self) -> Result<T, Status> {
        self.map_err(|error| error.status())
    }
}

/// For a panic, whose message the panic hook has logged. It may hold another graph's data, so the
/// client does not get it.
pub(crate) fn panicked() -> Status {
    let message = "the call hit a fault in the server; the server's log has the details";
    refusal(Code::Internal, "INTERNAL", message)
}

pub(crate) fn stopping() -> Status {
    Denied::Stopping.into()
}

/// For work whose call has ended, so that no client sees it.
pub(crate) fn call_over() -> Status {
    refusal(Code::Cancelled, "CANCELLED", "the call is over")
}
