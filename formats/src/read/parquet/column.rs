//! Reads one column of a Parquet row group as cells: plain values, or lists of them.

use chrono::{DateTime, SecondsFormat};
use hubline_model::{Value, VertexKey};
use parquet::{
    basic::{ConvertedType, LogicalType, TimeUnit},
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::DataType,
    errors::{ParquetError, Result},
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};

/// A value, where a column can hold more than a property can.
pub(super) enum Cell {
    Null,
    Value(Value),
    /// Beyond `i64`: good as a key or a rank, and text as a property.
    Unsigned(u64),
    Bad(&'static str),
}

impl Cell {
    pub(super) fn into_key(self) -> Option<VertexKey> {
        Some(match self {
            Self::Unsigned(key) => key.into(),
            Self::Value(Value::Int(key)) => {
                u64::try_from(key).map_or_else(|_| key.to_string().into(), Into::into)
            }
            Self::Value(Value::String(key)) => (&*key).into(),
            Self::Value(Value::Bytes(key)) => str::from_utf8(&key).ok()?.into(),
            _ => return None,
        })
    }

    pub(super) fn into_value(self) -> std::result::Result<Option<Value>, &'static str> {
        match self {
            Self::Null => Ok(None),
            Self::Value(value) => Ok(Some(value)),
            Self::Unsigned(number) => Ok(Some(number.to_string().into())),
            Self::Bad(cause) => Err(cause),
        }
    }
}

/// What the stored numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal { scale: i32 },
    Date,
    Time { per_second: i64 },
    Timestamp { per_second: i64, utc: bool },
    Text,
    Uuid,
    Half,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Timestamp {
                per_second: per_second(&time.unit),
                utc: time.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(time)), _) => Self::Time {
                per_second: per_second(&time.unit),
            },
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            (_, Old::DECIMAL) => Self::Decimal {
                scale: column.type_scale(),
            },
            (_, Old::DATE) => Self::Date,
            (_, Old::TIME_MILLIS) => Self::Time { per_second: 1_000 },
            (_, Old::TIME_MICROS) => Self::Time {
                per_second: 1_000_000,
            },
            (_, Old::TIMESTAMP_MILLIS) => Self::Timestamp {
                per_second: 1_000,
                utc: true,
            },
            (_, Old::TIMESTAMP_MICROS) => Self::Timestamp {
                per_second: 1_000_000,
                utc: true,
            },
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Self::Text,
            _ => Self::Plain,
        }
    }

    /// Dates and times become ISO 8601 text, as they would be in a CSV file.
    fn number(self, number: i128) -> Cell {
        let instant = |per_second: i64| {
            let (per_second, ticks) = (i128::from(per_second), number);
            let nanos = ticks.rem_euclid(per_second) * (1_000_000_000 / per_second);
            DateTime::from_timestamp(ticks.div_euclid(per_second).try_into().ok()?, nanos as u32)
        };
        let text = match self {
            Self::Decimal { scale } if scale != 0 => {
                let parsed = format!("{number}e{}", -i64::from(scale)).parse();
                return parsed.map_or(Cell::Bad("a decimal is out of range"), |it| {
                    Cell::Value(Value::Float(it))
                });
            }
            Self::Date => i32::try_from(number)
                .ok()
                .and_then(|days| DateTime::from_timestamp(i64::from(days) * 86_400, 0))
                .map(|it| it.date_naive().to_string()),
            Self::Time { per_second } => instant(per_second).map(|it| it.time().to_string()),
            Self::Timestamp { per_second, utc } => instant(per_second).map(|it| {
                let text = it.to_rfc3339_opts(SecondsFormat::AutoSi, true);
                if utc { text } else { text.replace('Z', "") }
            }),
            _ => match (i64::try_from(number), u64::try_from(number)) {
                (Ok(number), _) => return Cell::Value(Value::Int(number)),
                (_, Ok(number)) => return Cell::Unsigned(number),
                _ => Some(number.to_string()),
            },
        };
        text.map_or(Cell::Bad("a date is out of range"), |text| {
            Cell::Value(text.into())
        })
    }

    fn bytes(self, bytes: &[u8]) -> Cell {
        match (self, bytes) {
            (Self::Text, _) => str::from_utf8(bytes)
                .map_or(Cell::Bad("a string is not UTF-8"), |it| {
                    Cell::Value(it.into())
                }),
            (Self::Decimal { .. }, [first, ..]) if bytes.len() <= 16 => {
                let sign = i128::from(first.cast_signed() >> 7);
                self.number(
                    bytes
                        .iter()
                        .fold(sign, |number, &byte| number << 8 | i128::from(byte)),
                )
            }
            (Self::Decimal { .. }, _) => Cell::Bad("a decimal has more than 38 digits"),
            (Self::Uuid, _) => {
                let dash = |at| {
                    if matches!(at, 4 | 6 | 8 | 10) {
                        "-"
                    } else {
                        ""
                    }
                };
                let parts = bytes
                    .iter()
                    .enumerate()
                    .map(|(at, byte)| format!("{}{byte:02x}", dash(at)));
                Cell::Value(parts.collect::<String>().into())
            }
            (Self::Half, &[low, high]) => {
                Cell::Value(Value::Float(half::f16::from_le_bytes([low, high]).into()))
            }
            _ => Cell::Value(bytes.into()),
        }
    }
}

pub(super) struct Cells {
    reader: ColumnReader,
    column: ColumnDescPtr,
}

impl Cells {
    pub(super) fn new(reader: ColumnReader, column: ColumnDescPtr) -> Self {
        Self { reader, column }
    }

    /// Exactly `rows` more cells.
    pub(super) fn read(&mut self, rows: usize) -> Result<Vec<Cell>> {
        let (column, meaning) = (&*self.column, Meaning::of(&self.column));
        let unsigned = matches!(meaning, Meaning::Unsigned);
        let float = |number: f64| Cell::Value(Value::Float(number));
        match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => {
                read(it, column, rows, |flag| Cell::Value(flag.into()))
            }
            ColumnReader::Int32ColumnReader(it) => read(it, column, rows, |number| {
                meaning.number(if unsigned {
                    number.cast_unsigned().into()
                } else {
                    number.into()
                })
            }),
            ColumnReader::Int64ColumnReader(it) => read(it, column, rows, |number| {
                meaning.number(if unsigned {
                    number.cast_unsigned().into()
                } else {
                    number.into()
                })
            }),
            // Spark's timestamps: nanoseconds of the day, then the Julian day.
            ColumnReader::Int96ColumnReader(it) => read(it, column, rows, |time| {
                let [low, high, day] = [0, 1, 2].map(|at| i128::from(time.data()[at]));
                let nanos = (day - 2_440_588) * 86_400_000_000_000 + (high << 32 | low);
                Meaning::Timestamp {
                    per_second: 1_000_000_000,
                    utc: true,
                }
                .number(nanos)
            }),
            ColumnReader::FloatColumnReader(it) => {
                read(it, column, rows, |number| float(number.into()))
            }
            ColumnReader::DoubleColumnReader(it) => read(it, column, rows, float),
            ColumnReader::ByteArrayColumnReader(it) => {
                read(it, column, rows, |bytes| meaning.bytes(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                read(it, column, rows, |bytes| meaning.bytes(bytes.data()))
            }
        }
    }
}

/// Puts rows together from Parquet's definition and repetition levels.
fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    convert: impl Fn(T::T) -> Cell,
) -> Result<Vec<Cell>> {
    let (mut defined, mut repeated, mut values) = (Vec::new(), Vec::new(), Vec::new());
    reader.read_records(rows, Some(&mut defined), Some(&mut repeated), &mut values)?;
    let mut values = values.into_iter().map(convert);
    let (present, has_items) = (column.max_def_level(), column.repeated_ancestor_def_level());
    let mut cell = |level: i16| {
        if level == present {
            values.next().unwrap_or(Cell::Null)
        } else {
            Cell::Null
        }
    };
    let cells: Vec<Cell> = if present == 0 {
        values.collect()
    } else if column.max_rep_level() == 0 {
        defined.into_iter().map(cell).collect()
    } else {
        let levels: Vec<(i16, i16)> = defined.into_iter().zip(repeated).collect();
        let list = |levels: &[(i16, i16)]| {
            if levels[0].0 < has_items {
                let empty = levels[0].0 + 1 == has_items;
                return if empty {
                    Cell::Value(Value::List([].into()))
                } else {
                    Cell::Null
                };
            }
            let items: Vec<_> = levels
                .iter()
                .map(|(level, _)| cell(*level).into_value())
                .collect();
            let items = items
                .into_iter()
                .map(|item| item?.ok_or("a list holds a null"));
            items
                .collect::<std::result::Result<_, _>>()
                .map_or_else(Cell::Bad, |it| Cell::Value(Value::List(it)))
        };
        levels.chunk_by(|_, next| next.1 > 0).map(list).collect()
    };
    match cells.len() == rows {
        true => Ok(cells),
        false => Err(ParquetError::General(
            "a column has fewer rows than its row group".into(),
        )),
    }
}
