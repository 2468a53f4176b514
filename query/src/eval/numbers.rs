//! Arithmetic, and conversions to and from numbers.

use std::borrow::Cow;

use crate::{
    error::{Error, Result},
    syntax::ast::Arithmetic,
    value::Val,
};

pub(crate) fn overflow() -> Error {
    Error::evaluation("the result does not fit a 64-bit integer")
}

fn integer(number: Option<i128>) -> Result<Val> {
    let number = number.and_then(|number| i64::try_from(number).ok());
    number.map(Val::Int).ok_or_else(overflow)
}

/// Both operands are numbers.
#[inline]
pub(super) fn apply(a: &Val, operator: Arithmetic, b: &Val) -> Result<Val> {
    let exact = |value: &Val| {
        value
            .whole_number()
            .filter(|_| !matches!(value, Val::Float(_)))
    };
    if let (Some(a), Some(b)) = (exact(a), exact(b)) {
        match operator {
            Arithmetic::Add => return integer(Some(a + b)),
            Arithmetic::Subtract => return integer(Some(a - b)),
            Arithmetic::Multiply => return integer(a.checked_mul(b)),
            Arithmetic::Divide | Arithmetic::Modulo if b == 0 => {
                return Err(Error::evaluation("division by zero"));
            }
            Arithmetic::Divide => return integer(Some(a / b)),
            Arithmetic::Modulo => return integer(Some(a % b)),
            Arithmetic::Power => {}
        }
    }
    let (a, b) = (float(a), float(b));
    Ok(Val::Float(match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Modulo => a % b,
        Arithmetic::Power => a.powf(b),
    }))
}

pub(super) fn float(number: &Val) -> f64 {
    number.as_f64().unwrap_or(f64::NAN)
}

pub(super) fn abs(number: &Val) -> Result<Val> {
    match *number {
        Val::Int(number) => integer(Some(i128::from(number).abs())),
        Val::Float(number) => Ok(Val::Float(number.abs())),
        _ => Ok(number.clone()),
    }
}

/// A half rounds up, also below zero.
pub(super) fn round(number: f64) -> f64 {
    let floor = number.floor();
    if number - floor >= 0.5 {
        floor + 1.0
    } else {
        floor
    }
}

/// Rust also reads `inf` and `nan` in any letter case, which are words to openCypher.
fn parse_float(text: &str) -> Option<f64> {
    let text = text.trim();
    let numeric = text.contains(|c: char| c.is_ascii_digit());
    let special = matches!(text, "NaN" | "Infinity" | "-Infinity");
    text.parse().ok().filter(|_| numeric || special)
}

pub(super) fn to_float(value: &Val) -> Val {
    let number = value.as_str().map_or(value.as_f64(), parse_float);
    number.map_or(Val::Null, Val::Float)
}

pub(super) fn to_integer(value: &Val) -> Result<Val> {
    match value {
        Val::Bool(flag) => Ok(Val::Int(i64::from(*flag))),
        Val::Float(number) => integer(Val::Float(number.trunc()).whole_number()),
        Val::String(text) => match (text.trim().parse(), parse_float(text)) {
            (Ok(number), _) => integer(Some(number)),
            (_, Some(number)) if number.is_finite() => to_integer(&Val::Float(number)),
            _ => Ok(Val::Null),
        },
        _ => Ok(value.clone()),
    }
}

pub(super) fn to_boolean(value: &Val) -> Val {
    match value {
        Val::String(text) if text.trim().eq_ignore_ascii_case("true") => Val::Bool(true),
        Val::String(text) if text.trim().eq_ignore_ascii_case("false") => Val::Bool(false),
        Val::Bool(_) => value.clone(),
        Val::Int(_) | Val::Unsigned(_) => Val::Bool(float(value) != 0.0),
        _ => Val::Null,
    }
}

/// What `toString` gives for a string, a number or a boolean.
pub(super) fn text_of(value: &Val) -> Cow<'_, str> {
    match value {
        Val::String(text) => Cow::Borrowed(text),
        Val::Bool(flag) => flag.to_string().into(),
        Val::Int(number) => number.to_string().into(),
        Val::Unsigned(number) => number.to_string().into(),
        _ => float_text(float(value)).into(),
    }
}

fn float_text(number: f64) -> String {
    if number.is_infinite() {
        return if number > 0.0 {
            "Infinity"
        } else {
            "-Infinity"
        }
        .to_owned();
    }
    if number == 0.0 || number.is_nan() || (1e-3..1e7).contains(&number.abs()) {
        return format!("{number:?}");
    }
    let text = format!("{number:E}");
    if text.contains('.') {
        text
    } else {
        text.replace('E', ".0E")
    }
}
