//! `hubline changes`: the change feed as JSON lines, whose operations `apply` reads.

use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};
use hubline_client::{
    CommitChanges, EdgeAction, FeedOptions, Op, PropertyChanges, Revision, SchemaChange,
    VertexAction,
};
use hubline_formats::json::{from_key, from_value};
use serde_json::{Value as Json, json};

use super::apply::schema;
use crate::{global::Global, json_line::json_line};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the commits after this revision [default: the latest]
    #[arg(long, value_name = "REVISION")]
    from: Option<u64>,
    /// Print the whole graph first, and go on from exactly its revision
    #[arg(long, conflicts_with = "from")]
    snapshot: bool,
    /// End once this revision is covered
    #[arg(long, value_name = "REVISION")]
    until: Option<u64>,
    /// Print the changes to vertices with this label, and only what --label and --type name
    #[arg(long, value_name = "LABEL")]
    label: Vec<String>,
    /// Print the changes to edges of this type, and only what --label and --type name
    #[arg(long = "type", value_name = "TYPE")]
    edge_type: Vec<String>,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let mut options = match args.from {
        Some(revision) => FeedOptions::default().after(Revision(revision)),
        None if args.snapshot => FeedOptions::default().with_snapshot(),
        None => FeedOptions::default(),
    };
    if let Some(revision) = args.until {
        options = options.until(Revision(revision));
    }
    options = args
        .label
        .iter()
        .fold(options, |options, name| options.label(name));
    options = args
        .edge_type
        .iter()
        .fold(options, |options, name| options.edge_type(name));
    let _watchdog = global.watchdog();
    let mut feed = global.connect().await?.changes(&options).await?;
    let (mut out, mut is_in_snapshot) = (
        BufWriter::with_capacity(1 << 16, io::stdout().lock()),
        args.snapshot,
    );
    loop {
        if feed.ready() == 0 {
            out.flush()?;
        }
        let next = feed.next().await.with_context(|| match is_in_snapshot {
            true => "the feed ended within its snapshot".to_owned(),
            false => format!("the feed ended after revision {}", feed.revision()),
        });
        let Some(commit) = next? else {
            return Ok(());
        };
        is_in_snapshot = commit.is_snapshot && commit.more;
        write_line(&mut out, &commit)?;
    }
}

fn write_line(out: &mut impl Write, commit: &CommitChanges) -> io::Result<()> {
    // A copy that took over a rule of expiry would delete what the feed is about to, so rules stand apart.
    let is_rule = |change: &&SchemaChange| matches!(change, SchemaChange::Expiry(_));
    let (rules, changes): (Vec<_>, Vec<_>) = commit.schema.iter().partition(is_rule);
    let ops: Json = changes
        .iter()
        .copied()
        .map(schema::to_json)
        .chain(commit.ops.iter().map(op_to_json))
        .collect();
    let no_inverses = changes
        .iter()
        .filter(|_| !commit.is_snapshot)
        .map(|_| Json::Null);
    let before: Json = no_inverses
        .chain(commit.before.iter().map(op_to_json))
        .collect();
    let (revision, time) = (
        commit.revision,
        humantime::format_rfc3339_micros(commit.time),
    );
    write!(
        out,
        r#"{{"revision":{revision},"time":"{time}","ops":{},"before":{}"#,
        json_line(&ops),
        json_line(&before)
    )?;
    if !rules.is_empty() {
        write!(
            out,
            r#","expiry":{}"#,
            json_line(&rules.into_iter().map(schema::to_json).collect())
        )?;
    }
    for (name, is_set) in [("snapshot", commit.is_snapshot), ("more", commit.more)] {
        if is_set {
            write!(out, r#","{name}":true"#)?;
        }
    }
    out.write_all(b"}\n")
}

/// One of the writes that a feed has, as `apply` reads it.
fn op_to_json(op: &Op) -> Json {
    let with_properties = |mut json: Json, properties: &PropertyChanges| {
        if !properties.is_empty() {
            let entries = properties
                .iter()
                .map(|(name, value)| (&**name, value.as_ref().map_or(Json::Null, from_value)));
            json["props"] = entries.collect();
        }
        json
    };
    match op {
        Op::Edge(op) => {
            let verb = match op.action {
                EdgeAction::Insert => "insert_edge",
                EdgeAction::Delete => "delete_edge",
                _ => "put_edge",
            };
            let (src, dst) = (from_key(&op.edge.src), from_key(&op.edge.dst));
            let json = json!({"op": verb, "src": src, "dst": dst, "type": op.edge.type_name(), "rank": op.edge.rank});
            with_properties(json, &op.properties)
        }
        Op::Vertex(op) => {
            let verb = if op.action == VertexAction::Delete {
                "delete_vertex"
            } else {
                "put_vertex"
            };
            let (mut json, labels) = (
                json!({"op": verb, "key": from_key(&op.key)}),
                op.labels.iter(),
            );
            if labels.clone().any(|(_, has)| !has) {
                json["labels"] = labels
                    .map(|(name, has)| (&**name, has.then_some(true)))
                    .collect();
            } else if !op.labels.is_empty() {
                json["labels"] = labels.map(|(name, _)| &**name).collect();
            }
            with_properties(json, &op.properties)
        }
        _ => Json::Null,
    }
}
