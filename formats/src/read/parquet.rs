//! Parquet: one table of vertices or edges, whose columns are recognised as in CSV.
//!
//! The fields of a struct become `outer.inner`. Maps and lists of anything but plain values are
//! refused by name.

mod column;
mod times;

use std::{
    fs::File,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
};

use hubline_model::{Value, ValueType, VertexKey};
use parquet::{
    errors::ParquetError,
    file::reader::{FileReader, SerializedFileReader},
    schema::types::SchemaDescriptor,
};
use rayon::prelude::*;

use super::{
    ColumnType, MAX_COLUMNS, Parser, ReadOptions,
    declared::retyped,
    emit::Emitter,
    error::{Fault, shown},
    header::{Heading, Role},
    input::{Origin, Source, no_room},
    layout::Layout,
    preview::{PREVIEW_ROWS, Preview},
    rows::{EdgeRow, Element, Parsed, Rows},
    time_columns,
};
use crate::{
    Format, arrow_schema,
    json::text_of,
    markers::{PARQUET_KEY, ParquetNote, ParquetRole, split_items},
};
use column::{Cell, Cells, Meaning};
use times::Count;

/// How many cells are decoded at a time.
const STEP_CELLS: usize = 1 << 16;

pub(super) struct Parquet {
    /// The decompressed content of a source that is not a plain file.
    copy: Option<File>,
    layout: Layout,
    /// By column.
    meanings: Vec<Meaning>,
    notes: Vec<String>,
    declares: Option<bool>,
}

impl From<ParquetError> for Fault {
    fn from(error: ParquetError) -> Self {
        let cause: String = error
            .to_string()
            .chars()
            .filter(|it| !it.is_control())
            .take(300)
            .collect();
        Self::file(format!(
            "the Parquet file is damaged or cannot be read: {cause}"
        ))
    }
}

/// The Parquet library panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Fault::file("the Parquet file is damaged")))
}

fn reader(source: &Source, copy: Option<&File>) -> Result<Box<dyn FileReader>, Fault> {
    Ok(match (copy, &source.origin) {
        (Some(copy), _) => Box::new(SerializedFileReader::new(copy.try_clone()?)?),
        (None, Origin::Memory(content)) => Box::new(SerializedFileReader::new(content.clone())?),
        (None, _) => Box::new(SerializedFileReader::new(File::open(&source.path)?)?),
    })
}

impl Parquet {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let (mut stream, compression) = source.open()?;
        let mut copy = None;
        if compression.is_some() || matches!(source.origin, Origin::Pipe(_)) {
            io::copy(
                &mut stream,
                copy.insert(tempfile::tempfile().map_err(no_room)?),
            )?;
        }
        let file = guarded(|| reader(source, copy.as_ref()))?;
        let metadata = file.metadata().file_metadata();
        let entry = |key: &str| {
            let mut entries = metadata.key_value_metadata()?.iter();
            entries.find(|entry| entry.key == key)?.value.as_deref()
        };
        let note: ParquetNote = entry(PARQUET_KEY)
            .and_then(|note| serde_json::from_str(note).ok())
            .unwrap_or_default();
        let schema = metadata.schema_descr();
        if !(1..=MAX_COLUMNS).contains(&schema.num_columns()) {
            return Err(Fault::file(format!(
                "the table has no columns, or more than the limit of {MAX_COLUMNS}"
            )));
        }
        let headings = (0..schema.num_columns()).map(|at| heading(schema, at, &note, options));
        let headings: Vec<Heading> = headings.collect::<Result<_, _>>()?;
        let arrow = entry(arrow_schema::KEY)
            .map(arrow_schema::times_in)
            .unwrap_or_default();
        let meaning = |at: usize| {
            let column = schema.column(at);
            let name = match column.max_rep_level() {
                0 => column.path().string(),
                _ => column.path().parts()[0].clone(),
            };
            match Count::of(&column, arrow.get(&name)) {
                Some(Count::Elapsed { per_second, .. }) if note.without_days.contains(&name) => {
                    Meaning::Time(Count::Elapsed {
                        per_second,
                        split_days: false,
                    })
                }
                Some(count) => Meaning::Time(count),
                None => Meaning::of(&column),
            }
        };
        let mut meanings: Vec<Meaning> = (0..headings.len()).map(meaning).collect();
        let preview = guarded(|| preview(&*file, &headings, &meanings))?;
        let mut layout = Layout::new(headings, source, options).map_err(Fault::file)?;
        for (column, meaning) in layout.columns.iter_mut().zip(&mut meanings) {
            let Meaning::Time(count) = meaning.clone() else {
                continue;
            };
            let name = column.name.as_deref().unwrap_or_default();
            let in_graph = options.type_in_graph(layout.element, name);
            let is_text =
                in_graph == Some(ValueType::String) || column.declared == Some(ColumnType::String);
            if in_graph == Some(ValueType::Int) || column.declared == Some(ColumnType::Int) {
                *meaning = Meaning::Plain;
            } else if is_text || column.role != Role::Property {
                *meaning = Meaning::TimeAsText(count);
            }
            column.exact = true;
        }
        let mut notes = time_columns::settle(&mut layout, &preview, options)?;
        notes.extend(layout.doubt());
        Ok(Self {
            copy,
            layout,
            meanings,
            notes,
            declares: note.directed,
        })
    }

    fn rows(
        &self,
        columns: Vec<Vec<Cell>>,
        numbers: std::ops::Range<u64>,
        out: (&ReadOptions, bool),
    ) -> Parsed {
        let mut rows = Rows::default();
        let slots: Vec<_> = self
            .layout
            .columns
            .iter()
            .map(|it| rows.slot(it.name.as_ref()?).ok())
            .collect();
        let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
        let mut cells = Vec::new();
        for number in numbers {
            cells.extend(
                columns
                    .iter_mut()
                    .map(|column| column.next().unwrap_or(Cell::Null)),
            );
            if let Err(cause) = self.row(cells.drain(..), &slots, &mut rows, out) {
                rows.reject(|| number, cause);
            }
        }
        rows.finish()
    }

    fn row(
        &self,
        cells: impl Iterator<Item = Cell>,
        slots: &[Option<usize>],
        rows: &mut Rows,
        (options, both_ways): (&ReadOptions, bool),
    ) -> Result<(), String> {
        let (mut ends, mut names, mut rank) = ([None, None], Vec::new(), None);
        for ((cell, column), slot) in cells.zip(&self.layout.columns).zip(slots) {
            let wrong = |cause: &str| format!("in column {}, {cause}", shown(&column.title));
            let value = match (column.role, cell) {
                (Role::Key | Role::Source | Role::Target, cell) => {
                    let key = cell
                        .into_key()
                        .ok_or_else(|| wrong("the key is neither an integer nor a string"))?;
                    let value = slot.map(|_| match key {
                        VertexKey::Int(key @ ..0x8000_0000_0000_0000) => Value::Int(key as i64),
                        _ => key.to_string().into(),
                    });
                    let spaced = column
                        .space
                        .as_ref()
                        .map(|space| format!("{space}:{key}").into());
                    ends[usize::from(column.role == Role::Target)] = Some(spaced.unwrap_or(key));
                    value
                }
                (Role::Skip, _) | (_, Cell::Null) => None,
                (Role::Rank, cell) => match cell.into_key() {
                    Some(VertexKey::Int(number)) => rank.replace(number).and(None),
                    _ => return Err(wrong("the rank is not an integer from 0")),
                },
                (role, cell) => match (role, cell.into_value().map_err(wrong)?) {
                    (Role::Property, Some(Value::String(text))) if options.is_null(&text) => None,
                    (Role::Property, value) => value,
                    (role, value) => {
                        names.extend(value.map_or(Vec::new(), |value| match value {
                            Value::List(items) => items.iter().map(text_of).collect(),
                            _ if role == Role::Labels => split_items(&text_of(&value)),
                            _ => vec![text_of(&value)],
                        }));
                        None
                    }
                },
            };
            if let (Some(slot), Some(value)) = (
                slot,
                retyped(&column.title, value, column.declared, &column.style)?,
            ) {
                rows.set(*slot, value);
            }
        }
        names.extend(self.layout.implied.clone());
        names.retain(|name| !name.is_empty());
        match ends {
            [Some(src), Some(dst)] => {
                let edge_type = names.first().map(String::as_str);
                rows.edge(EdgeRow {
                    src,
                    dst,
                    edge_type,
                    rank,
                    both_ways,
                })
            }
            [Some(key), None] => rows.vertex(key, &names),
            _ => Err("the key is missing".into()),
        }
    }

    fn read_all(&self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        let file = reader(source, self.copy.as_ref())?;
        let step = (STEP_CELLS / self.layout.columns.len()) as u64;
        let (context, mut first) = ((out.options, out.both_ways), 1);
        for group in 0..file.num_row_groups() {
            let group = file.get_row_group(group)?;
            let open = |(at, column): (usize, &Heading)| {
                let descriptor = group.metadata().column(at).column_descr_ptr();
                let reader = (column.role != Role::Skip)
                    .then(|| group.get_column_reader(at))
                    .transpose()?;
                Ok(reader.map(|reader| Cells::new(reader, descriptor, self.meanings[at].clone())))
            };
            let mut columns = self
                .layout
                .columns
                .iter()
                .enumerate()
                .map(open)
                .collect::<Result<Vec<_>, Fault>>()?;
            let end = first + u64::try_from(group.metadata().num_rows()).unwrap_or(0);
            while first < end {
                // Handles to one file share its position, so only one thread decodes.
                let mut wave = Vec::new();
                while first < end && wave.len() < 2 * rayon::current_num_threads() {
                    let count = step.min(end - first);
                    let read = |cells: &mut Option<Cells>| {
                        cells
                            .as_mut()
                            .map_or(Ok(Vec::new()), |it| it.read(count as usize))
                    };
                    wave.push((
                        columns.iter_mut().map(read).collect::<Result<_, _>>()?,
                        first..first + count,
                    ));
                    first += count;
                }
                let parsed: Vec<Parsed> = wave
                    .into_par_iter()
                    .map(|(cells, numbers)| self.rows(cells, numbers, context))
                    .collect();
                parsed
                    .into_iter()
                    .try_for_each(|parsed| out.accept(parsed))?;
            }
            source
                .progress
                .advance(group.metadata().compressed_size().try_into().unwrap_or(0));
        }
        Ok(())
    }
}

impl Parser for Parquet {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn has_vertices(&self) -> bool {
        self.layout.element == Element::Vertex
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Parquet);
        out.detected(self.layout.describe());
        out.file.notes.extend_from_slice(&self.notes);
        guarded(|| self.read_all(source, out))
    }
}

fn preview(
    file: &dyn FileReader,
    headings: &[Heading],
    meanings: &[Meaning],
) -> Result<Preview, Fault> {
    if file.num_row_groups() == 0 {
        return Ok(Preview::default());
    }
    let group = file.get_row_group(0)?;
    let count = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
    let count = count.min(PREVIEW_ROWS).min(STEP_CELLS / headings.len());
    let mut rows: Vec<_> = (1..=count as u64)
        .map(|number| (number, vec![String::new(); headings.len()]))
        .collect();
    for at in (0..headings.len()).filter(|&at| headings[at].role != Role::Skip) {
        let descriptor = group.metadata().column(at).column_descr_ptr();
        let mut cells = Cells::new(
            group.get_column_reader(at)?,
            descriptor,
            meanings[at].clone(),
        );
        // A column that cannot be read may yet be skipped, and otherwise fails when its turn comes.
        for ((_, row), cell) in rows.iter_mut().zip(cells.read(count).unwrap_or_default()) {
            row[at] = cell.into_text();
        }
    }
    Ok(Preview { rows })
}

fn heading(
    schema: &SchemaDescriptor,
    at: usize,
    note: &ParquetNote,
    options: &ReadOptions,
) -> Result<Heading, Fault> {
    let (column, root) = (schema.column(at), schema.get_column_root_idx(at));
    let parts = column.path().parts();
    let mut neighbours = [at.wrapping_sub(1), at + 1]
        .into_iter()
        .filter(|&other| other < schema.num_columns());
    let alone = neighbours.all(|other| schema.get_column_root_idx(other) != root);
    let name = match column.max_rep_level() {
        0 => parts.join("."),
        1 if alone && parts.len() <= 3 => parts[0].clone(),
        _ => {
            let skipped = (super::ColumnRef::Name(parts[0].clone()), ColumnType::Skip);
            return match options.column_types.contains(&skipped) {
                true => Ok(Heading::plain(&parts[0]).with_role(Role::Skip)),
                false => Err(Fault::file(format!(
                    "the column {} is a map or a nested list, which no property can hold; leave it out with --column-type NAME=skip",
                    shown(&parts[0])
                ))),
            };
        }
    };
    let mut heading = Heading::plain(&name);
    let role = match note.columns.iter().find(|(column, _)| *column == name) {
        // The index that pandas adds.
        None if name.starts_with("__index_level_") => Role::Skip,
        None => return Ok(Heading::parse(&name)),
        Some((_, ParquetRole::Key)) => Role::Key,
        Some((_, ParquetRole::Labels)) => Role::Labels,
        Some((_, ParquetRole::Source)) => Role::Source,
        Some((_, ParquetRole::Target)) => Role::Target,
        Some((_, ParquetRole::Type)) => Role::Type,
        Some((_, ParquetRole::Rank)) => Role::Rank,
        Some((
            _,
            role @ (ParquetRole::Property(name)
            | ParquetRole::Json(name)
            | ParquetRole::Time(name, _)),
        )) => {
            heading.name = Some(name.clone());
            heading.exact = true;
            heading.declared = match role {
                ParquetRole::Json(_) => Some(ColumnType::Json),
                ParquetRole::Time(_, type_name) => type_name.parse().ok(),
                _ => None,
            };
            return Ok(heading);
        }
    };
    Ok(heading.with_role(role))
}
