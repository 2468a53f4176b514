//! One node of a cluster: Raft, from the crate openraft, on the storage of `hubline-durability`.
//!
//! ```text
//! Node ── forming    finds the other nodes, founds the cluster, and notices a node that does not belong
//!      ├─ reign      while the node leads, proposes what its graphs commit
//!      ├─ upkeep     checkpoints, trims the log, and promotes nodes that have caught up
//!      └─ openraft ── log_store, state_machine ── Replica
//!                  └─ peer ── wire ── answer, on another node
//! ```
//!
//! This is the interface between Hubline's own crates. It can change in any release.
#![forbid(unsafe_code)]

mod answer;
mod error;
mod forming;
mod handshake;
mod host;
mod log_store;
mod members;
mod node;
mod peer;
mod reads;
mod reign;
mod state_machine;
mod status;
#[cfg(test)]
mod tests;
mod types;
mod upkeep;
mod wire;

pub use error::Error;
pub use handshake::OPENING;
pub use host::{Host, Stream};
pub use node::{Node, Settings};
pub use status::{MemberStatus, Role, Status};
pub use types::Member;
