//! Compares integers with floats, exactly. A property of any type can hold both, and the order of
//! [`Value`] keeps them apart.

use std::cmp::Ordering;

use hubline_model::Value;

/// The order of values, with integers and floats sorted together as numbers.
#[inline]
pub(crate) fn compare(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (&Value::Int(int), &Value::Float(float)) => compare_numbers(int, float),
        (&Value::Float(float), &Value::Int(int)) => compare_numbers(int, float).reverse(),
        _ => a.cmp(b),
    }
}

fn compare_numbers(int: i64, float: f64) -> Ordering {
    // Rounding keeps the order, and a float that an integer rounds to is a whole number.
    let rounded = Value::Float(int as f64).cmp(&Value::Float(float));
    rounded.then_with(|| i128::from(int).cmp(&(float as i128)))
}

/// The float that equals an integer, or the integer that equals a float.
#[inline]
pub(crate) fn in_other_type(value: &Value) -> Option<Value> {
    let nearest = match *value {
        Value::Int(int) => Value::Float(int as f64),
        Value::Float(float) => Value::Int(float as i64),
        _ => return None,
    };
    compare(value, &nearest).is_eq().then_some(nearest)
}
