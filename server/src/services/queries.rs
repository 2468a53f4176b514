//! `QueryService`: statements, and their results as messages.

use std::{
    iter,
    ops::ControlFlow,
    sync::{Arc, atomic::AtomicBool},
};

use hubline_model::{Name, Revision};
use hubline_proto::{
    status::reason,
    strings,
    v1::{self, query_service_server::QueryService},
};
use hubline_query::{Changes, Notification, Query, QueryResult};
use prost::Message;
use tonic::{Request, Status};

use crate::{
    brief::MAX_BRIEF_REQUEST_BYTES,
    call::{Call, View, blocking},
    refusal::OrStatus,
    reply_stream::{ReplyStream, Sink, Streamed},
    statement::{self, Statement},
};

/// A message of a finished result takes rows until it has this many bytes.
const MESSAGE_BYTES: usize = 128 << 10;

pub(super) struct Queries;

#[tonic::async_trait]
impl QueryService for Queries {
    type QueryStream = ReplyStream<v1::QueryResponse>;
    type ExecuteStream = ReplyStream<v1::QueryResponse>;

    async fn query(&self, request: Request<v1::QueryRequest>) -> Streamed<v1::QueryResponse> {
        let (call, request) = Call::of(request)?;
        call.stream(|call, sink| answer(call, request, false, sink))
    }

    async fn execute(&self, request: Request<v1::QueryRequest>) -> Streamed<v1::QueryResponse> {
        let (call, request) = Call::of(request)?;
        call.stream(|call, sink| answer(call, request, true, sink))
    }
}

pub(super) fn statement_of(
    call: &Call,
    request: v1::QueryRequest,
    cancel: &Arc<AtomicBool>,
) -> Result<Statement, Status> {
    let entries = request.parameters;
    let parameters = v1::DatumMap { entries }.try_into()?;
    Statement::new(
        call,
        &request.text,
        parameters,
        request.memory_limit,
        cancel,
    )
}

async fn answer(
    call: Call,
    mut request: v1::QueryRequest,
    may_write: bool,
    sink: Sink<v1::QueryResponse>,
) -> Result<(), Status> {
    let _share = statement::reserve(&call, &request.text).await?;
    let source = request.source.take();
    let may_write = may_write && source.as_ref().is_none_or(|source| source.lease == 0);
    let is_small = request.encoded_len() <= MAX_BRIEF_REQUEST_BYTES;
    let (view, parsed) = if is_small && call.state.statements.get(&request.text).is_some() {
        let mut statement = statement_of(&call, request, &Arc::default())?;
        if may_write && statement.query.writes() {
            let graph = call.graph(source.as_ref().map_or("", |source| &source.graph))?;
            if let Some(result) = statement.commit_briefly(&graph).await? {
                return send_whole(result, true, sink.acknowledging()).await;
            }
        }
        let view = view_for(&call, source, || Some(statement.query.clone())).await?;
        if !statement.query.writes()
            && let Some(result) = statement.read_briefly(&view.snapshot)?
        {
            drop(view);
            return send_whole(result, false, sink).await;
        }
        (view, Ok(statement))
    } else {
        let parsed = || is_small.then(|| call.state.statements.parse(&request.text).ok())?;
        (view_for(&call, source, parsed).await?, Err(request))
    };
    call.announce("grpc", view.graph.name());
    blocking(move |cancel| {
        let mut statement = parsed.or_else(|request| statement_of(&call, request, cancel))?;
        statement.options.cancel = Some(cancel.clone());
        statement.may_administer = may_write;
        call.holder.runs(Some(statement.query.text().into()));
        if may_write && statement.query.writes() {
            drop(view.snapshot);
            let (result, sink) = (statement.commit_on(&view.graph)?, sink.acknowledging());
            return replies(result, true).try_for_each(|reply| sink.blocking_send(reply));
        }
        statement.offer_kernels(&view.keeper);
        let prepared = statement
            .query
            .prepare(&view.snapshot, &statement.options)
            .or_status()?;
        let revision = view.snapshot.revision();
        sink.blocking_send(first_reply(
            revision,
            prepared.columns(),
            prepared.notifications(),
        ))?;
        let streamed = prepared.stream(|rows| {
            let rows = rows.iter().map(|row| row[..].into()).collect();
            match sink.blocking_send(reply_with(revision, rows)) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        streamed.or_status()
    })
    .await
}

/// A statement about the server reads an empty graph if the one that it is sent to does not exist.
async fn view_for(
    call: &Call,
    source: Option<v1::Source>,
    query: impl FnOnce() -> Option<Arc<Query>>,
) -> Result<View, Status> {
    let failure = match call.view(source).await {
        Err(failure) if reason(&failure) == Some("GRAPH_NOT_FOUND") => failure,
        view => return view,
    };
    if !query().is_some_and(|query| query.is_about_server() && !query.writes()) {
        return Err(failure);
    }
    let graph = call.state.empty_graph.clone();
    Ok(View {
        snapshot: graph.snapshot().or_status()?,
        keeper: call.holder.clone(),
        graph,
    })
}

fn reply_with(revision: Revision, rows: Vec<v1::DatumList>) -> v1::QueryResponse {
    v1::QueryResponse {
        revision: revision.0,
        rows,
        ..v1::QueryResponse::default()
    }
}

pub(super) fn notification(notification: &Notification) -> v1::Notification {
    v1::Notification {
        message: notification.to_string(),
        name: notification.name.to_string(),
        nearest: notification.nearest.as_deref().unwrap_or_default().into(),
        line: notification.position.line as u64,
        column: notification.position.column as u64,
    }
}

fn first_reply(
    revision: Revision,
    columns: &[Name],
    notifications: &[Notification],
) -> v1::QueryResponse {
    v1::QueryResponse {
        columns: strings(columns),
        notifications: notifications.iter().map(notification).collect(),
        ..reply_with(revision, Vec::new())
    }
}

fn counts(changes: Changes) -> v1::Changes {
    v1::Changes {
        vertices_created: changes.vertices_created,
        vertices_deleted: changes.vertices_deleted,
        edges_created: changes.edges_created,
        edges_deleted: changes.edges_deleted,
        properties_set: changes.properties_set,
        labels_added: changes.labels_added,
        labels_removed: changes.labels_removed,
        indexes_added: changes.indexes_added,
        indexes_removed: changes.indexes_removed,
        constraints_added: changes.constraints_added,
        constraints_removed: changes.constraints_removed,
    }
}

async fn send_whole(
    result: QueryResult,
    writes: bool,
    sink: Sink<v1::QueryResponse>,
) -> Result<(), Status> {
    for reply in replies(result, writes) {
        sink.send(reply).await?;
    }
    Ok(())
}

/// The messages of a finished result, of a statement that `writes` or does not.
pub(super) fn replies(
    result: QueryResult,
    writes: bool,
) -> impl Iterator<Item = v1::QueryResponse> {
    let mut first = first_reply(result.revision, &result.columns, &result.notifications);
    first.changes = writes.then(|| counts(result.changes));
    let mut rows = result.rows.into_iter();
    let rest = iter::from_fn(move || {
        let (mut taken, mut bytes) = (Vec::new(), 0);
        while bytes < MESSAGE_BYTES
            && let Some(row) = rows.next()
        {
            let row = v1::DatumList::from(&row[..]);
            bytes += row.encoded_len();
            taken.push(row);
        }
        (!taken.is_empty()).then(|| reply_with(result.revision, taken))
    });
    iter::once(first).chain(rest)
}
