//! Standing queries: the result of a query, kept current as a graph changes.
//!
//! A [`Watch`] holds the snapshot that its result is at. To move on, it takes a new one, reads from the
//! change feed what was committed in between, and has the query engine work out the rows that differ. None
//! of that happens on the way of a commit, and a watch that has fallen behind takes one longer step.
//!
//! ```
//! use hubline_durability::Database;
//! use hubline_txn::{Datum, GraphOptions, Op};
//! use hubline_watch::{Watch, WatchOptions};
//!
//! let graph = Database::in_memory().create("payments", GraphOptions::directed())?;
//! graph.write(&[Op::insert_edge(("ann", "bob"))])?;
//! let text = "MATCH (a)-->(b)-->(a) WHERE key(a) < key(b) RETURN key(a), key(b)";
//! let (mut watch, first) = Watch::start(&graph, text, WatchOptions::default())?;
//! assert!(first.added.is_empty());
//!
//! graph.write(&[Op::insert_edge(("bob", "ann"))])?;
//! watch.arrival().block()?;
//! assert_eq!(watch.advance()?.added, [[Datum::from("ann"), Datum::from("bob")]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod bag;
mod error;
mod past;
mod watch;

pub use error::Error;
pub use watch::{Watch, WatchOptions};
