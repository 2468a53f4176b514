//! Why a call is not let in, or may not go on.

use std::time::Duration;

use bytesize::ByteSize;

use super::GREETING_TIME;

/// A refusal. Its message names the limit, and the option that sets it.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Denied {
    #[error("the server needs a valid token (--token or HUBLINE_TOKEN)")]
    NoToken,
    #[error("this needs the {needed} right, and the token has the {held} right")]
    RightMissing {
        needed: &'static str,
        held: &'static str,
    },
    #[error("the {0} belongs to another token")]
    NotOwner(&'static str),
    #[error("the server has its limit of {limit} open {what}")]
    TooMany {
        limit: usize,
        what: &'static str,
        reason: &'static str,
    },
    #[error("the message has {size} bytes, and {what} may have at most {limit} bytes{option}")]
    MessageTooLarge {
        size: usize,
        limit: usize,
        what: &'static str,
        option: &'static str,
    },
    #[error("a request that needs no token must arrive within {GREETING_TIME:?}")]
    RequestTooSlow,
    #[error(
        "the server is at its memory limit of {limit} (--memory-limit), with {in_use} in use{}; \
         reads and deletes still work",
        if needed.0 > 0 { format!(" and {needed} more needed") } else { String::new() }
    )]
    NoRoomForData {
        limit: ByteSize,
        in_use: ByteSize,
        needed: ByteSize,
    },
    #[error(
        "the server is at its memory limit of {limit} (--memory-limit): {purpose} needs {needed} \
         more, with {in_use} in use and {by_others} reserved for other calls"
    )]
    NoRoomForCall {
        purpose: &'static str,
        needed: ByteSize,
        limit: ByteSize,
        in_use: ByteSize,
        by_others: ByteSize,
    },
    #[error(
        "the server ended this because it held {held} and had waited {waited:.1?} for its client, \
         while other calls were short of memory (--memory-limit)"
    )]
    Stalled { held: ByteSize, waited: Duration },
    #[error(
        "the server ended this stream because it had gone unread for {0:.1?}, and another call \
         needed its place (--max-streams)"
    )]
    Unread(Duration),
    #[error(
        "the server ended this snapshot because the old versions that it kept alive were filling \
         its memory (--memory-limit); take a new one"
    )]
    OldVersions,
    #[error("the {0} has lasted {1:?} (--max-snapshot-age)")]
    TooOld(&'static str, Duration),
    #[error(
        "there is no such snapshot: it was released, its graph was dropped, it went unused for \
         its time to live (--snapshot-ttl), or it lasted {0:?} (--max-snapshot-age)"
    )]
    NoSuchSnapshot(Duration),
    #[error(
        "the transaction was rolled back after {0:?} without a word from its client \
         (--transaction-idle-timeout)"
    )]
    Idle(Duration),
    #[error("the transaction was terminated because {0}")]
    Terminated(&'static str),
    #[error("the call's deadline passed")]
    DeadlinePassed,
    #[error("the server is stopping")]
    Stopping,
}

/// The classes of [`Denied`] that protocols have codes for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DenialKind {
    Unauthenticated,
    Forbidden,
    NotFound,
    Limit,
    Deadline,
    Expired,
    Cancelled,
    Unavailable,
}

impl Denied {
    /// The class, and the machine-readable reason.
    pub(crate) fn class(&self) -> (DenialKind, &'static str) {
        use DenialKind::*;
        match self {
            Self::NoToken => (Unauthenticated, "UNAUTHENTICATED"),
            Self::RightMissing { .. } => (Forbidden, "RIGHT_MISSING"),
            Self::NotOwner(_) => (Forbidden, "NOT_OWNER"),
            Self::TooMany { reason, .. } => (Limit, reason),
            Self::MessageTooLarge { .. } => (Limit, "MESSAGE_TOO_LARGE"),
            Self::RequestTooSlow => (Deadline, "REQUEST_TOO_SLOW"),
            Self::NoRoomForData { .. } | Self::NoRoomForCall { .. } | Self::Stalled { .. } => {
                (Limit, "MEMORY_LIMIT")
            }
            Self::Unread(_) => (Limit, "TOO_MANY_STREAMS"),
            Self::OldVersions | Self::TooOld(..) => (Limit, "SNAPSHOT_TOO_OLD"),
            Self::NoSuchSnapshot(_) => (NotFound, "SNAPSHOT_NOT_FOUND"),
            Self::Idle(_) => (Expired, "TRANSACTION_IDLE"),
            Self::Terminated(_) => (Cancelled, "TERMINATED"),
            Self::DeadlinePassed => (Deadline, "DEADLINE_EXCEEDED"),
            Self::Stopping => (Unavailable, "SERVER_STOPPING"),
        }
    }
}
