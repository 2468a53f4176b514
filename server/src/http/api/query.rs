//! `POST /api/query`: a statement in, and its whole result out.

use std::{
    ops::ControlFlow,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use http::Request;
use hubline_formats::parameters;
use hubline_model::{Datum, GraphOptions, Name, Revision};
use hubline_proto::DEFAULT_GRAPH;
use hubline_query::{Changes, Notification};
use hyper::body::Incoming;
use serde::Deserialize;
use serde_json::{Map, Value as Json, json};
use tonic::Status;

use crate::{
    admission::Denied,
    call::{Call, blocking, graph_name},
    http::{failure::Failure, input, reply::Reply, text::Text, values},
    refusal::OrStatus,
    statement::{self, Statement},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    #[serde(alias = "query")]
    statement: String,
    #[serde(default)]
    graph: String,
    #[serde(default)]
    parameters: Map<String, Json>,
    /// The most rows in the reply.
    limit: Option<usize>,
    /// In seconds.
    timeout: Option<f64>,
    #[serde(default)]
    read_only: bool,
}

/// A reply, which grows by rows.
struct Rows {
    text: Text,
    /// How many more rows are wanted.
    wanted: usize,
    is_truncated: bool,
}

impl Rows {
    fn start(&mut self, revision: Revision, columns: &[Name]) -> Result<(), Denied> {
        let columns: Json = columns.iter().map(|name| &**name).collect();
        self.text.push(format_args!(
            r#"{{"revision":{revision},"columns":{columns},"rows":["#
        ))
    }

    fn add(&mut self, rows: &[Vec<Datum>]) -> Result<(), Denied> {
        self.is_truncated |= rows.len() > self.wanted;
        for row in rows.iter().take(self.wanted) {
            self.text
                .push_item(row.iter().map(values::to_json).collect())?;
        }
        self.wanted = self.wanted.saturating_sub(rows.len());
        Ok(())
    }

    fn finish(mut self, changes: Option<Changes>, notifications: Json) -> Result<Reply, Status> {
        let (truncated, changes) = (self.is_truncated, json!(changes.map(counts)));
        self.text.push(format_args!(
            r#"],"truncated":{truncated},"changes":{changes},"notifications":{notifications}}}"#
        ))?;
        Ok(Reply::Whole(self.text.into_bytes()))
    }
}

fn counts(changes: Changes) -> Json {
    json!({
        "vertices_created": changes.vertices_created,
        "vertices_deleted": changes.vertices_deleted,
        "edges_created": changes.edges_created,
        "edges_deleted": changes.edges_deleted,
        "properties_set": changes.properties_set,
        "labels_added": changes.labels_added,
        "labels_removed": changes.labels_removed,
    })
}

fn remarks(notifications: &[Notification]) -> Json {
    let remark = |it: &Notification| json!({ "message": it.to_string(), "line": it.position.line, "column": it.position.column });
    notifications.iter().map(remark).collect()
}

pub(super) async fn answer(mut call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    let (asked, _decoded): (Asked, _) = input::json(&call, request).await?;
    if let Some(seconds) = asked.timeout {
        let timeout = Duration::try_from_secs_f64(seconds).ok();
        let timeout =
            timeout.ok_or_else(|| Failure::malformed("the timeout is not a number of seconds"))?;
        call.deadline = tokio::time::Instant::now().checked_add(timeout);
    }
    let _share = statement::reserve(&call, &asked.statement).await?;
    call.announce("http", graph_name(&asked.graph));
    call.holder.runs(Some(asked.statement.as_str().into()));
    Ok(blocking(move |cancel| run(&call, &asked, cancel)).await?)
}

fn run(call: &Call, asked: &Asked, cancel: &Arc<AtomicBool>) -> Result<Reply, Status> {
    let parameters = parameters::to_map(&asked.parameters);
    let mut statement = Statement::new(call, &asked.statement, parameters, 0, cancel)?;
    statement.may_administer = !asked.read_only;
    if asked.read_only {
        statement.query.require_read_only().or_status()?;
    }
    let name = graph_name(&asked.graph);
    let graph = match call.graph(name) {
        Ok(graph) => Some(graph),
        // Another client may be the first to create it.
        Err(_)
            if statement.query.can_add() || name == DEFAULT_GRAPH && statement.query.writes() =>
        {
            let created = call.create_graph(name, GraphOptions::directed());
            Some(created.or_else(|failure| call.graph(name).map_err(|_| failure))?)
        }
        Err(_) if name == DEFAULT_GRAPH => None,
        Err(missing) => return Err(missing),
    };
    let mut rows = Rows {
        text: Text::new(call, !statement.query.writes()),
        wanted: asked.limit.unwrap_or(usize::MAX),
        is_truncated: false,
    };
    let snapshot = match graph {
        Some(graph) if statement.query.writes() => {
            let result = statement.commit_on(&graph)?;
            rows.start(result.revision, &result.columns)?;
            rows.add(&result.rows)?;
            return rows.finish(Some(result.changes), remarks(&result.notifications));
        }
        Some(graph) => graph.snapshot().or_status()?,
        None => call.state.empty_graph.snapshot().or_status()?,
    };
    call.holder.reads(name, snapshot.revision());
    statement.offer_kernels(&call.holder);
    let prepared = statement
        .query
        .prepare(&snapshot, &statement.options)
        .or_status()?;
    rows.start(snapshot.revision(), prepared.columns())?;
    let (notifications, mut added) = (remarks(prepared.notifications()), Ok(()));
    let streamed = prepared.stream(|more| {
        added = rows.add(&more);
        match added.is_err() || rows.is_truncated {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    added?;
    if !rows.is_truncated {
        streamed.or_status()?;
    }
    rows.finish(None, notifications)
}
