//! Exports a graph as GraphML. Labels, types and ranks are data under keys of their own, and lists,
//! times and bytes are strings whose key's id tells how to read them.

use std::collections::{HashMap, HashSet};

use hubline_model::{Name, Properties, PropertyCount, ValueType};

use super::{GraphSource, WriteError, each, output::Output, unique_name};
use crate::{
    json::{from_value, is_written_as_json, text_of, time_name},
    markers::{self, escape_for_xml as escape, join_labels},
};

pub(super) fn export(graph: &dyn GraphSource, out: &mut Output) -> Result<(u64, u64), WriteError> {
    out.put(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<?{}?>\n\
         <graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n",
        markers::GRAPHML_ESCAPES
    ))?;
    let schema = graph.schema();
    let of_nodes = declare(
        out,
        "node",
        &schema.vertex_properties,
        &[(markers::GRAPHML_LABELS, "labels", "string")],
    )?;
    let own = [
        (markers::GRAPHML_TYPE, "type", "string"),
        (markers::GRAPHML_RANK, "rank", "long"),
    ];
    let of_edges = declare(out, "edge", &schema.edge_properties, &own)?;
    let direction = if graph.is_directed() {
        "directed"
    } else {
        "undirected"
    };
    out.put(format!("  <graph edgedefault=\"{direction}\">\n"))?;

    let vertices = each(graph.vertices(), |vertex| {
        out.put(format!(
            "    <node id=\"{}\">",
            escape(&vertex.key.to_string())
        ))?;
        if !vertex.labels.is_empty() {
            data(out, markers::GRAPHML_LABELS, &join_labels(&vertex.labels))?;
        }
        properties(out, &of_nodes, &vertex.properties)?;
        out.put("</node>\n")
    })?;
    let mut number = 0u64;
    let edges = each(graph.edges(), |edge| {
        number += 1;
        let [source, target] = [&edge.id.src, &edge.id.dst].map(|key| escape(&key.to_string()));
        out.put(format!(
            "    <edge id=\"e{number}\" source=\"{source}\" target=\"{target}\">"
        ))?;
        if let Some(name) = &edge.id.edge_type {
            data(out, markers::GRAPHML_TYPE, name)?;
        }
        if edge.id.rank > 0 {
            data(out, markers::GRAPHML_RANK, &edge.id.rank.to_string())?;
        }
        properties(out, &of_edges, &edge.properties)?;
        out.put("</edge>\n")
    })?;
    out.put("  </graph>\n</graphml>\n")?;
    Ok((vertices, edges))
}

/// Declares the properties and the export's `own` keys. Returns the id of each property.
fn declare(
    out: &mut Output,
    element: &str,
    known: &[PropertyCount],
    own: &[(&str, &str, &str)],
) -> Result<HashMap<Name, String>, WriteError> {
    let mut key = |id: &str, name: &str, declared: &str| {
        let name = escape(name);
        let default = if id == markers::GRAPHML_RANK {
            "<default>0</default>"
        } else {
            ""
        };
        out.put(format!(
            "  <key id=\"{id}\" for=\"{element}\" attr.name=\"{name}\" attr.type=\"{declared}\">{default}</key>\n"
        ))
    };
    let (mut ids, mut taken) = (HashMap::new(), HashSet::new());
    for (at, property) in known
        .iter()
        .filter(|property| property.count > 0)
        .enumerate()
    {
        let (declared, suffix) = match property.value_type {
            ValueType::Bool => ("boolean", ""),
            ValueType::Int => ("long", ""),
            ValueType::Float => ("double", ""),
            ValueType::Bytes => ("string", markers::GRAPHML_BYTES),
            other if is_written_as_json(other) => ("string", markers::GRAPHML_JSON),
            _ => ("string", ""),
        };
        let id = match time_name(property.value_type) {
            Some(name) => format!("{element}{at}{}{name}", markers::GRAPHML_TIME),
            None => format!("{element}{at}{suffix}"),
        };
        key(&id, &property.name, declared)?;
        taken.insert(property.name.to_lowercase());
        ids.insert(property.name.clone(), id);
    }
    for (id, name, declared) in own {
        key(id, &unique_name(name, &mut taken), declared)?;
    }
    Ok(ids)
}

fn data(out: &mut Output, id: &str, text: &str) -> Result<(), WriteError> {
    out.put(format!("<data key=\"{id}\">{}</data>", escape(text)))
}

fn properties(
    out: &mut Output,
    ids: &HashMap<Name, String>,
    properties: &Properties,
) -> Result<(), WriteError> {
    properties.iter().try_for_each(|(name, value)| {
        let id = ids
            .get(name)
            .ok_or_else(|| WriteError::unknown_property(name))?;
        if id.ends_with(markers::GRAPHML_JSON) {
            return data(out, id, &from_value(value).to_string());
        }
        data(out, id, &text_of(value))
    })
}
