//! Rows as a table for a person to read.

use std::io::{self, Write};

use comfy_table::{Cell, CellAlignment, ContentArrangement, presets::UTF8_FULL_CONDENSED};
use hubline_client::Datum;

use super::printable;

/// Column widths depend on all the rows, so a long result is a series of tables.
const PAGE_ROWS: usize = 1000;

pub(crate) struct Table {
    titles: Vec<String>,
    rows: Vec<Vec<Cell>>,
    printed: bool,
}

impl Table {
    pub(super) fn new(columns: &[impl AsRef<str>]) -> Self {
        Self {
            titles: columns
                .iter()
                .map(|name| printable(name.as_ref()).into())
                .collect(),
            rows: Vec::new(),
            printed: false,
        }
    }

    pub(super) fn row(&mut self, cells: &[Datum]) -> io::Result<()> {
        let cell = |datum: &Datum| match datum {
            Datum::Null => Cell::new(""),
            Datum::Temporal(time) => Cell::new(time),
            Datum::String(text) => Cell::new(printable(text)),
            number if number.as_f64().is_some() => {
                Cell::new(number).set_alignment(CellAlignment::Right)
            }
            other => Cell::new(printable(&other.to_string())),
        };
        self.rows.push(cells.iter().map(cell).collect());
        match self.rows.len() {
            PAGE_ROWS => self.print(),
            _ => Ok(()),
        }
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        match self.printed && self.rows.is_empty() {
            true => Ok(()),
            false => self.print(),
        }
    }

    fn print(&mut self) -> io::Result<()> {
        let mut table = comfy_table::Table::new();
        table
            .load_style(UTF8_FULL_CONDENSED)
            .set_header(&self.titles);
        table.add_rows(self.rows.drain(..));
        if let Some((_, width)) = console::Term::stdout().size_checked() {
            table
                .set_content_arrangement(ContentArrangement::Dynamic)
                .set_width(width);
        }
        self.printed = true;
        writeln!(io::stdout(), "{table}")
    }
}
