//! A server with the procedures that one case of the TCK defines. `test_tck.py` starts it.
//!
//! Each procedure takes two arguments: its signature, such as `test.f(in :: INTEGER?) :: (out :: STRING?)`,
//! and a Cypher list of its rows. It gives the rows whose first cells are its arguments.

use anyhow::{Context, Result, bail};
use hubline_query::{FieldType, Procedure, Query, QueryOptions};
use hubline_server::{Config, Database, Server};
use hubline_txn::{Datum, Graph, GraphOptions};

fn fields(list: &str) -> Result<Vec<(&str, FieldType)>> {
    let declared = list.split(", ").filter_map(|it| it.split_once(" :: "));
    let field = |(name, type_name)| match type_name {
        "STRING?" => Ok((name, FieldType::String)),
        "INTEGER?" => Ok((name, FieldType::Integer)),
        "FLOAT?" => Ok((name, FieldType::Float)),
        "NUMBER?" => Ok((name, FieldType::Number)),
        other => bail!("unknown type {other}"),
    };
    declared.map(field).collect()
}

fn procedure(signature: &str, rows: &str) -> Result<Procedure> {
    let table = Query::parse(&format!("UNWIND {rows} AS row RETURN row"))?.execute_on(
        &Graph::new(GraphOptions::directed())?,
        &QueryOptions::default(),
    )?;
    let parts: Vec<&str> = signature.split(['(', ')']).collect();
    let [name, inputs, _, outputs, _] = parts.try_into().ok().context("no signature")?;
    let mut procedure = Procedure::new(name, "", move |call| {
        for row in table.rows.iter().flatten() {
            if let Datum::List(cells) = row
                && let Some(outputs) = cells.strip_prefix(call.arguments())
            {
                call.emit(outputs)?;
            }
        }
        Ok(())
    });
    for (name, field_type) in fields(inputs)? {
        procedure = procedure.input(name, field_type);
    }
    for (name, field_type) in fields(outputs)? {
        procedure = procedure.output(name, field_type);
    }
    Ok(procedure)
}

#[tokio::main]
async fn main() -> Result<()> {
    let (arguments, mut config) = (Vec::from_iter(std::env::args().skip(1)), Config::default());
    for [signature, rows] in arguments.as_chunks().0 {
        config.procedures = config.procedures.with(procedure(signature, rows)?);
    }
    let server = Server::start(Database::in_memory(), config).await?;
    println!("{}", server.address());
    // It serves until its standard input is closed.
    tokio::io::copy(&mut tokio::io::stdin(), &mut tokio::io::sink()).await?;
    Ok(())
}
