//! openCypher on Hubline: queries on snapshots, and serializable statements that write.
//!
//! No query can overflow the stack, and each stage honours the deadline, the cancellation and the
//! memory limit of its [`QueryOptions`].
//!
//! A module uses only those above it in this table, and a test keeps it so.
//!
//! | module | job |
//! |---|---|
//! | `limits` | the fixed limits |
//! | `error` | why a query fails |
//! | `memory` | the memory that a query holds |
//! | `optimisations` | the switches with which tests turn each optimisation off |
//! | `plan_table` | a plan beside a result |
//! | `syntax` | text to a tree |
//! | `value` | the values of a running query |
//! | `view` | all that a query may ask of a graph; the deadline and cancellation |
//! | `procedures` | what CALL can call: a registry that the program around this crate fills |
//! | `program` | expressions and steps, as plain data |
//! | `eval` | an expression on one row; `check` folds constants with it, and `plan` tries conditions on a sample |
//! | `check` | a tree to checked clauses |
//! | `plan` | checked clauses to steps, without the values of parameters |
//! | `exec` | steps to rows |
//! | `definition` | CREATE and DROP for indexes and constraints |
//! | `predicate` | conditions on one edge, for kernels |
//! | `options` | what a caller decides about one run |
//! | `plans` | the plans that are kept of one statement |
//! | `prepared` | one statement, planned for one view |
//! | `standing` | a result that is kept current from changes, for the crate `hubline-watch` |
//! | `query` | the public face |
//! | `cache` | parsed statements by their text |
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

mod cache;
mod check;
mod definition;
mod error;
mod eval;
mod exec;
pub mod limits;
mod memory;
mod optimisations;
mod options;
mod plan;
mod plan_table;
mod plans;
mod predicate;
mod prepared;
mod procedures;
mod program;
mod query;
mod standing;
mod syntax;
mod value;
mod view;

pub use cache::QueryCache;
pub use check::{Notification, NotificationKind, function_names};
pub use error::{Error, ErrorClass, ErrorKind, Position};
pub use memory::SharedMemory;
pub use optimisations::{Optimisation, Optimisations};
pub use options::QueryOptions;
#[doc(hidden)]
pub use plan_table::{PlanSlot, PlanTable};
pub use predicate::EdgePredicate;
pub use prepared::Prepared;
pub use procedures::{FieldType, Invocation, Procedure, Procedures};
pub use query::{Query, QueryResult};
#[doc(hidden)]
pub use standing::{RowChanges, Standing, Step};
#[doc(hidden)]
pub use syntax::LOAD_CSV;
pub use view::Changes;
