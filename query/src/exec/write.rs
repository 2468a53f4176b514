//! CREATE, SET, REMOVE and DELETE, for one row.

use std::{borrow::Cow, sync::Arc};

use hubline_model::{Name, PropertyChanges, VertexKey};

use super::rows::build_path;
use crate::{
    error::{Error, ErrorClass, Result, quote},
    eval::{entries_of, names_in},
    program::{Creation, Expr, NewElement, Slot, Write},
    syntax::ast::{Assignment, Change},
    value::{Types, Val},
    view::{Cx, View},
};

/// The work of one operation on a transaction.
const WRITE_WORK: usize = 256;

#[inline(never)]
pub(super) fn write(write: &Write, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
    match write {
        Write::Create(creations) => create(creations, false, cx, row),
        Write::Set(assignments) => assign(assignments, cx, row),
        Write::Delete { targets, detach } => targets.iter().try_for_each(|target| {
            let (value, at) = (target.eval(cx, row)?, target.span.start);
            delete(&value, *detach, at, cx).map_err(|error| error.at(at))
        }),
    }
}

pub(super) fn create(
    creations: &[Creation],
    merging: bool,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<()> {
    for creation in creations {
        cx.tick(WRITE_WORK)?;
        let (new, made) = match creation {
            Creation::Vertex { new, labels } => (new, create_vertex(new, labels, merging, cx, row)),
            Creation::Edge {
                new,
                edge_type,
                ends,
            } => (new, create_edge(new, edge_type, *ends, merging, cx, row)),
            Creation::Path(path) => {
                row[path.slot] = build_path(path, cx, row)?;
                continue;
            }
        };
        row[new.slot] = made.map_err(|error| error.at(new.span.start))?;
    }
    Ok(())
}

fn create_vertex(
    new: &NewElement,
    labels: &[Name],
    merging: bool,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let mut entries = first_entries(new, merging, cx, row)?;
    let key = take_key(&mut entries, cx.view())?;
    let labels = &with_computed(labels, &new.computed_names, cx, row)?;
    let properties = to_properties(entries)?;
    cx.view()
        .in_transaction(|transaction| transaction.create_vertex(key, labels, properties))
        .map(Val::Vertex)
}

fn create_edge(
    new: &NewElement,
    edge_type: &Name,
    ends: [Slot; 2],
    merging: bool,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let properties = to_properties(first_entries(new, merging, cx, row)?)?;
    let computed = with_computed(&[], &new.computed_names, cx, row)?;
    let edge_type = match &computed[..] {
        _ if new.computed_names.is_empty() => edge_type,
        [only] if !only.is_empty() => only,
        _ => return Err(Error::evaluation("a new edge needs exactly one type")),
    };
    let [src, dst] = ends.map(|end| match row[end] {
        Val::Vertex(id) => Ok(id),
        ref other => Err(other.mismatch("an end of a new edge", Types::VERTEX)),
    });
    let ends = [src?, dst?];
    cx.view()
        .in_transaction(|transaction| transaction.create_edge(ends, edge_type, properties))
        .map(Val::Edge)
}

/// The names that are written out, and those that `:$(...)` gives, each once.
fn with_computed<'n>(
    written: &'n [Name],
    computed: &[Expr],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Cow<'n, [Name]>> {
    let mut names = Cow::Borrowed(written);
    for expression in computed {
        let (more, all) = (names_in(&expression.eval(cx, row)?)?, names.to_mut());
        all.extend(more);
        cx.tick(WRITE_WORK * all.len())?;
        all.sort_unstable();
        all.dedup();
    }
    Ok(names)
}

type Entries = Vec<(Name, Val)>;

/// The entries of the map of a new vertex or edge, without those that are null.
fn first_entries(
    new: &NewElement,
    merging: bool,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Entries> {
    let Some(map) = &new.properties else {
        return Ok(Vec::new());
    };
    let mut entries = entries_of(&map.eval(cx, row)?, cx)?;
    if let Some((name, _)) = entries.iter().find(|(_, value)| merging && value.is_null()) {
        let message = format!(
            "MERGE cannot match or make the property {}, as it is null",
            quote(name)
        );
        return Err(Error::evaluation(message).of_class(ErrorClass::Semantic));
    }
    entries.retain(|(_, value)| !value.is_null());
    Ok(entries)
}

/// Takes out the entry that names the key of a vertex, if there is one.
fn take_key(entries: &mut Entries, view: &View<'_>) -> Result<Option<VertexKey>> {
    let Some(index) = entries
        .iter()
        .position(|(name, _)| view.names_the_key(name))
    else {
        return Ok(None);
    };
    let refusal =
        || Error::wrong_type("a key must be a string, or an integer that is not negative");
    entries
        .remove(index)
        .1
        .as_key()
        .map(Some)
        .ok_or_else(refusal)
}

fn to_properties(entries: Entries) -> Result<PropertyChanges> {
    entries
        .into_iter()
        .map(|(name, value)| Ok((name, value.to_property()?)))
        .collect()
}

pub(super) fn assign(
    assignments: &[Assignment<Expr>],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<()> {
    for Assignment { target, change } in assignments {
        cx.tick(WRITE_WORK)?;
        let element = target.eval(cx, row)?;
        if !element.is_null() {
            apply(&element, change, cx, row).map_err(|error| error.at(target.span.start))?;
        }
    }
    Ok(())
}

fn apply(element: &Val, change: &Change<Expr>, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
    let view = cx.view();
    let (mut entries, replace) = match (change, element) {
        (
            Change::Labels {
                labels,
                computed,
                present,
            },
            Val::Vertex(id),
        ) => {
            let labels = with_computed(labels, computed, cx, row)?;
            cx.tick(WRITE_WORK * labels.len())?;
            return view.in_transaction(|transaction| {
                labels
                    .iter()
                    .try_for_each(|label| transaction.set_label(*id, label, *present))
            });
        }
        (Change::Labels { .. }, _) => {
            return Err(element.mismatch("writing a label", Types::VERTEX));
        }
        (Change::Property { name, value }, Val::Vertex(_) | Val::Edge(_)) => {
            match name.eval(cx, row)? {
                Val::String(name) => (vec![(Arc::clone(&name), value.eval(cx, row)?)], false),
                other => return Err(other.mismatch("the name of a property", Types::STRING)),
            }
        }
        (Change::Properties { map, replace }, Val::Vertex(_) | Val::Edge(_)) => {
            (entries_of(&map.eval(cx, row)?, cx)?, *replace)
        }
        _ => return Err(element.mismatch("writing a property", Types::ELEMENT)),
    };
    if let Val::Vertex(id) = element
        && take_key(&mut entries, view)?.is_some_and(|key| key != view.key(*id))
    {
        return Err(Error::evaluation("the key of a vertex cannot be changed"));
    }
    let properties = to_properties(entries)?;
    view.in_transaction(|transaction| transaction.set_properties(element, properties, replace))
}

fn delete(value: &Val, detach: bool, at: usize, cx: &mut Cx<'_>) -> Result<()> {
    cx.tick(WRITE_WORK)?;
    match value {
        Val::Null => Ok(()),
        Val::Vertex(id) => cx
            .view()
            .in_transaction(|transaction| transaction.delete_vertex(*id, detach, at)),
        Val::Edge(edge) => cx
            .view()
            .in_transaction(|transaction| transaction.delete_edge(edge)),
        Val::Path(items) => {
            let (edges, vertices) = (items.iter().skip(1).step_by(2), items.iter().step_by(2));
            edges
                .chain(vertices)
                .try_for_each(|item| delete(item, detach, at, cx))
        }
        other => Err(other.mismatch("DELETE", Types::ELEMENT.or(Types::PATH))),
    }
}
