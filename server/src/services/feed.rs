//! `FeedService`: the change feed as messages, changes to the schema, and the rules of expiry.

use hubline_durability::{Changes, FeedStart};
use hubline_model::{ChangeFilter, DefinitionChange, Revision, SchemaChange};
use hubline_proto::{
    names, required,
    v1::{self, changes_request::Start, feed_service_server::FeedService},
};
use prost::Message;
use tonic::{Request, Response, Status};

use super::graphs::reserve_index;
use crate::{
    admission::StreamSlot,
    call::{Call, blocking},
    following::{HeldSnapshot, Pace},
    refusal::{OrStatus, stopping},
    reply_stream::{ReplyStream, Sink, Streamed},
};

/// A message takes commits until it has this many bytes.
const MESSAGE_BYTES: usize = 256 << 10;
/// What a reader holds between messages: its buffer of the log.
const IDLE_BYTES: u64 = 128 << 10;
/// What making a message takes beside that: a frame of the log, and a piece of a commit as operations.
const WORKING_BYTES: u64 = 4 << 20;

pub(super) struct Feed;

#[tonic::async_trait]
impl FeedService for Feed {
    type StreamChangesStream = ReplyStream<v1::ChangesResponse>;

    async fn stream_changes(
        &self,
        request: Request<v1::ChangesRequest>,
    ) -> Streamed<v1::ChangesResponse> {
        let (call, request) = Call::of(request)?;
        let slot = StreamSlot::take(&call.state.streams, &call.holder)?;
        call.session(|call, sink| async move {
            let (_slot, stop) = (slot, call.state.stopping.clone());
            stop.run_until_cancelled(follow(call, request, sink))
                .await
                .ok_or_else(stopping)?
        })
    }

    async fn list_expiry_rules(
        &self,
        request: Request<v1::ListExpiryRulesRequest>,
    ) -> Result<Response<v1::ListExpiryRulesResponse>, Status> {
        let (call, request) = Call::of(request)?;
        let snapshot = call
            .graph(&request.graph)?
            .snapshot_async()
            .await
            .or_status()?;
        let rules = snapshot
            .dense()
            .catalog()
            .expiry_rules()
            .iter()
            .map(Into::into)
            .collect();
        Ok(Response::new(v1::ListExpiryRulesResponse { rules }))
    }

    async fn change_schema(
        &self,
        request: Request<v1::ChangeSchemaRequest>,
    ) -> Result<Response<v1::ChangeSchemaResponse>, Status> {
        let (call, request) = Call::of(request)?;
        let graph = call.graph(&request.graph)?;
        let change: SchemaChange = required(request.change, "the change")?;
        blocking(move |_| {
            let index = match &change {
                SchemaChange::Definition(DefinitionChange::Create(index)) => Some(index.clone()),
                SchemaChange::Expiry(rule) => graph.index_needed_by(rule),
                _ => None,
            };
            let _share = index
                .map(|index| reserve_index(&call, &graph, &index))
                .transpose()?;
            let Revision(revision) = graph.change_schema(&change).or_status()?;
            Ok(Response::new(v1::ChangeSchemaResponse { revision }))
        })
        .await
    }
}

async fn follow(
    call: Call,
    request: v1::ChangesRequest,
    sink: Sink<v1::ChangesResponse>,
) -> Result<(), Status> {
    if let Some(Start::FromRevision(revision)) = request.start {
        call.state
            .reach(crate::call::graph_name(&request.graph), Revision(revision))
            .await?;
    }
    let graph = call.graph(&request.graph)?;
    graph.require_history(request.history).or_status()?;
    let mut share = call.holder.reserve("the feed", IDLE_BYTES).await?;
    let (name, history) = (graph.name().to_owned(), graph.history_id());
    let start = match request.start {
        Some(Start::FromRevision(revision)) => FeedStart::After(Revision(revision)),
        Some(Start::Snapshot(true)) => FeedStart::Snapshot,
        _ => FeedStart::Latest,
    };
    let mut filter = ChangeFilter::default();
    (filter.labels, filter.types) = (names(request.labels), names(request.types));
    let mut changes = blocking(move |_| graph.changes(start, filter).or_status()).await?;
    let until = Revision(request.until.unwrap_or(u64::MAX));
    changes.end_at(until);
    // A client that resumed from the revision of a snapshot before its last part would miss the rest.
    let reply = |changes: &Changes, commits| v1::ChangesResponse {
        revision: if changes.holds_snapshot() {
            0
        } else {
            changes.revision().0
        },
        history,
        commits,
    };
    let first = reply(&changes, Vec::new());
    sink.send(first).await?;

    let mut snapshot = changes
        .holds_snapshot()
        .then(|| HeldSnapshot::new(&call.state, &name, changes.revision()));
    let mut pace = Pace::new(changes.revision());
    while changes.holds_snapshot() || changes.revision() < until {
        if changes.is_caught_up().or_status()? {
            pace.wait(changes.revision(), {
                let changes = &mut changes;
                move || changes.arrival()
            })
            .await?;
        }
        let (working, commits, outcome);
        working = call.holder.reserve("the feed", WORKING_BYTES).await?;
        (changes, commits, outcome) = call
            .make_rows(move || {
                let mut commits = Vec::new();
                let outcome = fill(&mut changes, &mut commits);
                Ok((changes, commits, outcome))
            })
            .await?;
        drop(working);
        let held = IDLE_BYTES + changes.held_bytes() as u64;
        match held.checked_sub(share.bytes()) {
            Some(more @ 1..) => share.grow(more).await?,
            _ => share.shrink_to(held),
        }
        let revision = changes.revision();
        if pace.tells(revision, !commits.is_empty() || revision >= until) {
            let sent = sink.send(reply(&changes, commits));
            match &snapshot {
                Some(snapshot) => snapshot.during(sent).await?,
                None => sent.await?,
            }
        }
        // The commits before a failure have been sent, so that the client can resume after them.
        outcome?;
        snapshot.take_if(|_| !changes.holds_snapshot());
    }
    Ok(())
}

/// Takes the commits of one message.
fn fill(changes: &mut Changes, commits: &mut Vec<v1::CommitChanges>) -> Result<(), Status> {
    let mut bytes = 0;
    while bytes < MESSAGE_BYTES
        && let Some(commit) = changes.try_next().or_status()?
    {
        let message = v1::CommitChanges::try_from(&commit)?;
        bytes += message.encoded_len();
        commits.push(message);
    }
    Ok(())
}
