//! The procedures by which Neo4j's tools learn the shape of a graph, with the names and the columns
//! that Neo4j and its library APOC give them.

use std::collections::{BTreeMap, BTreeSet};

use hubline_model::{Datum, Definition, DefinitionKind, EdgeFilter, Name, Subject, ValueType};

use super::{
    FieldType::{self, Boolean, Float, Integer, List, Map},
    Invocation, Procedure,
    survey::{Kind, Shape, Survey},
};
use crate::{error::Result, view::drawn};

const TEXT: FieldType = FieldType::String;

/// The vertices of each label that are looked at, unless the settings have `sample`.
const SAMPLE: usize = 1000;

#[rustfmt::skip]
pub(super) fn all() -> [Procedure; 8] {
    type Body = fn(&mut Invocation<'_, '_>) -> Result<()>;
    let procedure = |name, about, body: Body, outputs: &[(&str, FieldType)]| {
        let bare = Procedure::new(name, about, body);
        outputs.iter().fold(bare, |it, (name, kind)| it.output(name, *kind))
    };
    let drawing = [("nodes", List), ("relationships", List)];
    [
        procedure("db.ping", "Shows that the server answers", |it| it.emit(&[true.into()]), &[("success", Boolean)]),
        procedure("db.schema.visualization", "The labels as nodes, and the types that join them", |it| draw(it, false), &drawing),
        procedure("apoc.meta.graph", "The same, with their counts", |it| draw(it, true), &drawing).optional_input("config", Map),
        procedure("db.schema.nodeTypeProperties", "The properties of each set of labels", vertex_properties, &[
            ("nodeType", TEXT), ("nodeLabels", List), ("propertyName", TEXT), ("propertyTypes", List), ("mandatory", Boolean),
        ]),
        procedure("db.schema.relTypeProperties", "The properties of each type", edge_properties, &[
            ("relType", TEXT), ("propertyName", TEXT), ("propertyTypes", List), ("mandatory", Boolean),
        ]),
        procedure("apoc.meta.data", "The properties and the edges of each label and type, from a sample", meta_data, &[
            ("label", TEXT), ("property", TEXT), ("count", Integer), ("unique", Boolean), ("index", Boolean),
            ("existence", Boolean), ("type", TEXT), ("array", Boolean), ("other", List), ("elementType", TEXT),
        ]).optional_input("config", Map),
        procedure("apoc.schema.nodes", "The indexes on vertices, with their sizes", vertex_indexes, &[
            ("name", TEXT), ("label", TEXT), ("properties", List), ("status", TEXT), ("type", TEXT),
            ("size", Integer), ("valuesSelectivity", Float),
        ]).optional_input("config", Map),
        procedure("apoc.schema.properties.distinct", "The values of a property on a label", distinct_values, &[("value", List)])
            .input("label", TEXT).input("key", TEXT),
    ]
}

/// What Neo4j's own procedures call a type, and what APOC calls it.
fn type_names(value_type: ValueType) -> (&'static str, &'static str) {
    match value_type {
        ValueType::Bool => ("Boolean", "BOOLEAN"),
        ValueType::Int => ("Long", "INTEGER"),
        ValueType::Float => ("Double", "FLOAT"),
        ValueType::String => ("String", "STRING"),
        ValueType::Bytes => ("ByteArray", "LIST"),
        ValueType::Date => ("Date", "DATE"),
        ValueType::Time => ("Time", "TIME"),
        ValueType::LocalTime => ("LocalTime", "LOCAL_TIME"),
        ValueType::DateTime => ("DateTime", "DATE_TIME"),
        ValueType::LocalDateTime => ("LocalDateTime", "LOCAL_DATE_TIME"),
        ValueType::Duration => ("Duration", "DURATION"),
        // Neo4j stores an empty list as one of strings.
        _ => ("StringArray", "LIST"),
    }
}

fn survey(call: &mut Invocation<'_, '_>) -> Result<Survey> {
    let asked = match call.arguments().first() {
        Some(Datum::Map(settings)) => settings.get("sample").and_then(Datum::as_i64),
        _ => None,
    };
    let sample = asked.map_or(SAMPLE, |it| if it > 0 { it as usize } else { usize::MAX });
    Survey::take(sample, call)
}

/// The indexes and constraints on a label or a type.
fn defined_on<'d>(
    all: &'d [Definition],
    subject: Subject,
    label: &'d str,
) -> impl Iterator<Item = &'d Definition> + Clone {
    (all.iter()).filter(move |it| it.subject == subject && &*it.label == label)
}

fn texts<'n>(names: impl IntoIterator<Item = &'n Name>) -> Datum {
    Datum::List(names.into_iter().cloned().map(Datum::String).collect())
}

fn draw(call: &mut Invocation<'_, '_>, counts: bool) -> Result<()> {
    let (survey, definitions) = (survey(call)?, call.snapshot()?.schema().definitions);
    let nodes = survey.labels.iter().map(|(label, _)| {
        let own = defined_on(&definitions, Subject::Vertices, &label.name);
        let mut properties = vec![("name", Datum::from(&*label.name))];
        if counts {
            properties.push(("count", label.count.into()));
        } else {
            let (constraints, indexes): (Vec<_>, Vec<_>) =
                own.partition(|it| it.kind.is_constraint());
            let indexes = indexes.iter().map(|it| it.properties.join(","));
            properties.push(("indexes", Vec::from_iter(indexes).into()));
            properties.push(("constraints", texts(constraints.iter().map(|it| &it.name))));
        }
        drawn(&[&label.name], properties)
    });
    let mut edges = Vec::new();
    for ((start, edge_type), ends) in &survey.links {
        let (name, count) = (Datum::from(&**edge_type), survey.types[edge_type].0);
        let properties = match counts {
            true => vec![("type", name), ("count", count.into())],
            false => vec![("name", name)],
        };
        edges.extend(
            ends.iter()
                .map(|end| drawn(&[start, edge_type, end], properties.clone())),
        );
    }
    call.emit(&[Datum::List(nodes.collect()), Datum::List(edges)])
}

/// Gives a row for each property, after `first`. If there are none, it gives one with nulls.
fn emit_shape(first: &[Datum], shape: &Shape, call: &mut Invocation<'_, '_>) -> Result<()> {
    let name_of = |kind: &Kind| match kind {
        (_, Some(item)) => format!("{}Array", type_names(*item).0),
        (own, None) => type_names(*own).0.to_owned(),
    };
    if shape.properties.is_empty() {
        return call.emit(&[first, &[Datum::Null, Datum::Null, false.into()]].concat());
    }
    for (name, (count, kinds)) in &shape.properties {
        let types = Vec::from_iter(kinds.iter().map(name_of).collect::<BTreeSet<_>>());
        let rest = [
            Datum::from(&**name),
            types.into(),
            (*count == shape.count).into(),
        ];
        call.emit(&[first, &rest].concat())?;
    }
    Ok(())
}

fn quoted(names: &[Name]) -> Datum {
    String::from_iter(names.iter().map(|name| format!(":`{name}`"))).into()
}

fn vertex_properties(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut shapes: BTreeMap<Vec<Name>, Shape> = BTreeMap::new();
    for vertex in call.snapshot()?.vertices(None) {
        (shapes.entry(vertex.labels).or_default()).add(&vertex.properties, call)?;
    }
    (shapes.iter())
        .try_for_each(|(labels, it)| emit_shape(&[quoted(labels), texts(labels)], it, call))
}

fn edge_properties(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut shapes: BTreeMap<Name, Shape> = BTreeMap::new();
    for edge in call.snapshot()?.edges(&EdgeFilter::default()) {
        (shapes.entry(edge.id.type_name().into()).or_default()).add(&edge.properties, call)?;
    }
    (shapes.into_iter()).try_for_each(|(name, it)| emit_shape(&[quoted(&[name])], &it, call))
}

fn meta_data(call: &mut Invocation<'_, '_>) -> Result<()> {
    let (survey, definitions) = (survey(call)?, call.snapshot()?.schema().definitions);
    let labels = (survey.labels.iter()).map(|(it, shape)| (Subject::Vertices, &it.name, shape));
    let types = (survey.types.iter()).map(|(name, (_, shape))| (Subject::Edges, name, shape));
    let element_type = |subject| match subject {
        Subject::Vertices => Datum::from("node"),
        Subject::Edges => Datum::from("relationship"),
    };
    for (subject, owner, shape) in labels.chain(types) {
        for (property, (count, kinds)) in &shape.properties {
            let own = defined_on(&definitions, subject, owner);
            let own = own.filter(|it| it.properties.contains(property));
            let has = |test: fn(DefinitionKind) -> bool| own.clone().any(|it| test(it.kind)).into();
            let type_name = type_names(kinds[0].0).1;
            call.emit(&[
                Datum::from(&owner[..]),
                Datum::from(&**property),
                (*count).into(),
                has(DefinitionKind::is_unique),
                has(DefinitionKind::has_index),
                has(DefinitionKind::requires_values),
                type_name.into(),
                (type_name == "LIST").into(),
                texts([]),
                element_type(subject),
            ])?;
        }
    }
    for ((start, edge_type), ends) in &survey.links {
        let sides = [
            (Subject::Vertices, start, edge_type),
            (Subject::Edges, edge_type, start),
        ];
        for (subject, owner, other) in sides {
            let no = || Datum::Bool(false);
            call.emit(&[
                Datum::from(&owner[..]),
                Datum::from(&**other),
                survey.types[edge_type].0.into(),
                no(),
                no(),
                no(),
                "RELATIONSHIP".into(),
                no(),
                texts(ends),
                element_type(subject),
            ])?;
        }
    }
    Ok(())
}

fn vertex_indexes(call: &mut Invocation<'_, '_>) -> Result<()> {
    let snapshot = call.snapshot()?;
    let (labels, definitions) = (snapshot.schema().labels, snapshot.schema().definitions);
    for index in definitions
        .iter()
        .filter(|it| it.subject == Subject::Vertices)
    {
        if !index.kind.has_index() {
            continue;
        }
        let (mut seen, mut present, mut distinct) = (0u32, 0u32, BTreeSet::new());
        for mut vertex in snapshot.vertices(Some(&index.label)).take(SAMPLE) {
            let values = index
                .properties
                .iter()
                .map(|it| vertex.properties.remove(it));
            let values: Option<Vec<_>> = values.collect();
            (seen, present) = (seen + 1, present + u32::from(values.is_some()));
            distinct.extend(values);
        }
        let label = labels.iter().find(|label| label.name == index.label);
        let size = label.map_or(0, |it| it.count) * u64::from(present) / u64::from(seen.max(1));
        let is_text = index.kind == DefinitionKind::TextIndex;
        call.emit(&[
            format!(":{}({})", index.label, index.properties.join(",")).into(),
            Datum::from(&*index.label),
            texts(&index.properties),
            "ONLINE".into(),
            if is_text { "TEXT" } else { "RANGE" }.into(),
            size.into(),
            (distinct.len().max(1) as f64 / f64::from(present.max(1))).into(),
        ])?;
    }
    Ok(())
}

fn distinct_values(call: &mut Invocation<'_, '_>) -> Result<()> {
    let [label, property] =
        [0, 1].map(|at| Name::from(call.arguments()[at].as_str().unwrap_or_default()));
    let mut distinct = BTreeSet::new();
    for mut vertex in call.snapshot()?.vertices(Some(&label)) {
        let value = vertex.properties.remove(&property);
        let value = value.filter(|value| !distinct.contains(value));
        call.work(value.as_ref().map_or(0, |value| 64 + value.size()))?;
        distinct.extend(value);
    }
    call.emit(&[Vec::from_iter(distinct).into()])
}
