//! Limits of the data model. The engine refuses what exceeds them, and names the limit.

/// Bytes in a string key.
pub const MAX_KEY_BYTES: usize = 4096;
/// Bytes in the name of a label, an edge type or a property.
pub const MAX_NAME_BYTES: usize = 1024;
/// Bytes in one property value, as counted by [`Value::size`](crate::Value::size).
pub const MAX_VALUE_BYTES: usize = 1 << 20;
/// Labels in one graph; also edge types, vertex properties and edge properties, each.
pub const MAX_NAMES: usize = 4096;
/// Operations in one transaction. A bulk load has no such limit.
pub const MAX_OPERATIONS: usize = 1_000_000;
/// Vertices in one graph.
pub const MAX_VERTICES: u32 = u32::MAX - 1;
/// Indexes and constraints in one graph.
pub const MAX_INDEXES: usize = 256;
/// Properties in one index or constraint.
pub const MAX_INDEXED_PROPERTIES: usize = 16;
/// Bytes in an idempotency key.
pub const MAX_IDEMPOTENCY_KEY_BYTES: usize = 128;
/// The idempotency keys that one graph remembers: those of its latest commits that had one. A commit counts once
/// more for every 16 edges that it appends.
pub const IDEMPOTENCY_KEYS: usize = 1_000_000;
