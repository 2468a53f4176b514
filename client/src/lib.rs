//! The async Rust client for Hubline.
//!
//! A [`Client`] is a connection, a [`Graph`] names one graph on it, and a [`Snapshot`] holds one
//! revision of a graph. The reads are on [`View`], which both of those dereference to. All are
//! cheap to clone and need a tokio runtime.
//!
//! ```no_run
//! use hubline_client::{Client, GraphOptions, Op};
//!
//! # async fn example() -> Result<(), hubline_client::Error> {
//! let client = Client::connect("127.0.0.1:7411").await?;
//! let graph = client.create_graph("friends", &GraphOptions::undirected()).await?;
//! graph.write(&[Op::insert_edge(("alice", "bob")).with("since", 2021)]).await?;
//!
//! let snapshot = graph.snapshot().await?;
//! graph.write(&[Op::delete_vertex("bob")]).await?;
//! assert!(snapshot.edge(("bob", "alice")).await?.is_some());
//! # Ok(())
//! # }
//! ```
#![forbid(unsafe_code)]

mod analysis;
mod client;
mod cluster;
mod deadline;
mod error;
mod feed;
mod graph;
mod jobs;
mod load;
mod query;
mod read_request;
mod routing;
mod rows;
mod scores;
mod snapshot;
mod stats;
mod storage;
mod transaction;
mod transport;
mod view;
mod watch;
mod write_stream;

pub use analysis::Analysis;
pub use client::Client;
pub use cluster::{Cluster, ClusterNode};
pub use error::{Error, Failure, Result};
pub use feed::{ChangeFeed, FeedOptions};
pub use graph::Graph;
pub use hubline_model::*;
pub use hubline_proto::v1::{Changes, Notification};
pub use jobs::{Job, JobState, Progress};
pub use load::{LoadOptions, Loader};
pub use query::{Query, QueryRows};
pub use rows::Rows;
pub use scores::{Score, ScoreRow, Scores};
pub use snapshot::Snapshot;
pub use stats::{GraphInfo, Stats};
pub use storage::RestoreOptions;
pub use tonic::Code;
pub use transaction::{Retry, Transaction};
pub use transport::{ConnectOptions, TlsOptions};
pub use view::View;
pub use watch::{Watch, WatchInfo, WatchOptions};
pub use write_stream::{Outcome, WriteReceiver, WriteSender};
