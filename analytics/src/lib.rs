//! Parallel graph algorithms on Hubline snapshots.
//!
//! A [`Request`] names an [`Algorithm`], its settings and the [`Selection`] to run on. [`run`]
//! answers it from one snapshot while writes go on. Kernels see one link per pair of vertices,
//! and no result depends on the order of past writes or on the number of threads (floats: to
//! rounding).
//!
//! ```
//! use hubline_analytics::{Algorithm, Request, Score, run};
//! use hubline_txn::{Graph, GraphOptions, Op};
//!
//! let graph = Graph::new(GraphOptions::directed())?;
//! graph.write(&[Op::insert_edge(("a", "b")), Op::insert_edge(("b", "c"))])?;
//!
//! let hops = run(graph.snapshot(), &Request::new(Algorithm::Bfs).source("a"))?.sorted();
//! assert_eq!(hops.rows().last(), Some(("c".into(), Some(Score::Count(2)))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod algorithm;
mod analysis;
mod control;
mod dispatch;
mod error;
mod float_sum;
mod kernels;
mod list_graph;
mod memory;
mod parallel;
mod request;
mod run;
mod selection;
mod static_graph;
mod view;
mod write_back;

pub use algorithm::{Algorithm, Setting};
pub use analysis::{Analysis, Score};
pub use control::{Control, Progress};
pub use error::{Error, ErrorKind};
#[doc(hidden)]
pub use list_graph::ListGraph;
#[doc(hidden)]
pub use memory::{Cached, SharedMemory};
pub use request::Request;
pub use run::{Packing, RunOptions, run, run_with};
pub use selection::{Condition, Selection};
#[doc(hidden)]
pub use static_graph::StaticGraph;
