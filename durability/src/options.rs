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
    /// How much of the log each graph keeps for its change feed once a checkpoint covers it.
    pub feed: Retention,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sync: SyncPolicy::Always,
            checkpoint_log_bytes: 256 << 20,
            feed: Retention::ON_DISK,
        }
    }
}

/// How far back a graph's change feed reaches. A commit goes once it is too old, or once the commits
/// after it fill the size. Commits go a file at a time, and a log that recovery needs always stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Retention {
    /// The size, in bytes of log.
    pub bytes: u64,
    /// The age.
    pub age: Duration,
}

impl Retention {
    /// The default for a data directory.
    pub const ON_DISK: Self = Self {
        bytes: 256 << 20,
        age: Duration::from_hours(24),
    };
    /// The default for a database in memory.
    pub const IN_MEMORY: Self = Self {
        bytes: 64 << 20,
        ..Self::ON_DISK
    };

    /// Whether a commit of this `time` is beyond the age. Both are in microseconds since 1970.
    pub(crate) fn is_too_old(self, time: u64, now: u64) -> bool {
        u128::from(now.saturating_sub(time)) > self.age.as_micros()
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
