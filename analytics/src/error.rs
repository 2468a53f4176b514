//! Why an analysis gave no result.

use hubline_txn::{Name, ValueType, VertexKey};

use crate::{Algorithm, Setting};

/// Why an analysis gave no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    #[error("there is no algorithm {:?}; there are {}", .0, algorithm_names())]
    UnknownAlgorithm(String),
    #[error("{0} needs a {1}")]
    MissingSetting(Algorithm, Setting),
    #[error("{0} does not take `{1}`")]
    UnusedSetting(Algorithm, Setting),
    #[error("`{0}` and `{1}` cannot be used together")]
    ConflictingSettings(Setting, Setting),
    #[error("`{setting}` must be {wanted}, not {given}")]
    OutOfRange {
        setting: Setting,
        wanted: &'static str,
        given: String,
    },
    #[error("the {0} vertex {1} does not exist")]
    UnknownVertex(Setting, VertexKey),
    #[error("the {0} vertex {1} is not among the selected vertices")]
    UnselectedVertex(Setting, VertexKey),
    #[error("the graph has no label {0:?}")]
    UnknownLabel(Name),
    #[error("the graph has no edge type {0:?}")]
    UnknownType(Name),
    #[error("the graph has no edge property {0:?} to use as the weight")]
    UnknownWeight(Name),
    #[error("the edge property {0:?} is a {1}, but a weight must be a number")]
    WeightNotNumeric(Name, ValueType),
    #[error("an edge between {from} and {to} has the weight {weight}, but {rule}")]
    BadWeight {
        from: VertexKey,
        to: VertexKey,
        weight: f64,
        rule: &'static str,
    },
    #[error("the weights add up to more than a 64-bit float can hold")]
    WeightOverflow,
    #[error(
        "the weights at a vertex add up to less than 2.3e-308, which is too little to share out"
    )]
    WeightUnderflow,
    #[error("the edge condition failed: {0}")]
    ConditionFailed(String),
    #[error("the vertex condition failed: {0}")]
    VertexConditionFailed(String),
    #[error("the analysis was cancelled")]
    Cancelled,
    #[error("cannot start threads for the analysis: {0}")]
    NoThreads(String),
    #[error("{0}")]
    NoMemory(String),
}

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Fix the request.
    InvalidArgument,
    /// The request names something that the snapshot lacks.
    NotFound,
    /// The data does not suit the algorithm: fix it, or leave it out with a condition.
    FailedPrecondition,
    /// Nothing: it was asked for.
    Cancelled,
    /// Try again later.
    Unavailable,
    /// Ask for less, or later.
    LimitExceeded,
}

impl Error {
    /// What the caller should do.
    pub fn kind(&self) -> ErrorKind {
        self.class().0
    }

    /// A stable name for programs, such as `BAD_WEIGHT`.
    pub fn reason(&self) -> &'static str {
        self.class().1
    }

    fn class(&self) -> (ErrorKind, &'static str) {
        use ErrorKind::*;
        match self {
            Self::UnknownAlgorithm(_) => (InvalidArgument, "UNKNOWN_ALGORITHM"),
            Self::MissingSetting(..) => (InvalidArgument, "MISSING_SETTING"),
            Self::UnusedSetting(..) => (InvalidArgument, "UNUSED_SETTING"),
            Self::ConflictingSettings(..) => (InvalidArgument, "CONFLICTING_SETTINGS"),
            Self::OutOfRange { .. } => (InvalidArgument, "SETTING_OUT_OF_RANGE"),
            Self::UnknownVertex(..) => (NotFound, "VERTEX_NOT_FOUND"),
            Self::UnselectedVertex(..) => (NotFound, "VERTEX_NOT_SELECTED"),
            Self::UnknownLabel(_) => (NotFound, "LABEL_NOT_FOUND"),
            Self::UnknownType(_) => (NotFound, "EDGE_TYPE_NOT_FOUND"),
            Self::UnknownWeight(_) => (NotFound, "WEIGHT_NOT_FOUND"),
            Self::WeightNotNumeric(..) => (FailedPrecondition, "WEIGHT_NOT_NUMERIC"),
            Self::BadWeight { .. } | Self::WeightOverflow | Self::WeightUnderflow => {
                (FailedPrecondition, "BAD_WEIGHT")
            }
            Self::ConditionFailed(_) | Self::VertexConditionFailed(_) => {
                (InvalidArgument, "CONDITION_FAILED")
            }
            Self::Cancelled => (Cancelled, "CANCELLED"),
            Self::NoThreads(_) => (Unavailable, "NO_THREADS"),
            Self::NoMemory(_) => (LimitExceeded, "MEMORY_LIMIT"),
        }
    }
}

fn algorithm_names() -> String {
    let names: Vec<_> = Algorithm::ALL.iter().map(|each| each.name()).collect();
    names.join(", ")
}

/// Why a kernel stopped. Kernels know ids and not keys, so this is not yet an [`Error`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Halt {
    Cancelled,
    BadWeight {
        from: u32,
        to: u32,
        weight: f64,
        rule: &'static str,
    },
    WeightOverflow,
    WeightUnderflow,
    /// The cause is with the analysis's `Control`.
    NoMemory,
}

/// What a kernel, or a step of one, returns.
pub(crate) type Step<T = ()> = Result<T, Halt>;

impl Halt {
    pub(crate) fn explain(self, key: impl Fn(u32) -> VertexKey) -> Error {
        match self {
            Self::Cancelled => Error::Cancelled,
            Self::WeightOverflow => Error::WeightOverflow,
            Self::WeightUnderflow => Error::WeightUnderflow,
            Self::NoMemory => Error::NoMemory(String::new()),
            Self::BadWeight {
                from,
                to,
                weight,
                rule,
            } => Error::BadWeight {
                from: key(from),
                to: key(to),
                weight,
                rule,
            },
        }
    }
}
