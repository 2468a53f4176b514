//! Asking for an analysis.

use hubline_model::{Direction, VertexKey};
use hubline_proto::v1::{self, analytics_service_client::AnalyticsServiceClient};

use crate::{Client, Job, Progress, Result, Scores, View, transport::Transport};

/// An algorithm with its settings. The server refuses a setting that the algorithm does not take.
///
/// ```
/// use hubline_client::Analysis;
///
/// let best = Analysis::new("pagerank").edge_type("PAID").condition("amount > 100").top(10);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Analysis(v1::RunRequest);

macro_rules! settings {
    ($($(#[$doc:meta])+ $name:ident: $type:ty;)*) => {$(
        $(#[$doc])+
        pub fn $name(mut self, $name: $type) -> Self {
            self.0.$name = Some($name.into());
            self
        }
    )*};
}

impl Analysis {
    /// One of `bfs`, `sssp`, `path`, `dfs`, `pagerank`, `betweenness`, `degree`, `wcc`, `scc`,
    /// `cdlp`, `louvain`, `kcore`, `triangles`, `lcc` and `jaccard`, on the whole graph.
    pub fn new(algorithm: &str) -> Self {
        Self(v1::RunRequest {
            algorithm: algorithm.to_owned(),
            ..v1::RunRequest::default()
        })
    }

    /// Adds a vertex to start from. Only PageRank takes several: its walks restart at them.
    pub fn source(mut self, key: impl Into<VertexKey>) -> Self {
        self.0.sources.push((&key.into()).into());
        self
    }

    /// Where the path ends.
    pub fn target(mut self, key: impl Into<VertexKey>) -> Self {
        self.0.target = Some((&key.into()).into());
        self
    }

    /// Makes the path the one with the fewest edges, whatever they weigh.
    pub fn hops(mut self) -> Self {
        self.0.hops = true;
        self
    }

    /// Makes BFS give each vertex's parent too.
    pub fn parents(mut self) -> Self {
        self.0.parents = true;
        self
    }

    settings! {
        /// The numeric edge property to weigh by. SSSP and path use `weight` unless told.
        weight: &str;
        /// The most hops that BFS goes.
        max_depth: u32;
        /// The exact number of rounds of PageRank or CDLP.
        iterations: u32;
        /// PageRank's damping factor; 0.85 by default.
        damping: f64;
        /// PageRank stops when a round changes the ranks by less than this in sum; 1e-9 by default.
        tolerance: f64;
        /// Estimates betweenness from this many random sources.
        samples: u32;
        /// The seed of Louvain and of the samples.
        seed: u64;
        /// Louvain's resolution; 1 by default.
        resolution: f64;
        /// Returns only the best rows, best first. For components and communities they are the
        /// largest groups, each scored by its size.
        top: u64;
        /// Stores every vertex's score as this property, in one transaction.
        write_property: &str;
    }

    /// Keeps the vertices with this label, or with another that is given.
    pub fn label(self, name: &str) -> Self {
        self.select(|selection| selection.labels.push(name.to_owned()))
    }

    /// Keeps the edges of this type, or of another that is given. Without labels, the vertices
    /// are those that have such an edge.
    pub fn edge_type(self, name: &str) -> Self {
        self.select(|selection| selection.types.push(name.to_owned()))
    }

    /// `In` turns every edge round, and `Both` makes the graph undirected.
    pub fn direction(self, direction: Direction) -> Self {
        self.select(|selection| selection.set_direction(direction.into()))
    }

    /// Keeps the edges for which an expression over their properties is true.
    pub fn condition(self, expression: &str) -> Self {
        self.select(|selection| selection.condition = Some(expression.to_owned()))
    }

    fn select(mut self, change: impl FnOnce(&mut v1::Selection)) -> Self {
        change(self.0.selection.get_or_insert_default());
        self
    }

    fn on(&self, view: &View) -> v1::RunRequest {
        v1::RunRequest {
            source: view.source(),
            ..self.0.clone()
        }
    }
}

impl View {
    /// Runs an analysis and waits until its rows begin to arrive. Dropping the future cancels it.
    pub async fn run(&self, analysis: &Analysis) -> Result<Scores> {
        self.run_with_progress(analysis, |_| {}).await
    }

    /// [`run`](Self::run), with `progress` called about ten times a second meanwhile.
    pub async fn run_with_progress(
        &self,
        analysis: &Analysis,
        progress: impl FnMut(Progress),
    ) -> Result<Scores> {
        let response = self
            .client
            .analytics_service()
            .run(analysis.on(self))
            .await?;
        Scores::start(response.into_inner(), progress).await
    }

    /// Starts an analysis that goes on without this client. See [`Client::job_result`].
    pub async fn start_job(&self, analysis: &Analysis) -> Result<Job> {
        let response = self
            .client
            .analytics_service()
            .start_job(analysis.on(self))
            .await?;
        Ok(response.into_inner().try_into()?)
    }
}

impl Client {
    pub(crate) fn analytics_service(&self) -> AnalyticsServiceClient<Transport> {
        AnalyticsServiceClient::new(self.transport())
    }
}
