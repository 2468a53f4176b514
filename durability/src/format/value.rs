//! Keys, values and references to names.

use hubline_txn::{Value, ValueType, VertexKey, limits::MAX_NAMES};

use super::{
    bytes::{Cursor, Decoded, Malformed, Put},
    time,
};

/// Tags 0 to 8 are the number of bytes in an integer key.
const TEXT_KEY: u8 = 9;

const ABSENT: u8 = 0;
/// A value's tag is its type's position here, plus one.
const TYPES: [ValueType; 13] = [
    ValueType::Bool,
    ValueType::Int,
    ValueType::Float,
    ValueType::String,
    ValueType::Bytes,
    ValueType::List,
    ValueType::Date,
    ValueType::LocalTime,
    ValueType::Time,
    ValueType::LocalDateTime,
    ValueType::DateTime,
    ValueType::Duration,
    ValueType::Any,
];

/// The position of `item` in a table of codes.
///
/// # Panics
/// If the data model has gained a variant that was given no code.
#[inline]
pub(crate) fn code_of<T: PartialEq>(table: &[T], item: T) -> u8 {
    let position = table.iter().position(|entry| *entry == item);
    position.expect("every variant of the data model has a code") as u8
}

/// The inverse of [`code_of`].
#[inline]
pub(crate) fn from_code<T: Copy>(table: &[T], code: u8, what: &str) -> Decoded<T> {
    let entry = table.get(usize::from(code)).copied();
    entry.ok_or_else(|| Malformed::unknown(what, code))
}

#[inline]
pub(crate) fn put_key(out: &mut Vec<u8>, key: &VertexKey) {
    match key {
        VertexKey::Int(number) => {
            let unused = number.leading_zeros() as usize / 8;
            let mut bytes = [8 - unused as u8; 9];
            bytes[1..].copy_from_slice(&number.to_le_bytes());
            // A copy of fixed length and a cut are cheaper than a copy of varying length.
            out.extend_from_slice(&bytes);
            out.truncate(out.len() - unused);
        }
        VertexKey::Text(text) => {
            out.push(TEXT_KEY);
            out.put_text(text);
        }
    }
}

#[inline]
pub(crate) fn key(input: &mut Cursor) -> Decoded<VertexKey> {
    match input.byte()? {
        8 => input.u64().map(VertexKey::Int),
        length @ 0..8 => {
            let bytes = input.take(length.into())?.iter().rev();
            let number = bytes.fold(0, |number, byte| number << 8 | u64::from(*byte));
            Ok(VertexKey::Int(number))
        }
        TEXT_KEY => input.text().map(VertexKey::from),
        tag => Err(Malformed::unknown("kind of key", tag)),
    }
}

#[inline]
pub(crate) fn put_type(out: &mut Vec<u8>, value_type: ValueType) {
    out.push(code_of(&TYPES, value_type) + 1);
}

pub(crate) fn value_type(input: &mut Cursor) -> Decoded<ValueType> {
    type_of_tag(input.byte()?)
}

fn type_of_tag(tag: u8) -> Decoded<ValueType> {
    let entry = TYPES.get(usize::from(tag).wrapping_sub(1)).copied();
    entry.ok_or_else(|| Malformed::unknown("type of value", tag))
}

#[inline(always)]
pub(crate) fn put_value(out: &mut Vec<u8>, value: Option<&Value>) {
    match value {
        None => out.push(ABSENT),
        Some(value) => put_present(out, value),
    }
}

#[inline]
fn put_present(out: &mut Vec<u8>, value: &Value) {
    put_type(out, value.value_type());
    match value {
        Value::Bool(flag) => out.push(u8::from(*flag)),
        Value::Int(number) => put_signed(out, *number),
        Value::Temporal(value) => time::put(out, value),
        Value::Float(number) => out.put_u64(number.to_bits()),
        Value::String(text) => out.put_text(text),
        Value::Bytes(bytes) => out.put_blob(bytes),
        Value::List(items) => {
            out.put_count(items.len());
            items.iter().for_each(|item| put_present(out, item));
        }
        _ => unreachable!("every type with a code has an encoding"),
    }
}

#[inline]
pub(crate) fn optional_value(input: &mut Cursor) -> Decoded<Option<Value>> {
    let value = match input.byte()? {
        ABSENT => return Ok(None),
        tag => match type_of_tag(tag)? {
            ValueType::List => Value::from(input.list(|input| {
                let item_type = value_type(input)?;
                scalar(input, item_type)
            })?),
            value_type => scalar(input, value_type)?,
        },
    };
    Ok(Some(value))
}

pub(crate) fn value(input: &mut Cursor) -> Decoded<Value> {
    optional_value(input)?.ok_or_else(|| Malformed::new("a value is absent"))
}

fn scalar(input: &mut Cursor, value_type: ValueType) -> Decoded<Value> {
    Ok(match value_type {
        ValueType::Bool => Value::Bool(input.flag()?),
        ValueType::Int => Value::Int(signed(input)?),
        ValueType::Float => Value::Float(f64::from_bits(input.u64()?)),
        ValueType::String => Value::from(input.text()?),
        ValueType::Bytes => Value::from(input.blob()?),
        ValueType::List => return Err(Malformed::new("a list holds a list")),
        _ => time::decode(input, value_type)?.into(),
    })
}

/// A position in one of a graph's lists of names. The engine checks that the list is that long.
#[inline]
pub(crate) fn name_id(input: &mut Cursor) -> Decoded<u16> {
    input.position(MAX_NAMES).map(|position| position as u16)
}

#[inline]
pub(super) fn put_signed(out: &mut Vec<u8>, number: i64) {
    out.put_varint((number << 1 ^ number >> 63) as u64);
}

#[inline]
pub(super) fn signed(input: &mut Cursor) -> Decoded<i64> {
    let zigzag = input.varint()?;
    Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
}
