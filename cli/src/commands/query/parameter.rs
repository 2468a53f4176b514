//! Parameters as they are typed: `NAME=VALUE`.

use anyhow::{Context, Result};
use hubline_client::Datum;
use hubline_formats::parameters::to_datum;

pub(crate) type Parameter = (String, Datum);

/// A value that is not JSON is text, so `name=Ann` and `code=007` need no quotes. One that opens
/// like JSON must be JSON, as a typing error would otherwise match nothing in silence.
pub(crate) fn parse(text: &str) -> Result<Parameter> {
    let (name, value) = text.split_once('=').context("it must be NAME=VALUE")?;
    let value = match serde_json::from_str(value) {
        Ok(_) if let Some(digits) = hubline_formats::json::wide_integer(value.as_bytes()) => {
            anyhow::bail!(
                "{digits} does not fit 64 bits, and a float would round it; put it in double quotes"
            )
        }
        Ok(json) => to_datum(&json),
        Err(error) if value.starts_with(['[', '{', '"']) => {
            anyhow::bail!("the value is not valid JSON: {error}")
        }
        Err(_) => value.into(),
    };
    Ok((name.trim().trim_start_matches('$').to_owned(), value))
}
