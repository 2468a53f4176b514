//! The memory limit, and which transactions it can refuse.

use hubline_model::{EdgeAction, Op, VertexAction};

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
