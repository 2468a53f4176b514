//! Chooses the Parquet type of a column from the cells that it has to hold.

use hubline_model::{Datum, ValueType};

use super::time_kind::TimeKind;
use crate::arrow_schema::ArrowType;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    Bool,
    Int,
    Unsigned,
    Float,
    Bytes,
    Text,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Plain(Scalar),
    List(Scalar),
    Time(TimeKind),
    /// JSON text, for what Parquet has no type for.
    Json,
}

const BOOL: u16 = 1;
const NATURAL: u16 = 1 << 1;
const NEGATIVE: u16 = 1 << 2;
const UNSIGNED: u16 = 1 << 3;
const FLOAT: u16 = 1 << 4;
const BYTES: u16 = 1 << 5;
const TEXT: u16 = 1 << 6;
const LIST: u16 = 1 << 7;
const OTHER: u16 = 1 << 8;
const TIME: u16 = 1 << 9;

/// The sorts of cell that a column has had, and of the items of its lists.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Seen {
    cells: u16,
    items: u16,
    /// Set once the column has had a time.
    time: Option<TimeKind>,
}

fn sort_of(datum: &Datum) -> u16 {
    match datum {
        Datum::Bool(_) => BOOL,
        Datum::Int(0..) => NATURAL,
        Datum::Int(_) => NEGATIVE,
        Datum::Unsigned(_) => UNSIGNED,
        Datum::Float(_) => FLOAT,
        Datum::Bytes(_) => BYTES,
        Datum::String(_) => TEXT,
        Datum::List(_) => LIST,
        Datum::Temporal(_) => TIME,
        _ => OTHER,
    }
}

/// The type that holds all of these sorts unchanged.
fn scalar(sorts: u16) -> Option<Scalar> {
    let types = [
        (TEXT, Scalar::Text),
        (BOOL, Scalar::Bool),
        (NATURAL | NEGATIVE, Scalar::Int),
        (NATURAL | UNSIGNED, Scalar::Unsigned),
        (FLOAT, Scalar::Float),
        (BYTES, Scalar::Bytes),
    ];
    types
        .into_iter()
        .find(|(held, _)| sorts & !held == 0)
        .map(|(_, scalar)| scalar)
}

impl Seen {
    pub(super) fn of(value_type: ValueType) -> Self {
        let time = TimeKind::of(value_type);
        let cells = match value_type {
            _ if time.is_some() => TIME,
            ValueType::Bool => BOOL,
            ValueType::Int => NATURAL,
            ValueType::Float => FLOAT,
            ValueType::Bytes => BYTES,
            ValueType::List => LIST,
            ValueType::String => TEXT,
            _ => OTHER,
        };
        Self {
            cells,
            items: 0,
            time,
        }
    }

    /// Returns whether that changed the kind.
    #[inline]
    pub(super) fn add(&mut self, cell: &Datum) -> bool {
        let (cells, items) = (self.cells, self.items);
        let mut sort = sort_of(cell);
        match cell {
            Datum::Null => return false,
            Datum::List(items) => items.iter().for_each(|item| self.items |= sort_of(item)),
            Datum::Temporal(time) => {
                self.time = self.time.take().or_else(|| TimeKind::of(time.value_type()));
                match self
                    .time
                    .as_mut()
                    .filter(|it| it.value_type == time.value_type())
                {
                    Some(kind) if cells == TIME => return kind.add(time),
                    Some(kind) => _ = kind.add(time),
                    None => sort = OTHER,
                }
            }
            _ => {}
        }
        self.cells |= sort;
        let before = || Self {
            cells,
            items,
            time: self.time.clone(),
        };
        (cells, items) != (self.cells, self.items) && self.kind() != before().kind()
    }

    pub(super) fn kind(&self) -> Kind {
        match self.cells {
            TIME => self.time.clone().map_or(Kind::Json, Kind::Time),
            LIST => scalar(self.items).map_or(Kind::Json, Kind::List),
            cells if cells & (LIST | OTHER | TIME) != 0 => Kind::Json,
            cells => Kind::Plain(scalar(cells).unwrap_or(
                match cells & !(NATURAL | NEGATIVE | FLOAT) {
                    0 => Scalar::Float,
                    _ => Scalar::Text,
                },
            )),
        }
    }
}

impl Kind {
    pub(super) fn arrow_type(&self) -> ArrowType {
        let plain = |scalar: &Scalar| match scalar {
            Scalar::Bool => ArrowType::Bool,
            Scalar::Int => ArrowType::Int { signed: true },
            Scalar::Unsigned => ArrowType::Int { signed: false },
            Scalar::Float => ArrowType::Float,
            Scalar::Bytes => ArrowType::Binary,
            Scalar::Text => ArrowType::Text,
        };
        match self {
            Self::Plain(scalar) => plain(scalar),
            Self::List(scalar) => ArrowType::List(plain(scalar).into()),
            Self::Time(time) => time.arrow_type(),
            Self::Json => ArrowType::Text,
        }
    }
}
