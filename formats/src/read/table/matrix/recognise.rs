//! Tells an adjacency matrix from a list of edges, by its first rows.

use super::{Matrix, weight};
use crate::read::table::{
    sample::{Row, Sample},
    sniff,
};
use crate::{
    Format,
    read::{
        ReadOptions,
        blocks::{Head, count_lines},
        error::{Choice, Fault},
        input::Source,
        layout::recognise,
    },
};
use std::collections::HashSet;

/// The numbers of some rows, with 0 where there is no edge.
struct Numbers(Vec<Vec<f64>>);

impl Numbers {
    /// `None` unless each row has `width` numbers after its first `skipped` cells.
    fn of(rows: &[Row], skipped: usize, width: usize, options: &ReadOptions) -> Option<Self> {
        let numbers = |row: &Row| -> Option<Vec<f64>> {
            let fits = row.cells.len() >= skipped + width && row.width() <= skipped + width;
            let number = |at| {
                Some(
                    weight(row.cell(at), options)?
                        .and_then(|it| it.as_f64())
                        .unwrap_or(0.0),
                )
            };
            (skipped..skipped + width)
                .map(number)
                .collect::<Option<_>>()
                .filter(|_| fits)
        };
        rows.iter()
            .map(numbers)
            .collect::<Option<_>>()
            .map(Self)
            .filter(|_| !rows.is_empty())
    }

    fn are_binary(&self) -> bool {
        self.0.iter().flatten().all(|it| *it == 0.0 || *it == 1.0)
    }

    fn have_empty_diagonal(&self) -> bool {
        self.0
            .iter()
            .enumerate()
            .all(|(at, row)| row.get(at) == Some(&0.0))
    }

    fn are_symmetric(&self) -> bool {
        let rows = &self.0;
        (0..rows.len())
            .all(|row| (0..row).all(|column| rows[row].get(column) == rows[column].get(row)))
    }
}

impl Matrix {
    /// The matrix, if the file plainly is one or the options say so.
    pub(in crate::read) fn open(
        head: &Head,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let is_told = options.format == Some(Format::Matrix);
        if !is_told && (options.names_keys() || source.vertices || source.header.is_some()) {
            return Ok(None);
        }
        let mut headless = options.clone();
        headless.header = Some(false);
        let sample = sniff::sniff(head, source, &headless)?.sample;
        let is_whole = head.complete
            && sample
                .rows
                .last()
                .is_some_and(|row| head.text[row.end..].trim().is_empty());
        let line = 1 + count_lines(
            &head.text.as_bytes()[..sample.rows.first().map_or(0, |row| row.start)],
        );
        let found = match Self::named(&sample, is_whole, source, options) {
            Some(matrix) => Some(matrix),
            None if Self::may_have_two_kinds(&sample, options) => {
                let saw = "the rows have a name and then mostly zeros, as in a matrix between two kinds of vertex";
                let choices = [
                    Choice::new("an edge from each row to each column that is not zero")
                        .with("format", "matrix"),
                    Choice::new("vertices keyed by column 1").with("id-column", 1),
                ];
                return Err(Fault::unsure(saw, choices).or_line(line));
            }
            None => {
                Self::unnamed(&sample, is_whole, options).map_err(|fault| fault.or_line(line))?
            }
        };
        match found {
            None if is_told => Err(Fault::at(
                line,
                "these are not rows of numbers of one length, with or without names",
            )),
            found => Ok(found),
        }
    }

    fn named(
        sample: &Sample,
        is_whole: bool,
        source: &Source,
        options: &ReadOptions,
    ) -> Option<Self> {
        let (top, body) = sample
            .rows
            .split_first()
            .filter(|_| options.header != Some(false))?;
        let is_told = options.format == Some(Format::Matrix);
        let cells: Vec<&str> = (0..top.width()).map(|at| top.cell(at)).collect();
        // pandas leaves the corner empty, and R leaves it out.
        let has_corner = body.first()?.cells.len() <= top.cells.len();
        let names = cells
            .get(usize::from(has_corner)..)
            .filter(|names| names.len() > 1)?;
        let fits = |count: usize| body.len() == count || (!is_whole && body.len() < count);
        let matrix = |names: &[&str], rows_are_named, is_square, numbers: Numbers| Self {
            dialect: sample.dialect,
            start: top.end,
            columns: names.iter().map(|&name| name.into()).collect(),
            rows_are_named,
            is_square,
            is_weighted: !numbers.are_binary(),
        };
        if top.is_number(0) && has_corner {
            return None;
        }
        let known: HashSet<&str> = names.iter().copied().collect();
        let labels: HashSet<&str> = body.iter().map(|row| row.cell(0)).collect();
        let is_square = labels.len() == body.len() && labels.is_subset(&known) && fits(names.len());
        let is_numbered = labels.len() == body.len()
            && body.len() > 2
            && body.iter().all(|row| row.is_integer(0));
        let has_labels = top.cell(0).is_empty() || !body[0].is_number(0) || is_numbered;
        if is_square || (is_told && has_labels) {
            return Some(matrix(
                names,
                true,
                is_square,
                Numbers::of(body, 1, names.len(), options)?,
            ));
        }
        let numbers = Numbers::of(body, 0, cells.len(), options)?;
        let is_plain = numbers.have_empty_diagonal()
            && (numbers.are_symmetric() || (cells.len() > 3 && numbers.are_binary()));
        let is_table =
            cells.len() < 3 || recognise(&top.headings(), source.vertices, options).is_some();
        (is_told || (fits(cells.len()) && is_plain && !is_table))
            .then(|| matrix(&cells, false, fits(cells.len()), numbers))
    }

    /// Whether this may be a matrix whose rows have other names than its columns.
    fn may_have_two_kinds(sample: &Sample, options: &ReadOptions) -> bool {
        let Some((top, body)) = sample
            .rows
            .split_first()
            .filter(|(top, body)| top.width() > 3 && body.len() > 1)
        else {
            return false;
        };
        let is_plain_table = top.is_number(0)
            || options.header == Some(false)
            || recognise(&top.headings(), false, options).is_some();
        let numbers = Numbers::of(body, 1, top.width() - 1, options).filter(|_| !is_plain_table);
        numbers.is_some_and(|numbers| {
            let zeros = numbers.0.iter().flatten().filter(|it| **it == 0.0).count();
            numbers.are_binary()
                || (top.cell(0).is_empty()
                    && !body[0].is_number(0)
                    && 2 * zeros >= body.len() * top.width())
        })
    }

    fn unnamed(
        sample: &Sample,
        is_whole: bool,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let (rows, width) = (
            sample.rows.len(),
            sample.rows.iter().map(Row::width).max().unwrap_or(0),
        );
        let is_told = options.format == Some(Format::Matrix);
        let is_square = rows == width || (!is_whole && rows < width);
        if !is_told && width < if is_square { 3 } else { 5 } {
            return Ok(None);
        }
        let Some(numbers) = Numbers::of(&sample.rows, 0, width, options) else {
            return Ok(None);
        };
        let signs = [
            numbers.are_binary(),
            numbers.have_empty_diagonal(),
            numbers.are_symmetric(),
        ];
        let is_plain = is_square
            && if width == 3 {
                signs[1] && signs[2]
            } else {
                signs.contains(&true)
            };
        if is_told || is_plain {
            return Ok(Some(Self {
                dialect: sample.dialect,
                start: sample.rows[0].start,
                columns: (0..width as u64).map(Into::into).collect(),
                rows_are_named: false,
                is_square,
                is_weighted: !signs[0],
            }));
        } else if (signs[0] && rows > 2) || (is_square && width >= 8) {
            let choices = [
                Choice::new("an adjacency matrix").with("format", "matrix"),
                Choice::new("edges from column 1 to column 2")
                    .with("source-column", 1)
                    .with("target-column", 2),
            ];
            return Err(Fault::unsure(
                format!(
                    "the rows have {width} numbers each, and look as much like a matrix as like a list of edges"
                ),
                choices,
            ));
        }
        Ok(None)
    }
}
