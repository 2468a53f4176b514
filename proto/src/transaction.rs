//! `Transaction` and `TransactionList`, kept in their wire form.
//!
//! Generated code would build a tree of vectors for each transaction, on the network's thread and
//! before any limit is checked. These types only carry bytes: a client appends operations to them,
//! and the server decodes a few at a time into a buffer that it reuses, on the thread that commits.
//!
//! Both messages consist of field 1, repeated and length-delimited. Unknown fields are dropped.

use bytes::{Buf, BufMut};
use hubline_model::{Op, limits::MAX_OPERATIONS};
use prost::{
    DecodeError, Message,
    encoding::{self, DecodeContext, WireType, encode_varint},
};
use tonic::Code;

use crate::{
    Malformed, plain_edge, v1,
    wire_op::{self, Fields, delimited, put_nested},
};

/// Field 1, length-delimited.
const ENTRY: u8 = delimited(1);

/// The encoded operations of one transaction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction(Vec<u8>);

/// Encoded transactions, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TransactionList(Vec<u8>);

impl Transaction {
    /// Encodes `ops`.
    pub fn new(ops: &[Op]) -> Result<Self, Malformed> {
        let mut bytes = Vec::with_capacity(ops.len() * (plain_edge::LEN + 2));
        encode_ops(ops, &mut bytes)?;
        Ok(Self(bytes))
    }

    /// Decodes the operations.
    pub fn ops(&self) -> Result<Vec<Op>, v1::Error> {
        let mut ops = Vec::new();
        decode_ops(&self.0, &mut ops)?;
        Ok(ops)
    }
}

impl TransactionList {
    /// Appends one transaction, or nothing on an error.
    #[inline]
    pub fn push(&mut self, ops: &[Op]) -> Result<(), Malformed> {
        let start = self.0.len();
        put_nested(&mut self.0, 1, |out| encode_ops(ops, out))
            .inspect_err(|_| self.0.truncate(start))
    }

    /// Appends the operations of the transaction at byte `cursor` to `ops`, and moves the cursor
    /// past it. An error leaves `ops` as it was. Returns `None` at the end of the list.
    #[inline]
    pub fn decode_next(
        &self,
        cursor: &mut usize,
        ops: &mut Vec<Op>,
    ) -> Option<Result<(), v1::Error>> {
        let mut rest = Fields(&self.0[*cursor..]);
        let transaction = rest.bytes(1)?;
        *cursor = self.0.len() - rest.0.len();
        let start = ops.len();
        Some(decode_ops(transaction, ops).inspect_err(|_| ops.truncate(start)))
    }
}

#[inline]
fn encode_ops(ops: &[Op], out: &mut Vec<u8>) -> Result<(), Malformed> {
    for op in ops {
        match plain_edge::encode(op) {
            Some(bytes) => {
                out.extend_from_slice(&[ENTRY, plain_edge::LEN as u8]);
                out.extend_from_slice(&bytes);
            }
            None => encode_other(op, out)?,
        }
    }
    Ok(())
}

fn encode_other(op: &Op, out: &mut Vec<u8>) -> Result<(), Malformed> {
    let start = out.len();
    if put_nested(out, 1, |out| wire_op::encode(op, out)).is_none() {
        out.truncate(start);
        encoding::message::encode(1, &v1::Operation::try_from(op)?, out);
    }
    Ok(())
}

#[inline]
fn decode_ops(bytes: &[u8], ops: &mut Vec<Op>) -> Result<(), v1::Error> {
    let (mut rest, limit) = (Fields(bytes), ops.len() + MAX_OPERATIONS);
    while let Some(entry) = rest.bytes(1) {
        push_op(entry, ops, limit)?;
    }
    if !rest.0.is_empty() {
        // Unknown fields, or damage: the general decoder drops the one and names the other.
        let normalized = Transaction::decode(rest.0).map_err(Malformed::from)?;
        let mut rest = Fields(&normalized.0);
        while let Some(entry) = rest.bytes(1) {
            push_op(entry, ops, limit)?;
        }
    }
    Ok(())
}

#[inline]
fn push_op(entry: &[u8], ops: &mut Vec<Op>, limit: usize) -> Result<(), v1::Error> {
    if ops.len() == limit {
        let message = format!("a transaction may have at most {MAX_OPERATIONS} operations");
        let code = Code::ResourceExhausted;
        return Err(v1::Error::new(code, "LIMIT_EXCEEDED", message));
    }
    ops.push(
        match plain_edge::decode(entry).or_else(|| wire_op::decode(entry)) {
            Some(op) => op,
            None => Op::try_from(v1::Operation::decode(entry).map_err(Malformed::from)?)?,
        },
    );
    Ok(())
}

/// Appends one occurrence of field 1 to `out`, with a one-byte key, as [`Fields`] reads it.
#[inline]
fn merge_entry(
    out: &mut Vec<u8>,
    wire_type: WireType,
    buf: &mut impl Buf,
    context: DecodeContext,
) -> Result<(), DecodeError> {
    out.push(ENTRY);
    if let (WireType::LengthDelimited, [len @ 0..0x80, rest @ ..]) = (wire_type, buf.chunk())
        && let Some(entry) = rest.get(..usize::from(*len))
    {
        out.push(*len);
        out.extend_from_slice(entry);
        buf.advance(1 + usize::from(*len));
        return Ok(());
    }
    let mut entry = Vec::new();
    encoding::bytes::merge(wire_type, &mut entry, buf, context)?;
    encode_varint(entry.len() as u64, out);
    out.extend_from_slice(&entry);
    Ok(())
}

macro_rules! message_in_wire_form {
    ($name:ident) => {
        impl Message for $name {
            fn encode_raw(&self, buf: &mut impl BufMut) {
                buf.put_slice(&self.0);
            }

            #[inline]
            fn merge_field(
                &mut self,
                field: u32,
                wire_type: WireType,
                buf: &mut impl Buf,
                context: DecodeContext,
            ) -> Result<(), DecodeError> {
                match field {
                    1 => merge_entry(&mut self.0, wire_type, buf, context),
                    _ => encoding::skip_field(wire_type, field, buf, context),
                }
            }

            fn encoded_len(&self) -> usize {
                self.0.len()
            }

            fn clear(&mut self) {
                self.0.clear();
            }
        }
    };
}

message_in_wire_form!(Transaction);
message_in_wire_form!(TransactionList);

#[cfg(test)]
mod tests {
    use hubline_model::{EdgeId, Value};

    use super::*;

    /// What a stock library makes of the two messages.
    #[derive(Message)]
    struct StockTransaction {
        #[prost(message, repeated, tag = "1")]
        operations: Vec<v1::Operation>,
        #[prost(string, tag = "1000")]
        from_a_later_release: String,
    }

    #[derive(Message)]
    struct StockList {
        #[prost(message, repeated, tag = "1")]
        transactions: Vec<StockTransaction>,
    }

    fn samples() -> Vec<Vec<Op>> {
        let payment = EdgeId::new("alice", 7).of_type("PAID").ranked(3);
        let list = vec![Value::from(true), "x".into(), vec![0u8, 255].into()];
        let vertex = Op::put_vertex("007").with_label("A").without_label("B");
        vec![
            vec![Op::insert_edge((1, 2))],
            vec![],
            (0..1000).map(|key| Op::put_edge((key, 0))).collect(),
            vec![
                Op::append_edge(payment).with("w", -9.5).without("gone"),
                vertex.with("list", list).with("n", i64::MIN),
                Op::require_no_vertex(""),
            ],
        ]
    }

    fn encoded(transactions: &[Vec<Op>]) -> Vec<u8> {
        let mut list = TransactionList::default();
        transactions.iter().for_each(|ops| list.push(ops).unwrap());
        list.encode_to_vec()
    }

    fn decoded(bytes: &[u8]) -> Option<Vec<Vec<Op>>> {
        let (list, mut cursor) = (TransactionList::decode(bytes).ok()?, 0);
        let next = || {
            let mut ops = Vec::new();
            Some(list.decode_next(&mut cursor, &mut ops)?.ok().map(|()| ops))
        };
        std::iter::from_fn(next).collect()
    }

    fn stock_decoded(bytes: &[u8]) -> Option<Vec<Vec<Op>>> {
        let transactions = StockList::decode(bytes).ok()?.transactions.into_iter();
        transactions
            .map(|transaction| crate::converted(transaction.operations).ok())
            .collect()
    }

    #[test]
    fn the_wire_form_is_ordinary_protobuf() {
        let bytes = encoded(&samples());
        assert_eq!(stock_decoded(&bytes), Some(samples()));
        assert_eq!(decoded(&bytes), Some(samples()));

        let mut stock = StockList::decode(&bytes[..]).unwrap();
        assert_eq!(stock.encode_to_vec(), bytes);
        stock.transactions[0].from_a_later_release = "ignored".into();
        assert_eq!(decoded(&stock.encode_to_vec()), Some(samples()));
    }

    #[test]
    fn damaged_bytes_never_mean_something_else_than_to_a_stock_decoder() {
        let mut transactions = samples();
        transactions[2].truncate(2);
        let sound = encoded(&transactions);
        for place in 0..sound.len() {
            assert_eq!(decoded(&sound[..place]), stock_decoded(&sound[..place]));
            for bit in 0..8 {
                let mut bytes = sound.clone();
                bytes[place] ^= 1 << bit;
                assert_eq!(
                    decoded(&bytes),
                    stock_decoded(&bytes),
                    "byte {place}, bit {bit}"
                );
            }
        }
    }

    #[test]
    fn the_last_mention_of_a_label_wins() {
        let op = Op::put_vertex(1).without_label("A").with_label("A");
        let ops = Transaction::new(&[op]).unwrap().ops().unwrap();
        assert_eq!(ops, [Op::put_vertex(1).with_label("A")]);
    }
}
