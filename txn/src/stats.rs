//! A graph's vital signs.

use std::time::Duration;

use hubline_model::{Revision, VertexKey};

use crate::state::State;

const HOTTEST: usize = 10;

/// Sizes, versions and latch contention of a graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The revision of the latest commit.
    pub revision: Revision,
    /// Vertices at that revision.
    pub vertices: u64,
    /// Edges at that revision.
    pub edges: u64,
    /// Open snapshots, those of interactive transactions included.
    pub open_snapshots: u64,
    /// For how long the oldest revision that is still read has been held open.
    pub oldest_snapshot_age: Option<Duration>,
    /// Version records: past states of a vertex, or of an edge at one of its ends.
    pub versions: u64,
    /// How often a thread found a vertex's latch taken.
    pub latch_waits: u64,
    /// The time that those threads waited.
    pub latch_wait_time: Duration,
    /// Up to ten vertices most waited for, hottest first, each with a lower bound of its waits.
    pub hottest: Vec<(VertexKey, u64)>,
}

impl Stats {
    pub(crate) fn of(core: &State) -> Self {
        let waits = core.table.waits();
        let hottest = waits.hottest.iter().filter_map(|&(id, count)| {
            // A key that a commit has only reserved is not to be shown.
            let vertex = core.table.try_read(id);
            vertex
                .is_none_or(|vertex| vertex.exists())
                .then(|| Some((core.keys.key(id)?, count)))?
        });
        let hottest = hottest.take(HOTTEST).collect();
        let (versions, sequencer) = (core.garbage.versions(), core.sequencer());
        Self {
            revision: sequencer.revision,
            vertices: sequencer.counts.vertices,
            edges: sequencer.counts.edges,
            open_snapshots: sequencer.open_count() as u64,
            oldest_snapshot_age: sequencer.oldest_opened().map(|since| since.elapsed()),
            versions,
            latch_waits: waits.count,
            latch_wait_time: waits.time,
            hottest,
        }
    }
}
