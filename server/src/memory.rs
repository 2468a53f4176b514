//! The memory limit, which transactions it can refuse, and giving free memory back.

use std::{
    cell::Cell,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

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

/// The resident memory of the process, which is known on Linux alone.
pub(crate) fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.strip_suffix("kB")?.trim().parse::<u64>().ok()? << 10)
}

/// How often all threads have been asked to release, and how they are to. Like the allocator, this
/// is the same for every server of a process.
static RELEASES: AtomicU64 = AtomicU64::new(0);
static RELEASE: OnceLock<fn()> = OnceLock::new();

impl Memory {
    /// Releases free memory on this thread, and has the threads of blocking work do so after their
    /// next task. The allocator keeps pages for each thread that no other can return.
    pub(crate) fn release_on_all_threads(&self) {
        RELEASE.get_or_init(|| self.release);
        RELEASES.fetch_add(1, Relaxed);
        (self.release)();
    }
}

/// This thread's part in [`Memory::release_on_all_threads`].
pub(crate) fn release_if_asked() {
    thread_local!(static SEEN: Cell<u64> = const { Cell::new(0) });

    let asked = RELEASES.load(Relaxed);
    if SEEN.replace(asked) != asked
        && let Some(release) = RELEASE.get()
    {
        release();
    }
}
