//! Puts the rows of a commit into their sets, once its revision is drawn.
//!
//! Vertices are written in ascending order and released as they are done. The next commit latches
//! in the same order, so it can follow close behind.

use std::mem;

use hubline_model::Value;
use hubline_storage::{
    PropertyId, Recorder, SEEK_GROUP, SetBuilder, Sizing, WriteGuard, seek_targets,
};

use super::{Edit, Latched, rows::Row};
use crate::graph::Core;

/// From this many rows for one set on, they are merged into it rather than written one by one.
const MERGE_FROM: usize = 16;
/// About this many rows are written before their vertices are released.
const TASK: usize = if cfg!(feature = "model-check") {
    2
} else {
    512
};
/// How many rows ahead their blocks are fetched.
const LEAD: usize = 8;
/// Further ahead, the pages of this many blocks are touched together.
const TOUCHED: usize = 16;

type RowEdit<'e> = Edit<&'e [(PropertyId, Value)]>;

/// The rows of some consecutive latched vertices.
struct Task<'a> {
    vertices: Latched<'a>,
    /// The slot of the first.
    first: usize,
    rows: &'a [Row],
}

impl Core {
    /// Writes sorted rows, creating their vertices where an edge needs them, and releases the latches.
    pub(super) fn write_rows<'e>(
        &self,
        mut latched: Latched<'_>,
        mut rows: &[Row],
        edit_of: impl Fn(&Row) -> RowEdit<'e> + Sync,
        recorder: &Option<Recorder>,
    ) {
        let write = |mut task: Task<'_>| {
            let mut recorder = recorder.as_ref().map(|of| Recorder::new(of.after));
            // A vertex with enough rows to merge has two of them side by side in this sample.
            let sample = task.rows.iter().step_by(MERGE_FROM / 2);
            let left = (sample.clone().zip(sample.skip(1)))
                .any(|(a, b)| a.slot() == b.slot())
                .then(|| task.merge_many(self.table.sizing(), &edit_of, &mut recorder));
            let rows = left.as_deref().unwrap_or(task.rows);
            task.write(rows, &edit_of, &mut recorder);
            recorder.inspect(|recorder| self.collector.adopt(recorder));
        };
        if rows.len() <= TASK {
            return write(Task {
                vertices: latched,
                first: 0,
                rows,
            });
        }
        let (mut guards, mut tasks) = (mem::take(latched.guards()).into_iter(), Vec::new());
        let mut first = 0;
        while !rows.is_empty() {
            let rows = Row::take_vertices(&mut rows, TASK);
            let end = rows[rows.len() - 1].slot() + 1;
            let vertices = Latched::of(self, guards.by_ref().take(end - first).collect());
            tasks.push(Task {
                vertices,
                first,
                rows,
            });
            first = end;
        }
        guards.for_each(|guard| self.release(guard));
        self.share(tasks, write);
    }
}

impl Task<'_> {
    /// Records, towers and blocks each get a short loop of their own, in which their misses overlap.
    #[inline(never)]
    fn write<'e>(
        &mut self,
        rows: &[Row],
        edit_of: impl Fn(&Row) -> RowEdit<'e>,
        recorder: &mut Option<Recorder>,
    ) {
        let (vertices, first) = (&mut self.vertices.guards()[..], self.first);
        (rows.iter()).for_each(|row| vertices[row.slot() - first].prefetch(row.set.side));
        let mut targets = Vec::with_capacity(rows.len().next_multiple_of(SEEK_GROUP));
        for rows in rows.chunks(SEEK_GROUP) {
            targets.extend_from_slice(&seek_targets(rows.len(), |at| {
                let row = &rows[at];
                (&*vertices[row.slot() - first], row.set, row.key())
            }));
        }
        (targets.iter().take(LEAD)).for_each(|target| target.fetch());
        for (at, (row, target)) in rows.iter().zip(&targets).enumerate() {
            if at.is_multiple_of(TOUCHED) {
                let later = targets[..rows.len()]
                    .iter()
                    .skip(at + TOUCHED)
                    .take(TOUCHED);
                later.for_each(|target| target.touch());
            }
            if let Some(later) = targets.get(at + LEAD) {
                later.fetch();
            }
            let (vertex, Edit { before, after }) =
                (&mut vertices[row.slot() - first], edit_of(row));
            if after.is_some() {
                vertex.create(recorder);
            }
            vertex.write_row((row.set, row.key(), target.spot), before, after, recorder);
        }
    }

    /// Merges in the rows of sets that get many, and returns the other rows.
    fn merge_many<'e>(
        &mut self,
        sizing: Sizing,
        edit_of: &dyn Fn(&Row) -> RowEdit<'e>,
        recorder: &mut Option<Recorder>,
    ) -> Vec<Row> {
        let mut left = Vec::with_capacity(self.rows.len());
        for own in self.rows.chunk_by(|a, b| a.slot() == b.slot()) {
            let vertex = &mut self.vertices.guards()[own[0].slot() - self.first];
            let is_many = |vertex: &WriteGuard<'_>, rows: &[Row], of: &Row| {
                rows.len() >= MERGE_FROM && rows.len() >= vertex.set(of.set).len() / 4
            };
            if !own.iter().any(|row| is_many(vertex, own, row)) {
                left.extend_from_slice(own);
                continue;
            }
            let mut own = own.to_vec();
            own.sort_unstable_by_key(|row| (row.set, row.key()));
            for own in own.chunk_by(|a, b| a.set == b.set) {
                let deletes = || own.iter().any(|row| edit_of(row).after.is_none());
                if !is_many(vertex, own, &own[0]) || deletes() {
                    left.extend_from_slice(own);
                    continue;
                }
                let mut new = SetBuilder::new(sizing);
                (own.iter())
                    .for_each(|row| new.push(row.key(), edit_of(row).after.unwrap_or_default()));
                vertex.create(recorder);
                vertex.merge_rows(own[0].set, new.finish(), recorder);
            }
        }
        left
    }
}
