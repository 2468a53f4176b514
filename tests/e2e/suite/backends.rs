//! One interface over the embedded engine and the gRPC client. An error is its reason.

use std::ops::Bound;

use hubline_client::{
    Batch, Commit, Duplicates, Edge, EdgeFilter, EdgeId, GraphOptions, IndexSpec, LoadOptions,
    LoadSummary, Op, Revision, Rows, Schema, Value, Vertex, VertexKey,
};

use crate::harness::TestServer;

pub type Outcome<T> = Result<T, String>;

pub type Range = (Bound<Value>, Bound<Value>);

/// Both of the engine's readers have these methods, with no trait to call them through.
macro_rules! read_embedded {
    ($reader:expr, $read:expr) => {{
        let vertices = |rows: Vec<Vertex>| Found::new(rows, Vec::new());
        let edges = |rows: Vec<Edge>| Found::new(Vec::new(), rows);
        match $read {
            Read::Vertex(key) => Ok(vertices(Vec::from_iter($reader.vertex(key)))),
            Read::Edge(id) => Ok(edges(Vec::from_iter($reader.edge(id)))),
            Read::Neighbors(key, filter) => {
                ($reader.neighbors(key, filter)).map(|rows| edges(rows.collect()))
            }
            Read::Vertices(label) => Ok(vertices($reader.vertices(*label).collect())),
            Read::Edges(filter) => Ok(edges($reader.edges(filter).collect())),
            Read::Index(label, property, (lower, upper)) => $reader
                .index_range(label, property, lower.clone(), upper.clone())
                .map(|rows| vertices(rows.collect())),
        }
        .map_err(embedded)
    }};
}

/// A read that snapshots and transactions share.
#[derive(Clone, Debug)]
pub enum Read {
    Vertex(VertexKey),
    Edge(EdgeId),
    Neighbors(VertexKey, EdgeFilter),
    Vertices(Option<&'static str>),
    Edges(EdgeFilter),
    Index(&'static str, &'static str, Range),
}

/// The result of a read, sorted.
#[derive(Debug, PartialEq)]
pub struct Found {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
}

impl Found {
    pub fn new(
        vertices: impl IntoIterator<Item = Vertex>,
        edges: impl IntoIterator<Item = Edge>,
    ) -> Self {
        let (mut vertices, mut edges) = (Vec::from_iter(vertices), Vec::from_iter(edges));
        vertices.sort();
        edges.sort();
        Self { vertices, edges }
    }
}

fn embedded(error: hubline_txn::Error) -> String {
    error.reason().to_owned()
}

fn remote(error: hubline_client::Error) -> String {
    error.reason().to_owned()
}

async fn all<T>(rows: hubline_client::Result<Rows<T>>) -> Outcome<Vec<T>> {
    rows.map_err(remote)?.collect().await.map_err(remote)
}

pub enum Backend {
    Embedded,
    Remote(TestServer),
}

impl Backend {
    pub async fn create(&self, options: GraphOptions) -> Graph {
        match self {
            Self::Embedded => Graph::Embedded(hubline_txn::Graph::new(options).unwrap()),
            Self::Remote(server) => Graph::Remote(
                server
                    .client()
                    .await
                    .create_graph("g", &options)
                    .await
                    .unwrap(),
            ),
        }
    }
}

#[derive(Clone)]
pub enum Graph {
    Embedded(hubline_txn::Graph),
    Remote(hubline_client::Graph),
}

impl Graph {
    pub async fn write(&self, ops: &[Op]) -> Outcome<Commit> {
        match self {
            Self::Embedded(graph) => graph.write(ops).map_err(embedded),
            Self::Remote(graph) => graph.write(ops).await.map_err(remote),
        }
    }

    pub async fn load(&self, duplicates: Duplicates, batches: Vec<Batch>) -> Outcome<LoadSummary> {
        match self {
            Self::Embedded(graph) => {
                let mut load = hubline_txn::Load::new(duplicates);
                let pushed = batches.into_iter().try_for_each(|batch| load.push(batch));
                pushed.and_then(|()| graph.load(load)).map_err(embedded)
            }
            Self::Remote(graph) => {
                let mut options = LoadOptions::default();
                options.duplicates = duplicates;
                graph.load(&options, batches).await.map_err(remote)
            }
        }
    }

    pub async fn create_index(&self, index: IndexSpec) -> Outcome<Revision> {
        match self {
            Self::Embedded(graph) => graph.create_index(index).map_err(embedded),
            Self::Remote(graph) => graph.create_index(&index).await.map_err(remote),
        }
    }

    pub async fn drop_index(&self, label: &str, property: &str) -> Outcome<Revision> {
        match self {
            Self::Embedded(graph) => graph.drop_index(label, property).map_err(embedded),
            Self::Remote(graph) => graph.drop_index(label, property).await.map_err(remote),
        }
    }

    pub async fn snapshot(&self) -> Snapshot {
        match self {
            Self::Embedded(graph) => Snapshot::Embedded(graph.snapshot()),
            Self::Remote(graph) => Snapshot::Remote(graph.snapshot().await.unwrap().into()),
        }
    }

    pub async fn begin(&self) -> Transaction {
        match self {
            Self::Embedded(graph) => Transaction::Embedded(graph.begin().into()),
            Self::Remote(graph) => Transaction::Remote(graph.begin().await.unwrap().into()),
        }
    }
}

pub enum Snapshot {
    Embedded(hubline_txn::Snapshot),
    Remote(Box<hubline_client::Snapshot>),
}

impl Snapshot {
    /// The revision, the vertices and the edges.
    pub fn counts(&self) -> (u64, u64, u64) {
        match self {
            Self::Embedded(at) => (at.revision().0, at.vertex_count(), at.edge_count()),
            Self::Remote(at) => (at.revision().0, at.vertex_count(), at.edge_count()),
        }
    }

    pub async fn schema(&self) -> Schema {
        match self {
            Self::Embedded(at) => at.schema(),
            Self::Remote(at) => at.schema().await.unwrap(),
        }
    }

    pub async fn degree(&self, key: VertexKey, filter: &EdgeFilter) -> Outcome<u64> {
        match self {
            Self::Embedded(at) => at.degree(&key, filter).map_err(embedded),
            Self::Remote(at) => at.degree(key, filter).await.map_err(remote),
        }
    }

    pub async fn common_neighbors(&self, a: VertexKey, b: VertexKey) -> Outcome<Vec<VertexKey>> {
        let filter = &EdgeFilter::default();
        let mut keys = match self {
            Self::Embedded(at) => at.common_neighbors(&a, &b, filter).map_err(embedded)?,
            Self::Remote(at) => all(at.common_neighbors(a, b, filter).await).await?,
        };
        keys.sort();
        Ok(keys)
    }

    pub async fn read(&self, read: &Read) -> Outcome<Found> {
        let at = match self {
            Self::Embedded(at) => return read_embedded!(at, read),
            Self::Remote(at) => at,
        };
        Ok(match read.clone() {
            Read::Vertex(key) => Found::new(at.vertex(key).await.map_err(remote)?, []),
            Read::Edge(id) => Found::new([], at.edge(id).await.map_err(remote)?),
            Read::Neighbors(key, filter) => {
                Found::new([], all(at.neighbors(key, &filter).await).await?)
            }
            Read::Vertices(label) => Found::new(all(at.vertices(label).await).await?, []),
            Read::Edges(filter) => Found::new([], all(at.edges(&filter).await).await?),
            Read::Index(label, property, range) => {
                Found::new(all(at.index_range(label, property, range).await).await?, [])
            }
        })
    }
}

pub enum Transaction {
    Embedded(Box<hubline_txn::Transaction>),
    Remote(Box<hubline_client::Transaction>),
}

impl Transaction {
    pub async fn write(&mut self, ops: &[Op]) -> Outcome<Vec<u64>> {
        match self {
            Self::Embedded(open) => open.write(ops).map_err(embedded),
            Self::Remote(open) => open.write(ops).await.map_err(remote),
        }
    }

    pub async fn read(&mut self, read: &Read) -> Outcome<Found> {
        let open = match self {
            Self::Embedded(open) => return read_embedded!(open, read),
            Self::Remote(open) => open,
        };
        let (vertices, edges) = (|rows| Found::new(rows, []), |rows| Found::new([], rows));
        let found = match read.clone() {
            Read::Vertex(key) => open.vertex(key).await.map(Vec::from_iter).map(vertices),
            Read::Edge(id) => open.edge(id).await.map(Vec::from_iter).map(edges),
            Read::Neighbors(key, filter) => open.neighbors(key, &filter).await.map(edges),
            Read::Vertices(label) => open.vertices(label).await.map(vertices),
            Read::Edges(filter) => open.edges(&filter).await.map(edges),
            Read::Index(label, property, range) => {
                open.index_range(label, property, range).await.map(vertices)
            }
        };
        found.map_err(remote)
    }

    pub async fn commit(self) -> Outcome<Commit> {
        match self {
            Self::Embedded(open) => open.commit().map_err(embedded),
            Self::Remote(open) => open.commit().await.map_err(remote),
        }
    }
}
