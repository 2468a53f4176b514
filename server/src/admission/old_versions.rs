//! Ending the oldest snapshots before the versions that they keep alive fill the memory.
//!
//! A graph counts its versions but not their bytes, so a snapshot is judged by what has happened
//! since it was first seen. It is to blame if the graph has shrunk, or if memory has grown and the
//! versions are more than insertions explain. A snapshot of a graph that is only being filled holds
//! little, and stays readable at the limit.

use std::{collections::HashMap, sync::atomic::Ordering::Relaxed};

use hubline_durability::Database;
use hubline_model::Revision;
use hubline_txn::Stats;

use super::{Account, Denied};

/// About the size of a version that holds no properties.
const VERSION_BYTES: u64 = 48;

/// The rounds of upkeep within which the versions of an ended snapshot are expected to be freed.
const COLLECTING_ROUNDS: u32 = 20;

/// A graph and the server's memory at one moment.
#[derive(Clone, Copy)]
struct Level {
    /// Vertices and ends of edges. Inserting one makes one version.
    elements: u64,
    versions: u64,
    data_bytes: u64,
}

impl Level {
    fn of(stats: &Stats, data_bytes: u64) -> Self {
        Self {
            elements: stats.vertices + 2 * stats.edges,
            versions: stats.versions,
            data_bytes,
        }
    }

    /// Whether a snapshot that was opened at the level `then` probably holds much memory.
    fn blames(self, then: Self, limit: u64) -> bool {
        let inserted = self.elements.saturating_sub(then.elements);
        let has_grown = self.data_bytes > then.data_bytes + limit / 16;
        let has_replaced = self.versions > inserted + inserted / 2;
        let are_many = self.versions * VERSION_BYTES > limit / 16;
        self.versions > 0
            && (self.elements < then.elements || (has_grown && (has_replaced || are_many)))
    }
}

#[derive(Default)]
pub(crate) struct OldVersions {
    /// For each graph and each revision of it that is read, the level when that was first seen.
    first_seen: HashMap<String, HashMap<Revision, Level>>,
    /// For how many more rounds writes may pass the limit, in the hope of memory being freed.
    rounds_left: u32,
}

impl OldVersions {
    /// Looks at every snapshot, and near the limit ends the older half of those that are to blame.
    pub(crate) fn check(&mut self, account: &Account, database: &Database) {
        let Some(limit) = account.limit() else { return };
        let (holders, data_bytes) = (account.holders(), account.data_bytes());
        let mut readers: HashMap<&str, Vec<_>> = HashMap::new();
        for holder in holders.iter().filter(|holder| holder.end_cause().is_none()) {
            for (graph, revision) in holder.snapshots.get().into_iter().flatten() {
                readers.entry(graph).or_default().push((*revision, holder));
            }
        }
        let is_near_limit = data_bytes >= limit / 8 * 7;
        let mut seen_before = std::mem::take(&mut self.first_seen);
        let mut any_to_blame = false;
        for (name, readers) in readers {
            let Ok(graph) = database.get(name) else {
                // The graph has been dropped, and they keep all of it alive.
                if is_near_limit {
                    readers
                        .iter()
                        .for_each(|(_, holder)| holder.end(Denied::OldVersions));
                }
                continue;
            };
            let stats = graph.engine().stats();
            let now = Level::of(&stats, data_bytes);
            let before = seen_before.remove(name).unwrap_or_default();
            let level = |revision| (revision, before.get(&revision).copied().unwrap_or(now));
            let seen: HashMap<_, _> = readers.iter().map(|reader| level(reader.0)).collect();
            let mut blamed: Vec<Revision> = (seen.iter())
                .filter(|(revision, then)| **revision < stats.revision && now.blames(**then, limit))
                .map(|(revision, _)| *revision)
                .collect();
            self.first_seen.insert(name.to_owned(), seen);
            any_to_blame |= !blamed.is_empty();
            if blamed.is_empty() || !is_near_limit {
                continue;
            }
            blamed.sort_unstable();
            let newest = blamed[(blamed.len() - 1) / 2];
            for (_, holder) in readers.iter().filter(|reader| reader.0 <= newest) {
                holder.end(Denied::OldVersions);
            }
            let (revision, versions) = (newest.0, stats.versions);
            tracing::warn!(
                graph = name,
                revision,
                versions,
                "ended old snapshots to free memory"
            );
        }
        self.rounds_left = match any_to_blame {
            true => COLLECTING_ROUNDS,
            false => self.rounds_left.saturating_sub(1),
        };
        (account.has_old_versions).store(self.rounds_left > 0, Relaxed);
    }
}
