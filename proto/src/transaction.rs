//! `Transaction` and `TransactionList`, kept in their wire form.
//!
//! Generated code would build a tree of vectors for each transaction, on the network's thread and
//! before any limit is checked. These types only carry bytes: a client appends operations to them,
//! and the server decodes a few at a time into a buffer that it reuses, on the thread that commits.
//!
//! Both messages consist of field 1, repeated and length-delimited. Unknown fields are dropped.

use bytes::{Buf, BufMut};
use hubline_model::Op;
use prost::{
    DecodeError, Message,
    encoding::{self, DecodeContext, WireType, encode_varint},
};

use crate::{
    Malformed, v1,
    wire::{Admit, ENTRY, Fields, OpBuffer, put_nested, put_ops},
};

/// Room for an operation on an edge with a type and a property or two.
const TYPICAL_OP_BYTES: usize = 64;

/// The encoded operations of one transaction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction(Vec<u8>);

/// Encoded transactions, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TransactionList(Vec<u8>);

impl Transaction {
    /// Encodes `ops`.
    pub fn new(ops: &[Op]) -> Result<Self, Malformed> {
        let mut bytes = Vec::with_capacity(ops.len() * TYPICAL_OP_BYTES);
        put_ops(&mut bytes, ops)?;
        Ok(Self(bytes))
    }

    /// Decodes the operations.
    pub fn ops(&self) -> Result<Vec<Op>, v1::Error> {
        self.admitted_ops(&|_| Ok(()))
    }

    /// Decodes the operations, with the names that an empty buffer has from earlier ones.
    pub(crate) fn ops_by(&self, buffer: &mut OpBuffer) -> Result<Vec<Op>, v1::Error> {
        buffer.push(&self.0, &|_| Ok(()))?;
        Ok(buffer.take_ops())
    }

    /// Decodes the operations, as far as `admit` grants the memory.
    #[doc(hidden)]
    pub fn admitted_ops(&self, admit: Admit<'_>) -> Result<Vec<Op>, v1::Error> {
        let mut buffer = OpBuffer::default();
        buffer.push(&self.0, admit)?;
        Ok(buffer.into_ops())
    }
}

impl TransactionList {
    /// Appends one transaction, or nothing on an error.
    #[inline]
    pub fn push(&mut self, ops: &[Op]) -> Result<(), Malformed> {
        let start = self.0.len();
        put_nested(&mut self.0, 1, |out| put_ops(out, ops)).inspect_err(|_| self.0.truncate(start))
    }

    /// Appends the operations of the transaction at byte `cursor` to `ops`, and moves the cursor
    /// past it. An error leaves `ops` as it was. Returns `None` at the end of the list.
    pub fn decode_next(
        &self,
        cursor: &mut usize,
        ops: &mut Vec<Op>,
    ) -> Option<Result<(), v1::Error>> {
        let mut buffer = OpBuffer::default();
        let decoded = self.decode_into(cursor, &mut buffer, &|_| Ok(()))?;
        ops.append(&mut buffer.into_ops());
        Some(decoded)
    }

    /// The same, into a buffer that is used again, and as far as `admit` grants the memory.
    #[doc(hidden)]
    #[inline]
    pub fn decode_into(
        &self,
        cursor: &mut usize,
        buffer: &mut OpBuffer,
        admit: Admit<'_>,
    ) -> Option<Result<(), v1::Error>> {
        let mut rest = Fields(self.0[*cursor..].strip_prefix(&[ENTRY])?);
        let transaction = rest.bytes().ok()?;
        *cursor = self.0.len() - rest.0.len();
        Some(buffer.push(transaction, admit))
    }
}

/// Appends one occurrence of field 1 to `out`, with a one-byte key.
#[inline]
fn merge_entry(
    out: &mut Vec<u8>,
    wire_type: WireType,
    buf: &mut impl Buf,
    context: DecodeContext,
) -> Result<(), DecodeError> {
    let mut rest = Fields(buf.chunk());
    if wire_type == WireType::LengthDelimited && rest.bytes().is_ok() {
        let len = buf.chunk().len() - rest.0.len();
        out.push(ENTRY);
        out.extend_from_slice(&buf.chunk()[..len]);
        buf.advance(len);
        return Ok(());
    }
    // The entry is damaged, or lies in several chunks.
    let mut entry = Vec::new();
    encoding::bytes::merge(wire_type, &mut entry, buf, context)?;
    out.push(ENTRY);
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
