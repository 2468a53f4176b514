//! The procedures that describe the graph and the program.

use hubline_model::{Datum, Name, NameCount, Schema};

use super::{FieldType, Invocation, Procedure};
use crate::{error::Result, syntax::writing_procedure};

/// Tools choose their Cypher by the first version that they are given, and take it to be Neo4j's.
const NEO4J_VERSION: &str = "5.26.0";

pub(super) fn all() -> [Procedure; 5] {
    let components = Procedure::new(
        "dbms.components",
        "The name and version of this program",
        |call| {
            call.emit(&[
                "Hubline".into(),
                vec![NEO4J_VERSION, env!("CARGO_PKG_VERSION")].into(),
                "community".into(),
            ])
        },
    );
    let procedures = Procedure::new(
        "dbms.procedures",
        "Every procedure, as SHOW PROCEDURES lists them",
        list_procedures,
    );
    [
        names(
            "db.labels",
            "The labels that some vertex has",
            "label",
            |schema| in_use(schema.labels),
        ),
        names(
            "db.relationshipTypes",
            "The types that some edge has",
            "relationshipType",
            |schema| in_use(schema.edge_types),
        ),
        names(
            "db.propertyKeys",
            "The properties that a vertex or an edge has ever had",
            "propertyKey",
            property_names,
        ),
        components
            .output("name", FieldType::String)
            .output("versions", FieldType::List)
            .output("edition", FieldType::String),
        ["name", "description", "mode", "signature"]
            .into_iter()
            .fold(procedures, |procedure, name| {
                procedure.output(name, FieldType::String)
            }),
    ]
}

fn names(name: &str, description: &str, output: &str, list: fn(Schema) -> Vec<Name>) -> Procedure {
    let procedure = Procedure::new(name, description, move |call| {
        let names = list(call.snapshot()?.schema());
        names
            .into_iter()
            .try_for_each(|name| call.emit(&[Datum::String(name)]))
    });
    procedure.output(output, FieldType::String)
}

fn in_use(names: Vec<NameCount>) -> Vec<Name> {
    names
        .into_iter()
        .filter(|entry| entry.count > 0)
        .map(|entry| entry.name)
        .collect()
}

fn property_names(schema: Schema) -> Vec<Name> {
    let all = schema
        .vertex_properties
        .into_iter()
        .chain(schema.edge_properties);
    let mut names: Vec<Name> = all.map(|entry| entry.name).collect();
    names.sort_unstable();
    names.dedup();
    names
}

fn list_procedures(call: &mut Invocation<'_, '_>) -> Result<()> {
    for procedure in call.registry.all() {
        let row = [
            &*procedure.name,
            &procedure.description,
            writing_procedure(&procedure.name).map_or("READ", |_| "WRITE"),
            &procedure.signature(),
        ];
        call.emit(&row.map(Datum::from))?;
    }
    Ok(())
}
