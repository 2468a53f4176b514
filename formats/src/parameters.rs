//! The parameters of a statement, from JSON.

use hubline_model::{Datum, Name};
use serde_json::{Map, Value as Json};

use crate::json::scalar;

/// Any JSON value. Tagged objects mean what they do in files, and `{"$map": {...}}` is the map
/// within it, whatever its names.
pub fn to_datum(json: &Json) -> Datum {
    match (scalar(json), json) {
        (Some(value), _) => value.into(),
        (_, Json::Array(items)) => Datum::List(items.iter().map(to_datum).collect()),
        (_, Json::Object(fields)) => match fields.get("$map") {
            Some(Json::Object(within)) if fields.len() == 1 => Datum::Map(to_map(within)),
            _ => Datum::Map(to_map(fields)),
        },
        _ => json.as_u64().into(),
    }
}

/// The fields of an object.
pub fn to_map(fields: &Map<String, Json>) -> std::collections::BTreeMap<Name, Datum> {
    let entry = |(name, json): (&String, _)| (name.as_str().into(), to_datum(json));
    fields.iter().map(entry).collect()
}
