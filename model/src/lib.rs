//! The data model of Hubline: keys, values, operations and load batches.
//!
//! The engine, the file readers and the client all speak these types, so a row passes from a file
//! to a graph without being converted, and neither a reader nor a client links the engine.
//!
//! ```
//! use hubline_model::{EdgeId, Op, VertexKey};
//!
//! assert_eq!(VertexKey::from("7"), VertexKey::from(7));
//! let payment = EdgeId::new("alice", 7).of_type("PAID").ranked(1);
//! let transaction = [
//!     Op::require_vertex("alice").with("frozen", false),
//!     Op::insert_edge(payment).with("weight", 9.5),
//! ];
//! ```
#![forbid(unsafe_code)]

mod batch;
mod datum;
mod definition;
mod element;
mod expiry;
mod feed;
mod filter;
#[doc(hidden)]
pub mod identity;
mod key;
pub mod limits;
mod op;
mod schema;
pub mod time;
mod value;
mod watch;

pub use batch::{Batch, Column, Duplicates, EdgeBatch, Keys, LoadSummary, VertexBatch};
pub use datum::{Datum, Path};
pub use definition::{Definition, DefinitionChange, DefinitionKind, Subject};
pub use element::{DEFAULT_EDGE_TYPE, Direction, Edge, EdgeId, Properties, Vertex};
pub use expiry::{ExpiryRule, ExpiryTarget};
pub use feed::{ChangeFilter, CommitChanges, SchemaChange};
pub use filter::EdgeFilter;
pub use key::{KeyText, VertexKey};
pub use op::{Commit, EdgeAction, EdgeOp, Op, PropertyChanges, Revision, VertexAction, VertexOp};
pub use schema::{GraphOptions, IndexSpec, NameCount, PropertyCount, Schema};
pub use time::Temporal;
pub use value::{Value, ValueType};
pub use watch::WatchUpdate;

/// The name of a label, an edge type or a property.
pub type Name = std::sync::Arc<str>;
