//! Why a query was refused or stopped.

use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not openCypher.
    Syntax,
    /// The text uses a part of openCypher that Hubline does not have.
    Unsupported,
    /// The query is well formed but means nothing: an unknown variable, a missing parameter.
    Invalid,
    /// An expression failed on the data: a division by zero, an operand of the wrong type.
    Evaluation,
    /// The query exceeds one of the fixed [`limits`](crate::limits).
    LimitExceeded,
    /// The query needs more memory than it may have.
    MemoryLimit,
    /// The deadline passed.
    DeadlineExceeded,
    /// The query was cancelled.
    Cancelled,
}

/// A place in the text of a query. Both numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The character within the line.
    pub column: usize,
}

/// Why a query was refused or stopped. `Display` gives the cause and its position.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    /// `None` unwinds a worker whose rows are no longer wanted; it never leaves the crate.
    kind: Option<ErrorKind>,
    message: String,
    offset: Option<usize>,
    position: Option<Position>,
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind.unwrap_or(ErrorKind::Cancelled)
    }

    /// The class of the error as a constant that programs may match on.
    pub fn reason(&self) -> &'static str {
        match self.kind() {
            ErrorKind::Syntax => "QUERY_SYNTAX",
            ErrorKind::Unsupported => "QUERY_UNSUPPORTED",
            ErrorKind::Invalid => "QUERY_INVALID",
            ErrorKind::Evaluation => "QUERY_EVALUATION",
            ErrorKind::LimitExceeded => "QUERY_LIMIT",
            ErrorKind::MemoryLimit => "QUERY_MEMORY_LIMIT",
            ErrorKind::DeadlineExceeded => "DEADLINE_EXCEEDED",
            ErrorKind::Cancelled => "CANCELLED",
        }
    }

    /// Where in the text the cause lies, if it lies in one place.
    pub fn position(&self) -> Option<Position> {
        self.0.position
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind: Some(kind),
            message: message.into(),
            offset: None,
            position: None,
        }))
    }

    pub(crate) fn syntax(offset: usize, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, message).at(offset)
    }

    pub(crate) fn invalid(offset: usize, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message).at(offset)
    }

    pub(crate) fn unsupported(offset: usize, feature: impl fmt::Display) -> Self {
        Self::new(
            ErrorKind::Unsupported,
            format!("{feature} is not supported"),
        )
        .at(offset)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::LimitExceeded, message)
    }

    pub(crate) fn evaluation(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Evaluation, message)
    }

    pub(crate) fn halt() -> Self {
        let mut error = Self::new(ErrorKind::Cancelled, "");
        error.0.kind = None;
        error
    }

    pub(crate) fn is_halt(&self) -> bool {
        self.0.kind.is_none()
    }

    /// Blames a byte of the text, unless the error has a more exact place or none makes sense.
    #[cold]
    pub(crate) fn at(mut self, offset: usize) -> Self {
        use ErrorKind::{Cancelled, DeadlineExceeded, MemoryLimit};
        if !matches!(self.kind(), Cancelled | DeadlineExceeded | MemoryLimit) {
            self.0.offset.get_or_insert(offset);
        }
        self
    }

    /// Turns the blamed byte into a line and a column of `text`.
    pub(crate) fn locate(mut self, text: &str) -> Self {
        if let Some(before) = self.0.offset.and_then(|offset| text.get(..offset)) {
            let last_line = before.rsplit('\n').next().unwrap_or_default();
            self.0.position = Some(Position {
                line: before.matches('\n').count() + 1,
                column: last_line.chars().count() + 1,
            });
        }
        self
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Position { line, column }) = self.position {
            write!(f, "line {line}, column {column}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// A piece of the user's text for a message: short, and with control characters escaped.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from("`");
    for (index, c) in text.chars().enumerate() {
        if index == 60 {
            quoted.push_str("...");
            break;
        } else if c.is_control() {
            quoted.extend(c.escape_default());
        } else {
            quoted.push(c);
        }
    }
    quoted + "`"
}
