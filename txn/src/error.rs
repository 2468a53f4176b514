//! Why a call failed. A failed call changes nothing.

use hubline_model::{
    Definition, EdgeId, Name, Subject, Value, ValueType, VertexKey, limits::MAX_VERTICES,
};

/// Why a call failed. A failed call changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    #[error("the transaction conflicts with one that committed after it began: {0}; retry it")]
    Conflict(String),
    #[error("vertex {0} does not exist")]
    VertexNotFound(VertexKey),
    #[error("edge {0} does not exist")]
    EdgeNotFound(Box<EdgeId>),
    #[error("edge {0} already exists")]
    EdgeExists(Box<EdgeId>),
    #[error("guard failed: {0}")]
    GuardFailed(String),
    #[error(
        "property {property:?} has type {expected}, fixed by its first write, and cannot take a value of type {found}"
    )]
    TypeMismatch {
        property: Name,
        expected: ValueType,
        found: ValueType,
    },
    #[error(
        "another vertex already exists with label {label:?} and {property:?} = {value}, which must be unique"
    )]
    UniqueViolation {
        label: Name,
        property: Name,
        value: Value,
    },
    #[error("there is no index on property {property:?} of label {label:?}")]
    IndexNotFound { label: Name, property: Name },
    #[error("there is already an index on property {property:?} of label {label:?}")]
    IndexExists { label: Name, property: Name },
    #[error("edge {0} is repeated, and the policy for duplicates does not allow that")]
    DuplicateEdge(Box<EdgeId>),
    #[error("{0}")]
    InvalidArgument(String),
    #[error("the limit on {what} is {limit}")]
    LimitExceeded { what: &'static str, limit: u64 },
    #[error("the commit could not be logged: {0}")]
    Journal(String),
    /// Like `UniqueViolation`, for several properties or for edges.
    #[error("another {} already exists with {} {:?} and {:?} = {values}, which must be unique",
        subject_words(.constraint).0, subject_words(.constraint).1, .constraint.label, .constraint.properties)]
    NotUnique {
        constraint: Box<Definition>,
        values: Value,
    },
    #[error("{0}")]
    PropertyRequired(String),
    #[error("the {constraint} cannot be created: {cause}")]
    ConstraintNotMet {
        constraint: Box<Definition>,
        cause: Box<Error>,
    },
    #[error("the graph already has the {0}")]
    DefinitionExists(Box<Definition>),
    #[error("there is no {} named {name:?}", if *.is_constraint { "constraint" } else { "index" })]
    DefinitionNotFound { name: Name, is_constraint: bool },
    /// The graph is on a node of a cluster that takes no writes at present.
    #[error(
        "this node does not lead its cluster, or has lost touch with a majority; nothing was written"
    )]
    NotLeader,
}

fn subject_words(definition: &Definition) -> (&'static str, &'static str) {
    match definition.subject {
        Subject::Vertices => ("vertex", "label"),
        Subject::Edges => ("edge", "type"),
    }
}

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Run the transaction again.
    Conflict,
    /// Something that the request names is absent.
    NotFound,
    /// Something that the request adds is there.
    AlreadyExists,
    /// The graph is not in the state that the request demands.
    FailedPrecondition,
    /// Fix the request.
    InvalidArgument,
    /// Make the request smaller.
    LimitExceeded,
    /// Stop writing: the graph takes no commits.
    Unavailable,
}

impl Error {
    /// What the caller should do.
    pub fn kind(&self) -> ErrorKind {
        self.classify().0
    }

    /// The cause, as a constant that programs can match on.
    pub fn reason(&self) -> &'static str {
        self.classify().1
    }

    fn classify(&self) -> (ErrorKind, &'static str) {
        match self {
            Self::Conflict(_) => (ErrorKind::Conflict, "CONFLICT"),
            Self::VertexNotFound(_) => (ErrorKind::NotFound, "VERTEX_NOT_FOUND"),
            Self::EdgeNotFound(_) => (ErrorKind::NotFound, "EDGE_NOT_FOUND"),
            Self::IndexNotFound { .. } => (ErrorKind::NotFound, "INDEX_NOT_FOUND"),
            Self::EdgeExists(_) => (ErrorKind::AlreadyExists, "EDGE_EXISTS"),
            Self::IndexExists { .. } => (ErrorKind::AlreadyExists, "INDEX_EXISTS"),
            Self::UniqueViolation { .. } => (ErrorKind::AlreadyExists, "UNIQUE_VIOLATION"),
            Self::NotUnique { .. } => (ErrorKind::AlreadyExists, "UNIQUE_VIOLATION"),
            Self::PropertyRequired(_) => (ErrorKind::FailedPrecondition, "PROPERTY_REQUIRED"),
            Self::ConstraintNotMet { .. } => (ErrorKind::FailedPrecondition, "CONSTRAINT_NOT_MET"),
            Self::DefinitionExists(existing) => match existing.kind.is_constraint() {
                true => (ErrorKind::AlreadyExists, "CONSTRAINT_EXISTS"),
                false => (ErrorKind::AlreadyExists, "INDEX_EXISTS"),
            },
            Self::DefinitionNotFound { is_constraint, .. } => match is_constraint {
                true => (ErrorKind::NotFound, "CONSTRAINT_NOT_FOUND"),
                false => (ErrorKind::NotFound, "INDEX_NOT_FOUND"),
            },
            Self::DuplicateEdge(_) => (ErrorKind::AlreadyExists, "DUPLICATE_EDGE"),
            Self::GuardFailed(_) => (ErrorKind::FailedPrecondition, "GUARD_FAILED"),
            Self::TypeMismatch { .. } => (ErrorKind::InvalidArgument, "TYPE_MISMATCH"),
            Self::InvalidArgument(_) => (ErrorKind::InvalidArgument, "INVALID_ARGUMENT"),
            Self::LimitExceeded { .. } => (ErrorKind::LimitExceeded, "LIMIT_EXCEEDED"),
            Self::Journal(_) => (ErrorKind::Unavailable, "LOG_FAILED"),
            Self::NotLeader => (ErrorKind::Unavailable, "NOT_LEADER"),
        }
    }

    /// Fails if `amount` is above `limit`.
    #[inline]
    pub(crate) fn check_limit(what: &'static str, amount: usize, limit: usize) -> Result<(), Self> {
        if amount > limit {
            Err(Self::LimitExceeded {
                what,
                limit: limit as u64,
            })
        } else {
            Ok(())
        }
    }

    pub(crate) fn no_rank_left() -> Self {
        Self::LimitExceeded {
            what: "the rank of an edge",
            limit: u64::MAX,
        }
    }
}

impl From<hubline_storage::Full> for Error {
    fn from(_: hubline_storage::Full) -> Self {
        Self::LimitExceeded {
            what: "vertices in a graph",
            limit: MAX_VERTICES.into(),
        }
    }
}
