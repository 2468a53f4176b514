//! `ReadService`: snapshot leases, point reads and scans.

use std::time::Duration;

use hubline_proto::{
    required,
    v1::{self, read_service_server::ReadService},
};
use hubline_txn::{Error, Snapshot, VertexKey, dense::Aspect};
use prost::Message;
use tonic::{Request, Response, Status};

use super::read::{Cursor, Read, message_share};
use crate::{
    call::{Call, Scope, blocking},
    refusal::OrStatus,
    reply_stream::{ReplyStream, Streamed},
};

/// The share that every call has covers a row of this size.
const SMALL_ROW: u64 = 4 << 10;

pub(super) struct Reads;

async fn point(
    call: Call,
    source: Option<v1::Source>,
    read: Read,
) -> Result<Response<v1::Rows>, Status> {
    let (snapshot, revision) = call.snapshot_for(source, read.scope()).await?;
    let mut share = call.holder.share("the reply");
    loop {
        let (read, snapshot) = (read.clone(), snapshot.clone());
        let rows = call
            .make_rows(move || {
                let cursor = read.on_snapshot(&snapshot).or_status()?;
                Ok(cursor.reporting(revision).advance().0)
            })
            .await?;
        // The size of a row shows only once it is read. If there is no room for it, it is not held
        // through the wait, and is read again.
        let (size, reserved) = (rows.encoded_len() as u64, share.bytes());
        if size <= reserved.max(SMALL_ROW) || share.try_grow(size).is_ok() {
            return Ok(Response::new(rows));
        }
        drop(rows);
        share.grow(size).await?;
    }
}

/// Streams the rows that `start` finds for `request`, which looks at no more than its `scope`.
fn streamed<R: Send + Sync + 'static>(
    call: Call,
    source: Option<v1::Source>,
    request: R,
    scope: fn(&R) -> Option<Scope<'_>>,
    start: fn(R, &Snapshot) -> Result<Cursor, Error>,
) -> Streamed<v1::Rows> {
    call.stream(move |call, sink| async move {
        let (snapshot, revision) = call.snapshot_for(source, scope(&request)).await?;
        let mut share = message_share(&call).await?;
        let mut step = call
            .make_rows(move || {
                Ok(start(request, &snapshot)
                    .or_status()?
                    .reporting(revision)
                    .advance())
            })
            .await?;
        loop {
            let encoded = sink.encode(step.0).await?;
            drop(share);
            sink.send_encoded(encoded).await?;
            let Some(cursor) = step.1 else { return Ok(()) };
            share = message_share(&call).await?;
            step = call.make_rows(|| Ok(cursor.advance())).await?;
        }
    })
}

fn scan(call: Call, source: Option<v1::Source>, read: Read) -> Streamed<v1::Rows> {
    streamed(call, source, read, Read::scope, Read::on_snapshot)
}

#[tonic::async_trait]
impl ReadService for Reads {
    type NeighborsStream = ReplyStream<v1::Rows>;
    type CommonNeighborsStream = ReplyStream<v1::Rows>;
    type ScanVerticesStream = ReplyStream<v1::Rows>;
    type ScanEdgesStream = ReplyStream<v1::Rows>;
    type ScanIndexStream = ReplyStream<v1::Rows>;

    async fn open_snapshot(
        &self,
        request: Request<v1::OpenSnapshotRequest>,
    ) -> Result<Response<v1::Lease>, Status> {
        let (call, v1::OpenSnapshotRequest { graph, ttl_millis }) = Call::of(request)?;
        let view = call.view(Some(v1::Source { graph, lease: 0 })).await?;
        let ttl = (ttl_millis > 0).then(|| Duration::from_millis(ttl_millis));
        Ok(Response::new(call.state.leases.open(
            view,
            call.caller,
            ttl,
        )?))
    }

    async fn renew_snapshot(
        &self,
        request: Request<v1::LeaseRequest>,
    ) -> Result<Response<v1::Lease>, Status> {
        let (call, request) = Call::of(request)?;
        let (_, lease) = call.state.leases.renew(request.lease, call.caller)?;
        Ok(Response::new(lease))
    }

    async fn release_snapshot(
        &self,
        request: Request<v1::LeaseRequest>,
    ) -> Result<Response<v1::ReleaseSnapshotResponse>, Status> {
        let (call, request) = Call::of(request)?;
        // Closing a snapshot frees its packed views.
        blocking(move |_| {
            let view = call.state.leases.release(request.lease, call.caller)?;
            let revision = view.snapshot.revision().0;
            Ok(Response::new(v1::ReleaseSnapshotResponse { revision }))
        })
        .await
    }

    async fn get_vertex(
        &self,
        request: Request<v1::GetVertexRequest>,
    ) -> Result<Response<v1::Rows>, Status> {
        let (call, mut request) = Call::of(request)?;
        point(call, request.source.take(), Read::vertex(request)?).await
    }

    async fn get_edge(
        &self,
        request: Request<v1::GetEdgeRequest>,
    ) -> Result<Response<v1::Rows>, Status> {
        let (call, mut request) = Call::of(request)?;
        point(call, request.source.take(), Read::edge(request)?).await
    }

    async fn get_degree(
        &self,
        request: Request<v1::NeighborsRequest>,
    ) -> Result<Response<v1::Degree>, Status> {
        let (call, request) = Call::of(request)?;
        let key = required(request.key, "the key")?;
        let filter = v1::EdgeFilter::into_filter(request.filter)?;
        let scope = Some((vec![&key], Aspect::Edges));
        let (snapshot, revision) = call.snapshot_for(request.source, scope).await?;
        blocking(move |_| {
            Ok(Response::new(v1::Degree {
                revision: revision.0,
                degree: snapshot.degree(&key, &filter).or_status()?,
            }))
        })
        .await
    }

    async fn neighbors(&self, request: Request<v1::NeighborsRequest>) -> Streamed<v1::Rows> {
        let (call, mut request) = Call::of(request)?;
        scan(call, request.source.take(), Read::neighbors(request)?)
    }

    async fn common_neighbors(
        &self,
        request: Request<v1::CommonNeighborsRequest>,
    ) -> Streamed<v1::Rows> {
        let (call, request) = Call::of(request)?;
        let (a, b): (VertexKey, VertexKey) = (
            required(request.a, "the key a")?,
            required(request.b, "the key b")?,
        );
        let filter = v1::EdgeFilter::into_filter(request.filter)?;
        streamed(
            call,
            request.source,
            (a, b, filter),
            |(a, b, _)| Some((vec![a, b], Aspect::Edges)),
            |(a, b, filter), snapshot| {
                let keys = snapshot.common_neighbors(&a, &b, &filter)?;
                Ok(Cursor::new(snapshot.revision(), keys))
            },
        )
    }

    async fn scan_vertices(&self, request: Request<v1::ScanVerticesRequest>) -> Streamed<v1::Rows> {
        let (call, mut request) = Call::of(request)?;
        scan(call, request.source.take(), Read::vertices(request))
    }

    async fn scan_edges(&self, request: Request<v1::ScanEdgesRequest>) -> Streamed<v1::Rows> {
        let (call, mut request) = Call::of(request)?;
        scan(call, request.source.take(), Read::edges(request)?)
    }

    async fn scan_index(&self, request: Request<v1::ScanIndexRequest>) -> Streamed<v1::Rows> {
        let (call, mut request) = Call::of(request)?;
        scan(call, request.source.take(), Read::index(request)?)
    }
}
