//! Pattern queries on Hubline snapshots, in a read-only subset of openCypher.
//!
//! A query passes through `syntax` (text to tree), `check` (names and meaning), `plan` (steps) and
//! `exec` (rows). No query can overflow the stack, and each stage honours the deadline, the
//! cancellation and the memory limit of its [`QueryOptions`].
//!
//! ```
//! use hubline_query::{Query, QueryOptions};
//! use hubline_txn::{Datum, Graph, GraphOptions, Op};
//!
//! let graph = Graph::new(GraphOptions::directed())?;
//! graph.write(&[Op::insert_edge(("ann", "bob")), Op::insert_edge(("bob", "cy"))])?;
//!
//! let query = Query::parse("MATCH (a)-[*2]->(b) WHERE key(a) = $start RETURN key(b)")?;
//! let options = QueryOptions::default().with_parameter("start", "ann");
//! assert_eq!(query.execute(&graph.snapshot(), &options)?.rows, [[Datum::from("cy")]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod check;
mod error;
mod eval;
mod exec;
pub mod limits;
mod memory;
mod plan;
mod predicate;
mod query;
mod syntax;
mod value;

pub use error::{Error, ErrorKind, Position};
pub use memory::SharedMemory;
pub use predicate::EdgePredicate;
pub use query::{Prepared, Query, QueryOptions, QueryResult};
