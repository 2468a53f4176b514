//! Vertices and edges that are in no graph, with which a procedure draws the schema.
//!
//! Within a query each is a map of its properties, with one more entry that says what it is. In
//! the result it becomes a vertex whose key is its label, or an edge between two of those.

use std::collections::BTreeMap;

use hubline_model::{Datum, Edge, EdgeId, Name, Value, Vertex};

/// It sorts before every name that a person would write.
const MARK: &str = "\0element";

/// The vertex for `[label]`, or the edge for `[label, type, label]`.
pub(crate) fn drawn(identity: &[&str], properties: Vec<(&str, Datum)>) -> Datum {
    let entries = properties
        .into_iter()
        .chain([(MARK, identity.to_vec().into())]);
    Datum::Map(entries.map(|(name, value)| (name.into(), value)).collect())
}

/// A map as a result shows it.
pub(super) fn shown(map: BTreeMap<Name, Datum>) -> Datum {
    let identity = match map.first_key_value() {
        Some((key, Datum::List(identity))) if &**key == MARK => identity,
        _ => return Datum::Map(map),
    };
    let properties = map.iter().skip(1);
    let properties = properties.filter_map(|(name, value)| Some((name.clone(), stored(value)?)));
    match &identity[..] {
        [Datum::String(label)] => {
            Vertex::new(&**label, vec![label.clone()], properties.collect()).into()
        }
        [
            Datum::String(start),
            Datum::String(edge_type),
            Datum::String(end),
        ] => {
            let id = EdgeId::new(&**start, &**end).of_type(edge_type.clone());
            Edge::new(id, properties.collect()).into()
        }
        _ => Datum::Map(map),
    }
}

fn stored(value: &Datum) -> Option<Value> {
    match value {
        Datum::Int(number) => Some(Value::Int(*number)),
        Datum::String(text) => Some(Value::String(text.clone())),
        Datum::List(items) => items
            .iter()
            .map(stored)
            .collect::<Option<_>>()
            .map(Value::List),
        _ => None,
    }
}
