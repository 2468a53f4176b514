//! Conversions between numbers, booleans and strings.

use std::borrow::Cow;

use super::{
    numbers::{float, integer},
    sequences::{ListBuilder, items},
};
use crate::{
    error::{ErrorKind, Result},
    program::Function,
    value::Val,
    view::Cx,
};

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

/// What `toString` gives for a string, a number, a boolean or a time.
pub(super) fn text_of(value: &Val) -> Cow<'_, str> {
    match value {
        Val::String(text) => Cow::Borrowed(text),
        Val::Bool(flag) => flag.to_string().into(),
        Val::Int(number) => number.to_string().into(),
        Val::Temporal(time) => time.to_string().into(),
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

/// What a conversion gives, or null where it would fail on the value.
pub(super) fn or_null(conversion: &Function, value: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    match conversion.call(std::slice::from_ref(value), cx) {
        Err(error) if error.kind() == ErrorKind::Evaluation => Ok(Val::Null),
        converted => converted,
    }
}

pub(super) fn each_or_null(conversion: &Function, list: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    let mut converted = ListBuilder::default();
    for item in items(list) {
        converted.push(or_null(conversion, item, cx)?, cx)?;
    }
    converted.finish(cx)
}
