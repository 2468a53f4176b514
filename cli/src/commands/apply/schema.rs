//! Changes to the schema as operations in JSON, which `changes` writes and `apply` reads.

use hubline_client::{
    Definition, DefinitionChange, DefinitionKind, ExpiryTarget, Op, SchemaChange, Subject,
};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::line;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
enum Operation {
    CreateIndex {
        #[serde(default)]
        name: String,
        kind: Option<String>,
        label: Option<String>,
        #[serde(rename = "type")]
        edge_type: Option<String>,
        properties: Vec<String>,
    },
    DropIndex {
        name: String,
    },
    WidenVertexProperty {
        property: String,
    },
    WidenEdgeProperty {
        property: String,
    },
}

const VERBS: [&str; 4] = [
    "create_index",
    "drop_index",
    "widen_vertex_property",
    "widen_edge_property",
];

const KINDS: [(&str, DefinitionKind); 5] = [
    ("index", DefinitionKind::Index),
    ("text_index", DefinitionKind::TextIndex),
    ("unique", DefinitionKind::Unique),
    ("not_null", DefinitionKind::NotNull),
    ("key", DefinitionKind::Key),
];

pub(in crate::commands) fn to_json(change: &SchemaChange) -> Json {
    match change {
        SchemaChange::Definition(DefinitionChange::Create(index)) => {
            let subject = if index.subject == Subject::Edges {
                "type"
            } else {
                "label"
            };
            let kind = KINDS
                .iter()
                .find(|(_, kind)| *kind == index.kind)
                .map(|(name, _)| *name);
            let properties: Json = index.properties.iter().map(|name| &**name).collect();
            json!({"op": "create_index", "name": &*index.name, "kind": kind, subject: &*index.label, "properties": properties})
        }
        SchemaChange::Definition(DefinitionChange::Drop(name)) => {
            json!({"op": "drop_index", "name": &**name})
        }
        SchemaChange::WidenVertexProperty(name) => {
            json!({"op": "widen_vertex_property", "property": &**name})
        }
        SchemaChange::WidenEdgeProperty(name) => {
            json!({"op": "widen_edge_property", "property": &**name})
        }
        SchemaChange::Expiry(rule) => {
            let target = if matches!(rule.target, ExpiryTarget::Label(_)) {
                "label"
            } else {
                "type"
            };
            let seconds = rule.after.map(|after| after.as_secs_f64());
            json!({target: &**rule.target.name(), "property": &*rule.property, "after_seconds": seconds})
        }
        _ => Json::Null,
    }
}

/// The changes to the schema that a line begins with, and its other operations. The error continues the words "line N".
pub(super) fn parse(text: &[u8]) -> Result<(Vec<SchemaChange>, Vec<Op>), String> {
    let fault = match line::parse(text) {
        Ok(ops) => return Ok((Vec::new(), ops)),
        Err(fault) => fault,
    };
    let mut operations: Vec<Json> = serde_json::from_slice(text).unwrap_or_default();
    let is_of_schema = |operation: &&Json| {
        operation["op"]
            .as_str()
            .is_some_and(|verb| VERBS.contains(&verb))
    };
    let rest = operations.split_off(operations.iter().take_while(is_of_schema).count());
    if rest.iter().any(|operation| is_of_schema(&operation)) {
        return Err(
            ": changes to the schema must come before the other operations of their line".into(),
        );
    } else if operations.is_empty() {
        return Err(fault);
    }
    let change = |(number, operation)| {
        change_of(operation).map_err(|cause| format!(", operation {number}: {cause}"))
    };
    let changes = (1..)
        .zip(operations)
        .map(change)
        .collect::<Result<_, _>>()?;
    let ops = line::parse(Json::Array(rest).to_string().as_bytes());
    Ok((
        changes,
        ops.map_err(|fault| format!(", after its changes to the schema{fault}"))?,
    ))
}

fn change_of(operation: Json) -> Result<SchemaChange, String> {
    Ok(
        match serde_json::from_value(operation).map_err(|cause| cause.to_string())? {
            Operation::CreateIndex {
                name,
                kind,
                label,
                edge_type,
                properties,
            } => {
                let kind = KINDS
                    .iter()
                    .find(|(name, _)| *name == kind.as_deref().unwrap_or("index"));
                let (_, kind) =
                    kind.ok_or("`kind` must be index, text_index, unique, not_null or key")?;
                let (subject, label) = match (label, edge_type) {
                    (Some(label), None) => (Subject::Vertices, label),
                    (None, Some(edge_type)) => (Subject::Edges, edge_type),
                    _ => return Err("an index needs either `label` or `type`".into()),
                };
                SchemaChange::Definition(DefinitionChange::Create(
                    Definition::new(*kind, subject, label, properties).named(name),
                ))
            }
            Operation::DropIndex { name } => {
                SchemaChange::Definition(DefinitionChange::Drop(name.into()))
            }
            Operation::WidenVertexProperty { property } => {
                SchemaChange::WidenVertexProperty(property.into())
            }
            Operation::WidenEdgeProperty { property } => {
                SchemaChange::WidenEdgeProperty(property.into())
            }
        },
    )
}
