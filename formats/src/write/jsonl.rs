//! Exports a graph as JSON Lines: its vertices and then its edges, with the field names of
//! `hubline apply`. An undirected graph says so on its first line.

use std::fmt::Write;

use hubline_model::{Properties, VertexKey};
use serde_json::{Value as Json, json};

use super::{GraphSource, WriteError, each, output::Output};
use crate::json::{from_key, from_value};

pub(super) fn export(graph: &dyn GraphSource, out: &mut Output) -> Result<(u64, u64), WriteError> {
    if !graph.is_directed() {
        out.put("{\"graph\":{\"directed\":false}}\n")?;
    }
    let mut line = Line::default();
    let vertices = each(graph.vertices(), |vertex| {
        line.start("id", &vertex.key);
        if !vertex.labels.is_empty() {
            line.field(
                "labels",
                &vertex.labels.iter().map(|label| &**label).collect(),
            );
        }
        out.put(line.end(&vertex.properties))
    })?;
    let edges = each(graph.edges(), |edge| {
        line.start("src", &edge.id.src);
        line.field("dst", &from_key(&edge.id.dst));
        if let Some(name) = &edge.id.edge_type {
            line.field("type", &json!(&**name));
        }
        // Beside a ranked edge, one without a rank would be loaded under the next free one.
        line.field("rank", &json!(edge.id.rank));
        out.put(line.end(&edge.properties))
    })?;
    Ok((vertices, edges))
}

/// An object whose fields keep their order. Writing to a string cannot fail.
#[derive(Default)]
struct Line(String);

impl Line {
    fn start(&mut self, name: &str, key: &VertexKey) {
        self.0.clear();
        let _ = write!(self.0, "{{\"{name}\":{}", from_key(key));
    }

    fn field(&mut self, name: &str, value: &Json) {
        let _ = write!(self.0, ",\"{name}\":{value}");
    }

    fn end(&mut self, properties: &Properties) -> &str {
        if !properties.is_empty() {
            let entries = properties.iter();
            self.field(
                "props",
                &entries
                    .map(|(name, value)| (&**name, from_value(value)))
                    .collect(),
            );
        }
        self.0.push_str("}\n");
        &self.0
    }
}
