//! Brings what latched steps will read and write into the cache, with their misses overlapped.

use hubline_model::Op;
use hubline_storage::{
    Link, RowKey, SEEK_GROUP, Set, SetId, Target, TypeId, absent_rows, seek_targets,
};
use smallvec::SmallVec;

use crate::{check::Step, commit::Latches};

/// The row of a step's edge at one end. An append has no rank yet, and is looked for at rank 0.
#[inline(always)]
fn row(op: &Op, step: &Step, end: usize, directed: bool) -> (SetId, RowKey) {
    let rank = if let Op::Edge(op) = op {
        op.edge.rank
    } else {
        0
    };
    step.edge(rank).key().row(end, directed)
}

/// Starts loading what hangs off the records: labels and properties, and the sets of further types.
#[inline(always)]
pub(super) fn vertices(steps: &[Step], latches: &Latches<'_>) {
    for step in steps {
        match step.edge_type {
            None => latches.get(step.ends[0]).prefetch_attributes(),
            Some(TypeId(0)) => {}
            Some(_) => step
                .ends
                .iter()
                .for_each(|end| latches.get(*end).prefetch_typed_sets()),
        }
    }
}

/// For a few steps: follows the way to all their rows one link at a time, and notes the blocks.
#[inline(always)]
pub(super) fn few_rows(ops: &[Op], steps: &mut [Step], latches: &Latches<'_>, directed: bool) {
    if let ([op], [step]) = (ops, &mut *steps) {
        return step_rows(op, step, &Link::ALL, latches, directed);
    }
    for link in Link::ALL {
        for (op, step) in ops.iter().zip(&mut *steps) {
            step_rows(op, step, &[link], latches, directed);
        }
    }
}

#[inline(always)]
fn step_rows(op: &Op, step: &mut Step, links: &[Link], latches: &Latches<'_>, directed: bool) {
    if step.edge_type.is_none() {
        return;
    }
    let [source, target] = [latches.get(step.ends[0]), latches.get(step.ends[1])];
    let [(out, out_row), (back, back_row)] =
        [row(op, step, 0, directed), row(op, step, 1, directed)];
    for &link in links {
        step.ends[0].spot = source.prefetch_row(out, out_row, link);
        step.ends[1].spot = target.prefetch_row(back, back_row, link);
    }
}

/// For steps with at most half of [`SEEK_GROUP`] edges, at the positions `edges`: searches for all their
/// blocks in step, and notes them. Returns the two blocks of each edge, to be fetched shortly before
/// their turn: first the one that its check reads, then the one that is only written.
#[inline(always)]
pub(super) fn seek_rows(
    edges: &[u8],
    steps: &mut [Step],
    ranks: impl Fn(usize) -> u64,
    latches: &Latches<'_>,
    directed: bool,
) -> [Target; SEEK_GROUP] {
    let (mut rows, mut count) = ([None; SEEK_GROUP], 0);
    for (edge, &step) in edges.iter().enumerate() {
        let step = &steps[usize::from(step)];
        let key = step.edge(ranks(edge)).key();
        for end in [0, 1] {
            let (set, row) = key.row(end, directed);
            rows[count] = Some((&**latches.get(step.ends[end]), set, row));
            count += 1;
        }
    }
    let mut targets = seek_targets(count, |at| rows[at].expect("it was filled in"));
    for (at, target) in targets[..2 * edges.len()].iter().enumerate() {
        steps[usize::from(edges[at / 2])].ends[at % 2].spot = target.spot;
        target.touch();
    }
    for (&step, ends) in edges.iter().zip(targets.as_chunks_mut::<2>().0) {
        let (checked, _) = latches.smaller_end(&steps[usize::from(step)].edge(0));
        *ends = [ends[checked], ends[1 - checked]];
    }
    targets
}

/// For up to [`SEEK_GROUP`] steps of a large transaction: loads what checking them reads.
pub(super) fn for_checking(ops: &[Op], steps: &[Step], latches: &Latches<'_>, directed: bool) {
    vertices(steps, latches);
    let mut probes = SmallVec::<[(&Set, RowKey); SEEK_GROUP]>::new();
    for (op, step) in ops
        .iter()
        .zip(steps)
        .filter(|(_, step)| step.edge_type.is_some())
    {
        let (end, set) = latches.smaller_end(&step.edge(0));
        probes.push((set, row(op, step, end, directed).1));
    }
    // Only for what it brings into the cache: the check makes its own look-ups.
    std::hint::black_box(absent_rows(&probes));
}
