//! Reads one column of a Parquet row group as cells: plain values, or lists of them.

use hubline_model::{Value, VertexKey};
use parquet::{
    basic::{ConvertedType, LogicalType},
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::DataType,
    errors::{ParquetError, Result},
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};

use super::times::{self, Count};
use crate::read::number::whole_float;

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
            // pandas turns integers into floats once their column has held a gap.
            Self::Value(Value::Float(key)) => whole_float(key)?.to_string().into(),
            Self::Value(Value::String(key)) => (&*key).into(),
            Self::Value(Value::Bytes(key)) => str::from_utf8(&key).ok()?.into(),
            _ => return None,
        })
    }

    /// The cell as a table of text would show it.
    pub(super) fn into_text(self) -> String {
        let value = self.into_value().ok().flatten();
        value.as_ref().map(crate::json::text_of).unwrap_or_default()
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
#[derive(Clone)]
pub(super) enum Meaning {
    Plain,
    Unsigned,
    Decimal { scale: i32 },
    Time(Count),
    TimeAsText(Count),
    Interval,
    Text,
    Uuid,
    Half,
}

impl Meaning {
    /// The meaning of a column that holds no [`Count`].
    pub(super) fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            (_, Old::DECIMAL) => Self::Decimal {
                scale: column.type_scale(),
            },
            (_, Old::INTERVAL) => Self::Interval,
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Self::Text,
            _ => Self::Plain,
        }
    }

    fn number(&self, number: i128) -> Cell {
        let time =
            |value: Option<Value>| value.map_or(Cell::Bad("a time is out of range"), Cell::Value);
        match *self {
            Self::Decimal { scale } if scale != 0 => {
                let parsed = format!("{number}e{}", -i64::from(scale)).parse();
                parsed.map_or(Cell::Bad("a decimal is out of range"), |it| {
                    Cell::Value(Value::Float(it))
                })
            }
            Self::Time(ref count) => time(count.time(number).map(Value::from)),
            Self::TimeAsText(ref count) => time(count.text(number)),
            _ => match (i64::try_from(number), u64::try_from(number)) {
                (Ok(number), _) => Cell::Value(Value::Int(number)),
                (_, Ok(number)) => Cell::Unsigned(number),
                _ => Cell::Value(number.to_string().into()),
            },
        }
    }

    fn bytes(&self, bytes: &[u8]) -> Cell {
        match (self, bytes) {
            (Self::Interval, _) => times::interval(bytes)
                .map_or(Cell::Bad("an interval is damaged"), |it| {
                    Cell::Value(it.into())
                }),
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
    meaning: Meaning,
}

impl Cells {
    pub(super) fn new(reader: ColumnReader, column: ColumnDescPtr, meaning: Meaning) -> Self {
        Self {
            reader,
            column,
            meaning,
        }
    }

    /// Exactly `rows` more cells.
    pub(super) fn read(&mut self, rows: usize) -> Result<Vec<Cell>> {
        let (column, meaning) = (&*self.column, &self.meaning);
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
                meaning.number(nanos)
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
