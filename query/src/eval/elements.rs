//! What expressions read from vertices, edges and maps.

use hubline_model::{
    Name, VertexKey,
    identity::{edge_element_id, hashed_id, vertex_id},
};

use super::sequences::{items, list_of};
use crate::{
    error::Result,
    program::Expr,
    value::{Types, Val},
    view::{Cx, Label, Property, View},
};

#[inline]
pub(super) fn property(owner: &Val, property: &Property, cx: &mut Cx<'_>) -> Result<Val> {
    let value = match owner {
        Val::Vertex(vertex) => cx.vertex_property(*vertex, property)?,
        Val::Edge(edge) => cx.view().edge_property(edge, property)?,
        Val::Temporal(time) => return super::time::component(time, &property.name, cx),
        Val::Map(entries) => return Ok(entries.lookup(&property.name)),
        Val::Null => None,
        other => return Err(other.mismatch("reading a property", Types::RECORD)),
    };
    Val::from_property(value, cx.budget())
}

#[inline]
pub(super) fn has_label(owner: &Val, label: &Label, cx: &mut Cx<'_>) -> Result<Val> {
    Ok(match owner {
        Val::Vertex(vertex) => Val::Bool(cx.has_label(*vertex, label)?),
        Val::Edge(edge) => Val::Bool(label.of_edge == Some(edge.edge_type)),
        Val::Null => Val::Null,
        other => return Err(other.mismatch("a label test", Types::ELEMENT)),
    })
}

pub(super) fn key(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Ok(match args[0] {
        Val::Vertex(id) => Val::from_key(cx.view().key(id)),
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
    list_of(cx.view().labels(id)?.into_iter().map(Val::shared), cx)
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

/// The entries of a map, or the properties of a vertex or an edge.
pub(crate) fn entries_of(owner: &Val, cx: &Cx<'_>) -> Result<Vec<(Name, Val)>> {
    if owner.is_null() || !Types::of(owner).may_be(Types::RECORD) {
        return Err(owner.mismatch("a set of properties", Types::RECORD));
    }
    if let Val::Map(map) = owner {
        return Ok(map
            .entries()
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect());
    }
    let properties = cx.view().properties(owner)?;
    let convert = |(name, value)| Ok((name, Val::from_property(Some(value), cx.budget())?));
    properties.into_iter().map(convert).collect()
}

pub(super) fn properties(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Val::map(entries_of(&args[0], cx)?, cx.budget())
}

pub(super) fn keys(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let entries = entries_of(&args[0], cx)?.into_iter();
    list_of(entries.map(|(name, _)| Val::shared(name)), cx)
}

/// `subject {.name, .*, other: value}`. What is named goes before what `.*` brings.
pub(super) fn project(
    keys: &[Option<Name>],
    args: &[Expr],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let subject = args[0].eval(cx, row)?;
    if subject.is_null() {
        return Ok(Val::Null);
    } else if !Types::of(&subject).may_be(Types::RECORD) {
        return Err(subject.mismatch("a map projection", Types::RECORD));
    }
    let mut projected = if keys.contains(&None) {
        entries_of(&subject, cx)?
    } else {
        Vec::new()
    };
    for (key, value) in keys.iter().zip(&args[1..]) {
        if let Some(key) = key {
            projected.push((key.clone(), value.eval(cx, row)?));
        }
    }
    Val::map(projected, cx.budget())
}

/// The labels or the edge type that the value in `:$(...)` stands for.
pub(crate) fn names_in(value: &Val) -> Result<Vec<Name>> {
    let items = match value {
        Val::List(items) => &items[..],
        _ => std::slice::from_ref(value),
    };
    let name = |item: &Val| match item {
        Val::String(name) => Ok(Name::clone(name)),
        _ => Err(item.mismatch("a label or an edge type", Types::STRING)),
    };
    items.iter().map(name).collect()
}

/// `x:$(names)`
pub(super) fn has_named_labels(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let own = match &args[0] {
        Val::Vertex(id) => cx.view().vertex(*id)?.labels,
        Val::Edge(edge) => vec![cx.view().type_name(edge.edge_type)],
        _ => Vec::new(),
    };
    let wanted = names_in(&args[1])?;
    cx.tick(wanted.len() * own.len())?;
    Ok(Val::Bool(wanted.iter().all(|name| own.contains(name))))
}

/// `x:%`. Every edge has a type.
pub(super) fn has_some_label(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Ok(Val::Bool(match args[0] {
        Val::Vertex(id) => !cx.view().vertex(id)?.labels.is_empty(),
        _ => true,
    }))
}

/// The key of a vertex as text; for an edge, the parts of its identity in the form of a list.
fn identity(element: &Val, view: &View<'_>) -> String {
    match element {
        Val::Vertex(id) => view.key(*id).to_string(),
        Val::Edge(edge) => edge_element_id(&view.edge_id(edge)),
        _ => String::new(),
    }
}

pub(super) fn element_id(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Val::string(&identity(&args[0], cx.view()), cx.budget())
}

pub(super) fn id(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Ok(Val::Int(match args[0] {
        Val::Vertex(id) => vertex_id(&cx.view().key(id)),
        _ => hashed_id(&identity(&args[0], cx.view())),
    }))
}
