//! Write rates through gRPC. Server and client share the process and its cores, but have separate
//! runtimes and talk over loopback TCP.

use std::{convert::Infallible, future::ready, sync::Arc, time::Instant};

use anyhow::{Result, ensure};
use hubline_client::{Client, GraphOptions, Op};
use hubline_server::{Config, Database, Server};
use hubline_txn::Graph;
use tokio::{runtime::Runtime, task::JoinSet};
use tonic::{
    Request, Response, Status,
    body::Body,
    codegen::{BoxFuture, Context as TaskContext, Poll, Service, http},
    server::{Grpc, NamedService, UnaryService},
    transport::{Channel, server::TcpIncoming},
};
use tonic_prost::ProstCodec;

use super::writes::insert_rate;
use crate::{
    context::Context,
    fill::{self, Pair},
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "grpc-stream",
        about: "rate of one-edge transactions on a stream for each thread, against insert",
        target: Target::AtLeast(0.5),
        run: stream,
    },
    Row {
        name: "grpc-unary",
        about: "rate of one-edge calls with 64 in flight, against an empty tonic call",
        target: Target::AtLeast(0.7),
        run: unary,
    },
];

const GRAPH: &str = "bench";
const IN_FLIGHT: usize = 64;
const UNARY_CALLS: usize = 200_000;

pub fn runtime(threads: usize) -> Result<Runtime> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    Ok(builder.worker_threads(threads).enable_all().build()?)
}

/// Serves `database`, with a memory limit to check as `hubline serve` has, while `clients` runs.
pub fn serving<T>(
    database: &Database,
    threads: usize,
    clients: impl FnOnce(&str) -> Result<T>,
) -> Result<T> {
    let (config, serving) = (server_config(), runtime(threads)?);
    let server = serving.block_on(Server::start(database.clone(), config))?;
    let outcome = clients(&server.address().to_string());
    serving.block_on(server.stop());
    outcome
}

/// The same, with a runtime for the clients.
pub fn served<T>(
    database: &Database,
    threads: usize,
    clients: impl AsyncFnOnce(&str) -> Result<T>,
) -> Result<T> {
    serving(database, threads, |address| {
        runtime(threads)?.block_on(clients(address))
    })
}

/// Waits for the tasks, which have made `count` calls or transactions since `start`.
pub async fn rate(tasks: JoinSet<Result<()>>, count: usize, start: Instant) -> Result<f64> {
    tasks.join_all().await.into_iter().collect::<Result<()>>()?;
    Ok(count as f64 / start.elapsed().as_secs_f64())
}

/// The figure of the row `grpc-stream`, on a database that is empty.
pub fn stream_rate(database: &Database, edges: &[Pair], threads: usize) -> Result<f64> {
    let (figure, engine) = stream_each(database, edges, threads, |edge| [Op::insert_edge(edge)])?;
    ensure!(
        engine.revision().0 == edges.len() as u64,
        "the edges did not each take a revision"
    );
    fill::verify(&engine, edges)?;
    Ok(figure)
}

/// Streams the `ops` of each edge as a transaction. Returns their rate, and the graph.
pub fn stream_each<const N: usize>(
    database: &Database,
    edges: &[Pair],
    threads: usize,
    ops: impl Fn(Pair) -> [Op; N] + Copy + Send + 'static,
) -> Result<(f64, Graph)> {
    let graph = database.create(GRAPH, GraphOptions::undirected())?;
    let shares: Vec<_> = edges
        .chunks(edges.len().div_ceil(threads))
        .map(Vec::from)
        .collect();
    let figure = served(database, threads, async |address| {
        let (start, mut tasks) = (Instant::now(), JoinSet::new());
        for share in shares {
            let graph = Client::connect(address).await?.graph(GRAPH);
            let (mut sender, mut receiver) = graph.write_stream().await?;
            tasks.spawn(async move {
                for edge in share {
                    sender.send(&ops(edge)).await?;
                }
                Ok(())
            });
            tasks.spawn(async move {
                while let Some(outcome) = receiver.next().await? {
                    outcome?;
                }
                Ok(())
            });
        }
        rate(tasks, edges.len(), start).await
    })?;
    Ok((figure, graph.engine()))
}

fn stream(context: &Context) -> Result<Outcome> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let figures = context.alternate(
        || stream_rate(&Database::in_memory(), edges, threads),
        || insert_rate(edges, threads),
    )?;
    Ok(Outcome::new(figures, "transactions/s"))
}

/// Makes one call for each edge, with [`IN_FLIGHT`] of them under way at any time.
async fn call_rate<C, F>(connection: C, edges: &[Pair], call: fn(C, Pair) -> F) -> Result<f64>
where
    C: Clone + Send + 'static,
    F: Future<Output = Result<()>> + Send + 'static,
{
    let (start, mut tasks) = (Instant::now(), JoinSet::new());
    for share in edges
        .chunks(edges.len().div_ceil(IN_FLIGHT))
        .map(Arc::<[Pair]>::from)
    {
        let connection = connection.clone();
        tasks.spawn(async move {
            for &edge in share.iter() {
                call(connection.clone(), edge).await?;
            }
            Ok(())
        });
    }
    rate(tasks, edges.len(), start).await
}

fn unary(context: &Context) -> Result<Outcome> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let (called, loaded) = edges.split_at(UNARY_CALLS.min(edges.len() / 2));
    let writes = || {
        let database = Database::in_memory();
        let graph = database.create(GRAPH, GraphOptions::undirected())?.engine();
        fill::bulk_load(&graph, loaded)?;
        let figure = served(&database, threads, async |address| {
            let graph = Arc::new(Client::connect(address).await?.graph(GRAPH));
            call_rate(graph, called, |graph, edge| async move {
                Ok(graph.write(&[Op::insert_edge(edge)]).await.map(drop)?)
            })
            .await
        })?;
        fill::verify(&graph, edges).map(|()| figure)
    };
    Ok(Outcome::new(
        context.alternate(writes, || empty_rate(called, threads))?,
        "calls/s",
    ))
}

fn empty_rate(edges: &[Pair], threads: usize) -> Result<f64> {
    let serving = runtime(threads)?;
    let incoming = serving.block_on(async { TcpIncoming::bind(([127, 0, 0, 1], 0).into()) })?;
    let endpoint = Channel::from_shared(format!("http://{}", incoming.local_addr()?))?;
    let server = tonic::transport::Server::builder().add_service(Empty);
    serving.spawn(server.serve_with_incoming(incoming.with_nodelay(Some(true))));
    runtime(threads)?.block_on(async {
        call_rate(endpoint.connect().await?, edges, |channel, _| async {
            let mut grpc = tonic::client::Grpc::new(channel);
            grpc.ready().await?;
            let path = http::uri::PathAndQuery::from_static("/bench.Empty/Call");
            grpc.unary(Request::new(()), path, ProstCodec::<(), ()>::new())
                .await?;
            Ok(())
        })
        .await
    })
}

/// A service that takes an empty message and returns one, as generated code would.
#[derive(Clone)]
struct Empty;

impl NamedService for Empty {
    const NAME: &str = "bench.Empty";
}

impl UnaryService<()> for Empty {
    type Response = ();
    type Future = std::future::Ready<Result<Response<()>, Status>>;

    fn call(&mut self, _: Request<()>) -> Self::Future {
        ready(Ok(Response::new(())))
    }
}

impl Service<http::Request<Body>> for Empty {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut TaskContext<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        Box::pin(async { Ok(Grpc::new(ProstCodec::new()).unary(Self, request).await) })
    }
}

/// The default options, with memory counted as `hubline serve` counts it.
pub fn server_config() -> Config {
    let mut config = Config::default();
    config.memory.limit = Some(u64::MAX);
    config.memory.in_use = hubline_allocator::in_use;
    config
}
