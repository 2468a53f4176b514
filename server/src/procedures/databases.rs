//! SHOW, CREATE and DROP DATABASE. A database is a graph.

use std::collections::BTreeSet;

use hubline_model::{Datum, GraphOptions};
use hubline_proto::{DEFAULT_GRAPH, status::reason};
use hubline_query::{Error, FieldType, Invocation, Procedure};
use tonic::Status;

use super::{Administrator, refused, with_outputs};
use crate::{call::Call, refusal::OrStatus};

/// Neo4j's tools run their administrative statements on the database of this name.
pub(crate) const SYSTEM_DATABASE: &str = "system";

/// What Neo4j calls its default database. It stands for the default graph unless a graph has this name.
pub(crate) const NEO4J_DATABASE: &str = "neo4j";

const COLUMNS: [(&str, FieldType); 13] = [
    ("name", FieldType::String),
    ("type", FieldType::String),
    ("aliases", FieldType::List),
    ("access", FieldType::String),
    ("address", FieldType::String),
    ("role", FieldType::String),
    ("writer", FieldType::Boolean),
    ("requestedStatus", FieldType::String),
    ("currentStatus", FieldType::String),
    ("statusMessage", FieldType::String),
    ("default", FieldType::Boolean),
    ("home", FieldType::Boolean),
    ("constituents", FieldType::List),
];

pub(super) fn all(administrator: &Administrator) -> [Procedure; 3] {
    let [shows, creates, drops] = [(); 3].map(|()| administrator.clone());
    let about = "Every graph, as SHOW DATABASES lists them";
    let show = Procedure::new("dbms.showDatabases", about, move |it| show(&shows.call, it));
    let about = "Creates a directed graph, as CREATE DATABASE does";
    let create = Procedure::new("dbms.createDatabase", about, move |it| {
        create(creates.for_change("CREATE DATABASE")?, it.arguments()).map_err(refused)
    });
    let about = "Drops a graph, as DROP DATABASE does";
    let drop = Procedure::new("dbms.dropDatabase", about, move |it| {
        let (call, arguments) = (drops.for_change("DROP DATABASE")?, it.arguments());
        let dropped = call.drop_graph(arguments[0].as_str().unwrap_or_default());
        unless(dropped, "GRAPH_NOT_FOUND", is_set(&arguments[1])).map_err(refused)
    });
    [
        with_outputs(show, &COLUMNS),
        create
            .input("name", FieldType::String)
            .optional_input("ifNotExists", FieldType::Boolean)
            .optional_input("replace", FieldType::Boolean),
        drop.input("name", FieldType::String)
            .optional_input("ifExists", FieldType::Boolean),
    ]
}

fn is_set(flag: &Datum) -> bool {
    *flag == Datum::Bool(true)
}

/// Forgives a failure for this reason, if `is_forgiven`.
fn unless(outcome: Result<(), Status>, cause: &str, is_forgiven: bool) -> Result<(), Status> {
    match outcome {
        Err(failure) if is_forgiven && reason(&failure) == Some(cause) => Ok(()),
        outcome => outcome,
    }
}

fn create(call: &Call, arguments: &[Datum]) -> Result<(), Status> {
    let name = arguments[0].as_str().unwrap_or_default();
    // To a client these exist already, and a new graph would hide the default one from it.
    if is_set(&arguments[1]) && [NEO4J_DATABASE, SYSTEM_DATABASE].contains(&name) {
        return Ok(());
    }
    if is_set(&arguments[2]) {
        unless(call.drop_graph(name), "GRAPH_NOT_FOUND", true)?;
    }
    let created = call.create_graph(name, GraphOptions::directed());
    unless(created.map(drop), "GRAPH_EXISTS", is_set(&arguments[1]))
}

fn show(call: &Call, invocation: &mut Invocation<'_, '_>) -> Result<(), Error> {
    let (database, config) = (&call.state.database, &call.state.config);
    let graphs = database.list_whole().or_status().map_err(refused)?;
    let names = graphs.iter().map(|graph| graph.name());
    let names: BTreeSet<_> = names.chain([DEFAULT_GRAPH, SYSTEM_DATABASE]).collect();
    let failure = database.failure().map(|failure| failure.to_string());
    for name in names {
        let is_graph = name != SYSTEM_DATABASE || database.get(name).is_ok();
        let is_writable = is_graph && failure.is_none();
        let has_alias = name == DEFAULT_GRAPH && database.get(NEO4J_DATABASE).is_err();
        invocation.emit(&[
            name.into(),
            if is_graph { "standard" } else { "system" }.into(),
            Vec::from_iter(has_alias.then_some(NEO4J_DATABASE)).into(),
            if is_writable {
                "read-write"
            } else {
                "read-only"
            }
            .into(),
            config.advertise.clone().into(),
            "primary".into(),
            is_writable.into(),
            "online".into(),
            "online".into(),
            failure.clone().unwrap_or_default().into(),
            (name == DEFAULT_GRAPH).into(),
            (name == DEFAULT_GRAPH).into(),
            Datum::List(Vec::new()),
        ])?;
    }
    Ok(())
}
