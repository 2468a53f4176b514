//! Large transactions that add edges.
//!
//! Batches of a skewed graph all meet at its hubs, so they overlap as a pipeline, and as much as possible
//! is done before the first latch. A batch is checked against a guess, that none of its edges exists, and
//! its rows are sorted. It then latches vertex after vertex, verifying the guess as it goes, while the batch
//! before it writes and releases them. If the guess was wrong, it is checked again like any transaction.

use hubline_model::{EdgeAction, Op};
use hubline_storage::{RowKey, Rows, SEEK_GROUP, Set, Side, VertexView, absent_rows};

use crate::{
    check::{Base, Draft, Steps},
    commit::{Core, Latches, MarkedRows, SortedRows},
    effect::{EdgePlace, Place},
};

/// A transaction that does not begin with this many additions of edges is not worth a guess.
const SAMPLE: usize = 8;

/// A graph with no edges, and with every vertex.
struct Guess;

impl Base for Guess {
    const PRESUMES_DISTINCT_EDGES: bool = true;

    #[inline(always)]
    fn read<R>(&self, _: Place, _: impl FnOnce(VertexView<'_>) -> R) -> Option<R> {
        None
    }

    #[inline(always)]
    fn has_vertex(&self, _: Place) -> bool {
        true
    }

    #[inline(always)]
    fn read_edge<R>(&self, _: &EdgePlace, _: impl FnOnce(Rows<'_>) -> R) -> Option<R> {
        None
    }
}

/// Checks the operations against the guess. Returns their rows if they only add distinct edges.
pub(super) fn check_by_guess(ops: &[Op], steps: &Steps, draft: &mut Draft) -> Option<SortedRows> {
    let adds_edge = |op: &Op| matches!(op, Op::Edge(op) if matches!(op.action, EdgeAction::Insert | EdgeAction::Put));
    if !ops.iter().take(SAMPLE).all(adds_edge) {
        return None;
    }
    draft.effects.edges.reserve(ops.len());
    for (at, op) in ops.iter().enumerate() {
        if !adds_edge(op) || draft.check(op, steps, at, &Guess).is_err() {
            return None;
        }
    }
    if draft.repeats_an_edge() {
        return None;
    }
    Some(SortedRows::new(
        &draft.effects.edges,
        draft.is_directed(),
        |_| true,
    ))
}

/// Latches all vertices of the rows. Returns the rows if none of their edges exists, and the draft is
/// then complete.
pub(super) fn latch_and_verify<'a>(
    core: &'a Core,
    rows: SortedRows,
    draft: &mut Draft,
    latches: &mut Latches<'a>,
) -> Option<MarkedRows> {
    let (mut are_absent, mut absent_vertices) = (true, Vec::new());
    let rows = rows.latch(core, latches, |vertices, rows| {
        for (vertex, slot) in vertices[rows[0].slot()..]
            .iter()
            .zip(rows[0].slot() as u32..)
        {
            if !vertex.exists() {
                absent_vertices.push(Place {
                    slot,
                    ..Place::of(vertex.id())
                });
            }
        }
        let (mut probes, mut count) = (
            [(vertices[rows[0].slot()].set(rows[0].set()), (0, 0)); SEEK_GROUP],
            0,
        );
        for row in rows {
            let vertex = &vertices[row.slot()];
            probes[count] = (vertex.set(row.set()), row.key());
            // An edge is looked for at its younger end, which tends to be the smaller.
            let is_loop_out = (vertex.id() == row.neighbor) & (row.set().side == Side::Out);
            count += usize::from((vertex.id() > row.neighbor) | is_loop_out);
            if count == SEEK_GROUP {
                are_absent = are_absent && are_all_absent(&probes);
                count = 0;
            }
        }
        are_absent = are_absent && are_all_absent(&probes[..count]);
    });
    absent_vertices
        .into_iter()
        .for_each(|end| draft.ensure_end(end, latches));
    are_absent.then_some(rows)
}

#[inline(never)]
fn are_all_absent(probes: &[(&Set, RowKey)]) -> bool {
    (probes.iter().zip(absent_rows(probes)))
        .all(|(&(set, key), is_absent)| is_absent || set.get(key).is_none())
}
