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

// Each module uses only those before it, which the test `floors` keeps so.
mod error;

mod state;

mod effect;

mod check;

mod commit;

mod schedule;

mod read;

mod interactive;

mod stats;

mod graph;

#[doc(hidden)]
pub mod dense;

#[doc(hidden)]
pub use effect::{Change, Journal};
pub use error::{Error, ErrorKind};
pub use graph::Graph;
pub use hubline_model::*;
#[doc(hidden)]
pub use interactive::Priority;
pub use interactive::Transaction;
pub use read::Snapshot;
pub use schedule::load::Load;
pub use stats::Stats;
