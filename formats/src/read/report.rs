//! What a load found.

use super::ReadError;

/// What was read, guessed and left out.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The files, in the order read.
    pub files: Vec<FileReport>,
    /// Files of a folder that hold no graph, such as its licence.
    pub passed_over: Vec<String>,
    /// How many bad rows were skipped.
    pub skipped_rows: u64,
    /// The first few of them.
    pub bad_rows: Vec<ReadError>,
}

/// What was found in one file.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct FileReport {
    /// The path, as given.
    pub name: String,
    /// Short phrases for what was detected: format, separator, columns, encoding.
    pub detected: Vec<String>,
    /// Guesses that the user should check, each with the flag that overrides it.
    pub notes: Vec<String>,
    /// Rows that described a vertex.
    pub vertex_rows: u64,
    /// Rows that described an edge.
    pub edge_rows: u64,
}
