//! Writes delimited rows. No value is an empty field, and the empty string is `""`.
//!
//! Text is quoted not only where RFC 4180 asks for it, but wherever a reader that guesses might
//! take it for something else: another separator, a comment, padding or a repeated header.

use hubline_model::Datum;

use super::{WriteError, output::Output};
use crate::{Format, json::text_of_datum};

pub(super) struct CsvWriter {
    pub(super) out: Output,
    separator: u8,
    spreadsheet_safe: bool,
    first_title: String,
    line: Vec<u8>,
}

impl CsvWriter {
    pub(super) fn new(
        out: Output,
        format: Format,
        titles: &[String],
        spreadsheet_safe: bool,
    ) -> Result<Self, WriteError> {
        let mut writer = Self {
            out,
            separator: if format == Format::Csv { b',' } else { b'\t' },
            spreadsheet_safe,
            first_title: String::new(),
            line: Vec::new(),
        };
        if let Some(first) = titles.first() {
            let header: Vec<Datum> = titles.iter().map(|title| title.as_str().into()).collect();
            writer.row(&header)?;
            writer.first_title.clone_from(first);
        }
        Ok(writer)
    }

    pub(super) fn row<'a>(
        &mut self,
        cells: impl IntoIterator<Item = &'a Datum>,
    ) -> Result<(), WriteError> {
        self.line.clear();
        for (at, cell) in cells.into_iter().enumerate() {
            if at > 0 {
                self.line.push(self.separator);
            }
            match cell {
                Datum::Null => {}
                Datum::Int(number) => self
                    .line
                    .extend(itoa::Buffer::new().format(*number).as_bytes()),
                Datum::Unsigned(number) => self
                    .line
                    .extend(itoa::Buffer::new().format(*number).as_bytes()),
                Datum::Float(number) if *number != f64::NEG_INFINITY => {
                    self.line.extend(text_of_datum(cell).as_bytes())
                }
                Datum::String(text) => self.text(text),
                other => self.text(&text_of_datum(other)),
            }
        }
        if self.line.is_empty() {
            // Readers pass over blank lines.
            self.line.extend(b"\"\"");
        }
        self.line.push(b'\n');
        self.out.put(&self.line)
    }

    fn text(&mut self, text: &str) {
        let formula = text.starts_with(['\t', '\r', '\n'])
            || text
                .trim_start()
                .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let guard = if formula && self.spreadsheet_safe {
            "'"
        } else {
            ""
        };
        let quoted = text.is_empty()
            || text
                .bytes()
                .any(|byte| byte < b' ' || b"\",;|".contains(&byte))
            || text.starts_with(['#', '%', '\u{feff}'])
            || text.trim().len() != text.len()
            || text == self.first_title;
        if quoted {
            self.line
                .extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
        } else {
            self.line.extend(guard.bytes().chain(text.bytes()));
        }
    }
}
