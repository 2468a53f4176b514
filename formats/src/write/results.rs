//! Writes the rows of an analysis or a query.

use std::{collections::HashSet, path::Path};

use hubline_model::Datum;
use serde_json::json;

use super::{
    WriteError, WriteOptions, csv::CsvWriter, kind::Seen, output::Output, parquet::ParquetWriter,
    unique_name,
};
use crate::{Format, json::from_datum};

enum Target {
    Csv(CsvWriter),
    JsonLines(Output),
    /// A column's type depends on all its cells, so they are held until the end.
    Parquet(Output, Vec<Datum>),
}

/// Rows with named columns, as CSV, TSV, JSON Lines or Parquet.
pub struct ResultWriter {
    columns: Vec<String>,
    target: Target,
}

impl ResultWriter {
    /// Starts a file at `path`, where `-` is standard output, and `.gz` or `.zst` compresses.
    pub fn create(
        path: &Path,
        columns: &[impl AsRef<str>],
        options: &WriteOptions,
    ) -> Result<Self, WriteError> {
        let columns: Vec<String> = columns
            .iter()
            .map(|name| name.as_ref().to_owned())
            .collect();
        let target = match options.format_for(path)? {
            Format::JsonLines => Target::JsonLines(Output::create(path)?),
            Format::Parquet => Target::Parquet(Output::create(path)?, Vec::new()),
            format @ (Format::Csv | Format::Tsv | Format::EdgeList) => Target::Csv(CsvWriter::new(
                Output::create(path)?,
                format,
                &columns,
                options.spreadsheet_safe,
            )?),
            other => {
                let cause =
                    format!("rows cannot be written as {other}; use csv, tsv, jsonl or parquet");
                return Err(WriteError::Unsupported(cause));
            }
        };
        Ok(Self { columns, target })
    }

    /// Adds a row.
    ///
    /// # Panics
    /// If it does not have one cell for each column.
    pub fn row(&mut self, cells: &[Datum]) -> Result<(), WriteError> {
        assert_eq!(cells.len(), self.columns.len(), "one cell a column");
        match &mut self.target {
            Target::Csv(writer) => writer.row(cells),
            Target::JsonLines(out) => {
                let fields = self.columns.iter().zip(cells);
                let fields =
                    fields.map(|(name, cell)| format!("{}:{}", json!(name), from_datum(cell)));
                out.put(format!("{{{}}}\n", fields.collect::<Vec<_>>().join(",")))
            }
            Target::Parquet(_, held) => {
                held.extend_from_slice(cells);
                Ok(())
            }
        }
    }

    /// Completes the file. Without this call it does not appear.
    pub fn finish(self) -> Result<(), WriteError> {
        let (out, cells) = match self.target {
            Target::Csv(writer) => return writer.out.commit(),
            Target::JsonLines(out) => return out.commit(),
            Target::Parquet(out, cells) => (out, cells),
        };
        let (width, mut taken) = (self.columns.len().max(1), HashSet::new());
        let column = |(at, name): (usize, &String)| {
            let mut seen = Seen::default();
            for cell in cells.iter().skip(at).step_by(width) {
                seen.add(cell);
            }
            (unique_name(name, &mut taken), seen.kind())
        };
        let columns: Vec<_> = self.columns.iter().enumerate().map(column).collect();
        let mut writer = ParquetWriter::new(out, &columns, None)?;
        cells.chunks(width).try_for_each(|row| writer.row(row))?;
        writer.finish()?.commit()
    }
}
