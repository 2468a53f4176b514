//! The request headers that say how a call is to be served. `cluster.proto` and `writes.proto` explain them.

/// Its value is `GRAPH=REVISION`.
pub const MIN_REVISION: &str = "hubline-min-revision";
/// Its value is [`LINEARIZABLE`] or [`LEADER`]. It may be given twice.
pub const READ: &str = "hubline-read";
/// The call sees every commit that any node has acknowledged.
pub const LINEARIZABLE: &str = "linearizable";
/// The call is only for a node that takes writes.
pub const LEADER: &str = "leader";
/// Makes the repeat of a `Write` harmless.
pub const IDEMPOTENCY_KEY: &str = "hubline-idempotency-key";
