//! The options for reading files, which `load` and `--file` share.

use std::path::PathBuf;

use anyhow::{Context, Result};
use hubline_client::Duplicates;
use hubline_formats::{
    Format,
    read::{
        ColumnRef, ColumnType, DateOrder, DecimalMark, Encoding, Input, ReadOptions, Separator,
        SpaceRule,
    },
};

use super::groups::Group;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Files")]
pub(crate) struct LoadArgs {
    /// A table in which each row is a vertex; repeat it for more
    #[arg(long, value_name = "PATH")]
    vertices: Vec<PathBuf>,
    /// A table of vertices with these labels, in the id space of the first; repeat it for more
    #[arg(long, value_name = "LABEL[:LABEL]=FILE[,FILE]", value_parser = Group::parse)]
    nodes: Vec<Group>,
    /// A table of edges of this type; repeat it for more
    #[arg(long, value_name = "TYPE=FILE[,FILE]", value_parser = Group::parse)]
    relationships: Vec<Group>,
    /// The id space of the sources: in User, id 42 has the key User:42, the label User and `id`
    #[arg(long, value_name = "[FILE=]SPACE")]
    source_space: Vec<SpaceRule>,
    /// The id space of the targets
    #[arg(long, value_name = "[FILE=]SPACE")]
    target_space: Vec<SpaceRule>,
    /// The id space of a table of vertices
    #[arg(long, value_name = "[FILE=]SPACE", hide_short_help = true)]
    id_space: Vec<SpaceRule>,
    /// Equal ids are one vertex, even where they seem to be of different kinds
    #[arg(long, conflicts_with_all = ["source_space", "target_space", "id_space"], hide_short_help = true)]
    one_id_space: bool,
    /// Edges have a direction, whatever the file declares
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Edges have no direction, whatever the file declares
    #[arg(long)]
    undirected: bool,
    /// edgelist, csv, tsv, matrix, adjlist, sif, mtx, dimacs, metis, graphml, gexf, gml, pajek, json,
    /// jsonl or parquet [default: detected]
    #[arg(long, value_name = "FORMAT")]
    format: Option<Format>,
    /// What becomes of rows with the same source, type and target
    #[arg(long, value_name = "POLICY", default_value = "merge")]
    duplicates: Policy,
    /// Count and report bad rows, where they would stop the load
    #[arg(long)]
    skip_bad_rows: bool,
    /// The column of each edge's source, by name or by position from 1
    #[arg(long, value_name = "COLUMN")]
    source_column: Option<ColumnRef>,
    /// The column of each edge's target
    #[arg(long, value_name = "COLUMN")]
    target_column: Option<ColumnRef>,
    /// The column of each edge's type
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    type_column: Option<ColumnRef>,
    /// The column of each vertex's key
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    id_column: Option<ColumnRef>,
    /// The column of each vertex's labels
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    label_column: Option<ColumnRef>,
    /// Read a column as string, int, float, bool, date, datetime, localdatetime, time, localtime,
    /// duration, bytes or json, or skip it; repeat it for more
    #[arg(long, value_name = "COLUMN=TYPE", value_parser = column_type, hide_short_help = true)]
    column_type: Vec<(ColumnRef, ColumnType)>,
    /// Read columns of dates and times as times, where they would stay text
    #[arg(long)]
    parse_times: bool,
    /// The order of a date such as 01/02/2024: dmy, mdy or ymd [default: what the dates prove]
    #[arg(long, value_name = "ORDER", hide_short_help = true)]
    date_order: Option<DateOrder>,
    /// A label for every vertex row or, if there are none, for the ends of every edge
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    label: Vec<String>,
    /// The type of every edge whose row gives none
    #[arg(long = "type", value_name = "NAME", hide_short_help = true)]
    edge_type: Option<String>,
    /// A cell that means no value, such as NA; repeat it for more
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    null: Vec<String>,
    /// What separates fields: one character, tab or space [default: detected]
    #[arg(
        long,
        visible_alias = "delimiter",
        value_name = "CHAR",
        hide_short_help = true
    )]
    separator: Option<Separator>,
    /// The decimal mark: point or comma [default: detected]
    #[arg(long, value_name = "MARK", hide_short_help = true)]
    decimal: Option<DecimalMark>,
    /// The encoding of text without a byte-order mark [default: UTF-8 or Windows-1252]
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    encoding: Option<Encoding>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", hide_short_help = true)]
    header: bool,
    /// The first row is data
    #[arg(long, hide_short_help = true)]
    no_header: bool,
    /// Pass over this many lines at the top of a table
    #[arg(long, value_name = "N", hide_short_help = true)]
    skip_lines: Option<usize>,
    /// A row of "Total" and numbers is data
    #[arg(long, conflicts_with = "skip_totals", hide_short_help = true)]
    keep_totals: bool,
    /// A row of "Total" and numbers is no vertex, even if it could be one
    #[arg(long, hide_short_help = true)]
    skip_totals: bool,
    /// The sheet of a workbook to read; repeat it for more [default: all visible ones]
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    sheet: Vec<String>,
    /// Read lines that start with # or % as rows
    #[arg(long, hide_short_help = true)]
    no_comments: bool,
    /// Read " as an ordinary character
    #[arg(long, hide_short_help = true)]
    no_quotes: bool,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Policy {
    /// Equal rows are one edge, and rows that differ are parallel edges
    #[default]
    Merge,
    /// Every row is an edge
    Keep,
    /// The last row wins
    Last,
    /// One edge, with the sum of each numeric property
    Sum,
    /// One edge, with the minimum of each numeric property
    Min,
    /// The load fails
    Error,
}

fn column_type(text: &str) -> Result<(ColumnRef, ColumnType)> {
    let (column, wanted) = text.rsplit_once('=').context("write it as COLUMN=TYPE")?;
    Ok((column.parse()?, wanted.parse()?))
}

fn either(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

impl LoadArgs {
    /// The files that the options name, and then `paths`.
    pub(crate) fn inputs(&self, paths: &[PathBuf]) -> Vec<Input> {
        let vertices = self
            .vertices
            .iter()
            .map(|path| Input::path(path).of_vertices());
        (self.nodes.iter().flat_map(Group::of_vertices))
            .chain(vertices)
            .chain(self.relationships.iter().flat_map(Group::of_edges))
            .chain(paths.iter().map(Input::path))
            .collect()
    }

    pub(super) fn names_rows(&self) -> bool {
        !self.label.is_empty() || self.edge_type.is_some()
    }

    pub(super) fn duplicates(&self) -> Duplicates {
        match self.duplicates {
            Policy::Merge => Duplicates::Merge,
            Policy::Keep => Duplicates::Keep,
            Policy::Last => Duplicates::Last,
            Policy::Sum => Duplicates::Sum,
            Policy::Min => Duplicates::Min,
            Policy::Error => Duplicates::Error,
        }
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.directed = either(self.directed, self.undirected);
        options.skip_bad_rows = self.skip_bad_rows;
        options.source_column = self.source_column.clone();
        options.target_column = self.target_column.clone();
        options.type_column = self.type_column.clone();
        options.id_column = self.id_column.clone();
        options.label_column = self.label_column.clone();
        options.column_types = self.column_type.clone();
        options.parse_times = self.parse_times;
        options.date_order = self.date_order;
        options.labels = self
            .label
            .iter()
            .map(|label| label.as_str().into())
            .collect();
        options.edge_type = self.edge_type.as_deref().map(Into::into);
        options.id_spaces = self.id_space.clone();
        options.source_spaces = self.source_space.clone();
        options.target_spaces = self.target_space.clone();
        options.one_id_space = self.one_id_space;
        options.keep_totals = either(self.keep_totals, self.skip_totals);
        options.sheets = self.sheet.clone();
        options.nulls = self.null.clone();
        options.separator = self.separator;
        options.decimal = self.decimal;
        options.encoding = self.encoding;
        options.header = either(self.header, self.no_header);
        options.skip_lines = self.skip_lines.unwrap_or(0);
        options.no_comments = self.no_comments;
        options.no_quotes = self.no_quotes;
        options
    }
}
