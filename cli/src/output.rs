//! Where the rows of a command go: a table on a terminal, CSV down a pipe, or a file.

mod table;

use std::{
    borrow::Cow,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use hubline_client::Datum;
use hubline_formats::{
    Format,
    write::{ResultWriter, WriteError, WriteOptions},
};

use table::Table;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Write the rows to this file: .csv, .tsv, .jsonl or .parquet, and then .gz or .zst if wanted
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
    /// [default: what the file's name says; else table on a terminal and csv in a pipe]
    #[arg(long, value_name = "FORMAT")]
    output_format: Option<OutputFormat>,
    /// In CSV, put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum OutputFormat {
    Table,
    Csv,
    Tsv,
    Jsonl,
    Parquet,
}

/// Rows on their way out. A file appears only on [`finish`](Self::finish).
pub(crate) enum Output {
    Table(Table),
    File(Box<ResultWriter>),
}

impl OutputArgs {
    /// Refuses what [`open`](Self::open) would, so that a command can ask before it does its work.
    pub(crate) fn check(&self) -> Result<()> {
        let path = self
            .output
            .as_deref()
            .filter(|path| *path != Path::new("-"));
        let is_refused = path.is_none()
            && self.output_format == Some(OutputFormat::Parquet)
            && io::stdout().is_terminal();
        // Opening a pipe or a device would be noticed at its other end.
        let is_harmless = |path: &Path| {
            path.metadata()
                .map_or(true, |found| found.is_file() || found.is_dir())
        };
        if is_refused || path.is_some_and(is_harmless) {
            self.open(&["column"])?;
        }
        Ok(())
    }

    pub(crate) fn open(&self, columns: &[impl AsRef<str>]) -> Result<Output> {
        let path = self.output.as_deref().unwrap_or(Path::new("-"));
        let to_stdout = path == Path::new("-");
        let on_terminal = to_stdout && io::stdout().is_terminal();
        let mut options = WriteOptions::default();
        options.spreadsheet_safe = self.spreadsheet_safe;
        options.format = match self
            .output_format
            .or(on_terminal.then_some(OutputFormat::Table))
        {
            Some(OutputFormat::Table) => {
                ensure!(
                    to_stdout,
                    "a table cannot go to --output; use csv, tsv, jsonl or parquet"
                );
                return Ok(Output::Table(Table::new(columns)));
            }
            Some(OutputFormat::Csv) => Some(Format::Csv),
            Some(OutputFormat::Tsv) => Some(Format::Tsv),
            Some(OutputFormat::Jsonl) => Some(Format::JsonLines),
            Some(OutputFormat::Parquet) => {
                ensure!(!on_terminal, "Parquet is binary; name a file with --output");
                Some(Format::Parquet)
            }
            None => None,
        };
        let writer = ResultWriter::create(path, columns, &options).map_err(write_failure)?;
        Ok(Output::File(Box::new(writer)))
    }
}

impl Output {
    /// Takes one cell for each column.
    pub(crate) fn row(&mut self, cells: &[Datum]) -> Result<()> {
        match self {
            Self::Table(table) => Ok(table.row(cells)?),
            Self::File(writer) => writer.row(cells).map_err(write_failure),
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self {
            Self::Table(table) => Ok(table.finish()?),
            Self::File(writer) => writer.finish().map_err(write_failure),
        }
    }
}

/// Keeps a broken pipe in the form that `main` ends quietly on.
pub(crate) fn write_failure(error: WriteError) -> anyhow::Error {
    match error.is_broken_pipe() {
        true => io::Error::from(io::ErrorKind::BrokenPipe).into(),
        false => error.into(),
    }
}

/// Escapes what would drive a terminal or turn its text around.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |letter: char| {
        letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let escaped = |letter: char| match is_unsafe(letter) {
        true => letter.escape_default().to_string(),
        false => letter.to_string(),
    };
    text.chars().map(escaped).collect()
}

/// Says something on standard error. It is no failure if nobody listens.
pub(crate) fn tell(message: impl AsRef<str>) {
    use io::Write;
    let _ = writeln!(io::stderr(), "{}", printable(message.as_ref()));
}

/// Such as `1 edge` and `1,234 edges`.
pub(crate) fn counted(count: u64, one: &str, many: &str) -> String {
    format!(
        "{} {}",
        indicatif::HumanCount(count),
        if count == 1 { one } else { many }
    )
}
