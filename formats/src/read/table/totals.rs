//! Rows of totals, which spreadsheets have below their data and which are neither vertices nor edges.

use crate::read::{
    DecimalMark,
    number::{Look, float},
    preview::{Content, Preview},
};

const WORDS: [&str; 9] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
];

/// Whether the first cell with a value says "Total", and all the others are numbers.
#[inline]
pub(super) fn is_like_one<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut cells = cells.filter(|cell| !cell.is_empty());
    let says_total = |cell: &str| {
        matches!(cell.as_bytes()[0] | 0x20, b't' | b's' | b'g')
            && WORDS
                .iter()
                .any(|word| word.eq_ignore_ascii_case(cell.trim_end_matches([':', ' '])))
    };
    let is_figure = |cell: &str| {
        cell.chars().filter(|it| it.is_alphabetic()).count() <= 3
            && cell.contains(|it: char| it.is_ascii_digit() || it == '-')
    };
    cells.next().is_some_and(says_total) && cells.all(is_figure)
}

/// Takes the rows that may be totals out of a preview, and returns the last of them.
pub(super) fn take_from(preview: &mut Preview) -> Option<Vec<String>> {
    let totals = preview.rows.extract_if(.., |(_, cells)| {
        is_like_one(cells.iter().map(String::as_str))
    });
    totals.last().map(|(_, cells)| cells)
}

/// Whether a row with the key "Total" cannot be a vertex: the other keys are integers, or `row`
/// lacks what all others have, or its numbers are the sums of theirs.
pub(super) fn are_plain(preview: &Preview, key: usize, row: Option<&[String]>) -> bool {
    let number = |cell: &str| match Look::of(cell, None) {
        Look::Comma => float(cell, DecimalMark::Comma),
        _ => float(cell, DecimalMark::Point),
    };
    let shows_it = |(at, cell): (usize, &String)| {
        let sum: Option<f64> = preview.cells(at).map(|(_, cell)| number(cell)).sum();
        let is_sum = sum
            .zip(number(cell))
            .is_some_and(|(sum, own)| own != 0.0 && (sum - own).abs() <= own.abs() * 1e-6);
        preview.rows.len() > 1
            && (is_sum || (cell.is_empty() && preview.cells(at).count() == preview.rows.len()))
    };
    preview.profile(key).content == Content::Integers
        || row.is_some_and(|row| row.iter().enumerate().any(shows_it))
}
