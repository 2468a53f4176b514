//! What can go wrong, sorted by what the caller should do about it.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use hubline_txn::{ErrorKind, Revision};

use crate::name::{MAX_GRAPH_NAME_BYTES, MAX_GRAPHS};

/// An error of a [`Database`](crate::Database) or of one of its graphs.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The graph refused the request, and is unchanged.
    #[error(transparent)]
    Engine(#[from] hubline_txn::Error),
    #[error(
        "{0:?} is not a graph name: use 1 to {MAX_GRAPH_NAME_BYTES} ASCII letters, digits, `_`, `-` \
         or `.`, and do not start with `-` or `.`"
    )]
    InvalidName(String),
    #[error("there is no graph named {0:?}")]
    GraphNotFound(String),
    #[error("the backup has no graph named {0:?}")]
    NotInBackup(String),
    #[error("a graph named {0:?} already exists")]
    GraphExists(String),
    #[error("a database holds at most {MAX_GRAPHS} graphs")]
    TooManyGraphs,
    #[error(
        "the changes after revision {asked} are no longer kept: the oldest revision that the feed can start from is {oldest}"
    )]
    #[non_exhaustive]
    NotRetained { asked: Revision, oldest: Revision },
    #[error("the graph has no revision {asked}: its latest is {latest}")]
    #[non_exhaustive]
    RevisionAhead { asked: Revision, latest: Revision },
    #[error("the graph {0:?} was dropped")]
    GraphDropped(String),
    #[error(
        "the graph {0:?} is not the one that was being followed: that one was dropped, or lost with a server in memory, and this one was restored or made anew"
    )]
    GraphReplaced(String),
    #[error("there is no rule of expiry on property {1:?} of {0:?}")]
    NoExpiryRule(String, String),
    #[error(
        "the node lost the lead of its cluster before a majority had confirmed the write, which may or may not have been committed"
    )]
    OutcomeUnknown,
    #[error(
        "the node is rebuilding its copy of a graph; try again in a moment, or on another node"
    )]
    CatchingUp,
    #[error("{} belongs to the node {node:?} of a cluster: start it with `--node {node}` and `--cluster`, or make a single server's directory of it with `hubline salvage`", directory.display())]
    #[non_exhaustive]
    NodeDirectory { directory: PathBuf, node: String },
    #[error("a node of a cluster checkpoints all its graphs together")]
    Replicated,
    #[error("the database is closed")]
    Closed,
    #[error("the database is in memory, so it has no checkpoints")]
    InMemory,
    #[error("{} is in use by another Hubline process", .0.display())]
    Locked(PathBuf),
    #[error("{} is not empty: name a new directory", .0.display())]
    NotEmpty(PathBuf),
    #[error("{} is not a Hubline data directory", .0.display())]
    NoDatabase(PathBuf),
    /// A call to the file system failed. Nothing that was stored is affected.
    #[error("cannot {action} {}: {cause}", file.display())]
    #[non_exhaustive]
    Io {
        action: &'static str,
        file: PathBuf,
        cause: Arc<io::Error>,
    },
    /// The log or the manifest could not be written. A commit that was waiting for the disk at
    /// that moment may or may not be there after a restart.
    #[error("writes are refused until a restart, because storage failed: {0}")]
    StorageFailed(Arc<Error>),
    /// Storage failed, and the durable state could not be read back either.
    #[error("the graph cannot be read until a restart, because storage failed: {0}")]
    Unreadable(Arc<Error>),
    /// A file is corrupt, cut short, or not the one that belongs in its place.
    #[error("{} is damaged at offset {offset}: {cause}", file.display())]
    #[non_exhaustive]
    Damaged {
        file: PathBuf,
        offset: u64,
        cause: String,
    },
    #[error("{} is missing", .0.display())]
    Missing(PathBuf),
    #[error(
        "{} has format version {version} (at offset 8), which needs a newer release of Hubline",
        file.display()
    )]
    #[non_exhaustive]
    NewerFormat { file: PathBuf, version: u32 },
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Engine(error) => error.kind(),
            Self::InvalidName(_) | Self::Damaged { .. } => ErrorKind::InvalidArgument,
            Self::GraphNotFound(_)
            | Self::GraphDropped(_)
            | Self::NoExpiryRule(..)
            | Self::NotInBackup(_)
            | Self::Missing(_)
            | Self::NoDatabase(_) => ErrorKind::NotFound,
            Self::GraphExists(_) | Self::NotEmpty(_) => ErrorKind::AlreadyExists,
            Self::TooManyGraphs => ErrorKind::LimitExceeded,
            Self::InMemory
            | Self::NodeDirectory { .. }
            | Self::Replicated
            | Self::NotRetained { .. }
            | Self::RevisionAhead { .. }
            | Self::GraphReplaced(_)
            | Self::Locked(_)
            | Self::NewerFormat { .. } => ErrorKind::FailedPrecondition,
            Self::OutcomeUnknown
            | Self::CatchingUp
            | Self::Closed
            | Self::Io { .. }
            | Self::StorageFailed(_)
            | Self::Unreadable(_) => ErrorKind::Unavailable,
        }
    }

    /// A stable name for the cause, for programs to match on.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Engine(error) => error.reason(),
            Self::InvalidName(_) => "INVALID_GRAPH_NAME",
            Self::GraphNotFound(_) | Self::NotInBackup(_) => "GRAPH_NOT_FOUND",
            Self::GraphExists(_) => "GRAPH_EXISTS",
            Self::TooManyGraphs => "TOO_MANY_GRAPHS",
            Self::NotRetained { .. } => "REVISION_NOT_RETAINED",
            Self::RevisionAhead { .. } => "REVISION_AHEAD",
            Self::GraphDropped(_) => "GRAPH_DROPPED",
            Self::GraphReplaced(_) => "GRAPH_REPLACED",
            Self::NoExpiryRule(..) => "EXPIRY_RULE_NOT_FOUND",
            Self::Closed => "CLOSED",
            Self::OutcomeUnknown => "OUTCOME_UNKNOWN",
            Self::CatchingUp => "CATCHING_UP",
            Self::NodeDirectory { .. } => "NODE_DIRECTORY",
            Self::Replicated => "REPLICATED",
            Self::InMemory => "IN_MEMORY",
            Self::Locked(_) => "DIRECTORY_LOCKED",
            Self::NotEmpty(_) => "DIRECTORY_NOT_EMPTY",
            Self::NoDatabase(_) => "NO_DATABASE",
            Self::Io { .. } => "IO_ERROR",
            Self::StorageFailed(_) | Self::Unreadable(_) => "STORAGE_FAILED",
            Self::Damaged { .. } => "DAMAGED",
            Self::Missing(_) => "FILE_MISSING",
            Self::NewerFormat { .. } => "NEWER_FORMAT",
        }
    }

    /// The error for a call that has committed something before it met this one, which must not say that nothing was written.
    #[doc(hidden)]
    pub fn after_a_commit(self) -> Self {
        match self {
            Self::CatchingUp | Self::Engine(hubline_txn::Error::NotLeader) => Self::OutcomeUnknown,
            other => other,
        }
    }

    pub(crate) const NOT_LEADER: Self = Self::Engine(hubline_txn::Error::NotLeader);

    pub(crate) fn io(action: &'static str, file: &Path, cause: io::Error) -> Self {
        let (file, cause) = (file.to_owned(), Arc::new(cause));
        Self::Io {
            action,
            file,
            cause,
        }
    }

    pub(crate) fn damaged(file: &Path, offset: u64, cause: impl ToString) -> Self {
        let (file, cause) = (file.to_owned(), cause.to_string());
        Self::Damaged {
            file,
            offset,
            cause,
        }
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Names the action and the file in the error of a call to the file system.
pub(crate) trait During<T> {
    fn during(self, action: &'static str, file: &Path) -> Result<T>;
}

impl<T> During<T> for io::Result<T> {
    fn during(self, action: &'static str, file: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, file, cause))
    }
}
