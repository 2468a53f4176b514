//! Values into the data of a result.

use std::sync::Arc;

use hubline_model::{Datum, Edge, Path, Properties, Temporal, Vertex, VertexKey};
use hubline_txn::dense::DenseId;

use super::Cx;
use crate::{
    error::Result,
    memory::Hold,
    value::{EdgeRef, Val},
};

/// Reads the vertices and edges within a value, and adds the size of the result to `hold`.
pub(crate) fn to_datum(value: &Val, cx: &mut Cx<'_>, hold: &mut Hold) -> Result<Datum> {
    cx.tick(1)?;
    hold.add(size_of::<Datum>())?;
    Ok(match value {
        Val::Null => Datum::Null,
        Val::Bool(flag) => Datum::Bool(*flag),
        Val::Int(number) => Datum::Int(*number),
        Val::Unsigned(number) => Datum::Unsigned(*number),
        Val::Float(number) => Datum::Float(*number),
        Val::String(text) => {
            hold.add(text.len())?;
            Datum::String(Arc::clone(text))
        }
        Val::Bytes(bytes) => {
            hold.add(bytes.len())?;
            Datum::Bytes(bytes.clone())
        }
        Val::List(items) => {
            let items = items.iter().map(|item| to_datum(item, cx, hold));
            Datum::List(items.collect::<Result<_>>()?)
        }
        Val::Map(items) => {
            let entries = items.entries().map(|(key, value)| {
                hold.add(key.len() + 32)?;
                Ok((key.clone(), to_datum(value, cx, hold)?))
            });
            super::drawn::shown(entries.collect::<Result<_>>()?)
        }
        Val::Temporal(time) => {
            hold.add(size_of::<Temporal>())?;
            Temporal::clone(time).into()
        }
        Val::Vertex(id) => vertex(*id, cx, hold)?.into(),
        Val::Edge(id) => edge(id, cx, hold)?.into(),
        Val::Path(items) => {
            let mut path = Path::new(Vec::new(), Vec::new());
            for item in items.iter() {
                match item {
                    Val::Vertex(id) => path.vertices.push(vertex(*id, cx, hold)?),
                    Val::Edge(id) => path.edges.push(edge(id, cx, hold)?),
                    _ => {}
                }
            }
            path.into()
        }
    })
}

fn vertex(id: DenseId, cx: &mut Cx<'_>, hold: &mut Hold) -> Result<Vertex> {
    let vertex = cx.view().vertex(id)?;
    let labels: usize = vertex.labels.iter().map(|label| label.len() + 16).sum();
    let own = size_of::<Vertex>() + key_bytes(&vertex.key) + labels;
    account(own, &vertex.properties, cx, hold)?;
    Ok(vertex)
}

fn edge(id: &EdgeRef, cx: &mut Cx<'_>, hold: &mut Hold) -> Result<Edge> {
    let edge = cx.view().edge(id)?;
    let names = key_bytes(&edge.id.src) + key_bytes(&edge.id.dst) + edge.id.type_name().len();
    account(size_of::<Edge>() + names, &edge.properties, cx, hold)?;
    Ok(edge)
}

fn key_bytes(key: &VertexKey) -> usize {
    match key {
        VertexKey::Int(_) => 0,
        VertexKey::Text(text) => text.len(),
    }
}

fn account(own: usize, properties: &Properties, cx: &mut Cx<'_>, hold: &mut Hold) -> Result<()> {
    let entries = properties.iter();
    let bytes: usize = entries
        .map(|(name, value)| 64 + name.len() + value.size())
        .sum();
    hold.add(own + bytes)?;
    cx.tick_bytes(own + bytes)
}
