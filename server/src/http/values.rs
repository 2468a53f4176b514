//! The values of statements as JSON. They are those of JSON Lines files, except that a vertex, an
//! edge and a path are tagged, so that a reader can tell them from a map.

use hubline_formats::json::from_datum;
use hubline_model::Datum;
use serde_json::{Value as Json, json};

pub(super) fn to_json(datum: &Datum) -> Json {
    match datum {
        Datum::Vertex(_) => json!({ "$vertex": from_datum(datum) }),
        Datum::Edge(_) => json!({ "$edge": from_datum(datum) }),
        Datum::Path(_) => json!({ "$path": from_datum(datum) }),
        Datum::List(items) => items.iter().map(to_json).collect(),
        Datum::Map(entries) => {
            let object: Json = entries
                .iter()
                .map(|(name, item)| (&**name, to_json(item)))
                .collect();
            let looks_tagged =
                entries.len() == 1 && entries.keys().all(|name| name.starts_with('$'));
            if looks_tagged {
                json!({ "$map": object })
            } else {
                object
            }
        }
        _ => from_datum(datum),
    }
}
