//! What can go wrong, sorted by what the caller should do.

use std::{error::Error as _, iter};

use hubline_proto::{Malformed, status, v1};
use tonic::{Code, Status};

/// The result of a call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed call. Match on the variant or on [`Error::reason`], never on the message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An interactive transaction lost to another. Nothing changed; run it again.
    #[error(transparent)]
    Conflict(Box<Failure>),
    /// The request was refused and nothing changed. The same request will be refused again while
    /// the graph and the server's limits stay as they are.
    #[error(transparent)]
    Rejected(Box<Failure>),
    /// The server could not be reached, stopped, or did not answer in time. A write may or may
    /// not have committed, unless the reason is `NOT_LEADER`, `CATCHING_UP` or `NO_MAJORITY`.
    #[error(transparent)]
    Unavailable(Box<Failure>),
    /// A fault in the server or the protocol.
    #[error(transparent)]
    Internal(Box<Failure>),
}

/// The details of an [`Error`], which has a method for each.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    code: Code,
    reason: String,
    message: String,
}

impl Error {
    pub(crate) fn new(code: Code, reason: &str, message: impl Into<String>) -> Self {
        let failure = Box::new(Failure {
            code,
            reason: reason.to_owned(),
            message: message.into(),
        });
        match code {
            Code::Aborted => Self::Conflict(failure),
            Code::Unavailable | Code::Cancelled | Code::DeadlineExceeded => {
                Self::Unavailable(failure)
            }
            Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => Self::Internal(failure),
            _ => Self::Rejected(failure),
        }
    }

    /// For a stream that ends, with no error, where the protocol has more to come.
    pub(crate) fn cut_short() -> Self {
        let message = "the stream ended before the server had answered";
        Self::new(Code::Unavailable, "CONNECTION_LOST", message)
    }

    /// For a request that cannot be sent.
    pub(crate) fn unsendable(cause: Malformed) -> Self {
        Status::from(cause).into()
    }

    fn failure(&self) -> &Failure {
        match self {
            Self::Conflict(failure)
            | Self::Rejected(failure)
            | Self::Unavailable(failure)
            | Self::Internal(failure) => failure,
        }
    }

    /// The gRPC code.
    pub fn code(&self) -> Code {
        self.failure().code
    }

    /// The machine-readable cause, such as `EDGE_EXISTS`.
    pub fn reason(&self) -> &str {
        &self.failure().reason
    }

    /// The cause, for people.
    pub fn message(&self) -> &str {
        &self.failure().message
    }
}

/// The chain of causes, from `error` itself inwards.
pub(crate) fn causes<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    iter::successors(Some(error), |&error| error.source())
}

#[doc(hidden)]
impl From<Status> for Error {
    fn from(status: Status) -> Self {
        if let Some(reason) = status::reason(&status) {
            return Self::new(status.code(), reason, status.message());
        }
        // A status with a source was made on this side, from a failure of the transport.
        match status.source().and_then(|source| causes(source).last()) {
            Some(cause) if cause.is::<tonic::TimeoutExpired>() => {
                let message = "the deadline passed before the server answered";
                Self::new(Code::DeadlineExceeded, "DEADLINE_EXCEEDED", message)
            }
            Some(cause) => {
                let mut message = format!("the connection to the server failed: {cause}");
                // This is what a TLS alert, or an HTTP/1 response, looks like when read as a frame.
                let reason = cause.downcast_ref().and_then(h2::Error::reason);
                // The server discards a reply that waits unread while it is short of memory.
                if reason == Some(h2::Reason::ENHANCE_YOUR_CALM)
                    && cause.downcast_ref().is_some_and(h2::Error::is_reset)
                {
                    let message = "the server discarded the reply, which was not being read, \
                                   because other calls were short of memory (--memory-limit)";
                    return Self::new(Code::Unavailable, "MEMORY_LIMIT", message);
                }
                if reason == Some(h2::Reason::FRAME_SIZE_ERROR) {
                    message += "; it may need TLS, or not be a gRPC server";
                }
                Self::new(Code::Unavailable, "CONNECTION_LOST", message)
            }
            None if status.message().is_empty() => {
                Self::new(status.code(), "UNKNOWN", status.code().description())
            }
            None => Self::new(status.code(), "UNKNOWN", status.message()),
        }
    }
}

#[doc(hidden)]
impl From<v1::Error> for Error {
    fn from(error: v1::Error) -> Self {
        Self::new(error.code.into(), &error.reason, error.message)
    }
}

#[doc(hidden)]
impl From<Malformed> for Error {
    fn from(cause: Malformed) -> Self {
        let message = format!("the server's reply is malformed: {cause}");
        Self::new(Code::Internal, "MALFORMED_REPLY", message)
    }
}
