//! Conversions between messages and the data model.

mod batch;
mod datum;
mod element;
mod feed;
mod op;
mod schema;

use hubline_model::Name;
use tonic::{Code, Status};

use crate::{status::refusal, v1};

/// A message that stands for nothing in the data model, or a model value with no message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl Malformed {
    /// `cause` says what is wrong.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }

    /// For a variant that a later release of the model or the protocol has added.
    pub fn unknown(what: &str) -> Self {
        Self(format!(
            "{what} is of a kind that this release does not know"
        ))
    }
}

impl From<prost::DecodeError> for Malformed {
    fn from(error: prost::DecodeError) -> Self {
        Self(error.to_string())
    }
}

impl From<Malformed> for Status {
    fn from(error: Malformed) -> Self {
        refusal(Code::InvalidArgument, "MALFORMED_REQUEST", error.0)
    }
}

impl From<Malformed> for v1::Error {
    fn from(error: Malformed) -> Self {
        Status::from(error).into()
    }
}

/// Converts a field that must be set; `what` names it in the error.
pub fn required<M, T>(field: Option<M>, what: &str) -> Result<T, Malformed>
where
    T: TryFrom<M, Error = Malformed>,
{
    field
        .ok_or_else(|| Malformed(format!("{what} is missing")))?
        .try_into()
}

/// Converts every entry of a repeated field.
pub fn converted<M, T>(field: Vec<M>) -> Result<Vec<T>, Malformed>
where
    T: TryFrom<M, Error = Malformed>,
{
    field.into_iter().map(T::try_from).collect()
}

/// Names as the model holds them.
pub fn names(strings: Vec<String>) -> Vec<Name> {
    strings.into_iter().map(Name::from).collect()
}

/// Names as messages hold them.
pub fn strings(names: &[Name]) -> Vec<String> {
    names.iter().map(Name::to_string).collect()
}
