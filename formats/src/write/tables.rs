//! Exports a graph as two tables, in CSV or Parquet.
//!
//! A table starts with its narrowest columns: integer keys and no rank. If a row needs more, the
//! rest of the scan only takes note of what is needed, and the table is then written again.

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

use hubline_model::{
    DEFAULT_EDGE_TYPE, Datum, Edge, Name, Properties, PropertyCount, ValueType, VertexKey,
};
use serde_json::json;

use super::{
    Exported, GraphSource, WriteError, WriteOptions,
    csv::CsvWriter,
    each, is_pipe,
    kind::{Kind, Seen},
    output::Output,
    parquet::ParquetWriter,
    unique_name,
};
use crate::{
    Format,
    arrow_schema::ArrowType,
    format::name_parts,
    json::{from_value, is_written_as_json, time_name},
    markers::{ParquetNote, ParquetRole as Role, join_labels},
};

struct Column {
    role: Role,
    /// The type of a property.
    value_type: Option<ValueType>,
    seen: Seen,
    /// Left out for as long as every cell is 0.
    hidden: bool,
}

enum Writer {
    Csv(CsvWriter),
    Parquet(ParquetWriter),
}

struct Tables<'a> {
    graph: &'a dyn GraphSource,
    format: Format,
    spreadsheet_safe: bool,
}

type RowSink<'a> = &'a mut dyn FnMut(&[Datum]) -> Result<(), WriteError>;

pub(super) fn export(
    graph: &dyn GraphSource,
    path: &Path,
    format: Format,
    options: &WriteOptions,
    with_vertices: bool,
) -> Result<Exported, WriteError> {
    if is_pipe(path) && format == Format::Parquet {
        let cause = "a Parquet export takes two files; give it a path";
        return Err(WriteError::Unsupported(cause.into()));
    }
    let tables = Tables {
        graph,
        format,
        spreadsheet_safe: options.spreadsheet_safe,
    };
    let (vertex_path, edge_path) = paths(path, format)?;
    let (mut exported, mut outputs) = (Exported::default(), Vec::new());
    let mut keys = Seen::of(ValueType::Int);
    if with_vertices && !is_pipe(path) {
        let (out, count) = tables.vertices(&vertex_path, &mut keys)?;
        exported.vertices = Some(count);
        outputs.push(out);
    }
    let (out, count) = tables.edges(&edge_path, keys)?;
    exported.edges = count;
    outputs.push(out);

    // CSV has no place for the direction that other readers would pass over.
    let (stem, extension, _) = name_parts(&edge_path);
    let beside = edge_path.with_file_name(format!("{stem}{extension}.properties"));
    let needed = format != Format::Parquet && !graph.is_directed();
    if !is_pipe(path) && (needed || beside.is_file()) {
        let mut out = Output::create(&beside)?;
        out.put(format!("graph.directed = {}\n", graph.is_directed()))?;
        outputs.push(out);
    }
    exported.files = outputs.iter().map(|out| out.path().to_owned()).collect();
    outputs.into_iter().try_for_each(Output::commit)?;
    Ok(exported)
}

/// Where the vertices and the edges go.
fn paths(path: &Path, format: Format) -> Result<(PathBuf, PathBuf), WriteError> {
    let (stem, extension, compression) = name_parts(path);
    let slash = path.to_string_lossy().ends_with(std::path::is_separator);
    if is_pipe(path) || !(path.is_dir() || slash || (extension.is_empty() && !path.exists())) {
        let vertices = path.with_file_name(format!("{stem}.vertices{extension}{compression}"));
        return Ok((vertices, path.to_owned()));
    }
    fs::create_dir_all(path).map_err(|cause| WriteError::io(path, cause))?;
    let table = |name: &str| path.join(format!("{name}.{}", format.extension()));
    Ok((table("vertices"), table("edges")))
}

impl Column {
    fn new(role: Role, seen: Seen) -> Self {
        Self {
            role,
            value_type: None,
            seen,
            hidden: false,
        }
    }

    /// A title in the style of neo4j-admin.
    fn csv_title(&self, of_edges: bool) -> String {
        let name = match &self.role {
            Role::Property(name) | Role::Json(name) => name,
            Role::Labels => return ":LABEL".into(),
            Role::Type => return ":TYPE".into(),
            Role::Rank => return ":RANK".into(),
            _ => return self.plain_title().into(),
        };
        let declared = match self.value_type {
            Some(ValueType::Int | ValueType::Float) if of_edges && name == "weight" => {
                return name.clone();
            }
            Some(ValueType::Bool) => "boolean",
            Some(ValueType::Int) => "long",
            Some(ValueType::Float) => "double",
            Some(ValueType::Bytes) => "bytes",
            Some(other) if is_written_as_json(other) => "json",
            other => other.and_then(time_name).unwrap_or("string"),
        };
        format!("{name}:{declared}")
    }

    fn plain_title(&self) -> &str {
        match &self.role {
            Role::Key => "id",
            Role::Labels => "labels",
            Role::Source => "src",
            Role::Target => "dst",
            Role::Type => "type",
            Role::Rank => "rank",
            Role::Property(name) | Role::Json(name) | Role::Time(name, _) => name,
        }
    }
}

/// Adds a column for each property in use, and returns those properties.
fn add_properties(columns: &mut Vec<Column>, known: &[PropertyCount]) -> Vec<PropertyCount> {
    let used = || known.iter().filter(|property| property.count > 0);
    columns.extend(used().map(|property| Column {
        value_type: Some(property.value_type),
        ..Column::new(
            Role::Property(property.name.to_string()),
            Seen::of(property.value_type),
        )
    }));
    used().cloned().collect()
}

fn add_values(
    row: &mut Vec<Datum>,
    known: &[PropertyCount],
    mut properties: Properties,
    format: Format,
) -> Result<(), WriteError> {
    row.extend(
        known
            .iter()
            .map(|property| match properties.remove(&property.name) {
                // The writer of Parquet makes JSON itself, where a column needs it.
                Some(value)
                    if format != Format::Parquet && is_written_as_json(property.value_type) =>
                {
                    from_value(&value).to_string().into()
                }
                value => Datum::from(value),
            }),
    );
    properties
        .keys()
        .next()
        .map_or(Ok(()), |name| Err(WriteError::unknown_property(name)))
}

impl Tables<'_> {
    fn key(&self, key: VertexKey) -> Result<Datum, WriteError> {
        match &key {
            VertexKey::Text(text) if text.is_empty() && self.format != Format::Parquet => Err(WriteError::Unsupported(
                "a vertex has the empty key, which in CSV is a missing one; export as jsonl, graphml or parquet".into(),
            )),
            _ => Ok(key.into()),
        }
    }

    fn vertices(&self, path: &Path, keys: &mut Seen) -> Result<(Output, u64), WriteError> {
        let schema = self.graph.schema();
        let labelled = schema.labels.iter().any(|label| label.count > 0);
        let mut columns = vec![Column::new(Role::Key, keys.clone())];
        columns.extend(labelled.then(|| Column::new(Role::Labels, Seen::of(ValueType::List))));
        let known = add_properties(&mut columns, &schema.vertex_properties);
        let mut row = Vec::new();
        let written = self.write(path, &mut columns, |sink| {
            each(self.graph.vertices(), |vertex| {
                row.clear();
                row.push(self.key(vertex.key)?);
                row.extend(labelled.then(|| {
                    match self.format {
                        Format::Parquet => {
                            Datum::List(vertex.labels.into_iter().map(Datum::String).collect())
                        }
                        _ => Some(join_labels(&vertex.labels))
                            .filter(|it| !it.is_empty())
                            .into(),
                    }
                }));
                add_values(&mut row, &known, vertex.properties, self.format)?;
                sink(&row)
            })
        });
        *keys = columns[0].seen.clone();
        written
    }

    fn edges(&self, path: &Path, keys: Seen) -> Result<(Output, u64), WriteError> {
        let schema = self.graph.schema();
        let typed = schema
            .edge_types
            .iter()
            .any(|it| it.count > 0 && &*it.name != DEFAULT_EDGE_TYPE);
        let mut columns = vec![
            Column::new(Role::Source, keys.clone()),
            Column::new(Role::Target, keys),
        ];
        columns.extend(typed.then(|| Column::new(Role::Type, Seen::of(ValueType::String))));
        // What has gone down a pipe cannot be written again, so a pipe's ranks are looked for first.

        let is_ranked = |edge: Result<Edge, _>| edge.map_or(true, |edge| edge.id.rank > 0);
        columns.push(Column {
            hidden: !(is_pipe(path) && self.graph.edges().any(is_ranked)),
            ..Column::new(Role::Rank, Seen::of(ValueType::Int))
        });
        let known = add_properties(&mut columns, &schema.edge_properties);
        let (mut row, default_type) = (Vec::new(), Name::from(DEFAULT_EDGE_TYPE));
        self.write(path, &mut columns, |sink| {
            each(self.graph.edges(), |edge| {
                row.clear();
                row.extend([self.key(edge.id.src)?, self.key(edge.id.dst)?]);
                row.extend(
                    typed.then(|| Datum::String(edge.id.edge_type.unwrap_or(default_type.clone()))),
                );
                row.push(edge.id.rank.into());
                add_values(&mut row, &known, edge.properties, self.format)?;
                sink(&row)
            })
        })
    }

    fn write(
        &self,
        path: &Path,
        columns: &mut [Column],
        mut scan: impl FnMut(RowSink<'_>) -> Result<u64, WriteError>,
    ) -> Result<(Output, u64), WriteError> {
        for _ in 0..2 {
            let mut writer = Some(self.open(path, columns)?);
            let count = scan(&mut |row| {
                for (column, cell) in columns.iter_mut().zip(row) {
                    let widened = self.format == Format::Parquet && column.seen.add(cell);
                    let shown = column.hidden && *cell != Datum::Int(0);
                    if widened || shown {
                        (writer, column.hidden) = (None, false);
                    }
                }
                let cells = row
                    .iter()
                    .zip(&*columns)
                    .filter(|(_, it)| !it.hidden)
                    .map(|(cell, _)| cell);
                match &mut writer {
                    Some(Writer::Csv(writer)) => writer.row(cells),
                    Some(Writer::Parquet(writer)) => writer.row(cells),
                    None => Ok(()),
                }
            })?;
            match writer {
                Some(Writer::Csv(writer)) => return Ok((writer.out, count)),
                Some(Writer::Parquet(writer)) => return Ok((writer.finish()?, count)),
                None => {}
            }
        }
        Err(WriteError::Source(
            "the graph changed during the export".into(),
        ))
    }

    fn open(&self, path: &Path, columns: &[Column]) -> Result<Writer, WriteError> {
        let out = Output::create(path)?;
        let shown = columns.iter().filter(|column| !column.hidden);
        if self.format != Format::Parquet {
            let of_edges = matches!(columns[0].role, Role::Source);
            let titles: Vec<String> = shown.map(|column| column.csv_title(of_edges)).collect();
            return CsvWriter::new(out, self.format, &titles, self.spreadsheet_safe)
                .map(Writer::Csv);
        }
        let (mut fields, mut taken) = (Vec::new(), HashSet::new());
        let mut note = ParquetNote {
            directed: Some(self.graph.is_directed()),
            ..ParquetNote::default()
        };
        for column in shown {
            let (name, kind) = (
                unique_name(column.plain_title(), &mut taken),
                column.seen.kind(),
            );
            let role = match (column.role.clone(), &kind) {
                (Role::Property(name), Kind::Json) => Role::Json(name),
                (Role::Property(name), Kind::Time(time))
                    if time.arrow_type() == ArrowType::Text =>
                {
                    Role::Time(name, time.value_type.to_string())
                }
                (role, Kind::Time(time)) if time.is_unsplit => {
                    note.without_days.push(name.clone());
                    role
                }
                (role, _) => role,
            };
            note.columns.push((name.clone(), role));
            fields.push((name, kind));
        }
        let writer = ParquetWriter::new(out, &fields, Some(json!(note).to_string()))?;
        Ok(Writer::Parquet(writer))
    }
}
