//! Puts the sorted rows of a large commit into their sets.
//!
//! Vertices are written in ascending order and released as they are done. The next commit latches
//! in the same order, so it can follow close behind.

use hubline_model::Revision;
use hubline_storage::{
    Aspect, Recorder, RowChange, SEEK_GROUP, SetBuilder, Sizing, WriteGuard, seek_targets,
};

use super::{Core, Latches, MarkedRows, Row, rows::Kind, sharing};
use crate::effect::EffectSlice;

/// From this many rows for one set on, they may be written together rather than one by one.
const MANY: usize = 16;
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

/// What the rows of one commit share.
pub(super) struct Writing<'e> {
    pub effects: EffectSlice<'e>,
    /// The newest open snapshot.
    pub after: Option<Revision>,
    pub stamp: Option<Revision>,
    /// Whether the effects come from a log, so that a row to insert may be there already.
    pub distrusts: bool,
}

/// Writes the rows on all cores that are free, and releases the latches.
pub(super) fn write_shared<'a>(
    core: &'a Core,
    latches: &mut Latches<'a>,
    rows: &MarkedRows,
    writing: &Writing<'_>,
) {
    let write = |vertices: &mut Latches<'_>, first: usize, rows: &[Row]| {
        let mut recorder = writing.after.map(Recorder::new);
        let as_checked = writing.write(
            vertices.guards_mut(),
            first,
            rows,
            core.table.sizing(),
            &mut recorder,
        );
        assert!(as_checked, "a latched edge stays as it was checked");
        vertices.release();
        recorder.inspect(|recorder| core.garbage.adopt(recorder));
    };
    let mut rest = &rows.0[..];
    if rest.len() <= TASK {
        return write(latches, 0, rest);
    }
    let (mut guards, mut tasks, mut first) = (latches.take().into_iter(), Vec::new(), 0);
    while !rest.is_empty() {
        let rows = Row::take_vertices(&mut rest, TASK);
        let end = rows[rows.len() - 1].slot() + 1;
        tasks.push((
            Latches::of(core, guards.by_ref().take(end - first).collect()),
            first,
            rows,
        ));
        first = end;
    }
    drop(Latches::of(core, guards.collect()));
    sharing::share(core, tasks, |(mut vertices, first, rows)| {
        write(&mut vertices, first, rows)
    });
}

/// Writes the rows on this thread. Returns whether each found what it expected.
pub(super) fn write_alone(
    vertices: &mut [WriteGuard<'_>],
    rows: &MarkedRows,
    sizing: Sizing,
    writing: &Writing<'_>,
    recorder: &mut Option<Recorder>,
) -> bool {
    let (mut rest, mut as_expected) = (&rows.0[..], true);
    while !rest.is_empty() {
        as_expected &= writing.write(
            vertices,
            0,
            Row::take_vertices(&mut rest, TASK),
            sizing,
            recorder,
        );
    }
    as_expected
}

impl Writing<'_> {
    /// Writes the rows of some vertices, the first of which has the slot `first`.
    fn write(
        &self,
        vertices: &mut [WriteGuard<'_>],
        first: usize,
        rows: &[Row],
        sizing: Sizing,
        recorder: &mut Option<Recorder>,
    ) -> bool {
        if let Some(stamp) = self.stamp {
            (rows.iter()).for_each(|row| vertices[row.slot() - first].stamp(Aspect::Edges, stamp));
        }
        // A vertex with many rows has two of them side by side in this sample.
        let sample = rows.iter().step_by(MANY / 2);
        if !(sample.clone().zip(sample.skip(1))).any(|(a, b)| a.slot() == b.slot()) {
            return self.write_each(vertices, first, rows, recorder);
        }
        let (mut left, mut as_expected) = (Vec::new(), true);
        for own in rows.chunk_by(|a, b| a.slot() == b.slot()) {
            let vertex = &mut vertices[own[0].slot() - first];
            if !own.iter().any(|row| is_many(vertex, own, row)) {
                left.extend_from_slice(own);
                continue;
            }
            let mut own = own.to_vec();
            own.sort_by_key(|row| (row.set(), row.key()));
            for own in own.chunk_by(|a, b| a.set() == b.set()) {
                match self.write_together(vertex, own, sizing, recorder) {
                    Some(fits) => as_expected &= fits,
                    None => left.extend_from_slice(own),
                }
            }
        }
        as_expected & self.write_each(vertices, first, &left, recorder)
    }

    /// Records, towers and blocks each get a short loop of their own, in which their misses overlap.
    #[inline(never)]
    fn write_each(
        &self,
        vertices: &mut [WriteGuard<'_>],
        first: usize,
        rows: &[Row],
        recorder: &mut Option<Recorder>,
    ) -> bool {
        (rows.iter()).for_each(|row| vertices[row.slot() - first].prefetch(row.set().side));
        let mut targets = Vec::with_capacity(rows.len().next_multiple_of(SEEK_GROUP));
        for rows in rows.chunks(SEEK_GROUP) {
            targets.extend_from_slice(&seek_targets(rows.len(), |at| {
                let row = &rows[at];
                (&*vertices[row.slot() - first], row.set(), row.key())
            }));
        }
        (targets.iter().take(LEAD)).for_each(|target| target.fetch());
        let mut as_expected = true;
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
            let vertex = &mut vertices[row.slot() - first];
            // The quick way to add a bare row takes it for granted that the row is absent.
            let is_repeat = self.distrusts
                && row.kind == Kind::InsertBare
                && vertex
                    .set(row.set())
                    .get_near(row.key(), target.spot)
                    .is_some();
            let place = (row.set(), row.key(), target.spot);
            as_expected &=
                !is_repeat && vertex.write_row(place, row.change(self.effects), recorder);
        }
        as_expected
    }

    /// Merges many new rows into a set, or empties one. `None` if the rows, which are sorted, do neither.
    fn write_together(
        &self,
        vertex: &mut WriteGuard<'_>,
        rows: &[Row],
        sizing: Sizing,
        recorder: &mut Option<Recorder>,
    ) -> Option<bool> {
        let (set, are_distinct) = (rows[0].set(), rows.is_sorted_by(|a, b| a.key() < b.key()));
        let len = vertex.set(set).len();
        if !are_distinct || !is_many(vertex, rows, &rows[0]) {
            return None;
        }
        if rows.len() == len && rows.iter().all(|row| row.kind == Kind::Remove) {
            let fits = !self.distrusts
                || rows
                    .iter()
                    .all(|row| vertex.set(set).get(row.key()).is_some());
            vertex.clear_rows(set, recorder);
            return Some(fits);
        }
        let mut new = SetBuilder::new(sizing);
        for row in rows {
            let RowChange::Insert(properties) = row.change(self.effects) else {
                return None;
            };
            new.push(row.key(), properties);
        }
        vertex.merge_rows(set, new.finish(), recorder);
        Some(vertex.set(set).len() == len + rows.len())
    }
}

/// Whether `rows` would be many for the set of one of them.
#[inline]
fn is_many(vertex: &WriteGuard<'_>, rows: &[Row], of: &Row) -> bool {
    rows.len() >= MANY && rows.len() >= vertex.set(of.set()).len() / 4
}
