//! Making durations, and arithmetic with them.

use hubline_model::{
    Temporal,
    time::{DAY, Duration, HOUR, MINUTE, MONTH, SECOND},
};

use super::fields::TimeFields;
use crate::{
    error::{Error, Result},
    syntax::ast::Arithmetic,
    value::{Types, Val},
    view::Cx,
};

/// Each field of a map, the index of the length that it adds to, and its nanoseconds.
const UNITS: [(&str, usize, i64); 11] = [
    ("years", 0, 12 * MONTH),
    ("quarters", 0, 3 * MONTH),
    ("months", 0, MONTH),
    ("weeks", 1, 7 * DAY),
    ("days", 1, DAY),
    ("hours", 2, HOUR),
    ("minutes", 2, MINUTE),
    ("seconds", 2, SECOND),
    ("milliseconds", 2, 1_000_000),
    ("microseconds", 2, 1000),
    ("nanoseconds", 2, 1),
];

pub(super) fn make(args: &[Val], _: &mut Cx<'_>) -> Result<Val> {
    let duration = match &args[0] {
        Val::String(text) => text.parse()?,
        Val::Map(map) => {
            let (mut fields, mut lengths) = (TimeFields::new(map), [0; 3]);
            for (name, part, unit) in UNITS {
                lengths[part] += match fields.take(name) {
                    Some(&Val::Float(amount)) => nanoseconds(amount, unit)?,
                    Some(&Val::Int(amount)) => i128::from(amount) * i128::from(unit),
                    Some(other) => {
                        return Err(other.mismatch(&format!("the field `{name}`"), Types::NUMBER));
                    }
                    None => 0,
                };
            }
            fields.finish()?;
            Duration::from_lengths(lengths)?
        }
        duration => return Ok(duration.clone()),
    };
    Ok(Temporal::Duration(duration).into())
}

/// The whole units are converted exactly, as a float cannot hold the nanoseconds of a year.
fn nanoseconds(amount: f64, unit: i64) -> Result<i128> {
    if !amount.is_finite() || amount.abs() >= 1e19 {
        return Err(Error::arithmetic(
            "the duration is too long, or not a number",
        ));
    }
    let rest = if unit == 1 {
        0.0
    } else {
        (amount.fract() * unit as f64).round()
    };
    Ok(amount as i128 * i128::from(unit) + rest as i128)
}

/// A duration times a number, or divided by one.
pub(crate) fn scale(duration: Duration, operator: Arithmetic, number: &Val) -> Result<Duration> {
    let (divides, factor) = (
        operator == Arithmetic::Divide,
        number.as_f64().unwrap_or(f64::NAN),
    );
    if divides && factor == 0.0 {
        return Err(Error::arithmetic("division by zero"));
    }
    let lengths = match number.whole_number() {
        Some(whole) if divides => duration.lengths().map(|length| length / whole),
        Some(whole) => duration
            .lengths()
            .map(|length| length.saturating_mul(whole)),
        None => {
            let part = |amount: i64, unit| {
                nanoseconds(
                    if divides {
                        amount as f64 / factor
                    } else {
                        amount as f64 * factor
                    },
                    unit,
                )
            };
            let rest = part(duration.seconds(), SECOND)? + part(duration.nanosecond(), 1)?;
            [
                part(duration.months(), MONTH)?,
                part(duration.days(), DAY)?,
                rest,
            ]
        }
    };
    Ok(Duration::from_lengths(lengths)?)
}

/// One of the operands is a time or a duration, and neither is null.
pub(in crate::eval) fn arithmetic(a: &Val, operator: Arithmetic, b: &Val) -> Result<Val> {
    use Arithmetic::{Add, Divide, Multiply, Subtract};
    let result = match (a.as_temporal(), operator, b.as_temporal()) {
        (Some(time), Add, Some(&Temporal::Duration(duration)))
        | (Some(&Temporal::Duration(duration)), Add, Some(time)) => time.plus(duration)?,
        (Some(time), Subtract, Some(Temporal::Duration(duration))) => {
            time.plus(duration.times(-1)?)?
        }
        (Some(&Temporal::Duration(duration)), Multiply | Divide, None) if b.as_f64().is_some() => {
            Temporal::Duration(scale(duration, operator, b)?)
        }
        (None, Multiply, Some(&Temporal::Duration(duration))) if a.as_f64().is_some() => {
            Temporal::Duration(scale(duration, operator, a)?)
        }
        _ => {
            let (a, b) = (Types::of(a), Types::of(b));
            let hint = if a == Types::TIME && b == Types::TIME {
                "; write duration.between()"
            } else {
                ""
            };
            return Err(Error::wrong_type(format!(
                "this arithmetic does not work on {a} and {b}{hint}"
            )));
        }
    };
    Ok(result.into())
}
