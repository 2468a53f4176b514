//! Sets of types: what an expression may give, and what an operator takes.

use std::fmt;

use hubline_model::Temporal;

use super::Val;

/// Null belongs to every type, so the type of the literal `null` is the empty set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Types(u16);

const NAMES: [&str; 12] = [
    "a boolean",
    "an integer",
    "a float",
    "a string",
    "bytes",
    "a list",
    "a map",
    "a path",
    "a vertex",
    "an edge",
    "a time",
    "a duration",
];

impl Types {
    pub const NULL: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const INT: Self = Self(1 << 1);
    pub const FLOAT: Self = Self(1 << 2);
    pub const STRING: Self = Self(1 << 3);
    pub const BYTES: Self = Self(1 << 4);
    pub const LIST: Self = Self(1 << 5);
    pub const MAP: Self = Self(1 << 6);
    pub const PATH: Self = Self(1 << 7);
    pub const VERTEX: Self = Self(1 << 8);
    pub const EDGE: Self = Self(1 << 9);
    /// A date, a time of day, or both.
    pub const TIME: Self = Self(1 << 10);
    pub const DURATION: Self = Self(1 << 11);
    pub const ANY: Self = Self((1 << 12) - 1);
    pub const TEMPORAL: Self = Self::TIME.or(Self::DURATION);
    /// What can be multiplied and summed.
    pub const AMOUNT: Self = Self::NUMBER.or(Self::DURATION);
    pub const NUMBER: Self = Self::INT.or(Self::FLOAT);
    pub const ELEMENT: Self = Self::VERTEX.or(Self::EDGE);
    /// What has properties.
    pub const RECORD: Self = Self::ELEMENT.or(Self::MAP);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether a value of these types could be one of those.
    pub fn may_be(self, wanted: Self) -> bool {
        self == Self::NULL || self.0 & wanted.0 != 0
    }

    #[inline]
    pub fn of(value: &Val) -> Self {
        match value {
            Val::Null => Self::NULL,
            Val::Bool(_) => Self::BOOL,
            Val::Int(_) | Val::Unsigned(_) => Self::INT,
            Val::Float(_) => Self::FLOAT,
            Val::String(_) => Self::STRING,
            Val::Bytes(_) => Self::BYTES,
            Val::List(_) => Self::LIST,
            Val::Map(_) => Self::MAP,
            Val::Path(_) => Self::PATH,
            Val::Vertex(_) => Self::VERTEX,
            Val::Edge(_) => Self::EDGE,
            Val::Temporal(time) if matches!(**time, Temporal::Duration(_)) => Self::DURATION,
            Val::Temporal(_) => Self::TIME,
        }
    }
}

impl fmt::Display for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = (0..NAMES.len()).filter(|bit| self.0 >> bit & 1 == 1);
        let names: Vec<&str> = members.map(|bit| NAMES[bit]).collect();
        match names.as_slice() {
            [] => f.write_str("null"),
            [only] => f.write_str(only),
            [others @ .., last] => write!(f, "{} or {last}", others.join(", ")),
        }
    }
}
