//! Encodes operations into one vector, with no allocation besides its growth.

use hubline_model::{EdgeOp, Op, PropertyChanges, Value, VertexAction, VertexKey, VertexOp};
use prost::{
    Message,
    encoding::{encode_varint, encoded_len_varint},
};

use super::{EDGE_ACTIONS, ENTRY, VERTEX_ACTIONS, delimited, fixed64, plain_edge, varint};
use crate::{Malformed, v1};

/// Appends the content of a `Transaction`. On an error, the caller takes back what was written.
#[inline]
pub(crate) fn put_ops(out: &mut Vec<u8>, ops: &[Op]) -> Result<(), Malformed> {
    for op in ops {
        match plain_edge::encode(op) {
            Some(bytes) => {
                out.extend_from_slice(&[ENTRY, plain_edge::LEN as u8]);
                out.extend_from_slice(&bytes);
            }
            None => put_op(out, op).ok_or_else(|| Malformed::unknown("an operation"))?,
        }
    }
    Ok(())
}

fn put_op(out: &mut Vec<u8>, op: &Op) -> Option<()> {
    put_nested(out, 1, |out| {
        match op {
            Op::Edge(op) => {
                let kind = EDGE_ACTIONS.iter().position(|&it| it == op.action)?;
                put_nested(out, 1 + kind as u8, |out| put_edge(out, op));
            }
            Op::Vertex(op) => {
                let kind = VERTEX_ACTIONS.iter().position(|&it| it == op.action)?;
                let field = (1 + EDGE_ACTIONS.len() + kind) as u8;
                put_nested(out, field, |out| put_vertex(out, op));
            }
            _ => return None,
        }
        Some(())
    })
}

#[inline(always)]
fn put_edge(out: &mut Vec<u8>, op: &EdgeOp) {
    put_key(out, 1, &op.edge.src);
    put_key(out, 2, &op.edge.dst);
    if let Some(name) = op.edge.edge_type.as_ref().filter(|name| !name.is_empty()) {
        put_bytes(out, 3, name.as_bytes());
    }
    if op.edge.rank != 0 {
        put_varint(out, varint(4), op.edge.rank);
    }
    put_properties(out, 5, &op.properties);
}

#[inline(always)]
fn put_vertex(out: &mut Vec<u8>, op: &VertexOp) {
    put_key(out, 1, &op.key);
    for (label, _) in op.labels.iter().filter(|(_, present)| *present) {
        put_bytes(out, 2, label.as_bytes());
    }
    put_properties(out, 3, &op.properties);
    let writes = matches!(op.action, VertexAction::Put | VertexAction::Update);
    for (place, (label, present)) in op.labels.iter().enumerate() {
        // The message removes after it adds, so a removal that came first must not be sent.
        let is_added_later = || op.labels[place..].iter().any(|it| it.1 && it.0 == *label);
        if !(*present || writes && is_added_later()) {
            put_bytes(out, 4, label.as_bytes());
        }
    }
}

#[inline(always)]
fn put_key(out: &mut Vec<u8>, field: u8, key: &VertexKey) {
    match key {
        VertexKey::Int(key) => {
            let mut bytes = [delimited(field), 9, fixed64(1), 0, 0, 0, 0, 0, 0, 0, 0];
            bytes[3..].copy_from_slice(&key.to_le_bytes());
            out.extend_from_slice(&bytes);
        }
        VertexKey::Text(text) => put_nested(out, field, |out| put_bytes(out, 2, text.as_bytes())),
    }
}

#[inline(always)]
fn put_properties(out: &mut Vec<u8>, field: u8, properties: &PropertyChanges) {
    for (name, value) in properties {
        if let Some((number, len)) = value.as_ref().and_then(number_bytes)
            && let name_len @ 1..0x70 = name.len()
        {
            // Every length is known and takes one byte.
            let (name_len, size) = (name_len as u8, (2 + name_len + len) as u8);
            out.extend_from_slice(&[delimited(field), size, delimited(1), name_len]);
            out.extend_from_slice(name.as_bytes());
            out.extend_from_slice(&number.to_le_bytes());
            out.truncate(out.len() - (16 - len));
            continue;
        }
        put_property(out, field, name, value.as_ref());
    }
}

/// The field `value` of a `Property` that holds a boolean or a number, as the low bytes of an
/// integer, and how many bytes that is.
#[inline(always)]
fn number_bytes(value: &Value) -> Option<(u128, usize)> {
    let (tag, content, len) = match *value {
        Value::Bool(flag) => (varint(1), flag.into(), 1),
        Value::Float(number) => (fixed64(3), number.to_bits().into(), 8),
        Value::Int(number) => {
            let (mut rest, mut content, mut len) = (zigzag(number), 0, 0);
            while rest >= 0x80 {
                content |= u128::from(rest as u8 | 0x80) << (8 * len);
                (rest, len) = (rest >> 7, len + 1);
            }
            (varint(2), content | u128::from(rest) << (8 * len), len + 1)
        }
        _ => return None,
    };
    let head = u32::from_le_bytes([delimited(2), 1 + len as u8, tag, 0]);
    Some((u128::from(head) | content << 24, 3 + len))
}

#[inline(always)]
fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

#[inline(never)]
fn put_property(out: &mut Vec<u8>, field: u8, name: &str, value: Option<&Value>) {
    put_nested(out, field, |out| {
        if !name.is_empty() {
            put_bytes(out, 1, name.as_bytes());
        }
        if let Some(value) = value {
            put_nested(out, 2, |out| put_value(out, value));
        }
    });
}

#[inline(always)]
fn put_value(out: &mut Vec<u8>, value: &Value) {
    match value {
        Value::Bool(flag) => out.extend_from_slice(&[varint(1), (*flag).into()]),
        Value::Int(number) => put_varint(out, varint(2), zigzag(*number)),
        Value::Float(number) => {
            out.push(fixed64(3));
            out.extend_from_slice(&number.to_le_bytes());
        }
        Value::String(text) => put_bytes(out, 4, text.as_bytes()),
        Value::Bytes(bytes) => put_bytes(out, 5, bytes),
        other => put_other_value(out, other),
    }
}

#[inline(never)]
fn put_other_value(out: &mut Vec<u8>, value: &Value) {
    match value {
        Value::List(items) => put_nested(out, 6, |out| {
            for item in items.iter() {
                put_nested(out, 1, |out| put_value(out, item));
            }
        }),
        other => v1::Value::from(other).encode_raw(out),
    }
}

/// Appends a length-delimited field with what `content` writes.
#[inline(always)]
pub(crate) fn put_nested<T>(
    out: &mut Vec<u8>,
    field: u8,
    content: impl FnOnce(&mut Vec<u8>) -> T,
) -> T {
    out.extend_from_slice(&[delimited(field), 0]);
    let start = out.len();
    let outcome = content(out);
    match u8::try_from(out.len() - start) {
        Ok(len @ ..0x80) => out[start - 1] = len,
        _ => put_long_length(out, start),
    }
    outcome
}

/// Moves the content from `start` on, to make room for a length of more than one byte.
#[inline(never)]
fn put_long_length(out: &mut Vec<u8>, start: usize) {
    let (end, len) = (out.len(), (out.len() - start) as u64);
    let extra = encoded_len_varint(len) - 1;
    out.resize(end + extra, 0);
    out.copy_within(start..end, start + extra);
    encode_varint(len, &mut &mut out[start - 1..]);
}

#[inline(always)]
fn put_bytes(out: &mut Vec<u8>, field: u8, bytes: &[u8]) {
    put_varint(out, delimited(field), bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline(always)]
fn put_varint(out: &mut Vec<u8>, tag: u8, mut number: u64) {
    out.push(tag);
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
