//! Writes the edges of a commit: its rows grouped by vertex, sorted, and merged into their sets.

use std::sync::LazyLock;

use hubline_storage::{DenseId, Props, Recorder, RowKey, SetBuilder, SetId, WriteGuard};
use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

use super::{EdgeKey, Edit, Latched, look_ahead::fetch_ahead};
use crate::graph::Core;

/// From this many rows for one set on, they are merged into it rather than written one by one.
const MERGE_FROM: usize = 16;
/// Vertices or edges in one parallel task.
pub(super) const TASK: usize = 512;

/// Threads that help a large commit, so that it holds its latches for less time. They never wait
/// for a latch; those of the shared pool may all be waiting for this very commit.
static HELPERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let pool = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
    pool.thread_name(|_| "hubline-write".into()).build().ok()
});

/// Maps the tasks in order: on the helpers, if there are enough tasks to be worth it.
pub(super) fn run_tasks<T: Send, R: Send>(
    tasks: Vec<T>,
    work: impl Fn(T) -> R + Send + Sync,
) -> Vec<R> {
    match (tasks.len() >= 4).then(|| HELPERS.as_ref()).flatten() {
        Some(pool) => pool.install(|| tasks.into_par_iter().with_max_len(1).map(work).collect()),
        None => tasks.into_iter().map(work).collect(),
    }
}

/// One end of one of a commit's edges.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub vertex: DenseId,
    pub set: SetId,
    neighbor: DenseId,
    /// The index of the edge within the commit.
    pub edge: u32,
    rank: u64,
}

impl Row {
    /// The rows of the edges, in order.
    pub fn sorted(edges: impl ExactSizeIterator<Item = EdgeKey>, directed: bool) -> Vec<Self> {
        let mut rows = Vec::with_capacity(2 * edges.len());
        for (key, edge) in edges.zip(0..) {
            rows.extend(
                key.ends(directed)
                    .map(|(vertex, set, (neighbor, rank))| Self {
                        vertex,
                        set,
                        neighbor,
                        edge,
                        rank,
                    }),
            );
        }
        rows.sort_unstable_by_key(Self::place);
        rows
    }

    /// What orders and identifies the row, in two numbers that compare quickly.
    #[inline]
    pub fn place(&self) -> (u128, u64) {
        let set = u32::from(self.set.edge_type.0) << 1 | self.set.side as u32;
        (
            u128::from(self.vertex) << 64 | u128::from(set) << 32 | u128::from(self.neighbor),
            self.rank,
        )
    }

    #[inline]
    pub fn key(&self) -> RowKey {
        (self.neighbor, self.rank)
    }
}

/// The index of each row's vertex among ascending guards.
pub(super) fn slots(vertices: &[WriteGuard<'_>], rows: &[Row]) -> Vec<usize> {
    let mut slot = 0;
    let advance = |row: &Row| {
        slot += vertices[slot..]
            .iter()
            .position(|vertex| vertex.id() == row.vertex)
            .expect("the row is latched");
        slot
    };
    rows.iter().map(advance).collect()
}

/// Announces the sets that the rows go to. This comes before the revision is drawn.
pub(super) fn announce(latched: &mut Latched<'_>, rows: &[Row]) {
    let vertices = latched.guards();
    for (row, slot) in rows.iter().zip(slots(vertices, rows)) {
        vertices[slot].announce_edges(row.set);
    }
}

impl Core {
    /// Writes sorted rows, creating their vertices where an edge needs them.
    pub(super) fn write_rows(
        &self,
        latched: &mut Latched<'_>,
        mut rows: &[Row],
        edits: &[Edit<Props>],
        recorder: &Option<Recorder>,
    ) {
        let tasks = latched.guards().chunks_mut(TASK).map(|vertices| {
            let own;
            let last = vertices[vertices.len() - 1].id();
            (own, rows) = rows.split_at(rows.partition_point(|row| row.vertex <= last));
            (vertices, own)
        });
        run_tasks(tasks.collect(), |(vertices, rows)| {
            let mut recorder = recorder
                .as_ref()
                .map(|recorder| Recorder::new(recorder.after));
            let (slots, mut at) = (slots(vertices, rows), 0);
            for group in rows.chunk_by(|a, b| (a.vertex, a.set) == (b.vertex, b.set)) {
                for at in at..at + group.len() {
                    fetch_ahead(at, rows.len(), |next, link| {
                        vertices[slots[next]].prefetch_row(rows[next].set, rows[next].key(), link)
                    });
                }
                self.write_set(&mut vertices[slots[at]], group, edits, &mut recorder);
                at += group.len();
            }
            recorder.inspect(|recorder| self.collector.adopt(recorder));
        });
    }

    #[inline]
    fn write_set(
        &self,
        vertex: &mut WriteGuard<'_>,
        rows: &[Row],
        edits: &[Edit<Props>],
        recorder: &mut Option<Recorder>,
    ) {
        let set = rows[0].set;
        let edited = || {
            rows.iter()
                .map(|row| (row.key(), &edits[row.edge as usize]))
        };
        if edited().any(|(_, edit)| edit.after.is_some()) {
            vertex.create(recorder);
        }
        let many = rows.len() >= MERGE_FROM && rows.len() >= vertex.set(set).len() / 4;
        if many && edited().all(|(_, edit)| edit.after.is_some()) {
            let mut new = SetBuilder::new(self.table.sizing());
            edited()
                .for_each(|(key, edit)| new.push(key, edit.after.as_deref().unwrap_or_default()));
            return vertex.merge_rows(set, new.finish(), recorder);
        }
        for (key, edit) in edited() {
            vertex.write_row(
                set,
                key,
                edit.before.as_deref(),
                edit.after.as_deref(),
                recorder,
            );
        }
    }
}
