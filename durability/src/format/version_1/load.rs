//! The log record of a bulk load: each key once, then the batches with positions for keys.

use hubline_txn::{Batch, Column, Duplicates, EdgeBatch, Keys, Load, Name, VertexBatch, VertexKey};

use crate::format::{
    bytes::{Cursor, Decoded, Malformed},
    value::{self, from_code},
};

const DUPLICATES: [Duplicates; 6] = [
    Duplicates::Merge,
    Duplicates::Keep,
    Duplicates::Last,
    Duplicates::Sum,
    Duplicates::Min,
    Duplicates::Error,
];

const VERTEX_BATCH: u8 = 1;
const EDGE_BATCH: u8 = 2;

const INT_COLUMN: u8 = 1;
const FLOAT_COLUMN: u8 = 2;
const VALUE_COLUMN: u8 = 3;

pub(super) fn decode(input: &mut Cursor) -> Decoded<Load> {
    let mut load = Load::new(from_code(
        &DUPLICATES,
        input.byte()?,
        "rule for duplicates",
    )?);
    let table = input.list(value::key)?;
    while !input.is_empty() {
        let (kind, rows) = (input.byte()?, input.count()?);
        let first = keys(input, rows, &table)?;
        load.push(match kind {
            VERTEX_BATCH => {
                let mut batch = VertexBatch::new(first);
                batch.labels = input.list(|input| input.text().map(Name::from))?;
                batch.columns = input.list(|input| column(input, rows))?;
                Batch::Vertices(batch)
            }
            EDGE_BATCH => {
                let mut batch = EdgeBatch::new(first, keys(input, rows, &table)?);
                let edge_type = Some(input.text()?).filter(|name| !name.is_empty());
                batch.edge_type = edge_type.map(Name::from);
                if input.flag()? {
                    batch.ranks = Some(input.repeat(rows, Cursor::varint)?);
                }
                batch.columns = input.list(|input| column(input, rows))?;
                Batch::Edges(batch)
            }
            _ => return Err(Malformed::unknown("kind of batch", kind)),
        })?;
    }
    Ok(load)
}

fn keys(input: &mut Cursor, rows: usize, table: &[VertexKey]) -> Decoded<Keys> {
    let keys = input.u32s(rows)?.map(|at| table.get(at as usize).cloned());
    let keys: Option<Keys> = keys.collect();
    keys.ok_or_else(|| Malformed::new("a key is out of range"))
}

fn column(input: &mut Cursor, rows: usize) -> Decoded<(Name, Column)> {
    let name = input.text()?.into();
    let column = match input.byte()? {
        INT_COLUMN => Column::Int(input.repeat(rows, |it| Ok(it.u64()? as i64))?),
        FLOAT_COLUMN => Column::Float(input.repeat(rows, |it| it.u64().map(f64::from_bits))?),
        VALUE_COLUMN => Column::Values(input.repeat(rows, value::optional_value)?),
        kind => return Err(Malformed::unknown("kind of column", kind)),
    };
    Ok((name, column))
}
