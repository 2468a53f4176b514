//! `ReadService`: snapshot leases, point reads and scans.

use std::time::Duration;

use hubline_proto::{
    required,
    v1::{self, read_service_server::ReadService},
};
use hubline_txn::{Error, Snapshot};
use tonic::{Request, Response, Status};

use super::read::{Cursor, Read};
use crate::{
    call::{Call, blocking},
    refusal::OrStatus,
    reply_stream::{ReplyStream, Streamed},
};

pub(super) struct Reads;

async fn point(
    call: Call,
    source: Option<v1::Source>,
    read: Read,
) -> Result<Response<v1::Rows>, Status> {
    let view = call.view(source).await?;
    blocking(move |_| {
        let (rows, _) = read.on_snapshot(&view.snapshot).or_status()?.advance();
        Ok(Response::new(rows))
    })
    .await
}

fn streamed(
    call: Call,
    source: Option<v1::Source>,
    start: impl FnOnce(&Snapshot) -> Result<Cursor, Error> + Send + 'static,
) -> Streamed<v1::Rows> {
    call.stream(|call, sink| async move {
        let view = call.view(source).await?;
        let mut step = blocking(move |_| Ok(start(&view.snapshot).or_status()?.advance())).await?;
        loop {
            sink.send(step.0).await?;
            let Some(cursor) = step.1 else { return Ok(()) };
            step = blocking(|_| Ok(cursor.advance())).await?;
        }
    })
}

fn scan(call: Call, source: Option<v1::Source>, read: Read) -> Streamed<v1::Rows> {
    streamed(call, source, |snapshot| read.on_snapshot(snapshot))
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
        call.state
            .leases
            .open(view, call.caller, ttl)
            .map(Response::new)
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
        let snapshot = call.view(request.source).await?.snapshot;
        blocking(move |_| {
            Ok(Response::new(v1::Degree {
                revision: snapshot.revision().0,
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
        let (a, b) = (
            required(request.a, "the key a")?,
            required(request.b, "the key b")?,
        );
        let filter = v1::EdgeFilter::into_filter(request.filter)?;
        streamed(call, request.source, move |snapshot| {
            let keys = snapshot.common_neighbors(&a, &b, &filter)?;
            Ok(Cursor::new(snapshot.revision(), keys))
        })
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
