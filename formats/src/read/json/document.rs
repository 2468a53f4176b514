//! One JSON document: an array of records, or a graph with lists of nodes and of edges as NetworkX,
//! D3, Cytoscape.js and the JSON Graph Format write it.

use std::collections::BTreeSet;

use hubline_model::VertexKey;
use serde_json::Value as Json;

use super::{
    Lenient, Object,
    fields::Sample,
    records::{self, Records},
    scan::{self, Item, Place},
};
use crate::read::{
    Parser, ReadOptions,
    blocks::{Head, lines},
    cursor::Cursor,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    layout::Layout,
    rows::{Element, Rows},
    survey::KeySet,
};

pub(super) struct Document {
    declares: Option<bool>,
    form: Form,
    notes: Vec<String>,
}

enum Form {
    /// The array at this path, or with none, objects one after another.
    Table(Option<Vec<String>>, Records),
    Graph {
        vertices: Records,
        edges: Box<Records>,
        keys: Keys,
    },
}

/// How the edges of a graph refer to its nodes.
enum Keys {
    /// By this field, which is the key.
    Field(&'static str),
    /// By position. The nodes have these ids or, if they have none, their position as their key.
    Position(Vec<VertexKey>),
}

fn element_at(path: &[String]) -> Option<Element> {
    match path.last()?.to_ascii_lowercase().as_str() {
        "nodes" | "vertices" => Some(Element::Vertex),
        "edges" | "links" | "relationships" | "arcs" => Some(Element::Edge),
        _ => None,
    }
}

/// Whether the file is one document, and not an object a line.
pub(super) fn is_one(head: &Head) -> bool {
    let mut lines = lines(&head.text, 1)
        .map(|line| line.text)
        .filter(|line| !line.is_empty());
    let (first, second) = (lines.next().unwrap_or_default(), lines.next());
    let holds_records = |object: Object| {
        let is_list = |json: &Json| json.get(0).is_some_and(Json::is_object);
        let has_lists = |inner: &Object| {
            inner.iter().any(|(name, json)| {
                is_list(json)
                    || (json.is_array() && element_at(std::slice::from_ref(name)).is_some())
            })
        };
        let is_record = object.contains_key("id")
            || records::usual_ends(&object, &ReadOptions::default()).is_some();
        let is_graph = object.contains_key("nodes")
            && (object.contains_key("links") || object.contains_key("edges"));
        (is_graph || !is_record)
            && (has_lists(&object) || object.values().filter_map(Json::as_object).any(has_lists))
    };
    match second {
        _ if first.starts_with('[') || first == "{" => true,
        None => !head.complete || Lenient::default().object(first).is_ok_and(holds_records),
        Some(second) => {
            let opens_a_list = first.matches('[').count() > first.matches(']').count();
            let goes_on =
                opens_a_list || first.ends_with(['{', ':']) || second.starts_with(['"', '[']);
            goes_on && Lenient::default().object(first).is_err()
        }
    }
}

/// An item as the object that a line of JSON Lines would hold.
fn record(item: &Item<'_>, lenient: &Lenient) -> Result<Object, String> {
    let named = |names: &[&str], values: Vec<Json>| {
        names.iter().map(|it| it.to_string()).zip(values).collect()
    };
    let mut object: Object = match (lenient.value(&item.text)?, element_at(item.path)) {
        (Json::Object(object), _) => object,
        (id @ (Json::String(_) | Json::Number(_)), Some(Element::Vertex)) => {
            named(&["id"], vec![id])
        }
        (Json::Array(parts), element)
            if parts.len() == 2
                || (parts.len() == 3 && element.is_some() && parts[2].is_number()) =>
        {
            match element {
                Some(Element::Vertex) => named(&["id", "props"], parts),
                _ => named(&["source", "target", "weight"], parts),
            }
        }
        _ => return Err(format!("{} is not a JSON object", shown(&item.text))),
    };
    // Cytoscape.js has drawing data beside `data`.
    if !["id", "source", "src", "from"]
        .iter()
        .any(|name| object.contains_key(*name))
        && let Some(Json::Object(data)) = object
            .get_mut("data")
            .filter(|it| it.get("id").or(it.get("source")).is_some())
    {
        object = std::mem::take(data);
    }
    if let Place::Keyed(id) = &item.place {
        object.insert("id".into(), id.as_str().into());
    }
    Ok(object)
}

/// What a first walk through a document finds.
#[derive(Default)]
struct Contents {
    declares: Option<bool>,
    vertices: Sample,
    edges: Sample,
    /// The first other array of objects, and the paths of all such.
    others: Sample,
    other_paths: BTreeSet<Vec<String>>,
    nodes: usize,
    ids: Vec<VertexKey>,
    names: KeySet,
    ends: KeySet,
}

impl Contents {
    fn of(source: &Source, options: &ReadOptions, as_sequence: bool) -> Result<Self, Fault> {
        let mut found = Self::default();
        scan::walk(
            &mut Cursor::open(source, options)?,
            as_sequence,
            &mut |item| Ok(found.add(&item, options)),
        )?;
        Ok(found)
    }

    /// Returns whether more of the document could matter.
    fn add(&mut self, item: &Item<'_>, options: &ReadOptions) -> bool {
        if item.place == Place::Field {
            let is_direction = item.path.last().is_some_and(|name| name == "directed");
            self.declares =
                self.declares
                    .or(item.text.trim().parse().ok().filter(|_| is_direction));
            return true;
        }
        let Ok(object) = record(item, &Lenient::default()) else {
            return true;
        };
        let key = |name: &str| records::key_of(object.get(name)?);
        match element_at(item.path) {
            Some(Element::Vertex) => {
                self.nodes += 1;
                self.ids.extend(key("id").or_else(|| key("key")));
                self.names.extend(key("name"));
                self.vertices.add(item.line, &item.text, object);
            }
            Some(Element::Edge) => {
                let (source, target) = records::usual_ends(&object, options).unzip();
                self.ends.extend(
                    [source, target]
                        .iter()
                        .flatten()
                        .filter_map(|name| key(name)),
                );
                self.edges.add(item.line, &item.text, object);
            }
            None if self.other_paths.len() < 10
                && (item.path.is_empty() || item.text.starts_with('{')) =>
            {
                self.other_paths.insert(item.path.to_vec());
                self.others.add(item.line, &item.text, object);
            }
            None => {}
        }
        !(item.path.is_empty() && self.others.is_full())
    }

    fn keys(&mut self) -> Keys {
        let ids: KeySet = self.ids.iter().cloned().collect();
        let is_position =
            |end: &VertexKey| matches!(end, VertexKey::Int(at) if *at < self.nodes as u64);
        let by_name = !self.ends.is_empty() && self.ends.is_subset(&self.names);
        match self.ids.len() {
            1.. if self.ends.is_subset(&ids) => Keys::Field("id"),
            _ if by_name => Keys::Field("name"),
            count if (count == 0 || count == self.nodes) && self.ends.iter().all(is_position) => {
                Keys::Position(std::mem::take(&mut self.ids))
            }
            0 if !self.names.is_empty() => Keys::Field("name"),
            _ => Keys::Field("id"),
        }
    }
}

impl Document {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let is_record = |first: &Object| {
            first.contains_key("id") || records::usual_ends(first, options).is_some()
        };
        let (mut values, mut as_sequence) = (0, false);
        // A document that is too large for one value is no sequence.
        let _ = scan::walk(&mut Cursor::open(source, options)?, true, &mut |item| {
            values += 1;
            let is_small = item.text.len() < 1 << 16;
            as_sequence = values > 1
                || (is_small
                    && Lenient::default()
                        .object(&item.text)
                        .is_ok_and(|it| is_record(&it) && !it.contains_key("nodes")));
            Ok(values == 1 && item.text.starts_with('{'))
        });
        let mut found = Contents::of(source, options, as_sequence)?;
        let paths: Vec<String> = found
            .other_paths
            .iter()
            .map(|path| shown(&path.join(".")))
            .collect();
        let mut notes = Vec::new();
        let form = if found.nodes > 0 || !found.edges.is_empty() {
            if found.edges.is_empty() && paths.iter().any(|path| path.contains("adjacency")) {
                return Err(Fault::file(
                    "this is NetworkX's adjacency form; write it with node_link_data",
                ));
            }
            notes.extend(
                paths
                    .iter()
                    .map(|path| format!("the list {path} is passed over")),
            );
            let keys = found.keys();
            let mut of_nodes = options.clone();
            if let Keys::Field("name") = keys {
                of_nodes
                    .id_column
                    .get_or_insert(crate::read::ColumnRef::Name("name".into()));
            }
            Form::Graph {
                vertices: Records::new(&found.vertices, Some(Element::Vertex), source, &of_nodes)?,
                edges: Records::new(&found.edges, Some(Element::Edge), source, options)?.into(),
                keys,
            }
        } else if paths.len() > 1 {
            return Err(Fault::file(format!(
                "the document has the lists {}, and none is named `nodes`, `edges` or `links`; take one out, as `jq .NAME` does",
                paths.join(", ")
            )));
        } else {
            let path = found.other_paths.pop_first().unwrap_or_default();
            let records = Records::new(&found.others, source.element(), source, options)?;
            Form::Table(Some(path).filter(|_| !as_sequence), records)
        };
        Ok(Self {
            declares: found.declares,
            form,
            notes,
        })
    }
}

impl Keys {
    /// Gives the node at `position` its key, or turns an edge's positions into keys.
    fn resolve(&self, object: &mut Object, position: Option<usize>, options: &ReadOptions) {
        let Self::Position(ids) = self else { return };
        if let Some(position) = position {
            if ids.is_empty() {
                object.insert("id".into(), position.into());
            }
        } else if let Some((source, target)) = records::usual_ends(object, options) {
            for end in [source, target] {
                if let Some(id) = object[&end].as_u64().and_then(|at| ids.get(at as usize)) {
                    object.insert(end, crate::json::from_key(id));
                }
            }
        }
    }
}

impl Parser for Document {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn has_vertices(&self) -> bool {
        self.layout()
            .is_none_or(|layout| layout.element == Element::Vertex)
    }

    fn layout(&self) -> Option<&Layout> {
        match &self.form {
            Form::Table(_, records) => records.layout(),
            Form::Graph { .. } => None,
        }
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.file.notes.extend_from_slice(&self.notes);
        match &self.form {
            Form::Table(_, records) => {
                out.detected("JSON records");
                records.describe(out);
            }
            Form::Graph {
                vertices,
                edges,
                keys,
            } => {
                out.detected("JSON with nodes and edges");
                if let Keys::Position(_) = keys {
                    out.detected("edges refer to nodes by their position from 0");
                }
                vertices.describe(out);
                edges.describe(out);
            }
        }
        let (options, both_ways) = (out.options, out.both_ways);
        let (mut cursor, mut rows, lenient) = (
            Cursor::open(source, options)?,
            Rows::default(),
            Lenient::default(),
        );
        let mut positions = 0..;
        scan::walk(
            &mut cursor,
            matches!(self.form, Form::Table(None, _)),
            &mut |item| {
                let (records, keys) = match (&self.form, element_at(item.path)) {
                    _ if item.place == Place::Field => return Ok(true),
                    (Form::Table(path, records), _)
                        if path.as_deref().is_none_or(|it| it == item.path) =>
                    {
                        (records, None)
                    }
                    (Form::Graph { vertices, keys, .. }, Some(Element::Vertex)) => {
                        (vertices, Some((keys, positions.next())))
                    }
                    (Form::Graph { edges, keys, .. }, Some(Element::Edge)) => {
                        (&**edges, Some((keys, None)))
                    }
                    _ => return Ok(true),
                };
                let outcome = record(&item, &lenient).and_then(|mut object| {
                    if let Some((keys, position)) = keys {
                        keys.resolve(&mut object, position, options);
                    }
                    records.row(object, &mut rows, options, both_ways)
                });
                out.end_row(&mut rows, item.line, outcome).map(|()| true)
            },
        )?;
        lenient.report(out);
        out.decoded_by(&cursor.decoder);
        out.accept(rows.finish())
    }
}
