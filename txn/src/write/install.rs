//! Puts the rows of a commit into their sets, once its revision is drawn.
//!
//! Vertices are written in ascending order and released as they are done. The next commit latches
//! in the same order, so it can follow close behind.

use std::mem;

use hubline_storage::{Props, Recorder, SEEK_GROUP, SetBuilder, WriteGuard, seek_targets};

use super::{
    Edit, Latched,
    rows::{Row, with_slots},
};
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
const LEAD: usize = 4;

impl Core {
    /// Writes sorted rows, creating their vertices where an edge needs them, and releases the latches.
    pub(super) fn write_rows<'e>(
        &self,
        mut latched: Latched<'_>,
        mut rows: &[Row],
        edit_of: impl Fn(&Row) -> &'e Edit<Props> + Sync,
        recorder: &Option<Recorder>,
    ) {
        let write = |(mut vertices, rows): (Latched<'_>, &[Row])| {
            let mut recorder = recorder.as_ref().map(|of| Recorder::new(of.after));
            self.write_task(vertices.guards(), rows, &edit_of, &mut recorder);
            recorder.inspect(|recorder| self.collector.adopt(recorder));
        };
        if rows.len() <= TASK {
            return write((latched, rows));
        }
        let (mut guards, mut tasks) = (mem::take(latched.guards()).into_iter(), Vec::new());
        while !rows.is_empty() {
            let own = Row::take_vertices(&mut rows, TASK);
            let last = own[own.len() - 1].vertex;
            let count = guards.as_slice().partition_point(|it| it.id() <= last);
            tasks.push((
                Latched::of(self, guards.by_ref().take(count).collect()),
                own,
            ));
        }
        guards.for_each(|guard| self.release(guard));
        self.share(tasks, write);
    }

    fn write_task<'e>(
        &self,
        vertices: &mut [WriteGuard<'_>],
        rows: &[Row],
        edit_of: impl Fn(&Row) -> &'e Edit<Props>,
        recorder: &mut Option<Recorder>,
    ) {
        let mut rows = with_slots(vertices, rows);
        if (rows.windows(MERGE_FROM)).any(|rows| rows[0].0 == rows[MERGE_FROM - 1].0) {
            rows = self.merge_many(vertices, rows, &edit_of, recorder);
        }
        // Three steps are under way at once: records, towers and blocks are each fetched ahead.

        let mut targets = Vec::with_capacity(rows.len() + SEEK_GROUP);
        for (at, &(slot, row)) in rows.iter().enumerate() {
            if targets.len() < rows.len().min(at + LEAD + 1) {
                let next = &rows[targets.len()..];
                targets.extend(seek_targets(next.len(), |at| {
                    let (slot, row) = next[at];
                    (&*vertices[slot], row.set, row.key())
                }));
                if at == 0 {
                    targets[..LEAD].iter().for_each(|target| target.fetch());
                }
            }
            if let Some(&(slot, row)) = rows.get(at + LEAD + SEEK_GROUP) {
                vertices[slot].prefetch(row.set.side);
            }
            if let Some(target) = targets.get(at + LEAD) {
                target.fetch();
            }
            let (vertex, Edit { before, after }) = (&mut vertices[slot], edit_of(row));
            if after.is_some() {
                vertex.create(recorder);
            }
            let place = (row.set, row.key(), targets[at].spot);
            vertex.write_row(place, before.as_deref(), after.as_deref(), recorder);
        }
    }

    /// Merges in the rows of sets that get many, and returns the other rows.
    fn merge_many<'r, 'e>(
        &self,
        vertices: &mut [WriteGuard<'_>],
        mut rows: Vec<(usize, &'r Row)>,
        edit_of: &dyn Fn(&Row) -> &'e Edit<Props>,
        recorder: &mut Option<Recorder>,
    ) -> Vec<(usize, &'r Row)> {
        let mut left = Vec::with_capacity(rows.len());
        for own in rows.chunk_by_mut(|a, b| a.0 == b.0) {
            let vertex = &mut vertices[own[0].0];
            let is_many = |vertex: &WriteGuard<'_>, rows: &[(usize, &Row)], of: &Row| {
                rows.len() >= MERGE_FROM && rows.len() >= vertex.set(of.set).len() / 4
            };
            if !own.iter().any(|(_, row)| is_many(vertex, own, row)) {
                left.extend_from_slice(own);
                continue;
            }
            own.sort_unstable_by_key(|(_, row)| (row.set, row.key()));
            for own in own.chunk_by(|a, b| a.1.set == b.1.set) {
                let deletes = || own.iter().any(|(_, row)| edit_of(row).after.is_none());
                if !is_many(vertex, own, own[0].1) || deletes() {
                    left.extend_from_slice(own);
                    continue;
                }
                let mut new = SetBuilder::new(self.table.sizing());
                for (_, row) in own {
                    new.push(row.key(), edit_of(row).after.as_deref().unwrap_or_default());
                }
                vertex.create(recorder);
                vertex.merge_rows(own[0].1.set, new.finish(), recorder);
            }
        }
        left
    }
}
