//! Reads text as the type that its file declares for it.

use hubline_model::Value;

use super::{ColumnType, error::shown, style::Style, times};
use crate::json;

/// Fails with what the cell should have been.
pub(super) fn declared_value(
    cell: &str,
    declared: ColumnType,
    style: &Style,
) -> Result<Option<Value>, &'static str> {
    let word = cell.trim();
    let is = |words: [&str; 2]| words.iter().any(|it| it.eq_ignore_ascii_case(word));
    if let Some(amount) = style.amount.as_ref().filter(|_| !word.is_empty()) {
        return amount.read(word).map(Some);
    }
    Ok(Some(match declared {
        ColumnType::Bool if is(["true", "1"]) => Value::Bool(true),
        ColumnType::Bool if is(["false", "0"]) => Value::Bool(false),
        ColumnType::Bool => return Err("true or false"),
        ColumnType::Int => {
            let whole = word.strip_suffix(".0").unwrap_or(word);
            Value::Int(whole.parse().map_err(|_| "a 64-bit integer")?)
        }
        ColumnType::Float => Value::Float(word.parse().map_err(|_| "a number")?),
        ColumnType::Bytes => json::bytes_of(word).ok_or("base64")?,
        ColumnType::Json => {
            return serde_json::from_str(cell)
                .map(|it| json::to_value(&it))
                .map_err(|_| "JSON");
        }
        ColumnType::String => cell.into(),
        ColumnType::Skip => return Ok(None),
        _ if word.is_empty() => return Ok(None),
        time => times::read(word, time, style)?.into(),
    }))
}

/// A value of a typed file as the type that the user chose for it, if any.
pub(super) fn retyped(
    name: &str,
    value: Option<Value>,
    chosen: Option<ColumnType>,
    style: &Style,
) -> Result<Option<Value>, String> {
    let (Some(found), Some(chosen)) = (&value, chosen) else {
        return Ok(value);
    };
    if let Value::List(items) = found
        && chosen.time_name().is_some()
    {
        let item =
            |item: &Value| retyped(name, Some(item.clone()), Some(chosen), style).transpose();
        let items: Result<Vec<Value>, String> = items.iter().filter_map(item).collect();
        return items.map(|items| Some(items.into()));
    }
    let text = json::text_of(found);
    declared_value(&text, chosen, style)
        .map_err(|what| format!("{} in {} is not {what}", shown(&text), shown(name)))
}
