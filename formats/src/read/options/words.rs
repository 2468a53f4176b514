//! The words that options take: types, separators, decimal marks, orders of dates and encodings.

use crate::UnknownName;
use hubline_model::ValueType;
use std::{fmt, str::FromStr};

/// What the cells of a column hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// `true` or `false`.
    Bool,
    /// Integers.
    Int,
    /// Floats.
    Float,
    /// Text, kept as typed.
    String,
    /// Bytes in base64.
    Bytes,
    /// A JSON value, such as a list.
    Json,
    /// Nothing that is wanted.
    Skip,
    /// Days.
    Date,
    /// Times of day.
    LocalTime,
    /// Times of day with an offset, which is UTC where a cell has none.
    Time,
    /// Days with a time of day.
    LocalDateTime,
    /// Moments with an offset or a zone, which is UTC where a cell has none.
    DateTime,
    /// Amounts of time.
    Duration,
}

impl ColumnType {
    const TIMES: [(Self, ValueType, &str); 6] = [
        (Self::Date, ValueType::Date, "date"),
        (Self::LocalTime, ValueType::LocalTime, "localtime"),
        (Self::Time, ValueType::Time, "time"),
        (
            Self::LocalDateTime,
            ValueType::LocalDateTime,
            "localdatetime",
        ),
        (Self::DateTime, ValueType::DateTime, "datetime"),
        (Self::Duration, ValueType::Duration, "duration"),
    ];

    /// The column type for a type of time.
    pub(crate) fn of_time(value_type: ValueType) -> Option<Self> {
        let found = Self::TIMES.iter().find(|it| it.1 == value_type);
        found.map(|it| it.0)
    }

    /// The name, if this is a type of time.
    pub(crate) fn time_name(self) -> Option<&'static str> {
        Self::TIMES.iter().find(|it| it.0 == self).map(|it| it.2)
    }
}

impl FromStr for ColumnType {
    type Err = UnknownName;

    /// Also takes the names that neo4j-admin, Gremlin and GraphML use.
    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let expected = "string, int, float, bool, date, datetime, localdatetime, time, localtime, \
                        duration, bytes, json or skip";
        Ok(match name.to_ascii_lowercase().as_str() {
            "bool" | "boolean" => Self::Bool,
            "int" | "integer" | "long" | "short" | "byte" => Self::Int,
            "float" | "double" => Self::Float,
            "string" | "char" | "point" => Self::String,
            "bytes" => Self::Bytes,
            "json" => Self::Json,
            "skip" | "ignore" => Self::Skip,
            other => match Self::TIMES.iter().find(|it| it.2 == other) {
                Some(time) => time.0,
                None => return Err(UnknownName::new(name, expected)),
            },
        })
    }
}

/// What separates fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Separator(pub(in crate::read) u8);

impl Separator {
    /// Any run of spaces and tabs.
    pub const BLANKS: Self = Self(b' ');
    /// One tab.
    pub const TAB: Self = Self(b'\t');
    /// One comma.
    pub const COMMA: Self = Self(b',');
    /// One semicolon.
    pub const SEMICOLON: Self = Self(b';');
    /// One vertical bar.
    pub const BAR: Self = Self(b'|');
}

impl FromStr for Separator {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        let expected = "tab, space or one ASCII character that is not a digit or a quote";
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(Self::TAB),
            b"space" => Ok(Self::BLANKS),
            &[byte] if !byte.is_ascii_digit() && !b"\"\r\n".contains(&byte) => Ok(Self(byte)),
            _ => Err(UnknownName::new(text, expected)),
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::BLANKS => f.write_str("blanks"),
            Self::TAB => f.write_str("tabs"),
            Self::COMMA => f.write_str("commas"),
            Self::SEMICOLON => f.write_str("semicolons"),
            Self(byte) => write!(f, "{:?}", char::from(byte)),
        }
    }
}

/// What parts the whole of a number from its fraction. The other mark may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(UnknownName::new(text, "point or comma")),
        }
    }
}

/// The order of the numbers in a date that does not start with a year of four digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `31/01/2024`
    DayFirst,
    /// `01/31/2024`
    MonthFirst,
    /// `24/01/31`
    YearFirst,
}

impl DateOrder {
    pub(in crate::read) const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];

    pub(in crate::read) fn meaning(self) -> &'static str {
        ["day first", "month first", "year first"][self as usize]
    }
}

impl FromStr for DateOrder {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        let is = |order: &Self| order.to_string().eq_ignore_ascii_case(text);
        (Self::ALL.into_iter().find(is)).ok_or_else(|| UnknownName::new(text, "dmy, mdy or ymd"))
    }
}

impl fmt::Display for DateOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["dmy", "mdy", "ymd"][*self as usize])
    }
}

/// A text encoding, by any name that the WHATWG Encoding Standard gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(in crate::read) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let expected = "a name such as utf-8, utf-16le, windows-1252, windows-1251 or shift_jis";
        let found = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        found.map(Self).ok_or(UnknownName::new(name, expected))
    }
}
