//! A set of named graphs that survives crashes: the log, checkpoints, recovery and backups.
//!
//! ```
//! use hubline_durability::{Database, Options};
//! use hubline_txn::{GraphOptions, Op};
//!
//! # let directory = tempfile::tempdir()?;
//! let database = Database::open(&directory, Options::default())?;
//! let payments = database.get_or_create("payments", GraphOptions::directed())?;
//! payments.write(&[Op::insert_edge(("alice", "bob"))])?; // on disk when this returns
//! database.close()?;
//!
//! let database = Database::open(&directory, Options::default())?;
//! assert_eq!(database.get("payments")?.snapshot()?.edge_count(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The engine commits in memory first and lets go of its latches, so for a moment it holds what a
//! crash would take back. A [`StoredGraph`] hides that moment: whatever it returns, be it a commit,
//! a rejection or a snapshot, it returns only when every commit that it depends on is durable.
#![forbid(unsafe_code)]

mod backup;
mod checkpoint;
mod database;
mod directory;
mod disk;
mod error;
mod expiry;
mod feed;
mod format;
mod graph;
mod log;
mod name;
mod options;
mod recovery;
#[doc(hidden)]
pub mod replica;
mod salvage;
mod store;
#[cfg(test)]
mod tests;
mod upgrade;
mod watermark;

pub use backup::{Backup, GraphSummary};
pub use database::Database;
#[doc(hidden)]
pub use disk::remove_unfinished;
pub use error::Error;
pub use feed::{Arrival, Changes, FeedStart};
#[doc(hidden)]
pub use feed::{Entries, Run};
#[doc(hidden)]
pub use format::entry::{EdgeEntry, Entry, VertexEntry};
pub use graph::{StoredGraph, Transaction};
pub use name::{MAX_GRAPH_NAME_BYTES, MAX_GRAPHS, validate_name};
pub use options::{Metrics, Options, Retention, SyncPolicy};
pub use salvage::{Salvaged, salvage};
pub use watermark::Wait;
