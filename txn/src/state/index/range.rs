//! Ranges of an index. Integers and floats compare as numbers, exactly.

use std::{
    cmp::Ordering,
    ops::Bound::{self, Excluded, Included, Unbounded},
};

use hubline_model::{Name, Value, ValueType};
use hubline_storage::DenseId;
use smallvec::{SmallVec, smallvec};

use super::{Element, Entries, Key};
use crate::{error::Error, state::numbers};

/// The values that two bounds admit. Keys sort by type first, so in a property of any type the
/// integers and the floats between two numbers are an interval each.
#[derive(Clone)]
pub(crate) struct ValueRange<E = DenseId>(pub(super) SmallVec<[Interval<E>; 2]>);

#[derive(Clone)]
pub(super) struct Interval<E> {
    /// In a property of any type, the one type that an open end does not reach beyond.
    only_type: Option<ValueType>,
    pub(super) low: Bound<Key<E>>,
    high: Bound<Key<E>>,
}

impl<E: Element> ValueRange<E> {
    /// The values between two bounds, for a property of the given type, if it has one yet.
    /// Only a NaN bound reaches NaN.
    pub fn new(
        property: &Name,
        stored: Option<ValueType>,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Result<Self, Error> {
        let types = match (stored, &low, &high) {
            (Some(ValueType::Any), Included(value) | Excluded(value), _)
            | (Some(ValueType::Any), _, Included(value) | Excluded(value)) => {
                match value.value_type() {
                    ValueType::Int | ValueType::Float => vec![ValueType::Int, ValueType::Float],
                    other => vec![other],
                }
            }
            _ => return Ok(Self(smallvec![Interval::new(property, stored, low, high)?])),
        };
        // Nothing lies between bounds of two types.
        let intervals = types.into_iter().filter_map(|value_type| {
            let interval =
                Interval::new(property, Some(value_type), low.clone(), high.clone()).ok()?;
            Some(Interval {
                only_type: Some(value_type),
                ..interval
            })
        });
        Ok(Self(intervals.collect()))
    }

    /// A value and, if it is a number, the same number in the other type.
    #[inline]
    pub fn equal(value: &Value) -> Self {
        let interval = |value: &Value| Interval {
            only_type: None,
            low: Included(Key::new(value, E::LEAST)),
            high: Included(Key::new(value, E::GREATEST)),
        };
        let mut intervals: SmallVec<_> = smallvec![interval(value)];
        intervals.extend(numbers::in_other_type(value).as_ref().map(interval));
        Self(intervals)
    }

    /// The value, if the range admits just one.
    pub(super) fn only_value(&self) -> Option<Value> {
        match &self.0[..] {
            [
                Interval {
                    low: Included(low),
                    high: Included(high),
                    ..
                },
            ] if low.shares_value(high) => Some(low.value()),
            _ => None,
        }
    }

    /// The entries of one shard that lie in the range.
    pub fn of<'a>(
        &'a self,
        entries: &'a Entries<E>,
    ) -> impl DoubleEndedIterator<Item = (&'a Key<E>, &'a E::Status)> {
        self.0.iter().flat_map(|interval| interval.of(entries))
    }

    /// Leaves only what a reader in this direction meets after `key`.
    pub fn start_after(&mut self, key: &Key<E>, descending: bool) {
        for interval in &mut self.0 {
            let (start, passed) = if descending {
                (&mut interval.high, Ordering::Less)
            } else {
                (&mut interval.low, Ordering::Greater)
            };
            if !matches!(&*start, Included(own) | Excluded(own) if own.cmp(key) == passed) {
                *start = Excluded(key.clone());
            }
        }
    }
}

impl<E: Element> Interval<E> {
    fn new(
        property: &Name,
        stored: Option<ValueType>,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Result<Self, Error> {
        let low = convert(property, stored, low, Ordering::Greater)?;
        let mut high = convert(property, stored, high, Ordering::Less)?;
        if high == Unbounded
            && matches!(low, Included(Value::Float(x)) | Excluded(Value::Float(x)) if !x.is_nan())
        {
            high = Included(Value::Float(f64::INFINITY));
        }
        let key = |bound, inside, outside| match bound {
            Included(value) => Included(Key::new(&value, inside)),
            Excluded(value) => Excluded(Key::new(&value, outside)),
            Unbounded => Unbounded,
        };
        Ok(Self {
            only_type: None,
            low: key(low, E::LEAST, E::GREATEST),
            high: key(high, E::GREATEST, E::LEAST),
        })
    }

    /// The entries of one shard that lie in the range.
    pub fn of<'a>(
        &self,
        entries: &'a Entries<E>,
    ) -> impl DoubleEndedIterator<Item = (&'a Key<E>, &'a E::Status)> + use<'a, E> {
        let bounds = (self.low.as_ref(), self.high.as_ref());
        let only_type = self.only_type;
        entries
            .range(bounds)
            .filter(move |(key, _)| only_type.is_none_or(|only| key.value_type == only))
    }
}

/// The bound in the property's own type that admits the same values. The values that it admits lie
/// on the side of it that `inward` says.
fn convert(
    property: &Name,
    stored: Option<ValueType>,
    bound: Bound<Value>,
    inward: Ordering,
) -> Result<Bound<Value>, Error> {
    let (Included(value) | Excluded(value), Some(expected)) = (&bound, stored) else {
        return Ok(bound);
    };
    // No value of the property's type lies between the bound and `nearest`.
    let (nearest, order) = match (value, expected) {
        (&Value::Int(number), ValueType::Float) => {
            let nearest = number as f64;
            (Value::Float(nearest), (nearest as i128).cmp(&number.into()))
        }
        // NaN sorts above every number.
        (&Value::Float(number), ValueType::Int) if number.is_nan() => {
            (Value::Int(i64::MAX), Ordering::Less)
        }
        (&Value::Float(number), ValueType::Int) => {
            let nearest = number as i64;
            let by_whole_part = i128::from(nearest).cmp(&(number as i128));
            let by_fraction = 0f64.partial_cmp(&number.fract()).unwrap_or(Ordering::Equal);
            (Value::Int(nearest), by_whole_part.then(by_fraction))
        }
        _ if value.value_type() == expected => return Ok(bound),
        _ => {
            let (property, found) = (property.clone(), value.value_type());
            return Err(Error::TypeMismatch {
                property,
                expected,
                found,
            });
        }
    };
    Ok(match order {
        Ordering::Equal => bound.map(|_| nearest),
        order if order == inward => Included(nearest),
        _ => Excluded(nearest),
    })
}
