//! The labels, degrees and plain property values that a worker has read lately.
//!
//! A search meets the same vertices again and again, the hubs most of all. Reading one takes its
//! latch, which two threads then pass back and forth. A snapshot never changes, so each worker
//! keeps what it has read in a small direct-mapped table.

use hubline_model::Value;
use hubline_txn::dense::{DenseId, LabelId, PropertyId, Reader};

use super::adjacency::Set;
use crate::value::Number;

const ENTRIES: usize = 1 << 14;
/// A query that reads less than this does not pay for the table.
const WARM_UP: usize = 2048;

const ABSENT: u64 = 1;
const BOOL: u64 = 2;
const INT: u64 = 3;
const FLOAT: u64 = 4;

#[derive(Default)]
pub(crate) struct Recent {
    /// The vertex, the name and the kind of value, or zero; and the bits of the value.
    entries: Vec<[u64; 2]>,
    misses: usize,
}

/// The index and the tag of an entry.
#[inline(always)]
fn place(vertex: DenseId, name: u64) -> (usize, u64) {
    let index = (u64::from(vertex) + name * 4099 + (name >> 16) * 2053) as usize % ENTRIES;
    (index, u64::from(vertex) << 32 | name << 3)
}

impl Recent {
    #[inline]
    pub fn property(&mut self, reader: &Reader, vertex: DenseId, id: PropertyId) -> Option<Value> {
        self.get(vertex, u64::from(id.0), || reader.property(vertex, id))
    }

    #[inline]
    pub fn has_label(&mut self, reader: &Reader, vertex: DenseId, id: LabelId) -> bool {
        let read = || Some(Value::Bool(reader.has_label(vertex, id)));
        matches!(
            self.get(vertex, 1 << 16 | u64::from(id.0), read),
            Some(Value::Bool(true))
        )
    }

    #[inline]
    pub fn degree(&mut self, reader: &Reader, vertex: DenseId, set: &Set) -> usize {
        let read = || {
            Some(Value::Int(
                reader.degree(vertex, set.edge_type, set.side) as i64
            ))
        };
        match self.get(
            vertex,
            (2 + set.side as u64) << 16 | u64::from(set.edge_type.0),
            read,
        ) {
            Some(Value::Int(degree)) => degree as usize,
            _ => 0,
        }
    }

    /// A number that is in the table. This way builds no value.
    #[inline(always)]
    pub fn number(&self, vertex: DenseId, id: PropertyId) -> Option<Number> {
        let (index, tag) = place(vertex, u64::from(id.0));
        let &[found, bits] = self.entries.get(index)?;
        match found ^ tag {
            INT => Some(Number::Int(bits as i64)),
            FLOAT => Some(Number::Float(f64::from_bits(bits))),
            _ => None,
        }
    }

    #[inline]
    fn get(
        &mut self,
        vertex: DenseId,
        name: u64,
        read: impl FnOnce() -> Option<Value>,
    ) -> Option<Value> {
        let (index, tag) = place(vertex, name);
        if let Some(&[found, bits]) = self.entries.get(index) {
            match found ^ tag {
                ABSENT => return None,
                BOOL => return Some(Value::Bool(bits != 0)),
                INT => return Some(Value::Int(bits as i64)),
                FLOAT => return Some(Value::Float(f64::from_bits(bits))),
                _ => {}
            }
        }
        let value = read();
        self.keep(index, tag, &value);
        value
    }

    fn keep(&mut self, index: usize, tag: u64, value: &Option<Value>) {
        self.misses += 1;
        if self.misses == WARM_UP {
            self.entries = vec![[0; 2]; ENTRIES];
        }
        let (kind, bits) = match *value {
            None => (ABSENT, 0),
            Some(Value::Bool(flag)) => (BOOL, u64::from(flag)),
            Some(Value::Int(number)) => (INT, number as u64),
            Some(Value::Float(number)) => (FLOAT, number.to_bits()),
            Some(_) => return,
        };
        if let Some(entry) = self.entries.get_mut(index) {
            *entry = [tag | kind, bits];
        }
    }
}
