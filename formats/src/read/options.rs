//! The options of a read. Each overrides something that is otherwise detected.

mod words;

use std::{fmt, str::FromStr};

use hubline_model::{Name, Schema, ValueType};

use super::{error::shown, input::Source, rows::Element};
use crate::{Format, UnknownName};
pub use words::{ColumnType, DateOrder, DecimalMark, Encoding, Separator};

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
    /// Reads columns of dates and times as times, where they would stay text.
    pub parse_times: bool,
    /// The order of the numbers in a date such as `01/02/2024`.
    pub date_order: Option<DateOrder>,
    /// Labels for every vertex row or, in a load that has none, for the ends of every edge.
    pub labels: Vec<Name>,
    /// The type of every edge whose row gives none.
    pub edge_type: Option<Name>,
    /// Id spaces for the keys of tables of vertices.
    pub id_spaces: Vec<SpaceRule>,
    /// Id spaces for the sources of edges.
    pub source_spaces: Vec<SpaceRule>,
    /// Id spaces for the targets of edges.
    pub target_spaces: Vec<SpaceRule>,
    /// Makes one vertex of equal ids, even where they seem to be of different kinds.
    pub one_id_space: bool,
    /// Whether a row that starts with "Total" and goes on with numbers is data.
    pub keep_totals: Option<bool>,
    /// The sheets of a workbook to read, in place of all visible ones.
    pub sheets: Vec<String>,
    /// Counts and reports bad rows where they would stop the read.
    pub skip_bad_rows: bool,
    /// The size of the blocks that are parsed in parallel. Tests make it tiny.
    #[doc(hidden)]
    pub block_bytes: Option<usize>,
    /// Whether keys such as `7.0` stay text, as they must beside the vertices of an export.
    pub(super) keys_as_typed: bool,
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

    /// The type that the existing graph has for a property.
    pub(super) fn type_in_graph(&self, element: Element, name: &str) -> Option<ValueType> {
        let schema = &self.existing.as_ref()?.schema;
        let known = match element {
            Element::Vertex => &schema.vertex_properties,
            Element::Edge => &schema.edge_properties,
        };
        let found = known.iter().find(|it| &*it.name == name);
        found.map(|it| it.value_type)
    }

    /// Whether an option says which columns hold the keys.
    pub(super) fn names_keys(&self) -> bool {
        self.source_column.is_some() || self.target_column.is_some() || self.id_column.is_some()
    }

    /// The type that an option gives the column of exactly this name.
    pub(super) fn chosen_type(&self, name: &str) -> Option<ColumnType> {
        let is_it = |column: &ColumnRef| matches!(column, ColumnRef::Name(it) if it == name);
        self.column_types
            .iter()
            .find(|it| is_it(&it.0))
            .map(|it| it.1)
    }

    pub(super) fn chosen_columns(&mut self) -> [(&'static str, &mut Option<ColumnRef>); 5] {
        [
            ("--source-column", &mut self.source_column),
            ("--target-column", &mut self.target_column),
            ("--type-column", &mut self.type_column),
            ("--id-column", &mut self.id_column),
            ("--label-column", &mut self.label_column),
        ]
    }

    /// The options for one file. Among several files, a column's name counts for those that have it.
    pub(super) fn for_fields(&self, source: &Source, has: impl Fn(&str) -> bool) -> Self {
        let mut options = self.clone();
        let is_elsewhere =
            |name: &str| source.has_company || source.partitions.iter().any(|it| it.0 == name);
        for (_, column) in options.chosen_columns() {
            column.take_if(
                |it| matches!(it, ColumnRef::Name(name) if is_elsewhere(name) && !has(name)),
            );
        }
        options
    }

    pub(super) fn has_label_in_graph(&self, label: &str) -> bool {
        self.existing
            .as_ref()
            .is_some_and(|graph| graph.schema.labels.iter().any(|it| &*it.name == label))
    }

    pub(super) fn is_null(&self, cell: &str) -> bool {
        self.nulls.iter().any(|null| null == cell)
    }
}

/// An id space for the keys of one file or of all: `Person`, or `people.csv=Person`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpaceRule {
    pub(super) file: Option<String>,
    pub(super) space: String,
}

impl SpaceRule {
    /// A file is named by its path or the end of it, or by a folder that it is in.
    pub(super) fn applies_to(&self, source: &Source) -> bool {
        let names = |file: &String| {
            *file == source.name() || source.path.ancestors().any(|it| it.ends_with(file))
        };
        self.file.as_ref().is_none_or(names)
    }
}

impl FromStr for SpaceRule {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        let (file, space) = text
            .rsplit_once('=')
            .map_or((None, text), |(file, space)| (Some(file), space));
        if space.is_empty() || file == Some("") {
            return Err(UnknownName::new(text, "SPACE or FILE=SPACE"));
        }
        Ok(Self {
            file: file.map(Into::into),
            space: space.into(),
        })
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
