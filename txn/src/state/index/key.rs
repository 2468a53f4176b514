//! The entries of an index, in a form that compares quickly.

use hubline_model::{
    Temporal, Value, ValueType,
    time::{Date, DateTime, LocalDateTime, TimeError, Zone},
};
use hubline_storage::DenseId;

/// A value and a vertex or an edge. Keys sort as their values do, and then by element.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key<E = DenseId> {
    pub(super) value_type: ValueType,
    /// All of a number, a boolean or a common time, or the start of another value, as bits that sort
    /// in the same order.
    prefix: u64,
    /// The value, unless the prefix holds all of it.
    whole: Option<Box<Value>>,
    pub element: E,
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
        Value::Temporal(time) => time_prefix(time),
        Value::List(items) => (items.first().map_or(0, first_item_prefix), false),
        _ => (0, false),
    }
}

/// The type in four bits, and then a prefix that keeps all of a small integer.
#[inline(never)]
fn first_item_prefix(item: &Value) -> u64 {
    const HALF: i64 = 1 << 59;
    let rest = match item {
        Value::Int(number) => (*number.clamp(&-HALF, &(HALF - 1)) + HALF) as u64,
        _ => prefix(item).0 >> 4,
    };
    (item.value_type() as u64) << 60 | rest
}

/// A day is its number. A moment is its microsecond, and two bits that say whether it sorts before
/// that microsecond in UTC (0), is it (1), or sorts after it (2).
#[inline(never)]
fn time_prefix(time: &Temporal) -> (u64, bool) {
    let (nanoseconds, offset, is_named) = match time {
        Temporal::Date(date) => return (date.epoch_days() as u64 ^ SIGN, true),
        Temporal::LocalDateTime(local) => (local.epoch_nanoseconds(), 0, false),
        Temporal::DateTime(moment) => (
            moment.epoch_nanoseconds(),
            moment.offset().seconds(),
            moment.zone().name().is_some(),
        ),
        _ => return (0, false),
    };
    let place = match (nanoseconds.rem_euclid(1000), offset, is_named) {
        (0, ..0, _) => 0,
        (0, 0, false) => 1,
        _ => 2,
    };
    let number = nanoseconds.div_euclid(1000) as i64 * 4 + place;
    (number as u64 ^ SIGN, place == 1)
}

fn time_of_prefix(value_type: ValueType, prefix: u64) -> Result<Temporal, TimeError> {
    let number = (prefix ^ SIGN) as i64;
    let nanoseconds = i128::from(number >> 2) * 1000;
    Ok(match value_type {
        ValueType::Date => Temporal::Date(Date::from_epoch_days(number)?),
        ValueType::LocalDateTime => {
            Temporal::LocalDateTime(LocalDateTime::from_epoch_nanoseconds(nanoseconds)?)
        }
        _ => Temporal::DateTime(DateTime::from_epoch_nanoseconds(nanoseconds, Zone::UTC)?),
    })
}

impl<E> Key<E> {
    #[inline]
    pub fn new(value: &Value, element: E) -> Self {
        let (prefix, is_whole) = prefix(value);
        Self {
            value_type: value.value_type(),
            prefix,
            whole: (!is_whole).then(|| Box::new(value.clone())),
            element,
        }
    }

    /// The same as `<=`, and quicker if the prefixes differ, as they mostly do.
    #[inline(always)]
    pub(super) fn is_at_most(&self, other: &Self) -> bool
    where
        E: Ord,
    {
        if self.value_type == other.value_type && self.prefix != other.prefix {
            return self.prefix < other.prefix;
        }
        self <= other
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
            (None, ValueType::Float) if self.prefix & SIGN == 0 => {
                Value::Float(f64::from_bits(!self.prefix))
            }
            (None, ValueType::Float) => Value::Float(f64::from_bits(self.prefix ^ SIGN)),
            (None, time) => time_of_prefix(time, self.prefix)
                .expect("the prefix was made of a time")
                .into(),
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
        let times = [
            ("date", "1969-12-31"),
            ("date", "2024-01-01"),
            ("localdatetime", "1969-12-31T23:59:59.999999999"),
            ("localdatetime", "1970-01-01T00:00"),
            ("localdatetime", "9999-12-31T23:59:59.999999"),
            ("datetime", "2024-01-01T11:00-01:00"),
            ("datetime", "2024-01-01T12:00Z"),
            ("datetime", "2024-01-01T12:00[Europe/London]"),
            ("datetime", "2024-01-01T13:00+01:00"),
            ("datetime", "2024-01-01T11:00:00.000000001-01:00"),
            ("datetime", "2024-01-01T12:00:00.000001Z"),
            ("localtime", "12:00"),
            ("duration", "P1D"),
        ];
        values.extend(times.map(|(name, text)| Temporal::parse(name, text).unwrap().into()));
        let pairs = values.iter().map(|first| vec![first.clone(), 1.into()]);
        values.extend(Vec::from_iter(pairs.chain([vec![]]).map(Value::from)));
        for a in &values {
            assert_eq!(Key::new(a, 7).value(), *a);
            for b in &values {
                assert_eq!(Key::new(a, 7).cmp(&Key::new(b, 7)), a.cmp(b), "{a} and {b}");
                assert_eq!(Key::new(a, 7).has_value(b), a == b, "{a} and {b}");
            }
        }
    }
}
