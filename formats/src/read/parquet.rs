//! Parquet: one table of vertices or edges, whose columns are recognised as in CSV.
//!
//! The fields of a struct become `outer.inner`. Maps and lists of anything but plain values are
//! refused by name.

mod column;
mod schema;
mod times;

use std::{
    fs::File,
    panic::{AssertUnwindSafe, catch_unwind},
};

use hubline_model::{Value, ValueType, VertexKey};
use parquet::{
    errors::ParquetError,
    file::reader::{FileReader, SerializedFileReader},
};
use rayon::prelude::*;

use super::{
    ColumnType, MAX_COLUMNS, Parser, ReadOptions,
    declared::retyped,
    emit::Emitter,
    error::{Fault, shown},
    header::{Heading, Role},
    input::{Origin, Source},
    layout::Layout,
    placement::value_of,
    rows::{EdgeRow, Element, Parsed, Rows},
};
use crate::{
    Format, arrow_schema,
    json::text_of,
    markers::{PARQUET_KEY, ParquetNote, split_items},
};
use column::{Cell, Cells, Meaning};
use schema::{heading, preview};
use times::Count;

/// How many cells are decoded at a time.
const STEP_CELLS: usize = 1 << 16;

pub(super) struct Parquet {
    /// The decompressed content of a source that is not a plain file.
    copy: Option<File>,
    layout: Layout,
    /// By column.
    meanings: Vec<Meaning>,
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
        let copy = source.copy_if_needed()?;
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
        let mut preview = guarded(|| preview(&*file, &headings, &meanings))?;
        let mut layout = Layout::new(headings, &preview, source, options)?;
        for (column, meaning) in layout.columns.iter().zip(&mut meanings) {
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
        }
        // Only strings can have a spelling that hides their type.
        for (at, column) in layout.columns.iter().enumerate() {
            if schema.column(at).physical_type() != parquet::basic::Type::BYTE_ARRAY
                || column.role != Role::Property
            {
                preview.rows.iter_mut().for_each(|(_, row)| row[at].clear());
            }
        }
        layout.settle_styles(&preview, options)?;
        Ok(Self {
            copy,
            layout,
            meanings,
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
                        .ok_or_else(|| wrong("the key is missing, or is neither a string nor an integer that is sure to have all its digits"))?;
                    let is_text = || {
                        options.type_in_graph(
                            Element::Vertex,
                            column.name.as_deref().unwrap_or_default(),
                        ) == Some(ValueType::String)
                    };
                    let value = slot.map(|_| {
                        if is_text() {
                            key.to_string().into()
                        } else {
                            value_of(&key)
                        }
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

    fn layout(&self) -> Option<&Layout> {
        Some(&self.layout)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Parquet);
        out.detected(self.layout.describe());
        out.file.notes.extend_from_slice(&self.layout.notes);
        guarded(|| self.read_all(source, out))
    }
}
