//! JSON Lines: one object a line, an edge if it has both ends and otherwise a vertex.
//!
//! ```json
//! {"graph":{"directed":false}}
//! {"id":"ann","labels":["Person"],"props":{"age":41}}
//! {"src":"ann","dst":7,"type":"PAID","rank":1,"amount":9.5}
//! ```

use hubline_model::VertexKey;
use serde_json::{Map, Value as Json};

use super::{
    ColumnRef, MAX_DEPTH, Parser, ReadOptions,
    blocks::{Blocks, Head, lines},
    declared::retyped,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    rows::{EdgeRow, Rows},
};
use crate::{Format, json};

type Object = Map<String, Json>;

const ENDS: [(&str, &str); 4] = [
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("start", "end"),
];

pub(super) struct JsonLines {
    declares: Option<bool>,
    start: usize,
    has_vertices: bool,
}

impl JsonLines {
    pub(super) fn open(head: &Head, source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let mut file = Self {
            declares: None,
            start: 0,
            has_vertices: source.vertices,
        };
        for (at, line) in lines(&head.text, 1)
            .filter(|line| !line.text.is_empty())
            .take(100)
            .enumerate()
        {
            if at == 0 && (line.text.starts_with('[') || line.text == "{") {
                let cause = "this is one JSON document, not JSON Lines; write one object a line, as `jq -c '.[]'` does";
                return Err(Fault::at(line.number, cause));
            }
            let Ok(object) = object(line.text) else {
                continue;
            };
            match object.get("graph") {
                Some(graph @ Json::Object(_)) if at == 0 && object.len() == 1 => {
                    (file.declares, file.start) = (graph["directed"].as_bool(), line.next);
                }
                _ => file.has_vertices |= ends(&object, options).is_none(),
            }
        }
        Ok(file)
    }
}

impl Parser for JsonLines {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn has_vertices(&self) -> bool {
        self.has_vertices
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::JsonLines);
        let (options, both_ways, vertices) = (out.options, out.both_ways, source.vertices);
        let blocks = Blocks::open(source, options, self.start)?;
        let parse = |line: &str, rows: &mut Rows| {
            let object = object(line)?;
            match ends(&object, options).filter(|_| !vertices) {
                Some(ends) => edge(object, ends, rows, options, both_ways),
                None => vertex(object, rows, options, vertices),
            }
        };
        out.accept_lines(blocks, parse).map(drop)
    }
}

fn object(line: &str) -> Result<Object, String> {
    match serde_json::from_str(line) {
        Ok(Json::Object(object)) => Ok(object),
        Ok(_) => Err(format!("{} is not a JSON object", shown(line))),
        Err(error) => {
            let cause = error.to_string();
            let cause = cause.split(" at line ").next().unwrap_or_default();
            let rest = line
                .get(error.column().saturating_sub(1)..)
                .unwrap_or_default();
            // serde_json has no other way to tell this error from the rest.
            Err(match cause.starts_with("recursion") {
                false if rest.starts_with("NaN") || rest.starts_with("Infinity") => {
                    "JSON has no NaN or Infinity; write null".into()
                }
                true => format!("the JSON is nested deeper than the limit of {MAX_DEPTH}"),
                false => format!("bad JSON at column {}: {cause}", error.column()),
            })
        }
    }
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

fn ends(object: &Object, options: &ReadOptions) -> Option<(String, String)> {
    ENDS.iter().find_map(|&(source, target)| {
        let source = field(object, &options.source_column, &[source])?;
        // Beside an id, `start` and `end` are more likely times, unless they are APOC's objects.
        let is_time =
            source == "start" && object.contains_key("id") && !object[&source].is_object();
        Some((source, field(object, &options.target_column, &[target])?)).filter(|_| !is_time)
    })
}

fn key(object: &mut Object, name: &str) -> Result<VertexKey, String> {
    let value = object.remove(name).unwrap_or_default();
    match value.get("id").unwrap_or(&value) {
        Json::String(text) => Ok(text.as_str().into()),
        Json::Number(number) if !number.is_f64() => Ok(number.to_string().into()),
        other => Err(format!(
            "{} is {}, but a key is an integer or a string",
            shown(name),
            shown(&other.to_string())
        )),
    }
}

fn edge(
    mut object: Object,
    (source, target): (String, String),
    rows: &mut Rows,
    options: &ReadOptions,
    both_ways: bool,
) -> Result<(), String> {
    let mut edge = EdgeRow::new(
        key(&mut object, &source)?,
        key(&mut object, &target)?,
        both_ways,
    );
    let apoc =
        object.get("type").is_some_and(|it| it == "relationship") && object.contains_key("label");
    if apoc {
        object.remove("type");
    }
    let named = field(
        &object,
        &options.type_column,
        &[if apoc { "label" } else { "type" }],
    );
    let edge_type = named
        .and_then(|name| object.remove(&name))
        .as_ref()
        .and_then(json::to_value);
    let edge_type = edge_type.as_ref().map(json::text_of);
    edge.edge_type = edge_type.as_deref();
    edge.rank = object.get("rank").and_then(Json::as_u64);
    if edge.rank.is_some() {
        object.remove("rank");
    }
    properties(object, rows, options)?;
    rows.edge(edge)
}

fn vertex(
    mut object: Object,
    rows: &mut Rows,
    options: &ReadOptions,
    known: bool,
) -> Result<(), String> {
    let half_an_edge = !known
        && ["src", "dst", "target"]
            .iter()
            .any(|end| object.contains_key(*end));
    let name = field(&object, &options.id_column, &["id", "key"])
        .filter(|_| !half_an_edge)
        .ok_or(
            "the object has neither `src` and `dst` nor `id`; name its fields with --source-column \
         and --target-column, or --id-column",
        )?;
    let key = key(&mut object, &name)?;
    if object.get("type").is_some_and(|it| it == "node") {
        object.remove("type");
    }
    let labels = match field(&object, &options.label_column, &["labels"])
        .and_then(|it| object.remove(&it))
    {
        None | Some(Json::Null) => Vec::new(),
        Some(Json::Array(labels)) => labels,
        Some(label) => vec![label],
    };
    let labels: Option<Vec<&str>> = labels.iter().map(Json::as_str).collect();
    properties(object, rows, options)?;
    rows.vertex(key, &labels.ok_or("a label is not a string")?)
}

fn properties(object: Object, rows: &mut Rows, options: &ReadOptions) -> Result<(), String> {
    if object
        .get("op")
        .and_then(Json::as_str)
        .is_some_and(|op| op.ends_with("_edge") || op.ends_with("_vertex"))
    {
        return Err("this is an operation, which `hubline apply` runs".into());
    }
    let style = super::times::TimeStyle {
        order: options.date_order,
        zone: None,
    };
    let mut set = |name: &str, json: &Json| {
        let chosen = options
            .column_types
            .iter()
            .find(|(column, _)| matches!(column, ColumnRef::Name(it) if it == name));
        let value = json::to_value(json)
            .filter(|_| !json.as_str().is_some_and(|text| options.is_null(text)));
        retyped(name, value, chosen.map(|(_, chosen)| *chosen), &style)?
            .map_or(Ok(()), |value| rows.set_named(name, value))
    };
    for (name, json) in &object {
        match json {
            Json::Object(inner) if name == "props" || name == "properties" => {
                inner.iter().try_for_each(|(name, json)| set(name, json))?;
            }
            _ => set(name, json)?,
        }
    }
    Ok(())
}
