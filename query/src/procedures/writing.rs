//! The procedures of Neo4j's library APOC by which tools write labels and types that they know only
//! at run time.

use hubline_model::{Direction, Name, Properties, PropertyChanges};
use hubline_txn::dense::DenseId;

use super::{
    FieldType::{self, Any, List, Map, Vertex},
    Invocation, Procedure,
};
use crate::{
    error::{Error, ErrorClass, Result, quote},
    syntax::WRITING_PROCEDURES,
    value::{Types, Val, equals},
    view::{Cx, Domain},
};

/// The work of one operation on a transaction.
const WRITE_WORK: usize = 256;

type Entries = Vec<(Name, Val)>;

pub(super) fn all() -> [Procedure; 3] {
    let [node, relationship, labels] = WRITING_PROCEDURES;
    [
        Procedure::new(node, "MERGE of a vertex", merge_vertex)
            .input("labels", List)
            .input("identProps", Map)
            .optional_input("onCreateProps", Map)
            .optional_input("onMatchProps", Map)
            .output("node", Vertex),
        Procedure::new(relationship, "MERGE of an edge", merge_edge)
            .input("startNode", Vertex)
            .input("relType", FieldType::String)
            .input("identProps", Map)
            .input("onCreateProps", Map)
            .input("endNode", Vertex)
            .optional_input("onMatchProps", Map)
            .output("rel", Any),
        Procedure::new(labels, "Adds labels to vertices", add_labels)
            .input("nodes", Any)
            .input("labels", List)
            .output("node", Vertex),
    ]
}

/// The items of a list, or any other value as the only one. Null has none.
fn items(value: &Val) -> &[Val] {
    match value {
        Val::List(items) => items,
        Val::Null => &[],
        _ => std::slice::from_ref(value),
    }
}

fn name_in(value: &Val) -> Result<Name> {
    let name = value.as_str().filter(|name| !name.is_empty());
    let refusal = || Error::procedure("a label or a type must be a string that is not empty");
    name.map(Name::from).ok_or_else(refusal)
}

fn labels_in(list: &Val) -> Result<Vec<Name>> {
    let mut labels = items(list)
        .iter()
        .map(name_in)
        .collect::<Result<Vec<_>>>()?;
    labels.sort_unstable();
    labels.dedup();
    Ok(labels)
}

fn entries_in(map: &Val) -> Entries {
    let Val::Map(map) = map else {
        return Vec::new();
    };
    let entries = map.entries();
    (entries.map(|(name, value)| (name.clone(), value.clone()))).collect()
}

fn identity_in(map: &Val) -> Result<Entries> {
    let entries = entries_in(map);
    let Some((name, _)) = entries.iter().find(|(_, value)| value.is_null()) else {
        return Ok(entries);
    };
    let message = format!(
        "cannot merge on the property {}, as it is null",
        quote(name)
    );
    Err(Error::evaluation(message).of_class(ErrorClass::Semantic))
}

fn changes(entries: Entries) -> Result<PropertyChanges> {
    let change = |(name, value): (Name, Val)| Ok((name, value.to_property()?));
    entries.into_iter().map(change).collect()
}

fn has_all(properties: &Properties, wanted: &Entries, cx: &mut Cx<'_>) -> Result<bool> {
    cx.tick(WRITE_WORK)?;
    for (name, value) in wanted {
        let stored = Val::from_property(properties.get(name).cloned(), cx.budget())?;
        if equals(&stored, value) != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Sets the properties of `map` on each element, and gives it as a row.
fn set_and_emit(elements: Vec<Val>, map: &Val, call: &mut Invocation<'_, '_>) -> Result<()> {
    for element in elements {
        let (view, changes) = (call.cx.view(), changes(entries_in(map))?);
        call.cx.tick(WRITE_WORK)?;
        view.in_transaction(|it| it.set_properties(&element, changes, false))?;
        call.push(element)?;
    }
    Ok(())
}

/// Vertices among which are all that have the labels and the identity.
fn candidates(labels: &[Name], identity: &Entries, cx: &Cx<'_>) -> Result<Vec<DenseId>> {
    let (view, mut domain) = (cx.view(), Domain::Everything);
    for name in labels {
        let Some(label) = view.label_named(name)?.of_vertex else {
            continue;
        };
        domain = Domain::Label(label);
        for (name, value) in identity {
            let property = view.property_named(name)?.of_vertex;
            if let Some(property) = property.filter(|it| view.has_index(label, *it)) {
                let bounds = [Some(value.clone()), Some(value.clone())];
                return view.in_transaction(|it| it.look_up(label, property, &bounds));
            }
        }
    }
    view.members(domain)
}

fn merge_vertex(call: &mut Invocation<'_, '_>) -> Result<()> {
    let [labels, identity, on_create, on_match] = call.values();
    let (labels, identity) = (labels_in(&labels)?, identity_in(&identity)?);
    if identity.is_empty() {
        return Err(Error::procedure(
            "a vertex is merged on at least one property",
        ));
    }
    let (view, mut matches) = (call.cx.view(), Vec::new());
    for id in candidates(&labels, &identity, call.cx)? {
        let vertex = view.vertex(id)?;
        let has_labels = labels.iter().all(|label| vertex.labels.contains(label));
        if has_all(&vertex.properties, &identity, call.cx)? && has_labels {
            matches.push(Val::Vertex(id));
        }
    }
    if !matches.is_empty() {
        return set_and_emit(matches, &on_match, call);
    }
    let properties = changes(identity)?;
    let made = view.in_transaction(|it| it.create_vertex(None, &labels, properties))?;
    set_and_emit(vec![Val::Vertex(made)], &on_create, call)
}

fn merge_edge(call: &mut Invocation<'_, '_>) -> Result<()> {
    let [start, edge_type, identity, on_create, end, on_match] = call.values();
    let (edge_type, identity) = (name_in(&edge_type)?, identity_in(&identity)?);
    let (Val::Vertex(start), Val::Vertex(end)) = (start, end) else {
        return Err(Val::Null.mismatch("an end of an edge", Types::VERTEX));
    };
    let (view, mut matches) = (call.cx.view(), Vec::new());
    let types = Vec::from_iter(view.label_named(&edge_type)?.of_edge);
    let between =
        view.in_transaction(|it| it.edges(start, Some(&types), Direction::Out, Some(end)));
    for edge in between?.into_iter().map(Val::Edge) {
        if has_all(&view.properties(&edge)?, &identity, call.cx)? {
            matches.push(edge);
        }
    }
    if !matches.is_empty() {
        return set_and_emit(matches, &on_match, call);
    }
    let properties = changes(identity)?;
    let made = view.in_transaction(|it| it.create_edge([start, end], &edge_type, properties))?;
    set_and_emit(vec![Val::Edge(made)], &on_create, call)
}

/// A vertex may also be given by its key, which is its `elementId` and, if an integer, its `id`.
fn add_labels(call: &mut Invocation<'_, '_>) -> Result<()> {
    let [vertices, labels] = call.values();
    let (view, labels) = (call.cx.view(), labels_in(&labels)?);
    for given in items(&vertices) {
        let found = match (given, given.as_key()) {
            (Val::Vertex(id), _) => Some(*id),
            (_, Some(key)) => view.find(&key)?,
            _ => return Err(given.mismatch("adding a label", Types::VERTEX)),
        };
        let id = found.ok_or_else(|| Error::procedure("no vertex has that id"))?;
        for label in &labels {
            call.cx.tick(WRITE_WORK)?;
            view.in_transaction(|it| it.set_label(id, label, true))?;
        }
        call.push(Val::Vertex(id))?;
    }
    Ok(())
}
