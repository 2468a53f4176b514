//! Hubline's transactional in-memory graph, usable embedded.
//!
//! A [`Graph`] takes serializable writes from many threads and hands out [`Snapshot`]s that never
//! change and never abort.
//!
//! ```
//! use hubline_txn::{EdgeId, Graph, GraphOptions, Op};
//!
//! let graph = Graph::new(GraphOptions::directed())?;
//! graph.write(&[Op::insert_edge(("alice", "bob")).with("weight", 9.5)])?;
//!
//! let before = graph.snapshot();
//! graph.write(&[Op::delete_vertex("bob")])?;
//! assert!(before.edge(&EdgeId::new("alice", "bob")).is_some());
//! assert_eq!(graph.snapshot().edge_count(), 0);
//!
//! let mut transaction = graph.begin();
//! if transaction.vertex(&"bob".into()).is_none() {
//!     transaction.write(&[Op::put_vertex("bob").with_label("Account")])?;
//! }
//! transaction.commit()?;
//! # Ok::<(), hubline_txn::Error>(())
//! ```
#![forbid(unsafe_code)]

mod catalog;
mod collector;
mod counts;
#[doc(hidden)]
pub mod dense;
mod error;
mod graph;
mod index;
mod interactive;
mod journal;
mod load;
mod read;
mod sequencer;
mod stats;
mod write;

pub use error::{Error, ErrorKind};
pub use graph::Graph;
pub use hubline_model::*;
pub use interactive::Transaction;
#[doc(hidden)]
pub use journal::{Change, Journal};
pub use load::Load;
pub use read::Snapshot;
pub use stats::Stats;
