//! Why bytes are no request.

/// Why bytes are no request.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// They break the protocol, so the connection should be closed.
    #[error("the message is malformed: {0}")]
    Malformed(String),
    /// The message is sound, but has a value that Hubline cannot hold. The connection can go on.
    #[error("{0}")]
    Unsupported(String),
    /// The caller refused the memory for what the message decodes to.
    #[error("there is no room for what the message decodes to")]
    NoRoom,
}

impl Error {
    #[cold]
    pub(crate) fn malformed(cause: impl Into<String>) -> Self {
        Self::Malformed(cause.into())
    }
}

impl From<hubline_model::time::TimeError> for Error {
    fn from(cause: hubline_model::time::TimeError) -> Self {
        Self::Unsupported(cause.to_string())
    }
}
