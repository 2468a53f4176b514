//! The entries of an index, in a form that compares quickly.

use hubline_model::{Value, ValueType};
use hubline_storage::DenseId;

/// A value and a vertex. Keys sort as their values do, and then by vertex.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(super) value_type: ValueType,
    /// All of a number or a boolean, or the first bytes of a text, as bits that sort in the same order.
    prefix: u64,
    /// The value, unless the prefix holds all of it.
    whole: Option<Box<Value>>,
    pub vertex: DenseId,
}

const SIGN: u64 = 1 << 63;

/// The prefix of a value, and whether it holds all of it.
#[inline]
fn prefix(value: &Value) -> (u64, bool) {
    let first_bytes = |bytes: &[u8]| {
        let mut first = [0; 8];
        let count = bytes.len().min(8);
        first[..count].copy_from_slice(&bytes[..count]);
        (u64::from_be_bytes(first), false)
    };
    match value {
        Value::Bool(flag) => (u64::from(*flag), true),
        Value::Int(number) => (*number as u64 ^ SIGN, true),
        Value::Float(number) if number.is_nan() => (u64::MAX, true),
        Value::Float(number) => {
            // Adding zero turns -0.0 into 0.0, which it equals.
            let bits = (number + 0.0).to_bits();
            (if bits & SIGN == 0 { bits | SIGN } else { !bits }, true)
        }
        Value::String(text) => first_bytes(text.as_bytes()),
        Value::Bytes(bytes) => first_bytes(bytes),
        _ => (0, false),
    }
}

impl Key {
    #[inline]
    pub fn new(value: &Value, vertex: DenseId) -> Self {
        let (prefix, is_whole) = prefix(value);
        Self {
            value_type: value.value_type(),
            prefix,
            whole: (!is_whole).then(|| Box::new(value.clone())),
            vertex,
        }
    }

    /// Whether this is a key of `value`.
    #[inline]
    pub fn has_value(&self, value: &Value) -> bool {
        match &self.whole {
            Some(whole) => **whole == *value,
            None => (self.value_type, self.prefix) == (value.value_type(), prefix(value).0),
        }
    }

    /// Whether the two keys are of equal values.
    pub fn shares_value(&self, other: &Self) -> bool {
        (self.value_type, self.prefix, &self.whole)
            == (other.value_type, other.prefix, &other.whole)
    }

    /// The value, or one that equals it.
    pub fn value(&self) -> Value {
        match (&self.whole, self.value_type) {
            (Some(whole), _) => Value::clone(whole),
            (None, ValueType::Bool) => Value::Bool(self.prefix == 1),
            (None, ValueType::Int) => Value::Int((self.prefix ^ SIGN) as i64),
            (None, _) if self.prefix & SIGN == 0 => Value::Float(f64::from_bits(!self.prefix)),
            (None, _) => Value::Float(f64::from_bits(self.prefix ^ SIGN)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_compare_as_their_values_do() {
        let floats = [
            f64::NEG_INFINITY,
            -1.5,
            -0.0,
            0.0,
            5e-324,
            2.0,
            f64::INFINITY,
            f64::NAN,
            -f64::NAN,
        ];
        let mut values = Vec::from(floats.map(Value::Float));
        values.extend([i64::MIN, -1, 0, 1, i64::MAX].map(Value::Int));
        values.extend(["", "\0", "a", "abcdefgh", "abcdefgh\0", "abcdefghi", "é"].map(Value::from));
        values.extend([false.into(), true.into(), b"a"[..].into()]);
        values.extend([vec![], vec![Value::Int(1)]].map(Value::from));
        for a in &values {
            assert_eq!(Key::new(a, 7).value(), *a);
            for b in &values {
                assert_eq!(Key::new(a, 7).cmp(&Key::new(b, 7)), a.cmp(b), "{a} and {b}");
                assert_eq!(Key::new(a, 7).has_value(b), a == b, "{a} and {b}");
            }
        }
    }
}
