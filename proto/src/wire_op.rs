//! Operations straight to and from their wire form, with none of the generated code's strings and
//! vectors in between.
//!
//! It writes the very bytes that the generated code would. It reads only fields in that order,
//! which is the one that protobuf libraries write. Whatever it declines takes the generated code:
//! lists, labels to remove, unknown fields and all damage.

use hubline_model::{
    EdgeAction, EdgeId, Name, Op, PropertyChanges, Value, VertexAction, VertexKey,
};
use prost::encoding::{decode_varint, encode_varint};

/// The kinds of `Operation` in the order of their field numbers, from 1: these, and then those on a vertex.
pub(crate) const EDGE_ACTIONS: [EdgeAction; 6] = [
    EdgeAction::Insert,
    EdgeAction::Append,
    EdgeAction::Put,
    EdgeAction::Delete,
    EdgeAction::Require,
    EdgeAction::RequireAbsent,
];
const VERTEX_ACTIONS: [VertexAction; 4] = [
    VertexAction::Put,
    VertexAction::Delete,
    VertexAction::Require,
    VertexAction::RequireAbsent,
];

/// The byte that starts a field, for each wire type.
const fn varint(field: u8) -> u8 {
    field << 3
}

const fn fixed64(field: u8) -> u8 {
    field << 3 | 1
}

pub(crate) const fn delimited(field: u8) -> u8 {
    field << 3 | 2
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

#[inline(never)]
fn put_long_length(out: &mut Vec<u8>, start: usize) {
    let mut prefix = Vec::new();
    encode_varint((out.len() - start) as u64, &mut prefix);
    out.splice(start - 1..start, prefix);
}

fn put_bytes(out: &mut Vec<u8>, field: u8, bytes: &[u8]) {
    put_varint(out, delimited(field), bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
fn put_varint(out: &mut Vec<u8>, start: u8, number: u64) {
    out.push(start);
    encode_varint(number, out);
}

#[inline]
fn put_fixed64(out: &mut Vec<u8>, field: u8, bits: u64) {
    out.push(fixed64(field));
    out.extend_from_slice(&bits.to_le_bytes());
}

fn put_key(out: &mut Vec<u8>, field: u8, key: &VertexKey) {
    put_nested(out, field, |out| match key {
        VertexKey::Int(key) => put_fixed64(out, 1, *key),
        VertexKey::Text(text) => put_bytes(out, 2, text.as_bytes()),
    });
}

fn put_value(out: &mut Vec<u8>, value: &Value) -> Option<()> {
    match value {
        Value::Bool(flag) => put_varint(out, varint(1), (*flag).into()),
        Value::Int(number) => put_varint(out, varint(2), (number << 1 ^ number >> 63) as u64),
        Value::Float(number) => put_fixed64(out, 3, number.to_bits()),
        Value::String(text) => put_bytes(out, 4, text.as_bytes()),
        Value::Bytes(bytes) => put_bytes(out, 5, bytes),
        _ => return None,
    }
    Some(())
}

fn put_properties(out: &mut Vec<u8>, field: u8, properties: &PropertyChanges) -> Option<()> {
    properties.iter().try_for_each(|(name, value)| {
        put_nested(out, field, |out| {
            if !name.is_empty() {
                put_bytes(out, 1, name.as_bytes());
            }
            (value.iter()).try_for_each(|value| put_nested(out, 2, |out| put_value(out, value)))
        })
    })
}

/// Appends the content of an `Operation`. If it declines, the caller takes back what it has written.
pub(crate) fn encode(op: &Op, out: &mut Vec<u8>) -> Option<()> {
    match op {
        Op::Edge(op) => {
            let kind = EDGE_ACTIONS.iter().position(|&it| it == op.action)?;
            put_nested(out, 1 + kind as u8, |out| {
                put_key(out, 1, &op.edge.src);
                put_key(out, 2, &op.edge.dst);
                if let Some(name) = op.edge.edge_type.as_ref().filter(|name| !name.is_empty()) {
                    put_bytes(out, 3, name.as_bytes());
                }
                if op.edge.rank != 0 {
                    put_varint(out, varint(4), op.edge.rank);
                }
                put_properties(out, 5, &op.properties)
            })
        }
        Op::Vertex(op) => {
            let kind = VERTEX_ACTIONS.iter().position(|&it| it == op.action)?;
            put_nested(out, (1 + EDGE_ACTIONS.len() + kind) as u8, |out| {
                put_key(out, 1, &op.key);
                for (label, present) in &op.labels {
                    present.then(|| put_bytes(out, 2, label.as_bytes()))?;
                }
                put_properties(out, 3, &op.properties)
            })
        }
        _ => None,
    }
}

/// What is left of a message. Asking for a field that is not next, or not whole, takes nothing.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    #[inline(always)]
    fn number(&mut self, start: u8) -> Option<u64> {
        let mut rest = self.0.strip_prefix(&[start])?;
        let number = decode_varint(&mut rest).ok()?;
        self.0 = rest;
        Some(number)
    }

    #[inline(always)]
    fn fixed64(&mut self, field: u8) -> Option<u64> {
        let bytes;
        (bytes, self.0) = self
            .0
            .strip_prefix(&[fixed64(field)])?
            .split_first_chunk()?;
        Some(u64::from_le_bytes(*bytes))
    }

    #[inline(always)]
    pub(crate) fn bytes(&mut self, field: u8) -> Option<&'a [u8]> {
        let mut rest = *self;
        let len = usize::try_from(rest.number(delimited(field))?).ok()?;
        let bytes;
        (bytes, self.0) = rest.0.split_at_checked(len)?;
        Some(bytes)
    }

    #[inline(always)]
    fn text(&mut self, field: u8) -> Option<&'a str> {
        let mut rest = *self;
        let text = str::from_utf8(rest.bytes(field)?).ok()?;
        *self = rest;
        Some(text)
    }

    /// What was read, if that was all.
    #[inline(always)]
    fn end<T>(self, read: T) -> Option<T> {
        self.0.is_empty().then_some(read)
    }

    fn key(&mut self, field: u8) -> Option<VertexKey> {
        let mut own = Self(self.bytes(field)?);
        let key = (own.fixed64(1).map(VertexKey::from)).or_else(|| own.text(2).map(Into::into))?;
        own.end(key)
    }

    fn value(mut self) -> Option<Value> {
        let value = if let Some(zigzag) = self.number(varint(2)) {
            Value::Int((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
        } else if let Some(bits) = self.fixed64(3) {
            Value::Float(f64::from_bits(bits))
        } else if let Some(text) = self.text(4) {
            Value::String(text.into())
        } else if let Some(flag) = self.number(varint(1)) {
            Value::Bool(flag != 0)
        } else {
            Value::Bytes(self.bytes(5)?.into())
        };
        self.end(value)
    }

    /// Adds the properties, which end the message.
    fn finish(mut self, field: u8, mut op: Op) -> Option<Op> {
        while let Some(mut own) = self.bytes(field).map(Self) {
            let name = Name::from(own.text(1)?);
            let value = match own.bytes(2) {
                Some(bytes) => Some(Self(bytes).value()?),
                None => None,
            };
            op.properties_mut().push(own.end((name, value))?);
        }
        self.end(op)
    }
}

/// Reads the content of an `Operation`.
pub(crate) fn decode(bytes: &[u8]) -> Option<Op> {
    let (mut whole, field) = (Fields(bytes), bytes.first()? >> 3);
    let (own, kind) = (whole.bytes(field)?, usize::from(field).checked_sub(1)?);
    let mut own = whole.end(Fields(own))?;
    if let Some(&action) = EDGE_ACTIONS.get(kind) {
        let mut edge = EdgeId::new(own.key(1)?, own.key(2)?);
        if let Some(name) = own.text(3).filter(|name| !name.is_empty()) {
            edge = edge.of_type(name);
        }
        let edge = edge.ranked(own.number(varint(4)).unwrap_or(0));
        return own.finish(5, Op::edge(action, edge));
    }
    let mut op = Op::vertex(*VERTEX_ACTIONS.get(kind - EDGE_ACTIONS.len())?, own.key(1)?);
    while let Some(label) = own.text(2) {
        op = op.with_label(label);
    }
    own.finish(3, op)
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::v1;

    fn samples() -> Vec<Op> {
        let values: [Value; 9] = [
            false.into(),
            true.into(),
            0.into(),
            i64::MIN.into(),
            i64::MAX.into(),
            (-0.5).into(),
            "".into(),
            "é".repeat(70).into(),
            vec![0u8, 255].into(),
        ];
        let edge = EdgeId::new("alice", 0).of_type("PAID").ranked(300);
        let edges = EDGE_ACTIONS.map(|action| Op::edge(action, edge.clone()));
        let vertices = VERTEX_ACTIONS.map(|action| Op::vertex(action, "").with_label("A"));
        let bare = [
            Op::put_edge((7, "007")),
            Op::put_vertex(u64::MAX).with_label("").with_label("B"),
        ];
        let ops = edges.into_iter().chain(vertices).chain(bare);
        let valued =
            |(op, value): (Op, &Value)| [op.clone(), op.with("n", value.clone()).without("m")];
        ops.zip(values.iter().cycle()).flat_map(valued).collect()
    }

    fn encoded(op: &Op) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        encode(op, &mut bytes).map(|()| bytes)
    }

    #[test]
    fn it_writes_what_the_generated_code_does_and_reads_that() {
        for op in samples() {
            let generated = v1::Operation::try_from(&op).unwrap().encode_to_vec();
            assert_eq!(encoded(&op), Some(generated.clone()), "{op:?}");
            assert_eq!(decode(&generated), Some(op));
        }
    }

    #[test]
    fn whatever_it_reads_means_the_same_to_the_generated_code() {
        let check = |bytes: &[u8]| {
            let generated = || Op::try_from(v1::Operation::decode(bytes).ok()?).ok();
            decode(bytes).inspect(|op| assert_eq!(Some(op), generated().as_ref(), "{bytes:?}"));
        };
        for sound in samples().iter().filter_map(encoded) {
            for place in 0..sound.len() {
                check(&sound[..place]);
                let mut bytes = sound.clone();
                for byte in 0..=255 {
                    bytes[place] = byte;
                    check(&bytes);
                }
            }
        }
    }
}
