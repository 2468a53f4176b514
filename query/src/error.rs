//! Why a query was refused or stopped.

use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not openCypher.
    Syntax,
    /// The text uses a part of the language that Hubline lacks, or writes where it may only read.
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
    /// The transaction lost to another, and can be run again.
    Conflict,
    /// The graph refused a write: see [`Error::rejection`].
    Rejected,
}

/// The class that openCypher gives an error, which is what drivers tell errors apart by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorClass {
    /// The text is malformed, or can be seen to be wrong without data.
    Syntax,
    /// The query asks for what cannot be done, such as a MERGE on null.
    Semantic,
    /// A parameter has no value.
    ParameterMissing,
    /// A value is of the wrong type.
    Type,
    /// A value is of the right type, and still not allowed.
    Argument,
    /// An overflow, or a division by zero.
    Arithmetic,
    /// A vertex or an edge is used after its deletion.
    EntityNotFound,
    /// A write would break a rule of the graph.
    ConstraintVerification,
    /// A procedure does not exist, or has failed.
    Procedure,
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

impl Position {
    /// The place of a byte of `text`.
    pub(crate) fn of(text: &str, offset: usize) -> Option<Self> {
        let before = text.get(..offset)?;
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        Some(Self {
            line: before.matches('\n').count() + 1,
            column: last_line.chars().count() + 1,
        })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// Why a query was refused or stopped. `Display` gives the cause and its position.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    /// `None` unwinds a worker whose rows are no longer wanted; it never leaves the crate.
    kind: Option<ErrorKind>,
    class: Option<ErrorClass>,
    rejection: Option<hubline_txn::Error>,
    /// The code and the reason with which a server has refused what a procedure asked of it.
    refusal: Option<(i32, String)>,
    message: String,
    offset: Option<usize>,
    position: Option<Position>,
}

impl Error {
    /// What the caller should do.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind.unwrap_or(ErrorKind::Cancelled)
    }

    /// The class in openCypher. A limit, a deadline, a cancellation and a conflict have none.
    pub fn class(&self) -> Option<ErrorClass> {
        self.0.class.or(match self.kind() {
            ErrorKind::Syntax | ErrorKind::Unsupported | ErrorKind::Invalid => {
                Some(ErrorClass::Syntax)
            }
            ErrorKind::Evaluation => Some(ErrorClass::Argument),
            _ => None,
        })
    }

    /// Why the graph refused a write or a commit, if it did.
    pub fn rejection(&self) -> Option<&hubline_txn::Error> {
        self.0.rejection.as_ref()
    }

    /// The failure of a procedure, for its body to return.
    pub fn procedure(cause: impl fmt::Display) -> Self {
        Self::evaluation(cause.to_string()).of_class(ErrorClass::Procedure)
    }

    /// The failure of a procedure that has a code and a reason of the server that added it.
    #[doc(hidden)]
    pub fn refused(code: i32, reason: &str, message: &str) -> Self {
        let mut error = Self::procedure(message);
        error.0.refusal = Some((code, reason.to_owned()));
        error
    }

    /// The code and the reason that [`Error::refused`] was given.
    #[doc(hidden)]
    pub fn refusal(&self) -> Option<(i32, &str)> {
        let (code, reason) = self.0.refusal.as_ref()?;
        Some((*code, reason))
    }

    /// The cause as a constant that programs may match on.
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
            ErrorKind::Conflict | ErrorKind::Rejected => self
                .rejection()
                .map_or("QUERY_EVALUATION", hubline_txn::Error::reason),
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
            class: None,
            rejection: None,
            refusal: None,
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

    pub(crate) fn of_class(mut self, class: ErrorClass) -> Self {
        self.0.class = Some(class);
        self
    }

    pub(crate) fn with_note(mut self, note: &str) -> Self {
        self.0.message = format!("{}; {note}", self.0.message);
        self
    }

    pub(crate) fn wrong_type(message: impl Into<String>) -> Self {
        Self::evaluation(message).of_class(ErrorClass::Type)
    }

    pub(crate) fn arithmetic(message: &str) -> Self {
        Self::evaluation(message).of_class(ErrorClass::Arithmetic)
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
        self.0.position = self.0.offset.and_then(|offset| Position::of(text, offset));
        self
    }
}

impl From<hubline_txn::Error> for Error {
    fn from(cause: hubline_txn::Error) -> Self {
        use hubline_txn::ErrorKind as Cause;
        let (kind, class) = match cause.kind() {
            Cause::Conflict => (ErrorKind::Conflict, None),
            Cause::AlreadyExists | Cause::FailedPrecondition => (
                ErrorKind::Rejected,
                Some(ErrorClass::ConstraintVerification),
            ),
            Cause::InvalidArgument => (ErrorKind::Rejected, Some(ErrorClass::Argument)),
            _ => (ErrorKind::Rejected, None),
        };
        let mut error = Self::new(kind, cause.to_string());
        (error.0.class, error.0.rejection) = (class, Some(cause));
        error
    }
}

impl From<hubline_model::time::TimeError> for Error {
    fn from(cause: hubline_model::time::TimeError) -> Self {
        Self::evaluation(cause.to_string())
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.position {
            write!(f, "{position}: ")?;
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
