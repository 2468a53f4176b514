//! Chooses the Parquet type of a column from the cells that it has to hold.

use hubline_model::{Datum, ValueType};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    Bool,
    Int,
    Unsigned,
    Float,
    Bytes,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Plain(Scalar),
    List(Scalar),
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

/// The sorts of cell that a column has had, and of the items of its lists.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Seen {
    cells: u16,
    items: u16,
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
        let cells = match value_type {
            ValueType::Bool => BOOL,
            ValueType::Int => NATURAL,
            ValueType::Float => FLOAT,
            ValueType::Bytes => BYTES,
            ValueType::List => LIST,
            ValueType::String => TEXT,
            _ => OTHER,
        };
        Self { cells, items: 0 }
    }

    /// Returns whether that changed the kind.
    #[inline]
    pub(super) fn add(&mut self, cell: &Datum) -> bool {
        let before = *self;
        match cell {
            Datum::Null => return false,
            Datum::List(items) => items.iter().for_each(|item| self.items |= sort_of(item)),
            _ => {}
        }
        self.cells |= sort_of(cell);
        *self != before && self.kind() != before.kind()
    }

    pub(super) fn kind(self) -> Kind {
        match self.cells {
            LIST => scalar(self.items).map_or(Kind::Json, Kind::List),
            cells if cells & (LIST | OTHER) != 0 => Kind::Json,
            cells => Kind::Plain(scalar(cells).unwrap_or(
                match cells & !(NATURAL | NEGATIVE | FLOAT) {
                    0 => Scalar::Float,
                    _ => Scalar::Text,
                },
            )),
        }
    }
}
