//! `GraphService`: graphs, statistics, schemas and indexes.

use hubline_durability::StoredGraph;
use hubline_model::{Definition, IndexSpec, Revision, Subject};
use hubline_proto::{
    required,
    v1::{self, graph_service_server::GraphService},
};
use hubline_txn::Stats;
use tonic::{Request, Response, Status};

use crate::{
    admission::Share,
    call::{Call, blocking, graph_name},
    refusal::OrStatus,
    statement::INDEX_ENTRY_BYTES,
};

pub(super) struct Graphs;

fn info(graph: &StoredGraph, stats: &Stats) -> v1::GraphInfo {
    v1::GraphInfo {
        name: graph.name().to_owned(),
        options: Some(graph.options().into()),
        revision: stats.revision.0,
        vertices: stats.vertices,
        edges: stats.edges,
    }
}

/// Reserves what building an index takes. It blocks.
pub(super) fn reserve_index(
    call: &Call,
    graph: &StoredGraph,
    index: &Definition,
) -> Result<Share, Status> {
    let schema = graph.engine().snapshot().schema();
    let names = if index.subject == Subject::Edges {
        schema.edge_types
    } else {
        schema.labels
    };
    let label = names.iter().find(|label| label.name == index.label);
    let bytes = INDEX_ENTRY_BYTES * label.map_or(0, |label| label.count);
    call.state.account.admit_growth(bytes)?;
    let mut share = call.holder.share("the index");
    share.blocking_grow(bytes)?;
    Ok(share)
}

fn index_response(Revision(revision): Revision) -> Response<v1::IndexResponse> {
    Response::new(v1::IndexResponse { revision })
}

#[tonic::async_trait]
impl GraphService for Graphs {
    async fn create_graph(
        &self,
        request: Request<v1::CreateGraphRequest>,
    ) -> Result<Response<v1::GraphInfo>, Status> {
        let (call, request) = Call::of(request)?;
        blocking(move |_| {
            let options = request.options.unwrap_or_default().into();
            let graph = call.create_graph(graph_name(&request.graph), options)?;
            let stats = graph
                .stats()
                .map_err(hubline_durability::Error::after_a_commit);
            Ok(Response::new(info(&graph, &stats.or_status()?)))
        })
        .await
    }

    async fn list_graphs(
        &self,
        request: Request<v1::ListGraphsRequest>,
    ) -> Result<Response<v1::ListGraphsResponse>, Status> {
        let (call, _) = Call::of(request)?;
        blocking(move |_| {
            let mut graphs = Vec::new();
            for graph in call.state.database.list_whole().or_status()? {
                match graph.stats() {
                    Err(_) if graph.is_dropped() => {}
                    stats => graphs.push(info(&graph, &stats.or_status()?)),
                }
            }
            Ok(Response::new(v1::ListGraphsResponse { graphs }))
        })
        .await
    }

    async fn drop_graph(
        &self,
        request: Request<v1::DropGraphRequest>,
    ) -> Result<Response<v1::DropGraphResponse>, Status> {
        let (call, request) = Call::of(request)?;
        blocking(move |_| {
            call.drop_graph(graph_name(&request.graph))?;
            Ok(Response::new(v1::DropGraphResponse {}))
        })
        .await
    }

    async fn get_stats(
        &self,
        request: Request<v1::GetStatsRequest>,
    ) -> Result<Response<v1::Stats>, Status> {
        let (call, request) = Call::of(request)?;
        let graph = call.graph(&request.graph)?;
        blocking(move |_| {
            let stats = graph.stats().or_status()?;
            let hottest = stats.hottest.iter().map(|(key, waits)| v1::HotVertex {
                key: Some(key.into()),
                waits: *waits,
            });
            Ok(Response::new(v1::Stats {
                graph: Some(info(&graph, &stats)),
                open_snapshots: stats.open_snapshots,
                versions: stats.versions,
                latch_waits: stats.latch_waits,
                latch_wait_nanos: stats.latch_wait_time.as_nanos() as u64,
                hottest: hottest.collect(),
            }))
        })
        .await
    }

    async fn get_schema(
        &self,
        request: Request<v1::GetSchemaRequest>,
    ) -> Result<Response<v1::Schema>, Status> {
        let (call, request) = Call::of(request)?;
        let view = call.view(request.source).await?;
        blocking(move |_| Ok(Response::new((&view.snapshot.schema()).into()))).await
    }

    async fn create_index(
        &self,
        request: Request<v1::CreateIndexRequest>,
    ) -> Result<Response<v1::IndexResponse>, Status> {
        let (call, request) = Call::of(request)?;
        let graph = call.graph(&request.graph)?;
        let index: IndexSpec = required(request.index, "the index")?;
        blocking(move |_| {
            let _share = reserve_index(&call, &graph, &index.clone().into())?;
            graph.create_index(index).or_status().map(index_response)
        })
        .await
    }

    async fn drop_index(
        &self,
        request: Request<v1::DropIndexRequest>,
    ) -> Result<Response<v1::IndexResponse>, Status> {
        let (call, request) = Call::of(request)?;
        let graph = call.graph(&request.graph)?;
        blocking(move |_| {
            let dropped = graph.drop_index(&request.label, &request.property);
            dropped.or_status().map(index_response)
        })
        .await
    }
}
