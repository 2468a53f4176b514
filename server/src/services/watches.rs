//! `WatchService`: standing queries, and their updates as messages.

use std::{mem, time::Duration};

use hubline_model::{Datum, Revision, WatchUpdate};
use hubline_proto::{
    Malformed, strings,
    v1::{self, watch_service_server::WatchService},
};
use prost::Message;
use tonic::{Request, Response, Status};

use super::queries::notification;
use crate::{
    call::Call,
    reply_stream::{ReplyStream, Sink, Streamed},
    watches::{RunningWatch, WatchSpec},
};

/// A message takes rows until it has this many bytes.
const MESSAGE_BYTES: usize = 128 << 10;

pub(super) struct Watches;

#[tonic::async_trait]
impl WatchService for Watches {
    type WatchStream = ReplyStream<v1::WatchResponse>;

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Streamed<v1::WatchResponse> {
        let (call, request) = Call::of(request)?;
        let spec = spec_of(request)?;
        call.session(|call, sink| async move {
            let mut watch = RunningWatch::start(&call, spec).await?;
            let mut head = v1::WatchResponse {
                columns: strings(&watch.columns),
                notifications: watch.notifications.iter().map(notification).collect(),
                id: watch.id(),
                history: watch.history,
                ..v1::WatchResponse::default()
            };
            while let Some(update) = watch.next().await? {
                watch
                    .during(send(update, mem::take(&mut head), &sink))
                    .await?;
            }
            Ok(())
        })
    }

    async fn list_watches(
        &self,
        request: Request<v1::ListWatchesRequest>,
    ) -> Result<Response<v1::ListWatchesResponse>, Status> {
        let (call, _) = Call::of(request)?;
        let watches = call.state.standing_queries.list(call.caller);
        Ok(Response::new(v1::ListWatchesResponse { watches }))
    }

    async fn cancel_watch(
        &self,
        request: Request<v1::CancelWatchRequest>,
    ) -> Result<Response<v1::WatchInfo>, Status> {
        let (call, request) = Call::of(request)?;
        call.state
            .standing_queries
            .cancel(request.id, call.caller)
            .map(Response::new)
    }
}

fn spec_of(request: v1::WatchRequest) -> Result<WatchSpec, Malformed> {
    let query = request
        .query
        .ok_or_else(|| Malformed::new("the query is missing"))?;
    let source = query.source.unwrap_or_default();
    if source.lease != 0 {
        return Err(Malformed::new(
            "a watch follows a graph, and cannot be given a snapshot",
        ));
    }
    Ok(WatchSpec {
        parameters: v1::DatumMap {
            entries: query.parameters,
        }
        .try_into()?,
        memory_limit: query.memory_limit,
        from: request.from_revision.map(Revision),
        until: request.until.map(Revision),
        interval: (request.interval_millis > 0)
            .then(|| Duration::from_millis(request.interval_millis)),
        history: request.history,
        ..WatchSpec::new(source.graph, query.text)
    })
}

/// Sends an update in as many messages as it takes, the first of which is `message`.
async fn send(
    update: WatchUpdate,
    mut message: v1::WatchResponse,
    sink: &Sink<v1::WatchResponse>,
) -> Result<(), Status> {
    let (mut added, mut removed) = (update.added.into_iter(), update.removed.into_iter());
    loop {
        let mut bytes = 0;
        let mut take = |rows: &mut dyn Iterator<Item = Vec<Datum>>,
                        into: &mut Vec<v1::DatumList>| {
            while bytes < MESSAGE_BYTES
                && let Some(row) = rows.next()
            {
                let row = v1::DatumList::from(&row[..]);
                bytes += row.encoded_len() + 2;
                into.push(row);
            }
        };
        take(&mut added, &mut message.added);
        take(&mut removed, &mut message.removed);
        let more = added.len() + removed.len() > 0;
        (message.revision, message.whole, message.more) =
            (update.revision.0, update.is_whole, more);
        sink.send(mem::take(&mut message)).await?;
        if !more {
            return Ok(());
        }
    }
}
