//! Matrix Market: entry (i, j) is an edge from i to j, and its value is the weight.
//!
//! A symmetric matrix is an undirected graph. A matrix that is not square is bipartite, with the
//! keys `row:i` and `column:j`.

use hubline_model::{Value, VertexKey};

use super::{
    Parser,
    blocks::{Blocks, Head, lines},
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    numbered::{self, check_claim, no_more},
    rows::{EdgeRow, Rows},
};
use crate::Format;

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Pattern,
    Integer,
    Real,
    Complex,
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

pub(super) struct MatrixMarket {
    dense: bool,
    field: Field,
    symmetry: Symmetry,
    rows: u64,
    columns: u64,
    entries: u64,
    start: usize,
}

/// Some collections write the banner with one `%`.
pub(super) fn has_banner(line: &str) -> bool {
    let word = line.trim_start_matches('%').get(..12);
    line.starts_with('%') && word.is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

impl MatrixMarket {
    pub(super) fn open(head: &Head) -> Result<Self, Fault> {
        let mut lines = lines(&head.text, 1).filter(|line| !line.text.is_empty());
        let banner = lines
            .next()
            .filter(|line| has_banner(line.text))
            .ok_or_else(|| {
                Fault::at(
                    1,
                    "the %%MatrixMarket banner is missing; for another format, use --format",
                )
            })?;
        let lower = banner.text.to_ascii_lowercase();
        let mut words = lower.split_ascii_whitespace().skip(1);
        let mut choose = |known: &[&str]| {
            let word = words.next().unwrap_or_default();
            known.iter().position(|it| *it == word).ok_or_else(|| {
                let cause = format!("the banner has {} for {}", shown(word), known.join(" or "));
                Fault::at(banner.number, cause)
            })
        };
        choose(&["matrix"])?;
        let dense = choose(&["coordinate", "array"])? == 1;
        let field = {
            use Field::*;
            [Pattern, Integer, Integer, Real, Real, Complex][choose(&[
                "pattern",
                "integer",
                "unsigned-integer",
                "real",
                "double",
                "complex",
            ])?]
        };
        let symmetry = {
            use Symmetry::*;
            [General, Symmetric, Skew, Hermitian]
                [choose(&["general", "symmetric", "skew-symmetric", "hermitian"])?]
        };

        let sizes = lines.find(|line| !line.text.starts_with('%'));
        let sizes = sizes.ok_or_else(|| Fault::file("the line of sizes is missing"))?;
        let words = sizes.text.split_ascii_whitespace().take(4);
        let numbers: Option<Vec<u64>> = words.map(numbered::size).collect();
        let (rows, columns, entries) = match numbers.as_deref() {
            Some(&[rows, columns, entries]) if !dense => (rows, columns, entries),
            Some(&[rows, columns]) if dense && field != Field::Pattern => {
                let cells = rows.saturating_mul(columns);
                let entries = match symmetry {
                    Symmetry::General => cells,
                    Symmetry::Skew => cells.saturating_sub(rows) / 2,
                    _ => cells.saturating_add(rows) / 2,
                };
                (rows, columns, entries)
            }
            _ => {
                let cause = format!("{} is not the sizes of such a matrix", shown(sizes.text));
                return Err(Fault::at(sizes.number, cause));
            }
        };
        let other_side = if rows == columns { 0 } else { columns };
        check_claim(sizes.number, rows.saturating_add(other_side), entries)?;
        if rows != columns && symmetry != Symmetry::General {
            return Err(Fault::at(sizes.number, "a symmetric matrix must be square"));
        }
        Ok(Self {
            dense,
            field,
            symmetry,
            rows,
            columns,
            entries,
            start: sizes.next,
        })
    }

    fn key(&self, side: &str, number: u64) -> VertexKey {
        match self.rows == self.columns {
            true => number.into(),
            false => format!("{side}:{number}").into(),
        }
    }

    fn entry<'a>(
        &self,
        (row, column): (u64, u64),
        mut words: impl Iterator<Item = &'a str>,
        rows: &mut Rows,
        directed: bool,
    ) -> Result<(), String> {
        let mut value = || {
            let word = words.next();
            match word.and_then(|word| word.parse().ok()) {
                Some(number) if self.field != Field::Integer => Ok(Value::Float(number)),
                _ => numbered::number(word),
            }
        };
        let real = (self.field != Field::Pattern)
            .then(&mut value)
            .transpose()?;
        let imaginary = (self.field == Field::Complex).then(value).transpose()?;
        no_more(words.next())?;
        let mut parts = [&real, &imaginary].into_iter().flatten();
        if self.dense && parts.all(|part| part.as_f64() == Some(0.0)) {
            return Ok(());
        }
        let mut add = |from: u64, to: u64, negated: [bool; 2], both_ways: bool| {
            let parts = [("weight", &real), ("imaginary", &imaginary)];
            for ((name, part), negated) in parts.into_iter().zip(negated) {
                let part = match part {
                    Some(Value::Int(number)) if negated => Value::Int(number.saturating_neg()),
                    Some(Value::Float(number)) if negated => Value::Float(-number),
                    Some(part) => part.clone(),
                    None => continue,
                };
                rows.set_named(name, part)?;
            }
            rows.edge(EdgeRow::new(
                self.key("row", from),
                self.key("column", to),
                both_ways,
            ))
        };
        add(
            row,
            column,
            [false; 2],
            directed && self.symmetry == Symmetry::Symmetric,
        )?;
        if directed && row != column && self.mirror_differs() {
            add(column, row, [self.symmetry == Symmetry::Skew, true], false)?;
            rows.uncount_edge();
        }
        Ok(())
    }

    fn mirror_differs(&self) -> bool {
        matches!(self.symmetry, Symmetry::Skew | Symmetry::Hermitian)
    }

    /// An array lists its columns one after another, and only their lower part if it is symmetric.
    fn read_dense(&self, mut blocks: Blocks, out: &mut Emitter<'_>) -> Result<u64, Fault> {
        let mut cells = (1..=self.columns.min(self.entries)).flat_map(|column| {
            let first = match self.symmetry {
                Symmetry::General => 1,
                Symmetry::Skew => column + 1,
                _ => column,
            };
            (first..=self.rows).map(move |row| (row, column))
        });
        let (mut rows, mut found) = (Rows::default(), 0);
        while let Some(block) = blocks.next()? {
            for line in block
                .lines()
                .filter(|it| !it.text.is_empty() && !it.text.starts_with('%'))
            {
                found += 1;
                let words = line.text.split_ascii_whitespace();
                let outcome = (cells.next().ok_or("the matrix is already full".to_owned()))
                    .and_then(|cell| self.entry(cell, words, &mut rows, out.directed));
                out.end_row(&mut rows, line.number, outcome)?;
            }
        }
        out.decoded_by(&blocks.decoder);
        out.accept(rows.finish()).map(|()| found)
    }
}

impl Parser for MatrixMarket {
    fn declares(&self) -> Option<bool> {
        Some(self.symmetry != Symmetry::Symmetric)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::MatrixMarket);
        let blocks = Blocks::open(source, out.options, self.start)?;
        let directed = out.directed;
        let found = match self.dense {
            true => self.read_dense(blocks, out)?,
            false => out.accept_lines(blocks, |line, rows| {
                if line.starts_with('%') {
                    return Ok(());
                }
                let mut words = line.split_ascii_whitespace();
                let row = numbered::vertex(words.next(), self.rows)?;
                let column = numbered::vertex(words.next(), self.columns)?;
                self.entry((row, column), words, rows, directed)
            })?,
        };
        numbered::check_rows(found, self.entries, "entries", out)?;
        numbered::emit_vertices(self.rows, |number| self.key("row", number), out)?;
        if self.rows != self.columns {
            out.detected("not square, so the keys are row:N and column:N");
            numbered::emit_vertices(self.columns, |number| self.key("column", number), out)?;
        }
        Ok(())
    }
}
