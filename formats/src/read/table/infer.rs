//! Decides the types of a table's columns from the looks of their cells.
//!
//! The decision is a function of the sets of looks alone, so it cannot depend on the order of the
//! rows or on where blocks were cut.

use hubline_model::ValueType;

use crate::read::{
    DecimalMark, ReadOptions, Separator,
    error::{Fault, shown},
    number::{Look, Looks},
};

/// How to read the cells of a column.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Reading {
    /// No cell has had a value yet.
    #[default]
    Unknown,
    Bool,
    Int,
    Float(DecimalMark),
    Text,
}

impl Reading {
    pub(super) fn value_type(self) -> Option<ValueType> {
        match self {
            Self::Unknown => None,
            Self::Bool => Some(ValueType::Bool),
            Self::Int => Some(ValueType::Int),
            Self::Float(_) => Some(ValueType::Float),
            Self::Text => Some(ValueType::String),
        }
    }

    /// Whether values that were read this way are still right under `later`.
    pub(super) fn holds_under(self, later: Self) -> bool {
        matches!(
            (self, later),
            (Self::Unknown, _) | (Self::Int, Self::Float(_))
        ) || self == later
    }
}

/// What is known of a column before its cells are seen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Expect {
    Anything,
    /// A weight: anything else is a bad row.
    Number,
    Float,
    /// A key that is a property too: an integer, or else text as typed.
    Key,
}

/// A cell to show to the user. Its place is an offset in a block, and later a line.
pub(super) type Example = Option<(u64, String)>;

/// What the cells of one column have looked like.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    pub(super) looks: Looks,
    pub(super) numbers: u64,
    pub(super) others: u64,
    pub(super) first_other: Example,
    first_point: Example,
    first_comma: Example,
    first_word: Example,
}

impl Evidence {
    #[inline]
    pub(super) fn add(&mut self, look: Look, cell: &str, offset: usize) {
        self.looks.add(look);
        let is_other = matches!(look, Look::Text | Look::Bool | Look::Code);
        *(if is_other {
            &mut self.others
        } else {
            &mut self.numbers
        }) += 1;
        let example = match look {
            Look::Point | Look::PointOrThousands => &mut self.first_point,
            Look::Comma | Look::CommaOrThousands | Look::Groups => &mut self.first_comma,
            Look::FloatOrWord => &mut self.first_word,
            _ if is_other => &mut self.first_other,
            _ => return,
        };
        example.get_or_insert_with(|| (offset as u64, shown(cell)));
    }

    /// Adds the evidence of a later block.
    pub(super) fn extend(&mut self, later: &Self, line_at: impl Fn(usize) -> u64) {
        self.looks.extend(later.looks);
        self.numbers += later.numbers;
        self.others += later.others;
        for (mine, theirs) in [
            (&mut self.first_other, &later.first_other),
            (&mut self.first_point, &later.first_point),
            (&mut self.first_comma, &later.first_comma),
            (&mut self.first_word, &later.first_word),
        ] {
            if let (None, Some((offset, cell))) = (&mine, theirs) {
                *mine = Some((line_at(*offset as usize), cell.clone()));
            }
        }
    }
}

/// A reading, and whether it needs a word to the user.
pub(super) struct Verdict {
    pub(super) reading: Reading,
    doubt: Doubt,
}

enum Doubt {
    None,
    /// Taken as decimal commas, though they could group thousands.
    CommaAssumed,
    /// Kept as text, though they could be decimal commas or thousands.
    CommaIgnored,
    Ambiguous,
}

pub(super) fn decide(
    columns: &[(Expect, &Evidence)],
    separator: Separator,
    options: &ReadOptions,
) -> Vec<Verdict> {
    use Look::{Bool, Code, CommaOrThousands, FloatOrWord, Int, PointOrThousands, Text, WideInt};
    let numeric = |expect: Expect, looks: Looks| {
        matches!(expect, Expect::Number | Expect::Float)
            || (expect == Expect::Anything
                && !looks.any(&[Text, Bool, Code, WideInt, Look::Groups]))
    };
    let file_has = |look: Look| {
        (columns.iter())
            .any(|(expect, seen)| numeric(*expect, seen.looks) && seen.looks.any(&[look]))
    };
    let commas = separator != Separator::COMMA && file_has(Look::Comma);
    let points = file_has(Look::Point);
    let judge = |&(expect, seen): &(Expect, &Evidence)| {
        let looks = seen.looks;
        let point = looks.any(&[Look::Point, PointOrThousands]);
        let comma = looks.any(&[Look::Comma, CommaOrThousands]);
        let optional = expect == Expect::Anything;
        let float = |mark| Reading::Float(mark);
        let (reading, doubt) = match () {
            () if looks.only(&[]) => (Reading::Unknown, Doubt::None),
            () if expect == Expect::Key && !looks.only(&[Int, WideInt]) => {
                (Reading::Text, Doubt::None)
            }
            () if looks.only(&[Bool]) => (Reading::Bool, Doubt::None),
            () if looks.only(&[Int, WideInt]) && expect != Expect::Float => {
                (Reading::Int, Doubt::None)
            }
            () if looks.any(&[Look::Groups]) && !looks.any(&[Text, Bool, Code]) => {
                (Reading::Text, Doubt::CommaIgnored)
            }
            () if !numeric(expect, looks) || (optional && looks.only(&[Int, FloatOrWord])) => {
                (Reading::Text, Doubt::None)
            }
            () if comma && optional && separator == Separator::COMMA => {
                (Reading::Text, Doubt::CommaIgnored)
            }
            () if comma && point => (float(DecimalMark::Point), Doubt::Ambiguous),
            () if looks.any(&[Look::Comma]) || (comma && commas) => {
                (float(DecimalMark::Comma), Doubt::None)
            }
            () if comma && separator == Separator::SEMICOLON && !points => {
                (float(DecimalMark::Comma), Doubt::CommaAssumed)
            }
            () if comma => (float(DecimalMark::Comma), Doubt::Ambiguous),
            () if point && commas && !looks.any(&[Look::Point]) => {
                (float(DecimalMark::Point), Doubt::Ambiguous)
            }
            () => (
                float(options.decimal.unwrap_or(DecimalMark::Point)),
                Doubt::None,
            ),
        };
        Verdict { reading, doubt }
    };
    columns.iter().map(judge).collect()
}

impl Verdict {
    /// Once all rows are seen: a note on the column, or a refusal to guess.
    pub(super) fn conclude(&self, name: &str, seen: &Evidence) -> Result<Option<String>, Fault> {
        let (column, example) = (
            shown(name),
            seen.first_comma.as_ref().or(seen.first_point.as_ref()),
        );
        let word = seen
            .first_word
            .as_ref()
            .filter(|_| seen.looks.any(&[Look::Int]));
        Ok(
            match (&self.doubt, example, seen.first_other.as_ref().or(word)) {
                (Doubt::Ambiguous, Some((line, cell)), _) => {
                    let cause = format!(
                        "the decimal mark of {cell} in column {column} is ambiguous; use --decimal \
                     point or --decimal comma"
                    );
                    return Err(Fault::at(*line, cause));
                }
                (Doubt::CommaAssumed, Some((line, cell)), _) => Some(format!(
                    "{cell} on line {line} is read with a decimal comma; if it has thousands, use --decimal point"
                )),
                (Doubt::CommaIgnored, Some((line, cell)), _) => Some(format!(
                    "column {column} is text because of {cell} on line {line}; for numbers, use \
                 --decimal point or --decimal comma"
                )),
                (_, _, Some((line, cell)))
                    if self.reading == Reading::Text && seen.numbers >= seen.others =>
                {
                    Some(format!(
                        "column {column} is text because of {cell} on line {line}; if that means no \
                     value, use --null, and for a number, --column-type"
                    ))
                }
                _ => None,
            },
        )
    }
}
