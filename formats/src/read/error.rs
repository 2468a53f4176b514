//! Why a read fails.

use std::{fmt, io};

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
    /// The file can be read in several ways, and nothing in it says which is meant.
    #[error(
        "{file}{}: {saw}{}",
        line.map(|line| format!(", line {line}")).unwrap_or_default(),
        choices.iter().map(|choice| format!("\n  {choice}")).collect::<String>()
    )]
    #[non_exhaustive]
    Unsure {
        /// The file.
        file: String,
        /// The line that showed it, from 1.
        line: Option<u64>,
        /// What was seen.
        saw: String,
        /// The readings.
        choices: Vec<Choice>,
    },
    /// The receiver of the batches asked to stop.
    #[error("the load was stopped")]
    Stopped,
}

/// One way to read a file, and the options that choose it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// What the file then means, such as `day first`.
    pub meaning: String,
    /// Flags of `hubline load` without their dashes, each with its value, which is empty for a
    /// switch. [`ReadOptions::set`](super::ReadOptions::set) takes them.
    pub options: Vec<(String, String)>,
}

impl Choice {
    pub(super) fn new(meaning: impl Into<String>) -> Self {
        Self {
            meaning: meaning.into(),
            options: Vec::new(),
        }
    }

    pub(super) fn with(mut self, flag: &str, value: impl ToString) -> Self {
        self.options.push((flag.into(), value.to_string()));
        self
    }
}

/// Such as `for day first, use --date-order dmy`, with values quoted for a shell.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "for {}, use", self.meaning)?;
        for (flag, value) in &self.options {
            let is_safe = |letter: char| letter.is_alphanumeric() || "_./=:,-".contains(letter);
            match value.chars().all(is_safe) {
                _ if value.is_empty() => write!(f, " --{flag}")?,
                true => write!(f, " --{flag} {value}")?,
                false => write!(f, " --{flag} '{}'", value.replace('\'', "'\\''"))?,
            }
        }
        Ok(())
    }
}

/// A [`ReadError`] that does not know its file yet.
#[derive(Debug)]
pub(super) enum Fault {
    Io(io::Error),
    Row(u64, String),
    File(Option<u64>, String),
    Unsure(Option<u64>, String, Vec<Choice>),
    Stopped,
}

impl Fault {
    pub(super) fn file(cause: impl Into<String>) -> Self {
        Self::File(None, cause.into())
    }

    pub(super) fn at(line: u64, cause: impl Into<String>) -> Self {
        Self::File(Some(line), cause.into())
    }

    pub(super) fn unsure(
        saw: impl Into<String>,
        choices: impl IntoIterator<Item = Choice>,
    ) -> Self {
        Self::Unsure(None, saw.into(), choices.into_iter().collect())
    }

    /// Gives a line to a fault of the file that has none.
    pub(super) fn or_line(self, line: u64) -> Self {
        match self {
            Self::File(None, cause) => Self::at(line, cause),
            Self::Unsure(None, saw, choices) => Self::Unsure(Some(line), saw, choices),
            other => other,
        }
    }

    pub(super) fn in_file(self, file: &str) -> ReadError {
        let file = file.to_owned();
        match self {
            Self::Io(cause) => ReadError::Io { file, cause },
            Self::Row(line, cause) => ReadError::BadRow { file, line, cause },
            Self::File(line, cause) => ReadError::BadFile { file, line, cause },
            Self::Unsure(line, saw, choices) => ReadError::Unsure {
                file,
                line,
                saw,
                choices,
            },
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
