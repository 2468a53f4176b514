//! Writes rows as Parquet, with Snappy, in types that Spark and Arrow read.

use std::{io, path::PathBuf, sync::Arc};

use hubline_model::{Datum, ValueType, time::SECOND};
use parquet::{
    basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical},
    column::writer::ColumnWriter,
    data_type::ByteArray,
    errors::{ParquetError, Result},
    file::{metadata::KeyValue, properties::WriterProperties, writer::SerializedFileWriter},
    schema::types::{Type, TypePtr},
};

use super::{
    WriteError,
    kind::{Kind, Scalar},
    output::Output,
};
use crate::{
    arrow_schema::{self, ArrowType},
    json::{from_datum, text_of_datum},
    markers::PARQUET_KEY,
};

/// Roughly how much is held before it is written as a row group.
const GROUP_BYTES: usize = 32 << 20;

/// One column of a row group. Only the vector of its own type is used.
#[derive(Default)]
struct Buffer {
    defined: Vec<i16>,
    repeated: Vec<i16>,
    flags: Vec<bool>,
    integers: Vec<i64>,
    days: Vec<i32>,
    floats: Vec<f64>,
    strings: Vec<ByteArray>,
}

pub(super) struct ParquetWriter {
    file: SerializedFileWriter<Output>,
    path: PathBuf,
    columns: Vec<(Kind, Buffer)>,
    bytes: usize,
}

impl ParquetWriter {
    pub(super) fn new(
        out: Output,
        columns: &[(String, Kind)],
        note: Option<String>,
    ) -> Result<Self, WriteError> {
        let path = out.path().to_owned();
        let open = || {
            let types: Vec<_> = columns
                .iter()
                .map(|(name, kind)| (name.as_str(), kind.arrow_type()))
                .collect();
            let fields = types
                .iter()
                .map(|(name, it)| field(name, it, Repetition::OPTIONAL));
            let mut entries =
                Vec::from_iter(note.map(|note| KeyValue::new(PARQUET_KEY.into(), note)));
            if columns
                .iter()
                .any(|(_, kind)| matches!(kind, Kind::Time(_)))
            {
                entries.push(KeyValue::new(
                    arrow_schema::KEY.into(),
                    arrow_schema::encode(&types),
                ));
            }
            let schema =
                Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?);
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .set_key_value_metadata(Some(entries));
            SerializedFileWriter::new(out, Arc::new(schema.build()?), Arc::new(properties.build()))
        };
        Ok(Self {
            file: open().map_err(|error| failed(&path, error))?,
            path,
            columns: columns
                .iter()
                .map(|(_, kind)| (kind.clone(), Buffer::default()))
                .collect(),
            bytes: 0,
        })
    }

    /// Each cell must be of the kind of its column.
    pub(super) fn row<'a>(
        &mut self,
        cells: impl IntoIterator<Item = &'a Datum>,
    ) -> Result<(), WriteError> {
        for ((kind, buffer), cell) in self.columns.iter_mut().zip(cells) {
            self.bytes += 2;
            match (&*kind, cell) {
                (&Kind::List(scalar), Datum::List(items)) if !items.is_empty() => {
                    for (at, item) in items.iter().enumerate() {
                        self.bytes += buffer.push(scalar, item, 2);
                        buffer.repeated.push((at > 0).into());
                    }
                }
                (Kind::List(_), _) => {
                    buffer.defined.push((*cell != Datum::Null).into());
                    buffer.repeated.push(0);
                }
                (_, Datum::Null) => buffer.defined.push(0),
                (&Kind::Plain(scalar), _) => self.bytes += buffer.push(scalar, cell, 1),
                (Kind::Time(kind), Datum::Temporal(time)) => match kind.ticks(time) {
                    Some(days) if kind.value_type == ValueType::Date => {
                        buffer.defined.push(1);
                        buffer.days.push(days as i32);
                    }
                    Some(ticks) => self.bytes += buffer.push(Scalar::Int, &Datum::Int(ticks), 1),
                    None => self.bytes += buffer.push(Scalar::Text, cell, 1),
                },
                (Kind::Json | Kind::Time(_), _) => {
                    self.bytes += buffer.push(Scalar::Text, &from_datum(cell).to_string().into(), 1)
                }
            }
        }
        if self.bytes > GROUP_BYTES {
            self.write_group()
                .map_err(|error| failed(&self.path, error))?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Output, WriteError> {
        let written = if self.bytes > 0 {
            self.write_group()
        } else {
            Ok(())
        };
        written
            .and_then(|()| self.file.into_inner())
            .map_err(|error| failed(&self.path, error))
    }

    fn write_group(&mut self) -> Result<()> {
        self.bytes = 0;
        let mut group = self.file.next_row_group()?;
        for (kind, buffer) in &mut self.columns {
            let Some(mut column) = group.next_column()? else {
                break;
            };
            let buffer = std::mem::take(buffer);
            let defined = Some(&buffer.defined[..]);
            let repeated = matches!(kind, Kind::List(_)).then_some(&buffer.repeated[..]);
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(it) => {
                    it.write_batch(&buffer.flags, defined, repeated)
                }
                ColumnWriter::Int32ColumnWriter(it) => {
                    it.write_batch(&buffer.days, defined, repeated)
                }
                ColumnWriter::Int64ColumnWriter(it) => {
                    it.write_batch(&buffer.integers, defined, repeated)
                }
                ColumnWriter::DoubleColumnWriter(it) => {
                    it.write_batch(&buffer.floats, defined, repeated)
                }
                ColumnWriter::ByteArrayColumnWriter(it) => {
                    it.write_batch(&buffer.strings, defined, repeated)
                }
                _ => unreachable!("the schema has no other physical type"),
            }?;
            column.close()?;
        }
        group.close().map(drop)
    }
}

impl Buffer {
    /// Returns roughly how many bytes it took.
    fn push(&mut self, scalar: Scalar, cell: &Datum, level: i16) -> usize {
        self.defined.push(level);
        match (scalar, cell) {
            (Scalar::Bool, _) => self.flags.push(*cell == Datum::Bool(true)),
            (Scalar::Unsigned, Datum::Unsigned(number)) => self.integers.push(number.cast_signed()),
            (Scalar::Int | Scalar::Unsigned, _) => self.integers.extend(cell.as_i64()),
            (Scalar::Float, _) => self.floats.extend(cell.as_f64()),
            (Scalar::Bytes | Scalar::Text, _) => {
                let bytes = match (scalar, cell) {
                    (Scalar::Bytes, Datum::Bytes(bytes)) => bytes.to_vec(),
                    _ => text_of_datum(cell).into_bytes(),
                };
                let length = bytes.len();
                self.strings.push(bytes.into());
                return length + size_of::<ByteArray>();
            }
        }
        8
    }
}

fn field(name: &str, arrow_type: &ArrowType, repetition: Repetition) -> Result<TypePtr> {
    let unit = |per_second: &i64| match *per_second {
        SECOND => TimeUnit::NANOS,
        _ => TimeUnit::MICROS,
    };
    let group = |name, child, repetition, logical| {
        let builder = Type::group_type_builder(name)
            .with_fields(vec![child])
            .with_logical_type(logical);
        builder.with_repetition(repetition).build().map(Arc::new)
    };
    let (physical, logical) = match arrow_type {
        ArrowType::Bool => (Physical::BOOLEAN, None),
        ArrowType::Int { signed: true } | ArrowType::Duration { .. } => (Physical::INT64, None),
        ArrowType::Int { signed: false } => {
            (Physical::INT64, Some(LogicalType::integer(64, false)))
        }
        ArrowType::Float => (Physical::DOUBLE, None),
        ArrowType::Binary => (Physical::BYTE_ARRAY, None),
        ArrowType::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        ArrowType::Date => (Physical::INT32, Some(LogicalType::Date)),
        ArrowType::Time { per_second } => (
            Physical::INT64,
            Some(LogicalType::time(false, unit(per_second))),
        ),
        ArrowType::Timestamp { per_second, zone } => (
            Physical::INT64,
            Some(LogicalType::timestamp(zone.is_some(), unit(per_second))),
        ),
        ArrowType::List(item) => {
            let item = field("element", item, Repetition::REQUIRED)?;
            let list = group("list", item, Repetition::REPEATED, None)?;
            return group(name, list, repetition, Some(LogicalType::List));
        }
    };
    let builder = Type::primitive_type_builder(name, physical).with_logical_type(logical);
    builder.with_repetition(repetition).build().map(Arc::new)
}

fn failed(path: &std::path::Path, error: ParquetError) -> WriteError {
    let cause = match error {
        ParquetError::External(inner) => inner
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    };
    WriteError::io(path, cause)
}
