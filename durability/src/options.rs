//! How a database uses its disk.

use std::time::Duration;

/// When the log is synced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncPolicy {
    /// A commit is acknowledged after its sync. No crash loses it.
    #[default]
    Always,
    /// A commit is acknowledged once the operating system has it, and synced within this time.
    /// A crash of the process loses nothing; a crash of the machine loses the unsynced commits.
    Interval(Duration),
}

/// The options of [`Database::open`](crate::Database::open). They may differ from run to run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// When the log is synced.
    pub sync: SyncPolicy,
    /// A graph is checkpointed when its log has grown by this many bytes, or by the size of its
    /// last checkpoint if that is more. The default is 256 MiB.
    pub checkpoint_log_bytes: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sync: SyncPolicy::Always,
            checkpoint_log_bytes: 256 << 20,
        }
    }
}

/// What a database has done on its disk since it was opened.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metrics {
    /// Syncs of a log.
    pub syncs: u64,
    /// The time that those syncs took.
    pub sync_time: Duration,
    /// Bytes written to logs.
    pub log_bytes: u64,
    /// Checkpoints written.
    pub checkpoints: u64,
    /// Checkpoints that could not be written.
    pub checkpoint_failures: u64,
}
