//! Writes graphs and result rows.
//!
//! [`export`] writes a whole graph so that [`read`](crate::read) gives it back exactly, and other
//! tools read it as it is. [`ResultWriter`] writes the rows of an analysis or a query. A file
//! appears under its name only once it is complete.

mod csv;
mod draft;
mod generated;
mod graphml;
mod jsonl;
mod kind;
mod output;
mod parquet;
mod results;
mod tables;
mod time_kind;

use std::{
    error::Error,
    io,
    path::{Path, PathBuf},
};

use hubline_model::{Edge, Schema, Vertex};

#[doc(hidden)]
pub use draft::{Draft, remove_drafts};
pub use generated::export_generated;
pub use results::ResultWriter;

use crate::Format;
use output::Output;

/// Why a file could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The system refused.
    #[error("cannot write {file}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The format cannot hold this, or cannot be written.
    #[error("{0}")]
    Unsupported(String),
    /// The graph could not be read.
    #[error(transparent)]
    Source(Box<dyn Error + Send + Sync>),
}

impl WriteError {
    /// Whether the reader of a pipe has gone, as `head` does when it has enough.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
    }

    fn unknown_property(name: &str) -> Self {
        Self::Source(format!("the schema lacks the property {name:?}").into())
    }

    fn io(path: &Path, cause: io::Error) -> Self {
        let file = match is_stdout(path) {
            true => "standard output".into(),
            false => path.display().to_string(),
        };
        Self::Io { file, cause }
    }
}

/// The vertices or the edges of a graph, one after another.
pub type Scan<'a, T> = Box<dyn Iterator<Item = Result<T, Box<dyn Error + Send + Sync>>> + 'a>;

/// A graph that does not change. An export may scan it twice: a table starts with the narrowest
/// columns, and is written again if its rows turn out to need more.
pub trait GraphSource {
    /// Whether edges have a direction.
    fn is_directed(&self) -> bool;
    /// Its labels, types and properties.
    fn schema(&self) -> &Schema;
    /// Every vertex.
    fn vertices(&self) -> Scan<'_, Vertex>;
    /// Every edge, an undirected one once.
    fn edges(&self) -> Scan<'_, Edge>;
}

/// How to write.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format. By default it is what the extension says, or else CSV.
    pub format: Option<Format>,
    /// In CSV, puts `'` before text that a spreadsheet would run as a formula.
    pub spreadsheet_safe: bool,
}

impl WriteOptions {
    fn format_for(&self, path: &Path) -> Result<Format, WriteError> {
        let unknown = !crate::format::extension(path).is_empty() && !path.is_dir();
        match self.format.or(Format::of_path(path)) {
            None if unknown => Err(WriteError::Unsupported(format!(
                "the extension of {} names no format; use .csv, .jsonl or .parquet, or name the format",
                path.display()
            ))),
            format => Ok(format.unwrap_or(Format::Csv)),
        }
    }
}

/// What an export wrote.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The files.
    pub files: Vec<PathBuf>,
    /// How many vertices, unless the edges alone were written.
    pub vertices: Option<u64>,
    /// How many edges.
    pub edges: u64,
}

/// Writes a graph to `path`, where `-` is standard output, and `.gz` or `.zst` compresses.
///
/// JSON Lines and GraphML take one file. CSV and Parquet take two tables: the edges in `NAME.csv`
/// and the vertices in `NAME.vertices.csv` or, if `path` is a folder or has no extension,
/// `edges.csv` and `vertices.csv` in it. Standard output takes the edges of a CSV export alone.
pub fn export(
    graph: &dyn GraphSource,
    path: &Path,
    options: &WriteOptions,
) -> Result<Exported, WriteError> {
    let format = options.format_for(path)?;
    let write = match format {
        Format::Csv | Format::Tsv | Format::Parquet => {
            return tables::export(graph, path, format, options, true);
        }
        Format::JsonLines => jsonl::export,
        Format::GraphMl => graphml::export,
        other => {
            return Err(WriteError::Unsupported(format!(
                "{other} cannot hold a property graph; export as csv, tsv, jsonl, graphml or parquet"
            )));
        }
    };
    let path = match path.is_dir() {
        true => path.join(format!("graph.{}", format.extension())),
        false => path.to_owned(),
    };
    let mut out = Output::create(&path)?;
    let (vertices, edges) = write(graph, &mut out)?;
    out.commit()?;
    Ok(Exported {
        files: vec![path],
        vertices: Some(vertices),
        edges,
    })
}

fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether `path` is standard output, a named pipe or a device.
fn is_pipe(path: &Path) -> bool {
    is_stdout(path)
        || path
            .metadata()
            .is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Hands each item of a scan to `write`, and counts them.
fn each<T>(
    scan: Scan<'_, T>,
    mut write: impl FnMut(T) -> Result<(), WriteError>,
) -> Result<u64, WriteError> {
    let mut count = 0;
    for item in scan {
        write(item.map_err(WriteError::Source)?)?;
        count += 1;
    }
    Ok(count)
}

/// `wanted`, with underscores after it until `taken` lacks it. Spark ignores letter case in names.
fn unique_name(wanted: &str, taken: &mut std::collections::HashSet<String>) -> String {
    let mut name = wanted.to_owned();
    while !taken.insert(name.to_lowercase()) {
        name.push('_');
    }
    name
}
