//! The eight-byte cells of property columns.
//!
//! A zero cell is an absent value, so a column needs no presence bitmap. Numbers are stored XORed
//! with one improbable bit pattern; a number with exactly that pattern, like every string, byte
//! string and list, goes to a column of boxed values instead. A property thus has two columns at most.
//!
//! The cell of a string needs no box: it is the string's own pointer, with the length in the bits that
//! an address leaves free. Its lowest bit, which alignment leaves free, tells it from a box. A common
//! time needs no memory at all: it is packed into the cell, above the two low bits `10`.
#![allow(unsafe_code)]

use std::{ptr, sync::Arc};

use hubline_model::{Temporal, Value};

use crate::PropertyId;

/// A NaN as a float, and close to the minimum as an integer.
pub(crate) const ABSENT: u64 = 0xFFF7_5A3C_96E1_0F87;

const BOOL: u32 = 0;
const INT: u32 = 1;
const FLOAT: u32 = 2;
const BOXED: u32 = 3;

const IS_STRING: u64 = 1;
const IS_TIME: u64 = 2;
const ADDRESS_BITS: u32 = 48;

/// The cell that owns a reference to a string, if its address and length fit.
#[inline]
fn string_cell(text: &Arc<str>) -> Option<u64> {
    let address = Arc::as_ptr(text).cast::<u8>().expose_provenance() as u64;
    let length = u16::try_from(text.len()).ok()?;
    if address >> ADDRESS_BITS != 0 || address & IS_STRING != 0 {
        return None;
    }
    let _owned_by_the_cell = Arc::into_raw(text.clone());
    Some(u64::from(length) << ADDRESS_BITS | address | IS_STRING)
}

fn boxed_cell(value: &Value) -> u64 {
    if let Value::String(text) = value
        && let Some(cell) = string_cell(text)
    {
        return cell;
    }
    if let Value::Temporal(time) = value
        && let Some(packed) = time.packed()
    {
        return packed << 2 | IS_TIME;
    }
    Box::into_raw(Box::new(value.clone())).expose_provenance() as u64
}

#[inline(never)]
fn time_of(cell: u64) -> Value {
    let time = Temporal::unpacked(cell >> 2);
    time.expect("the cell was packed from a time").into()
}

/// What `Arc::into_raw` gave for the string of a cell.
#[inline]
fn string_of(cell: u64) -> *const str {
    let address = cell & ((1 << ADDRESS_BITS) - 1) & !IS_STRING;
    let first = ptr::with_exposed_provenance::<u8>(address as usize);
    ptr::slice_from_raw_parts(first, (cell >> ADDRESS_BITS) as usize) as *const str
}

/// Names a column: the ranks, or a property and how its cells are encoded. Ranks sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(crate) struct ColumnKey(u32);

impl ColumnKey {
    pub const RANK: Self = Self(0);

    /// The column that `value` belongs in.
    #[inline(always)]
    pub fn of(property: PropertyId, value: &Value) -> Self {
        let encoding = match *value {
            Value::Bool(_) => BOOL,
            Value::Int(number) if number as u64 != ABSENT => INT,
            Value::Float(number) if number.to_bits() != ABSENT => FLOAT,
            _ => BOXED,
        };
        Self((u32::from(property.0) + 1) << 2 | encoding)
    }

    /// The lowest of the keys that a property can have.
    #[inline]
    pub fn first_of(property: PropertyId) -> Self {
        Self((u32::from(property.0) + 1) << 2)
    }

    #[inline]
    pub fn property(self) -> Option<PropertyId> {
        (self.0 >> 2).checked_sub(1).map(|id| PropertyId(id as u16))
    }

    #[inline]
    pub fn is_boxed(self) -> bool {
        self.0 & 3 == BOXED
    }

    /// The cell for a value that belongs in this column. A boxed cell must be [freed](Self::free).
    #[inline(always)]
    pub fn encode(self, value: &Value) -> u64 {
        match *value {
            Value::Bool(flag) => 1 + u64::from(flag),
            Value::Int(number) if !self.is_boxed() => number as u64 ^ ABSENT,
            Value::Float(number) if !self.is_boxed() => number.to_bits() ^ ABSENT,
            _ => boxed_cell(value),
        }
    }

    /// Starts loading what decoding a cell will touch: a box, or a string's count of references.
    #[inline(always)]
    pub fn prefetch(self, cell: u64) {
        if self.is_boxed() {
            let before = if cell & IS_STRING == 0 {
                0
            } else {
                2 * size_of::<usize>()
            };
            crate::prefetch::prefetch_write(string_of(cell).cast::<u8>().wrapping_sub(before));
        }
    }

    /// The number in a cell of an unboxed numeric column.
    #[inline]
    pub fn number(self, cell: u64) -> Option<f64> {
        match self.0 & 3 {
            FLOAT if cell != 0 => Some(f64::from_bits(cell ^ ABSENT)),
            INT if cell != 0 => Some((cell ^ ABSENT) as i64 as f64),
            _ => None,
        }
    }

    /// # Safety
    /// `cell` is zero, or came from [`encode`](Self::encode) on this key and has not been freed.
    #[inline]
    pub unsafe fn decode(self, cell: u64) -> Option<Value> {
        (cell != 0).then(|| match self.0 & 3 {
            BOOL => Value::Bool(cell == 2),
            INT => Value::Int((cell ^ ABSENT) as i64),
            FLOAT => Value::Float(f64::from_bits(cell ^ ABSENT)),
            // SAFETY: by the contract, the cell owns a reference to this string, and keeps it.
            _ if cell & IS_STRING != 0 => Value::String(unsafe {
                Arc::increment_strong_count(string_of(cell));
                Arc::from_raw(string_of(cell))
            }),
            _ if cell & IS_TIME != 0 => time_of(cell),
            // SAFETY: by the contract, the cell is a live box.
            _ => unsafe { &*ptr::with_exposed_provenance::<Value>(cell as usize) }.clone(),
        })
    }

    /// # Safety
    /// As for [`decode`](Self::decode), and the cell is not used again.
    #[inline]
    pub unsafe fn free(self, cell: u64) {
        if self.is_boxed() && cell & IS_STRING != 0 {
            // SAFETY: by the contract, the cell owns a reference to this string.
            drop(unsafe { Arc::from_raw(string_of(cell)) });
        } else if self.is_boxed() && cell != 0 && cell & IS_TIME == 0 {
            // SAFETY: by the contract, the cell is a live box that nobody else owns.
            drop(unsafe {
                Box::from_raw(ptr::with_exposed_provenance_mut::<Value>(cell as usize))
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_reads_back_as_absent() {
        let awkward = [
            Value::Int(ABSENT as i64),
            Value::Float(f64::from_bits(ABSENT)),
        ];
        let plain = [
            Value::Int(0),
            Value::Float(0.0),
            Value::Bool(false),
            Value::from(""),
            Temporal::parse("date", "1970-01-01").unwrap().into(),
            Temporal::parse("duration", "P1DT-1S").unwrap().into(),
            Temporal::parse("time", "12:00Z").unwrap().into(),
            Value::from("é".repeat(32_767) + "a"),
            Value::from("a".repeat(65_536)),
        ];
        for value in awkward.into_iter().chain(plain) {
            let key = ColumnKey::of(PropertyId(0), &value);
            let cell = key.encode(&value);
            // SAFETY: the cell was just encoded, and is freed once.
            unsafe {
                assert_eq!(key.decode(cell), Some(value));
                key.free(cell);
            }
        }
    }
}
