//! The first rows of a table as text, whatever its format. What the columns mean is decided on
//! these, so that the other rows cost no more than parsing them.

use std::collections::{HashMap, HashSet};

use hubline_model::VertexKey;

use super::{
    ColumnType,
    number::{Look, whole_key},
    times,
};

/// The most rows that are examined.
pub(super) const PREVIEW_ROWS: usize = 2000;

#[derive(Default)]
pub(super) struct Preview {
    /// Each row's line, and its cells. A cell without a value is empty.
    pub(super) rows: Vec<(u64, Vec<String>)>,
}

/// What most cells of a column are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Empty,
    Integers,
    Fractions,
    Flags,
    Times,
    Words,
}

/// What the cells of one column have in common.
pub(super) struct Profile<'a> {
    pub(super) content: Content,
    pub(super) filled: usize,
    pub(super) distinct: HashSet<&'a str>,
}

impl Preview {
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].1.get(column).map_or("", String::as_str)
    }

    /// The cells of a column that have a value, each with its line.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = (u64, &str)> + Clone {
        let cell = move |row: usize| (self.rows[row].0, self.cell(row, column));
        (0..self.rows.len()).map(cell).filter(|it| !it.1.is_empty())
    }

    /// Whether, in nearly all rows, the cell of one column settles that of the other, as a city
    /// settles its country.
    pub(super) fn determines(&self, column: usize, other: usize) -> bool {
        let mut first = HashMap::new();
        let differs = |&row: &usize| {
            let theirs = self.cell(row, other);
            *first.entry(self.cell(row, column)).or_insert(theirs) != theirs
        };
        20 * (0..self.rows.len()).filter(differs).count() <= self.rows.len()
    }

    pub(super) fn profile(&self, column: usize) -> Profile<'_> {
        use Content::{Empty, Flags, Fractions, Integers, Times, Words};
        let distinct: HashSet<&str> = self.cells(column).map(|(_, cell)| cell).collect();
        let contents: Vec<Content> = distinct.iter().map(|cell| content_of(cell)).collect();
        let count = |content| contents.iter().filter(|it| **it == content).count();
        let content = match [Integers, Flags, Times]
            .into_iter()
            .find(|it| 2 * count(*it) > contents.len())
        {
            _ if contents.is_empty() => Empty,
            _ if 4 * count(Fractions) > contents.len() && 2 * count(Words) < contents.len() => {
                Fractions
            }
            most => most.unwrap_or(Words),
        };
        Profile {
            content,
            filled: self.cells(column).count(),
            distinct,
        }
    }
}

impl Profile<'_> {
    /// Whether the cells could be the keys of vertices.
    pub(super) fn could_be_keys(&self) -> bool {
        matches!(
            self.content,
            Content::Empty | Content::Integers | Content::Words
        )
    }

    pub(super) fn is_unique(&self) -> bool {
        self.distinct.len() == self.filled
    }

    /// How many values are in both columns.
    pub(super) fn common(&self, other: &Self) -> usize {
        self.distinct.intersection(&other.distinct).count()
    }

    /// Whether two columns plainly draw on one stock of ids.
    pub(super) fn shares_ids_with(&self, other: &Self) -> bool {
        let (common, own, others) = (
            self.common(other),
            self.distinct.len(),
            other.distinct.len(),
        );
        self.could_be_keys()
            && self.content == other.content
            && own + others - common >= 3
            && common > 0
            && 5 * common >= own.min(others)
    }
}

fn content_of(cell: &str) -> Content {
    let digits = cell.strip_suffix(".0").unwrap_or(cell);
    match Look::of(digits, None) {
        _ if VertexKey::canonical_int(digits.as_bytes()).is_some() => Content::Integers,
        Look::Int | Look::WideInt => Content::Integers,
        Look::Point | Look::Float if whole_key(cell).is_some() => Content::Integers,
        Look::Point | Look::PointOrThousands | Look::Comma | Look::CommaOrThousands => {
            Content::Fractions
        }
        Look::Bool => Content::Flags,
        // `1:23` is as likely an id as a time of day.
        _ if times::type_of(cell).is_some_and(|it| it != ColumnType::LocalTime) => Content::Times,
        _ => Content::Words,
    }
}
