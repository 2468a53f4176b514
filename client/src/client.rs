//! The connection, and the calls that are about the server as a whole.

use std::{fmt, sync::Arc, time::Duration};

use hubline_model::GraphOptions;
use hubline_proto::{
    converted,
    v1::{
        self, graph_service_client::GraphServiceClient, read_service_client::ReadServiceClient,
        write_service_client::WriteServiceClient,
    },
};
use tokio::task::AbortHandle;

use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{
    ConnectOptions, Graph, GraphInfo, Result,
    deadline::WithDeadline,
    routing::{PERSISTENCE, Route},
    transport::{CallHeaders, Transport},
};

/// A connection to a server. Clones share it, and it reconnects by itself.
#[derive(Clone)]
pub struct Client {
    route: Route,
    headers: CallHeaders,
    greeting: Option<Arc<Greeting>>,
}

/// A server soon closes a connection that makes no call, and a call at that very moment would fail.
/// So a client that has made none after this long makes one by itself.
const GREETING_PAUSE: Duration = Duration::from_secs(2);

/// The task that will make that call. It ends with the last clone of its client.
struct Greeting(AbortHandle);

impl Drop for Greeting {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}

impl Client {
    /// Connects to `HOST:PORT` with no token and no TLS.
    pub async fn connect(address: &str) -> Result<Self> {
        Self::connect_with(address, &ConnectOptions::default()).await
    }

    /// Connects to `HOST:PORT`. With several addresses, separated by commas, every call goes to the leader of their
    /// cluster, or to any node while that has none.
    pub async fn connect_with(address: &str, options: &ConnectOptions) -> Result<Self> {
        let mut client = Self {
            headers: CallHeaders::new(options.token.as_deref())?,
            route: Route::connect(address, options).await?,
            greeting: None,
        };
        let greeter = client.with_timeout(options.connect_timeout);
        let greeting = tokio::spawn(async move {
            tokio::time::sleep(GREETING_PAUSE).await;
            // Whatever is wrong shows again at the caller's first call.
            let _ = greeter.is_healthy().await;
        });
        client.greeting = Some(Arc::new(Greeting(greeting.abort_handle())));
        Ok(client)
    }

    /// The same connection, with a deadline for each call. A stream is one call, and the
    /// deadline covers it to its last message, however slowly it is read.
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        let mut client = self.clone();
        client.headers.timeout = Some(timeout);
        client
    }

    /// The same connection, whose calls see every commit that any node of the cluster has acknowledged. Each costs a
    /// round trip to a majority, and fails with `NO_MAJORITY` without one. On a single server this changes nothing.
    pub fn linearizable(&self) -> Self {
        let mut client = self.clone();
        client.headers.is_linearizable = true;
        client
    }

    /// The same connection, whose calls wait until the node has a graph's commit of this revision. So a client reads
    /// its own writes on a follower. On a single server this changes nothing.
    pub fn after(&self, graph: &str, revision: hubline_model::Revision) -> Self {
        let mut client = self.clone();
        // A name that does not fit a header is that of no graph.
        client.headers.min_revision = format!("{graph}={revision}").parse().ok();
        client
    }

    pub(crate) fn follows_leader(&self) -> bool {
        matches!(self.route, Route::Cluster(_))
    }

    /// Whether a call that began at this time and wrote nothing is worth making again, at the next leader.
    pub(crate) fn should_repeat(&self, error: &crate::Error, began: tokio::time::Instant) -> bool {
        let is_passing = matches!(error.reason(), "NOT_LEADER" | "CATCHING_UP");
        is_passing
            && matches!(&self.route, Route::Cluster(router) if router.has_leader())
            && began.elapsed() < PERSISTENCE
    }

    /// Names a graph. Whether it exists shows at the first call.
    pub fn graph(&self, name: &str) -> Graph {
        Graph::new(self.clone(), name)
    }

    /// Creates an empty graph. Fails with `GRAPH_EXISTS` if the name is taken.
    pub async fn create_graph(&self, name: &str, options: &GraphOptions) -> Result<Graph> {
        let request = v1::CreateGraphRequest {
            graph: name.to_owned(),
            options: Some(options.into()),
        };
        self.graph_service().create_graph(request).await?;
        Ok(self.graph(name))
    }

    /// The graph of that name, created with `options` if it is missing.
    pub async fn ensure_graph(&self, name: &str, options: &GraphOptions) -> Result<Graph> {
        match self.create_graph(name, options).await {
            Err(error) if error.reason() == "GRAPH_EXISTS" => Ok(self.graph(name)),
            created => created,
        }
    }

    /// Every graph, sorted by name.
    pub async fn graphs(&self) -> Result<Vec<GraphInfo>> {
        let request = v1::ListGraphsRequest {};
        let response = self.graph_service().list_graphs(request).await?;
        Ok(converted(response.into_inner().graphs)?)
    }

    /// Deletes a graph for good.
    pub async fn drop_graph(&self, name: &str) -> Result<()> {
        let graph = name.to_owned();
        let request = v1::DropGraphRequest { graph };
        self.graph_service().drop_graph(request).await?;
        Ok(())
    }

    /// Whether the server reports itself healthy. Needs no token.
    pub async fn is_healthy(&self) -> Result<bool> {
        let mut health = HealthClient::new(self.transport());
        let response = health.check(HealthCheckRequest::default()).await?;
        Ok(response.get_ref().status() == ServingStatus::Serving)
    }

    pub(crate) fn transport(&self) -> Transport {
        if let Some(greeting) = &self.greeting {
            greeting.0.abort();
        }
        let (route, timeout) = (self.route.clone(), self.headers.timeout);
        Transport::new(WithDeadline { route, timeout }, self.headers.clone())
    }

    // One vertex may be larger than the usual limit on a reply, so the stubs lift it.

    pub(crate) fn graph_service(&self) -> GraphServiceClient<Transport> {
        GraphServiceClient::new(self.transport()).max_decoding_message_size(usize::MAX)
    }

    pub(crate) fn read_service(&self) -> ReadServiceClient<Transport> {
        ReadServiceClient::new(self.transport()).max_decoding_message_size(usize::MAX)
    }

    pub(crate) fn write_service(&self) -> WriteServiceClient<Transport> {
        WriteServiceClient::new(self.transport()).max_decoding_message_size(usize::MAX)
    }
}
