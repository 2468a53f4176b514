//! What expressions read from vertices, edges and maps.

use hubline_model::{Name, VertexKey};

use super::sequences::{items, list_of};
use crate::{
    error::Result,
    value::{Types, Val},
    view::{Cx, Label, Property},
};

#[inline]
pub(super) fn property(owner: &Val, property: &Property, cx: &mut Cx<'_>) -> Result<Val> {
    let value = match owner {
        Val::Vertex(vertex) => property
            .of_vertex
            .and_then(|id| cx.recent.property(cx.view().reader, *vertex, id)),
        Val::Edge(edge) => property
            .of_edge
            .and_then(|id| cx.view().edge_property(edge, id)),
        Val::Map(entries) => return Ok(entries.lookup(&property.name)),
        Val::Null => None,
        other => return Err(other.mismatch("reading a property", Types::RECORD)),
    };
    Val::from_property(value, cx.budget())
}

#[inline]
pub(super) fn has_label(owner: &Val, label: &Label, cx: &mut Cx<'_>) -> Result<Val> {
    Ok(match owner {
        Val::Vertex(vertex) => {
            let reader = cx.view().reader;
            Val::Bool(
                label
                    .of_vertex
                    .is_some_and(|id| cx.recent.has_label(reader, *vertex, id)),
            )
        }
        Val::Edge(edge) => Val::Bool(label.of_edge == Some(edge.edge_type)),
        Val::Null => Val::Null,
        other => return Err(other.mismatch("a label test", Types::ELEMENT)),
    })
}

pub(super) fn key(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Ok(match args[0] {
        Val::Vertex(id) => Val::from_key(cx.view().reader.key(id)),
        _ => Val::Null,
    })
}

/// What is compared with a key is read as one: a string that spells an integer is that integer.
pub(super) fn as_key(value: &Val) -> Val {
    let number = value
        .as_str()
        .and_then(|text| VertexKey::canonical_int(text.as_bytes()));
    number.map_or_else(|| value.clone(), |key| Val::from_key(key.into()))
}

pub(super) fn as_keys(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    list_of(items(&args[0]).iter().map(as_key), cx)
}

pub(super) fn labels(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let Val::Vertex(id) = args[0] else {
        return Ok(Val::Null);
    };
    list_of(cx.view().labels(id).into_iter().map(Val::shared), cx)
}

pub(super) fn edge_type(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Ok(match args[0] {
        Val::Edge(edge) => Val::shared(cx.view().type_name(edge.edge_type)),
        _ => Val::Null,
    })
}

pub(super) fn rank(args: &[Val], _: &mut Cx<'_>) -> Result<Val> {
    Ok(match args[0] {
        Val::Edge(edge) => Val::from_key(edge.rank.into()),
        _ => Val::Null,
    })
}

/// The source (0) or the target (1) of an edge.
pub(super) fn end(edge: &Val, which: usize, cx: &Cx<'_>) -> Result<Val> {
    Ok(match edge {
        Val::Edge(edge) => Val::Vertex(cx.view().ends(edge)[which]),
        _ => Val::Null,
    })
}

fn entries(owner: &Val, cx: &Cx<'_>) -> Result<Vec<(Name, Val)>> {
    let properties = match owner {
        Val::Vertex(id) => cx.view().vertex(*id).properties,
        Val::Edge(edge) => cx.view().edge(edge).properties,
        Val::Map(map) => return Ok(map.entries().map(|(k, v)| (k.clone(), v.clone())).collect()),
        _ => return Ok(Vec::new()),
    };
    let convert = |(name, value)| Ok((name, Val::from_property(Some(value), cx.budget())?));
    properties.into_iter().map(convert).collect()
}

pub(super) fn properties(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Val::map(entries(&args[0], cx)?, cx.budget())
}

pub(super) fn keys(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let entries = entries(&args[0], cx)?.into_iter();
    list_of(entries.map(|(name, _)| Val::shared(name)), cx)
}
