//! The options of a read. Each overrides something that is otherwise detected.

use std::{fmt, str::FromStr};

use hubline_model::{Name, Schema, ValueType};

use super::{error::shown, rows::Element};
use crate::{Format, UnknownName};

/// How to read files. The default detects everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format of every file.
    pub format: Option<Format>,
    /// The direction, whatever the files declare.
    pub directed: Option<bool>,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// What separates the fields of a table.
    pub separator: Option<Separator>,
    /// The decimal mark of a table's numbers.
    pub decimal: Option<DecimalMark>,
    /// Whether a table's first row names its columns.
    pub header: Option<bool>,
    /// Lines to pass over at the top of a table.
    pub skip_lines: usize,
    /// Reads lines that start with `#` or `%` as rows.
    pub no_comments: bool,
    /// Reads `"` as an ordinary character.
    pub no_quotes: bool,
    /// Cells that mean "no value", besides the empty one.
    pub nulls: Vec<String>,
    /// The column of each edge's source.
    pub source_column: Option<ColumnRef>,
    /// The column of each edge's target.
    pub target_column: Option<ColumnRef>,
    /// The column of each edge's type.
    pub type_column: Option<ColumnRef>,
    /// The column of each vertex's key.
    pub id_column: Option<ColumnRef>,
    /// The column of each vertex's labels.
    pub label_column: Option<ColumnRef>,
    /// Types for columns, in place of inferred or declared ones.
    pub column_types: Vec<(ColumnRef, ColumnType)>,
    /// Labels for every vertex row or, in a load that has none, for the ends of every edge.
    pub labels: Vec<Name>,
    /// The type of every edge whose row gives none.
    pub edge_type: Option<Name>,
    /// Counts and reports bad rows where they would stop the read.
    pub skip_bad_rows: bool,
    /// The size of the blocks that are parsed in parallel. Tests make it tiny.
    #[doc(hidden)]
    pub block_bytes: Option<usize>,
    pub(super) existing: Option<Existing>,
}

#[derive(Clone, Debug)]
pub(super) struct Existing {
    pub(super) directed: bool,
    schema: Schema,
}

impl ReadOptions {
    /// Describes the graph that the rows will join. Its direction outranks what the files declare,
    /// and a column that is text in it is read as text however numeric it looks.
    pub fn join_graph(&mut self, directed: bool, schema: Schema) {
        self.existing = Some(Existing { directed, schema });
    }

    pub(super) fn is_text_in_graph(&self, element: Element, name: &str) -> bool {
        self.existing.as_ref().is_some_and(|graph| {
            let known = match element {
                Element::Vertex => &graph.schema.vertex_properties,
                Element::Edge => &graph.schema.edge_properties,
            };
            (known.iter()).any(|it| &*it.name == name && it.value_type == ValueType::String)
        })
    }

    pub(super) fn is_null(&self, cell: &str) -> bool {
        self.nulls.iter().any(|null| null == cell)
    }
}

/// A column of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnRef {
    /// The column of this name, in any letter case if none matches exactly.
    Name(String),
    /// The column at this position, from 1.
    Position(usize),
}

impl FromStr for ColumnRef {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        match text.parse() {
            Ok(0) => Err(UnknownName::new(text, "a name or a position from 1")),
            Ok(position) => Ok(Self::Position(position)),
            Err(_) => Ok(Self::Name(text.to_owned())),
        }
    }
}

impl fmt::Display for ColumnRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(&shown(name)),
            Self::Position(position) => position.fmt(f),
        }
    }
}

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
}

impl FromStr for ColumnType {
    type Err = UnknownName;

    /// Also takes the names that neo4j-admin, Gremlin and GraphML use.
    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let expected = "string, int, float, bool, bytes, json or skip";
        Ok(match name.to_ascii_lowercase().as_str() {
            "bool" | "boolean" => Self::Bool,
            "int" | "integer" | "long" | "short" | "byte" => Self::Int,
            "float" | "double" => Self::Float,
            "string" | "char" | "point" | "duration" => Self::String,
            "date" | "time" | "datetime" | "localtime" | "localdatetime" => Self::String,
            "bytes" => Self::Bytes,
            "json" => Self::Json,
            "skip" | "ignore" => Self::Skip,
            _ => return Err(UnknownName::new(name, expected)),
        })
    }
}

/// What separates fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Separator(pub(super) u8);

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

/// A text encoding, by any name that the WHATWG Encoding Standard gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let expected = "a name such as utf-8, utf-16le, windows-1252, windows-1251 or shift_jis";
        let found = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        found.map(Self).ok_or(UnknownName::new(name, expected))
    }
}
