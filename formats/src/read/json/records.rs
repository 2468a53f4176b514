//! Turns JSON objects into rows, by what the first objects of their file have shown.

mod examine;

use std::collections::HashMap;

use hubline_model::{Value, VertexKey};
use serde_json::Value as Json;

use super::{Object, fields::holds_properties};
use crate::{
    json,
    read::{
        ColumnRef, ColumnType, ReadOptions,
        declared::retyped,
        emit::Emitter,
        error::shown,
        layout::Layout,
        number::whole_float,
        placement::value_of,
        rows::{EdgeRow, Element, Rows},
        style::Style,
    },
};

const ENDS: [(&str, &str); 4] = [
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("start", "end"),
];

pub(super) struct Records {
    /// What every object is, if that is known beforehand.
    element: Option<Element>,
    /// The options, with the fields that were found to hold the keys as if they had been chosen.
    chosen: ReadOptions,
    /// Whether a vertex's key is a property too. It is not in the files of an export.
    keeps_key: bool,
    /// One for each kind of object among the first.
    layouts: Vec<Layout>,
    /// For vertices and for edges: the type and the style of the fields that have any.
    rules: [HashMap<String, (ColumnType, Style)>; 2],
    notes: Vec<String>,
}

/// The name of the field that a flag chooses, or else of the first of `usual`, in any letter case.
fn field(object: &Object, chosen: &Option<ColumnRef>, usual: &[&str]) -> Option<String> {
    let find = |name: &str| {
        let exact = object.get_key_value(name).map(|(name, _)| name);
        exact
            .or_else(|| object.keys().find(|key| key.eq_ignore_ascii_case(name)))
            .cloned()
    };
    match chosen {
        Some(ColumnRef::Name(name)) => find(name),
        Some(ColumnRef::Position(_)) => None,
        None => usual.iter().find_map(|name| find(name)),
    }
}

/// The fields of an object that an option or a usual name makes the ends of an edge.
pub(super) fn usual_ends(object: &Object, options: &ReadOptions) -> Option<(String, String)> {
    ENDS.iter().find_map(|&(source, target)| {
        let source = field(object, &options.source_column, &[source])?;
        // Beside an id, `start` and `end` are more likely times, unless they are APOC's objects.
        let is_time = source == "start"
            && options.source_column.is_none()
            && object.contains_key("id")
            && !object[&source].is_object();
        Some((source, field(object, &options.target_column, &[target])?)).filter(|_| !is_time)
    })
}

/// An integer, a string, or an object with such an `id`.
pub(super) fn key_of(json: &Json) -> Option<VertexKey> {
    match json.get("id").unwrap_or(json) {
        Json::String(text) => Some(text.as_str().into()),
        Json::Number(number) if number.is_f64() => {
            whole_float(number.as_f64()?).map(|it| it.to_string().into())
        }
        Json::Number(number) => Some(number.to_string().into()),
        _ => None,
    }
}

fn take_key(object: &mut Object, name: &str) -> Result<VertexKey, String> {
    let value = object.remove(name).unwrap_or_default();
    key_of(&value).ok_or_else(|| {
        format!(
            "{} is {}, but a key is an integer or a string",
            shown(name),
            shown(&value.to_string())
        )
    })
}

impl Records {
    pub(super) fn has_vertices(&self) -> bool {
        self.element == Some(Element::Vertex)
            || self.layouts.iter().any(|it| it.element == Element::Vertex)
    }

    /// The layout, if the objects are all of one kind.
    pub(super) fn layout(&self) -> Option<&Layout> {
        self.layouts
            .first()
            .filter(|it| self.layouts.len() == 1 && it.meaning().is_some())
    }

    pub(super) fn describe(&self, out: &mut Emitter<'_>) {
        let meanings = self
            .layouts
            .iter()
            .filter_map(|it| Some(it.meaning()?.describe(&it.columns)));
        out.file.detected.extend(meanings);
        out.file.notes.extend_from_slice(&self.notes);
    }

    fn ends(&self, object: &Object) -> Option<(String, String)> {
        usual_ends(object, &self.chosen).filter(|_| self.element != Some(Element::Vertex))
    }

    fn key_field(&self, object: &Object) -> Option<String> {
        field(object, &self.chosen.id_column, &["id", "key"])
    }

    fn type_field(&self, object: &Object) -> Option<String> {
        field(
            object,
            &self.chosen.type_column,
            &[if is_from_apoc(object) {
                "label"
            } else {
                "type"
            }],
        )
    }

    pub(super) fn row(
        &self,
        mut object: Object,
        rows: &mut Rows,
        options: &ReadOptions,
        both_ways: bool,
    ) -> Result<(), String> {
        let Some((source, target)) = self.ends(&object) else {
            return self.vertex(object, rows, options);
        };
        let mut edge = EdgeRow::new(
            take_key(&mut object, &source)?,
            take_key(&mut object, &target)?,
            both_ways,
        );
        let named = self.type_field(&object);
        if is_from_apoc(&object) {
            object.remove("type");
        }
        let edge_type = named.and_then(|name| object.remove(&name));
        let edge_type = edge_type
            .as_ref()
            .and_then(json::to_value)
            .as_ref()
            .map(json::text_of);
        edge.edge_type = edge_type.as_deref();
        edge.rank = object.get("rank").and_then(Json::as_u64);
        if edge.rank.is_some() {
            object.remove("rank");
        }
        self.properties(&object, Element::Edge, rows, options)?;
        rows.edge(edge)
    }

    fn vertex(
        &self,
        mut object: Object,
        rows: &mut Rows,
        options: &ReadOptions,
    ) -> Result<(), String> {
        let is_end = |chosen| field(&object, chosen, &["src", "dst", "target"]).is_some();
        let half_an_edge = match self.element {
            Some(element) => element == Element::Edge,
            None => is_end(&self.chosen.source_column) || is_end(&self.chosen.target_column),
        };
        let name = self.key_field(&object).filter(|_| !half_an_edge).ok_or(
            "the object has neither both ends of an edge, such as `src` and `dst`, nor an `id`; name its fields \
             with --source-column and --target-column, or --id-column",
        )?;
        let key = take_key(&mut object, &name)?;
        if self.keeps_key {
            let value = match (
                value_of(&key),
                options.type_in_graph(Element::Vertex, &name),
            ) {
                (_, Some(hubline_model::ValueType::String)) => Some(Value::from(key.to_string())),
                (value, known) => known.map_or(Some(value.clone()), |known| value.coerced(known)),
            };
            if let Some(value) =
                retyped(&name, value, options.chosen_type(&name), &Style::default())?
            {
                rows.set_named(&name, value)?;
            }
        }
        if object.get("type").is_some_and(|it| it == "node") {
            object.remove("type");
        }
        let labels = match field(&object, &self.chosen.label_column, &["labels"])
            .and_then(|it| object.remove(&it))
        {
            None | Some(Json::Null) => Vec::new(),
            Some(Json::Array(labels)) => labels,
            Some(label) => vec![label],
        };
        let labels: Option<Vec<&str>> = labels.iter().map(Json::as_str).collect();
        self.properties(&object, Element::Vertex, rows, options)?;
        rows.vertex(key, &labels.ok_or("a label is not a string")?)
    }

    fn properties(
        &self,
        object: &Object,
        element: Element,
        rows: &mut Rows,
        options: &ReadOptions,
    ) -> Result<(), String> {
        let operation = object.get("op").and_then(Json::as_str);
        if operation.is_some_and(|op| op.ends_with("_edge") || op.ends_with("_vertex")) {
            return Err("this is an operation, which `hubline apply` runs".into());
        }
        let mut set = |name: &str, json: &Json| {
            let value = json::to_value(json)
                .filter(|_| !json.as_str().is_some_and(|text| options.is_null(text)));
            let value = match self.rules[element as usize].get(name) {
                // What is no amount after all stays as it is, and makes the property text.
                Some((
                    _,
                    Style {
                        amount: Some(amount),
                        ..
                    },
                )) if options.chosen_type(name).is_none() => match json.as_str() {
                    Some("") => None,
                    text => text
                        .and_then(|text| amount.read(text.trim()).ok())
                        .or(value),
                },
                Some((declared, style)) => retyped(name, value, Some(*declared), style)?,
                None => {
                    let style = Style {
                        order: options.date_order,
                        ..Style::default()
                    };
                    retyped(name, value, options.chosen_type(name), &style)?
                }
            };
            value.map_or(Ok(()), |value| rows.set_named(name, value))
        };
        for (name, json) in object {
            match json.as_object().filter(|_| holds_properties(name, json)) {
                Some(inner) => inner.iter().try_for_each(|(name, json)| set(name, json))?,
                None => set(name, json)?,
            }
        }
        Ok(())
    }
}

fn is_from_apoc(object: &Object) -> bool {
    object.get("type").is_some_and(|it| it == "relationship") && object.contains_key("label")
}
