//! Vertices, edges and paths, which only the server sends.
//!
//! Their ids are those that the functions `id` and `elementId` give, so a client can hand them back.

use std::collections::HashMap;

use hubline_model::{
    Datum, Edge, Path, Properties, Value, Vertex, VertexKey,
    identity::{edge_element_id, hashed_id, vertex_id},
};

use super::Writer;
use crate::Version;

const NODE: u8 = b'N';
const RELATIONSHIP: u8 = b'R';
/// A relationship within a path, which does not repeat its ends.
const UNBOUND_RELATIONSHIP: u8 = b'r';
const PATH: u8 = b'P';

impl Writer<'_> {
    fn has_element_ids(&self) -> bool {
        self.dialect.version >= Version::ELEMENT_IDS
    }

    pub(super) fn node(&mut self, vertex: &Vertex) {
        self.structure(NODE, 3 + u8::from(self.has_element_ids()));
        self.int(vertex_id(&vertex.key));
        self.list(&vertex.labels, |writer, label| writer.string(label));
        self.properties(&vertex.properties);
        if self.has_element_ids() {
            self.key(&vertex.key);
        }
    }

    pub(super) fn relationship(&mut self, edge: &Edge) {
        let element_id = edge_element_id(&edge.id);
        self.structure(RELATIONSHIP, 5 + 3 * u8::from(self.has_element_ids()));
        self.int(hashed_id(&element_id));
        self.int(vertex_id(&edge.id.src));
        self.int(vertex_id(&edge.id.dst));
        self.string(edge.id.type_name());
        self.properties(&edge.properties);
        if self.has_element_ids() {
            self.string(&element_id);
            self.key(&edge.id.src);
            self.key(&edge.id.dst);
        }
    }

    fn unbound_relationship(&mut self, edge: &Edge) {
        let element_id = edge_element_id(&edge.id);
        self.structure(UNBOUND_RELATIONSHIP, 3 + u8::from(self.has_element_ids()));
        self.int(hashed_id(&element_id));
        self.string(edge.id.type_name());
        self.properties(&edge.properties);
        if self.has_element_ids() {
            self.string(&element_id);
        }
    }

    /// A path lists each node once, and then two numbers for each step: its relationship, counted
    /// from 1 and negative if the step goes against it, and the node that it reaches.
    pub(super) fn path(&mut self, path: &Path) {
        let (mut nodes, mut places) = (Vec::new(), HashMap::new());
        for vertex in &path.vertices {
            places.entry(&vertex.key).or_insert_with(|| {
                nodes.push(vertex);
                nodes.len() as i64 - 1
            });
        }
        self.structure(PATH, 3);
        self.list(&nodes, |writer, vertex| writer.node(vertex));
        self.list(&path.edges, Self::unbound_relationship);
        let steps = path.edges.iter().zip(path.vertices.windows(2));
        self.list_header(2 * steps.len());
        for (number, (edge, ends)) in (1..).zip(steps) {
            let is_forward = edge.id.src == ends[0].key;
            self.int(if is_forward { number } else { -number });
            self.int(places[&ends[1].key]);
        }
    }

    fn key(&mut self, key: &VertexKey) {
        match key {
            VertexKey::Int(number) => self.string(itoa::Buffer::new().format(*number)),
            VertexKey::Text(text) => self.string(text),
        }
    }

    fn properties(&mut self, properties: &Properties) {
        self.map_header(properties.len());
        for (name, value) in properties {
            self.string(name);
            self.value(value);
        }
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::String(text) => self.string(text),
            Value::Temporal(time) => self.temporal(time),
            Value::List(items) => self.list(items, Self::value),
            other => self.datum(&Datum::from(other.clone())),
        }
    }
}
