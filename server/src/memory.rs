//! The memory limit. The allocator does the counting, so a check is one load of a shared number.

use bytesize::ByteSize;
use hubline_model::{EdgeAction, Op, VertexAction};
use hubline_proto::v1;
use tonic::Code;

use crate::refusal::Refusal;

/// The limit on the memory of the process, and the allocator's part in it. The default measures
/// nothing and so refuses nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Memory {
    /// At this many bytes in use, growth is refused.
    pub limit: Option<u64>,
    /// The bytes in use. It is called for every write, so it must be cheap.
    pub in_use: fn() -> u64,
    /// Returns free memory to the operating system. It is called after much has been freed.
    pub release: fn(),
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            limit: None,
            in_use: || 0,
            release: || {},
        }
    }
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "the server is at its memory limit of {limit} (--memory-limit), with {in_use} in use{}; reads \
     and deletes still work",
    if needed.0 > 0 { format!(" and {needed} more needed") } else { String::new() }
)]
pub(crate) struct MemoryFull {
    limit: ByteSize,
    in_use: ByteSize,
    needed: ByteSize,
}

impl Refusal for MemoryFull {
    fn classify(&self) -> (Code, &'static str) {
        (Code::ResourceExhausted, "MEMORY_LIMIT")
    }
}

impl Memory {
    /// The bytes left below the limit, if there is one.
    pub(crate) fn headroom(&self) -> Option<u64> {
        Some(self.limit?.saturating_sub((self.in_use)()))
    }

    /// Refuses unless there is room for `bytes` more; with 0, unless there is any room.
    pub(crate) fn admit(&self, bytes: u64) -> Result<(), MemoryFull> {
        match self.limit.zip(self.headroom()) {
            Some((limit, headroom)) if headroom <= bytes => Err(MemoryFull {
                limit: ByteSize(limit),
                in_use: ByteSize((self.in_use)()),
                needed: ByteSize(bytes),
            }),
            _ => Ok(()),
        }
    }

    /// [`Self::admit`], as the decoder of operations calls it.
    pub(crate) fn admit_decoded(&self, bytes: u64) -> Result<(), v1::Error> {
        self.admit(bytes).map_err(|full| full.in_stream())
    }

    /// Refuses a transaction that can add something, if there is no room.
    pub(crate) fn admit_ops(&self, ops: &[Op]) -> Result<(), MemoryFull> {
        self.admit(0)
            .or_else(|full| if can_grow(ops) { Err(full) } else { Ok(()) })
    }
}

impl hubline_query::SharedMemory for Memory {
    fn grow_to(&self, bytes: usize) -> Result<usize, String> {
        // A query may hold this much even when the process is at its limit, so that reads go on.
        const STEP: usize = 16 << 20;
        if bytes > STEP {
            self.admit(0).map_err(|full| full.to_string())?;
        }
        Ok(STEP.max(bytes + (1 << 20)))
    }
}

/// Whether a transaction has anything but deletes and guards.
pub(crate) fn can_grow(ops: &[Op]) -> bool {
    !ops.iter().all(|op| match op {
        Op::Edge(op) => matches!(
            op.action,
            EdgeAction::Delete | EdgeAction::Require | EdgeAction::RequireAbsent
        ),
        Op::Vertex(op) => matches!(
            op.action,
            VertexAction::Delete | VertexAction::Require | VertexAction::RequireAbsent
        ),
        _ => false,
    })
}
