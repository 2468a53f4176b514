//! Why a read fails.

use std::io;

/// Why files could not be read. The message names the file, the line if there is one, the cause
/// and, where one helps, the flag of `hubline load`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file could not be opened, read or decompressed.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file.
        file: String,
        /// What the system or the decompressor said.
        cause: io::Error,
    },
    /// One row is wrong. [`skip_bad_rows`](super::ReadOptions::skip_bad_rows) would pass over it.
    #[error("{file}, line {line}: {cause}")]
    #[non_exhaustive]
    BadRow {
        /// The file.
        file: String,
        /// The line on which the row starts, from 1. In Parquet, the number of the row.
        line: u64,
        /// What is wrong with it.
        cause: String,
    },
    /// The file as a whole is damaged, ambiguous or beyond a limit.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    BadFile {
        /// The file.
        file: String,
        /// The line that showed it, from 1.
        line: Option<u64>,
        /// What is wrong with it.
        cause: String,
    },
    /// The receiver of the batches asked to stop.
    #[error("the load was stopped")]
    Stopped,
}

/// A [`ReadError`] that does not know its file yet.
#[derive(Debug)]
pub(super) enum Fault {
    Io(io::Error),
    Row(u64, String),
    File(Option<u64>, String),
    Stopped,
}

impl Fault {
    pub(super) fn file(cause: impl Into<String>) -> Self {
        Self::File(None, cause.into())
    }

    pub(super) fn at(line: u64, cause: impl Into<String>) -> Self {
        Self::File(Some(line), cause.into())
    }

    /// Gives a line to a fault of the file that has none.
    pub(super) fn or_line(self, line: u64) -> Self {
        match self {
            Self::File(None, cause) => Self::at(line, cause),
            other => other,
        }
    }

    pub(super) fn in_file(self, file: &str) -> ReadError {
        let file = file.to_owned();
        match self {
            Self::Io(cause) => ReadError::Io { file, cause },
            Self::Row(line, cause) => ReadError::BadRow { file, line, cause },
            Self::File(line, cause) => ReadError::BadFile { file, line, cause },
            Self::Stopped => ReadError::Stopped,
        }
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

/// A file's text for a message: quoted, escaped and cut short.
pub(super) fn shown(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
