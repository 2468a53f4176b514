//! The first rows of a table as one separator splits them, and how regular they then look.

use std::{cmp::Reverse, collections::BTreeMap};

use hubline_model::VertexKey;

use super::split::{Dialect, Record, Records};
use crate::read::{
    ReadOptions,
    blocks::count_lines,
    header::Heading,
    number::Look,
    preview::{PREVIEW_ROWS, Preview},
};

const ROWS: usize = 200;

#[derive(Clone)]
pub(super) struct Row {
    pub(super) start: usize,
    pub(super) end: usize,
    /// None if the row is broken.
    pub(super) cells: Vec<String>,
    /// Whether an empty row comes just before it.
    pub(super) after_gap: bool,
}

impl Row {
    /// The number of cells up to the last one that is not empty.
    pub(super) fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub(super) fn cell(&self, at: usize) -> &str {
        self.cells.get(at).map_or("", |cell| cell.trim())
    }

    pub(super) fn is_integer(&self, at: usize) -> bool {
        VertexKey::canonical_int(self.cell(at).as_bytes()).is_some()
    }

    pub(super) fn is_number(&self, at: usize) -> bool {
        Look::of(self.cell(at), None).is_number()
    }

    pub(super) fn has_number(&self) -> bool {
        (0..self.cells.len()).any(|at| self.is_number(at))
    }

    pub(super) fn headings(&self) -> Vec<Heading> {
        self.cells
            .iter()
            .map(|title| Heading::parse(title))
            .collect()
    }
}

#[derive(Clone)]
pub(super) struct Sample {
    pub(super) dialect: Dialect,
    /// Without comments and empty rows.
    pub(super) rows: Vec<Row>,
}

impl Sample {
    /// The rows of `text` from offset `start`. Unless it is `complete`, it may end inside quotes.
    pub(super) fn take(text: &str, start: usize, complete: bool, dialect: Dialect) -> Self {
        Self::take_up_to(ROWS, text, start, complete, dialect)
    }

    /// More of the same rows, without their null cells. `text` is what they were taken from.
    pub(super) fn preview(&self, text: &str, complete: bool, options: &ReadOptions) -> Preview {
        let start = self.rows.first().map_or(text.len(), |row| row.start);
        let sample = Self::take_up_to(PREVIEW_ROWS, text, start, complete, self.dialect);
        let (mut line, mut counted) = (1, 0);
        let rows = sample.rows.into_iter().map(|row| {
            line += count_lines(&text.as_bytes()[counted..row.start]);
            counted = row.start;
            let value = |cell: &String| match options.is_null(cell) {
                true => String::new(),
                false => cell.trim().to_owned(),
            };
            (line, row.cells.iter().map(value).collect())
        });
        Preview {
            rows: rows.collect(),
        }
    }

    fn take_up_to(most: usize, text: &str, start: usize, complete: bool, dialect: Dialect) -> Self {
        let (mut records, mut fields) = (Records::new(text, dialect), Vec::new());
        let (mut rows, mut after_gap) = (Vec::new(), false);
        records.at = start;
        while rows.len() < most {
            let start = records.at;
            let cells = match records.next(&mut fields) {
                None => break,
                Some(Record::Unclosed) if !complete => break,
                Some(Record::Comment { .. }) => continue,
                Some(Record::Fields) if fields.iter().all(|field| field.text.is_empty()) => {
                    after_gap = true;
                    continue;
                }
                Some(Record::Fields) => fields.drain(..).map(|field| field.text.into()).collect(),
                Some(_) => Vec::new(),
            };
            rows.push(Row {
                start,
                end: records.at,
                cells,
                after_gap: std::mem::take(&mut after_gap),
            });
        }
        Self { dialect, rows }
    }

    /// The most common number of cells from row `first` on. In a tie it is the one that came
    /// first, so that a later row gets the blame, unless that is a lone cell.
    pub(super) fn usual_length(&self, first: usize) -> usize {
        let mut counts = BTreeMap::new();
        for row in self.rows[first..]
            .iter()
            .filter(|row| !row.cells.is_empty())
        {
            counts.entry(row.cells.len()).or_insert((0, row.start)).0 += 1;
        }
        let rank = |&(length, (count, start)): &(usize, (usize, usize))| {
            (count, length > 1, Reverse(start))
        };
        let usual = counts.into_iter().max_by_key(rank);
        usual.map_or(0, |(length, _)| length)
    }

    /// The percentage of the rows from `first` on that pass a test; 100 if there are none.
    pub(super) fn share(&self, first: usize, test: impl Fn(&Row) -> bool) -> usize {
        let rows = &self.rows[first..];
        let passed = 100 * rows.iter().filter(|row| test(row)).count();
        passed.checked_div(rows.len()).unwrap_or(100)
    }

    /// Whether every row after `at` has one of its first two cells in another row too.
    pub(super) fn all_keys_recur_below(&self, at: usize) -> bool {
        let mut counts = BTreeMap::new();
        let below = &self.rows[at + 1..];
        for key in below.iter().flat_map(|row| [row.cell(0), row.cell(1)]) {
            *counts.entry(key).or_insert(0) += 1;
        }
        below
            .iter()
            .all(|row| counts[row.cell(0)] > 1 || counts[row.cell(1)] > 1)
    }

    /// Whether one of the first two cells of row `at` is there again in a later row.
    pub(super) fn key_recurs(&self, at: usize) -> bool {
        let keys = |row| {
            [Row::cell(row, 0), Row::cell(row, 1)]
                .into_iter()
                .filter(|it| !it.is_empty())
        };
        let mut later = self.rows[at + 1..].iter().flat_map(keys);
        later.any(|key| keys(&self.rows[at]).any(|own| own == key))
    }
}
