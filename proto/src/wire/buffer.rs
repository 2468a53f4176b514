//! A buffer that transactions are decoded into, again and again, without allocating.
//!
//! Clearing it keeps the operations, and decoding overwrites them where they lie. An operation
//! thus takes over the vectors of the one before it in that place, and its names too where they are
//! the same, as they mostly are in a stream.

use hubline_model::{Op, limits::MAX_OPERATIONS};
use tonic::Code;

use super::{
    ENTRY,
    decode::Decoder,
    fields::{Decoded, Fields},
    names::Names,
    plain_edge,
};
use crate::v1;

/// After this many bytes have been decoded into it, clearing a buffer frees all that it holds. That
/// bounds the vectors, values and names that it can pile up.
const REUSED_BYTES: usize = 4 << 20;

/// Asked for leave before a large transaction's labels, properties and lists take that many more
/// bytes. Its error rejects the transaction.
pub type Admit<'a> = &'a dyn Fn(u64) -> Result<(), v1::Error>;

/// The operations of some decoded transactions, end to end. Equal names are one allocation.
#[derive(Debug, Default)]
pub struct OpBuffer {
    /// Those from `len` on are left over, and wait to be overwritten.
    ops: Vec<Op>,
    len: usize,
    names: Names,
    decoded_bytes: usize,
}

impl OpBuffer {
    /// What has been decoded since the buffer was cleared.
    #[inline]
    pub fn ops(&self) -> &[Op] {
        &self.ops[..self.len]
    }

    /// The same, to keep.
    pub fn into_ops(mut self) -> Vec<Op> {
        self.ops.truncate(self.len);
        self.ops
    }

    /// The operations, to keep. The buffer is then empty, and goes on sharing their names.
    pub(crate) fn take_ops(&mut self) -> Vec<Op> {
        self.ops.truncate(self.len);
        let ops = std::mem::take(&mut self.ops);
        self.clear();
        ops
    }

    /// Makes the buffer empty.
    pub fn clear(&mut self) {
        self.len = 0;
        if self.decoded_bytes > REUSED_BYTES {
            *self = Self::default();
        }
    }

    /// Appends the operations of an encoded `Transaction`, or none on an error.
    #[inline]
    pub(crate) fn push(&mut self, transaction: &[u8], admit: Admit<'_>) -> Result<(), v1::Error> {
        self.decoded_bytes += transaction.len();
        self.len = self.decode(transaction, admit).map_err(|error| *error)?;
        Ok(())
    }

    /// Returns where the transaction's operations end.
    #[inline]
    fn decode(&mut self, transaction: &[u8], admit: Admit<'_>) -> Decoded<usize> {
        let (mut fields, mut end) = (Fields(transaction), self.len);
        let mut decoder = Decoder::new(&mut self.names, admit);
        while let Some(tag) = fields.tag()? {
            if tag != u64::from(ENTRY) {
                fields.skip(tag, 1)?;
                continue;
            }
            if end - self.len == MAX_OPERATIONS {
                return Err(too_many_operations());
            }
            if end == self.ops.len() {
                self.ops.push(Op::insert_edge((0, 0)));
            }
            let (bytes, op) = (fields.bytes()?, &mut self.ops[end]);
            match plain_edge::decode(bytes) {
                Some(plain) => *op = plain,
                None => decoder.operation(bytes, op)?,
            }
            end += 1;
        }
        Ok(end)
    }
}

#[cold]
fn too_many_operations() -> Box<v1::Error> {
    let message = format!("a transaction may have at most {MAX_OPERATIONS} operations");
    let code = Code::ResourceExhausted;
    Box::new(v1::Error::new(code, "LIMIT_EXCEEDED", message))
}
