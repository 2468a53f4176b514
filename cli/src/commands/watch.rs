//! `hubline watch` and `hubline watches`

use std::{
    io::{self, BufWriter, Write},
    time::Duration,
};

use anyhow::{Context, Result};
use hubline_client::{Datum, Query, Revision, WatchOptions, WatchUpdate};
use hubline_formats::json::from_datum;
use serde_json::json;

use super::query::parameter::{self, Parameter};
use crate::{
    global::{Global, duration, size},
    json_line::json_line,
    output::{OutputArgs, tell},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Such as 'MATCH (a)-[:PAID*3]->(a) RETURN key(a)'
    query: String,
    /// The value of $NAME: JSON, or else plain text
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = parameter::parse)]
    param: Vec<Parameter>,
    /// Resume from this revision: the first line has only what differs from the result at it
    #[arg(long, value_name = "REVISION")]
    from: Option<u64>,
    /// End once this revision is covered
    #[arg(long, value_name = "REVISION")]
    until: Option<u64>,
    /// If the query cannot be kept up to date from changes, run it again this often
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    interval: Option<Duration>,
    /// Let the query use less memory than the server allows, such as 64MiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    query_memory: Option<u64>,
}

#[derive(clap::Args)]
pub(crate) struct ListArgs {
    /// End this watch, instead of listing them
    #[arg(long, value_name = "ID")]
    cancel: Option<u64>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let with_parameter = |query: Query, (name, value): Parameter| query.parameter(name, value);
    let mut query = args
        .param
        .into_iter()
        .fold(Query::new(args.query), with_parameter);
    if let Some(bytes) = args.query_memory {
        query = query.memory_limit(bytes);
    }
    let mut options = args
        .from
        .map(Revision)
        .into_iter()
        .fold(WatchOptions::default(), WatchOptions::after);
    options = args
        .until
        .map(Revision)
        .into_iter()
        .fold(options, WatchOptions::until);
    options = args
        .interval
        .into_iter()
        .fold(options, WatchOptions::interval);
    let _watchdog = global.watchdog();
    let mut watch = global.connect().await?.watch(query, &options).await?;
    for notification in watch.notifications() {
        tell(format!("note: {}", notification.message));
    }
    let names: Vec<String> = watch
        .columns()
        .iter()
        .map(|name| json_line(&json!(name)))
        .collect();
    let (mut out, mut revision) = (BufWriter::with_capacity(1 << 16, io::stdout().lock()), None);
    let ended = |revision: Option<Revision>| match revision {
        Some(revision) => format!("the watch ended after revision {revision}"),
        None => "the watch ended within its first line".to_owned(),
    };
    while let Some(update) = watch.next().await.with_context(|| ended(revision))? {
        let is_last = args.until.is_some_and(|until| update.revision.0 >= until);
        if revision.replace(update.revision).is_none() || is_last || !update.is_empty() {
            write_line(&mut out, &update, &names, args.from.is_some())?;
        }
    }
    Ok(())
}

/// `names` are those of the columns, in JSON.
fn write_line(
    out: &mut impl Write,
    update: &WatchUpdate,
    names: &[String],
    resumes: bool,
) -> io::Result<()> {
    let object = |row: &Vec<Datum>| {
        let fields = names
            .iter()
            .zip(row)
            .map(|(name, cell)| format!("{name}:{}", json_line(&from_datum(cell))));
        Vec::from_iter(fields).join(",")
    };
    write!(out, r#"{{"revision":{}"#, update.revision)?;
    for (name, rows) in [("added", &update.added), ("removed", &update.removed)] {
        write!(out, r#","{name}":["#)?;
        for (at, row) in rows.iter().enumerate() {
            write!(out, "{}{{{}}}", if at == 0 { "" } else { "," }, object(row))?;
        }
        out.write_all(b"]")?;
    }
    if resumes && update.is_whole {
        out.write_all(br#","whole":true"#)?;
    }
    out.write_all(b"}\n")?;
    out.flush()
}

pub(crate) async fn list(args: ListArgs, global: &Global) -> Result<()> {
    let client = global.client().await?;
    if let Some(id) = args.cancel {
        client.cancel_watch(id).await?;
        tell(format!("cancelled watch {id}"));
        return Ok(());
    }
    let watches = client.watches().await?;
    let columns = [
        "id",
        "graph",
        "revision",
        "lag_revisions",
        "lag_seconds",
        "interval_seconds",
        "seconds",
        "query",
    ];
    let mut out = args.output.open(&columns)?;
    for watch in watches {
        out.row(&[
            watch.id.into(),
            watch.graph.into(),
            watch.revision.0.into(),
            watch.lag_revisions.into(),
            watch.lag.as_secs_f64().into(),
            watch.interval.map(|interval| interval.as_secs_f64()).into(),
            watch.elapsed.as_secs_f64().into(),
            watch.text.into(),
        ])?;
    }
    out.finish()
}
