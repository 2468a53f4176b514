//! Keys and values as JSON. What JSON lacks is a tagged object: `{"$bytes":"AQI="}` in base64,
//! `{"$float":"NaN"}` for a float that is not finite, and `{"$temporal":["date","2015-07-21"]}`.

pub(crate) mod relaxed;

use base64::{Engine, prelude::BASE64_STANDARD};
use hubline_model::{Datum, Edge, Properties, Temporal, Value, ValueType, Vertex, VertexKey};
use serde_json::{Value as Json, json};

/// The first integer in JSON text that is beyond 64 bits, which a parser would round to a float.
pub fn wide_integer(text: &[u8]) -> Option<&str> {
    if !relaxed::may_have_wide_integer(text) {
        return None;
    }
    relaxed::rewrite(str::from_utf8(text).ok()?, false).wide_integer
}

/// A key as a number or a string.
pub fn from_key(key: &VertexKey) -> Json {
    match key {
        VertexKey::Int(key) => json!(key),
        VertexKey::Text(text) => json!(&**text),
    }
}

/// A property's value.
pub fn from_value(value: &Value) -> Json {
    match value {
        Value::Bool(flag) => json!(flag),
        Value::Int(number) => json!(number),
        Value::Float(number) if number.is_finite() => json!(number),
        Value::Float(_) => json!({ "$float": text_of(value) }),
        Value::String(text) => json!(&**text),
        Value::Bytes(_) => json!({ "$bytes": text_of(value) }),
        Value::List(items) => items.iter().map(from_value).collect(),
        Value::Temporal(time) => from_temporal(time),
        other => json!(other.to_string()),
    }
}

fn from_temporal(time: &Temporal) -> Json {
    json!({ "$temporal": [time.value_type().to_string(), time.to_string()] })
}

/// A cell of a result. Vertices and edges have the fields that JSON Lines files give them.
pub fn from_datum(datum: &Datum) -> Json {
    let properties = |properties: &Properties| -> Json {
        let entries = properties.iter();
        entries
            .map(|(name, value)| (&**name, from_value(value)))
            .collect()
    };
    let vertex = |vertex: &Vertex| {
        let labels: Vec<&str> = vertex.labels.iter().map(|label| &**label).collect();
        json!({"id": from_key(&vertex.key), "labels": labels, "props": properties(&vertex.properties)})
    };
    let edge = |Edge {
                    id,
                    properties: own,
                    ..
                }: &Edge| {
        let (src, dst) = (from_key(&id.src), from_key(&id.dst));
        json!({"src": src, "dst": dst, "type": id.type_name(), "rank": id.rank, "props": properties(own)})
    };
    match datum {
        Datum::Null => Json::Null,
        Datum::Bool(flag) => json!(flag),
        Datum::Int(number) => json!(number),
        Datum::Unsigned(number) => json!(number),
        Datum::Float(number) => from_value(&Value::Float(*number)),
        Datum::String(text) => json!(&**text),
        Datum::Temporal(time) => from_temporal(time),
        Datum::Bytes(bytes) => from_value(&Value::Bytes(bytes.clone())),
        Datum::List(items) => items.iter().map(from_datum).collect(),
        Datum::Map(entries) => entries
            .iter()
            .map(|(name, it)| (&**name, from_datum(it)))
            .collect(),
        Datum::Vertex(it) => vertex(it),
        Datum::Edge(it) => edge(it),
        Datum::Path(path) => json!({
            "vertices": path.vertices.iter().map(vertex).collect::<Json>(),
            "edges": path.edges.iter().map(edge).collect::<Json>(),
        }),
        other => json!(other.to_string()),
    }
}

/// Like [`text_of`], for a cell of a result.
pub(crate) fn text_of_datum(datum: &Datum) -> String {
    match datum {
        Datum::Float(number) => text_of(&Value::Float(*number)),
        Datum::String(text) => text.to_string(),
        Datum::Temporal(time) => time.to_string(),
        Datum::Bytes(bytes) => BASE64_STANDARD.encode(bytes),
        other => from_datum(other).to_string(),
    }
}

/// A value as a cell of text: floats at full precision, bytes in base64, lists in JSON.
pub(crate) fn text_of(value: &Value) -> String {
    match value {
        Value::Float(f64::INFINITY) => "Infinity".into(),
        Value::Float(f64::NEG_INFINITY) => "-Infinity".into(),
        Value::String(text) => text.to_string(),
        Value::Bytes(bytes) => BASE64_STANDARD.encode(bytes),
        Value::List(_) => from_value(value).to_string(),
        other => other.to_string(),
    }
}

/// Whether a file that declares the types of its columns holds a property of this type as JSON,
/// for want of a type of its own.
pub(crate) fn is_written_as_json(value_type: ValueType) -> bool {
    use ValueType::{Bool, Bytes, Float, Int, String};
    !matches!(value_type, Bool | Int | Float | String | Bytes) && time_name(value_type).is_none()
}

/// The name by which a file declares a type of time.
pub(crate) fn time_name(value_type: ValueType) -> Option<&'static str> {
    crate::read::ColumnType::of_time(value_type)?.time_name()
}

pub(crate) fn bytes_of(base64: &str) -> Option<Value> {
    BASE64_STANDARD.decode(base64).ok().map(Value::from)
}

/// `None` for `null`. What no property can hold, such as an object, is kept as its JSON text.
pub fn to_value(json: &Json) -> Option<Value> {
    let value = match json {
        Json::Null => return None,
        Json::Array(items) => {
            let item = |item| scalar(item).unwrap_or_else(|| item.to_string().into());
            Some(Value::List(items.iter().map(item).collect()))
        }
        _ => scalar(json),
    };
    Some(value.unwrap_or_else(|| json.to_string().into()))
}

/// The value of anything but a list, if a property can hold it.
pub fn scalar(json: &Json) -> Option<Value> {
    match json {
        Json::Bool(flag) => Some(Value::Bool(*flag)),
        Json::Number(number) if number.is_f64() => number.as_f64().map(Value::Float),
        Json::Number(number) => number.as_i64().map(Value::Int),
        Json::String(text) => Some(text.as_str().into()),
        Json::Object(fields) if fields.len() == 1 => match fields.iter().next()? {
            (tag, Json::Array(parts)) if tag == "$temporal" && parts.len() == 2 => {
                Temporal::parse(parts[0].as_str()?, parts[1].as_str()?)
                    .ok()
                    .map(Value::from)
            }
            (tag, Json::String(text)) if tag == "$bytes" => bytes_of(text),
            (tag, Json::String(text)) if tag == "$float" => text.parse().ok().map(Value::Float),
            _ => None,
        },
        _ => None,
    }
}
