//! The Hubline server: services, leases, limits, access and metrics. It has no graph logic.
//!
//! `admission` holds the rules that do not depend on a protocol: tokens, limits, the account of
//! memory and deadlines. `grpc` applies them to each request, which then reaches its service with
//! a `Call`. `bolt` does the same for Neo4j's drivers. Three rules hold for all protocols:
//!
//! - Whatever may wait for a latch or compute for long runs off the tokio workers.
//! - Nothing is sent, not even a rejection, before the state that it reveals is durable.
//! - A client that stops reading holds no latch and only a few messages.
//!
//! ```
//! use hubline_server::{Config, Database, Server};
//!
//! # #[tokio::main] async fn main() -> Result<(), hubline_server::StartError> {
//! let server = Server::start(Database::in_memory(), Config::default()).await?;
//! println!("listening on {}", server.address());
//! server.stop().await;
//! # Ok(())
//! # }
//! ```
#![forbid(unsafe_code)]

mod admission;
mod bolt;
mod brief;
mod call;
mod changes;
mod cluster;
mod config;
mod expiry;
mod following;
mod grpc;
mod http;
mod jobs;
mod leases;
mod memory;
mod metrics;
mod procedures;
mod refusal;
mod reply_stream;
mod server;
mod services;
mod staged;
mod state;
mod statement;
mod upkeep;
mod watches;

pub use admission::{TokenError, Tokens};
#[doc(hidden)]
pub use cluster::NodeNetwork;
pub use config::{Config, Limits, Tls};
pub use hubline_durability::Database;
pub use jobs::JobLimits;
pub use memory::Memory;
pub use server::{Server, StartError};
