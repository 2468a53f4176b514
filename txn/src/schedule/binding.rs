//! Gives the steps of operations the ids of their keys.
//!
//! An id is only a hint until its vertex is latched and is found to be still bound to its key.

use hubline_model::{Op, VertexKey};
use hubline_storage::{DenseId, Epoch, FIND_GROUP, Lookup, SetId, Side};

use crate::{
    check::{Step, keys_of},
    commit::Core,
    error::Error,
};

/// Starts loading the translator's slots for an operation.
#[inline(always)]
pub(super) fn prefetch_keys(lookup: Lookup<'_>, op: &Op) {
    match op {
        Op::Edge(op) => {
            lookup.prefetch(&op.edge.src);
            lookup.prefetch(&op.edge.dst);
        }
        Op::Vertex(op) => lookup.prefetch(&op.key),
        _ => {}
    }
}

/// Guesses the ids of a few steps in one miss each, and starts loading what their commit will need.
/// An operation tends to name a vertex of the one before it, which is then not looked up again.
#[inline(always)]
pub(super) fn guess(
    core: &Core,
    lookup: Lookup<'_>,
    ops: &[Op],
    steps: &mut [Step],
) -> Result<(), Error> {
    let steps = &mut steps[..ops.len()];
    for at in 0..ops.len() {
        let [first, second] = keys_of(&ops[at]);
        let before = if at == 0 {
            None
        } else {
            Some((&ops[at - 1], &steps[at - 1]))
        };
        let edge_type = steps[at].edge_type;
        let failed = |_: &Error| give_up(core, &ops[..=at]);
        let (source, is_new) = guess_one(core, lookup, first, before).inspect_err(failed)?;
        let (mut target, mut is_target_new) = (source, false);
        match edge_type {
            Some(edge_type) => {
                core.table
                    .prefetch_set(source, SetId::new(edge_type, Side::Out));
                (target, is_target_new) =
                    guess_one(core, lookup, second, before).inspect_err(failed)?;
                core.table
                    .prefetch_set(target, core.set_id(edge_type, Side::In));
            }
            None => core.table.prefetch_state(source),
        }
        (steps[at].ends[0].id, steps[at].ends[1].id) = (source, target);
        // The records come first, since all else waits for them. The keys are needed last.
        if is_new {
            prefetch_key(core, source, first);
        }
        if is_target_new {
            prefetch_key(core, target, second);
        }
    }
    Ok(())
}

/// The id of a key, and whether the operation `before` does not have it.
#[inline(always)]
fn guess_one(
    core: &Core,
    lookup: Lookup<'_>,
    key: &VertexKey,
    before: Option<(&Op, &Step)>,
) -> Result<(DenseId, bool), Error> {
    if let Some((op, step)) = before {
        let [first, second] = keys_of(op);
        if first == key {
            return Ok((step.ends[0].id, false));
        } else if second == key {
            return Ok((step.ends[1].id, false));
        }
    }
    match lookup.guess(key) {
        Some(id) => Ok((id, true)),
        None => Ok((bind(core, key)?, true)),
    }
}

#[cold]
fn bind(core: &Core, key: &VertexKey) -> Result<DenseId, Error> {
    Ok(core.keys.bind(key)?)
}

#[inline(always)]
fn prefetch_key(core: &Core, id: DenseId, key: &VertexKey) {
    core.keys.prefetch_key(id, key);
    if core.journal.get().is_some() {
        core.table.prefetch_stamps(id);
    }
}

/// Finds the ids of any number of steps, each of which is right unless an id is freed from now on.
pub(super) fn find(
    core: &Core,
    epoch: &Epoch,
    ops: &[Op],
    steps: &mut [Step],
) -> Result<(), Error> {
    let mut keys = Vec::with_capacity(FIND_GROUP);
    for (group, steps) in ops
        .chunks(FIND_GROUP / 2)
        .zip(steps.chunks_mut(FIND_GROUP / 2))
    {
        keys.clear();
        keys.extend(group.iter().flat_map(keys_of));
        let found = core.keys.lookup(epoch).find_group(&keys);
        let ends = steps.iter_mut().flat_map(|step| &mut step.ends);
        for ((end, key), found) in ends.zip(&keys).zip(found) {
            let bind = || core.keys.bind(key).inspect_err(|_| give_up(core, ops));
            end.id = found.map_or_else(bind, Ok)?;
        }
    }
    Ok(())
}

/// Whether the ids of the steps, which are latched, stand for their keys.
#[inline(always)]
pub(super) fn are_bound(core: &Core, ops: &[Op], steps: &[Step]) -> bool {
    let mut are_bound = true;
    for (op, step) in ops.iter().zip(steps) {
        let [first, second] = keys_of(op);
        are_bound &= core.keys.is_bound_to(step.ends[0].id, first)
            && (step.edge_type.is_none() || core.keys.is_bound_to(step.ends[1].id, second));
    }
    are_bound
}

/// For operations that will not be latched after all: has a sweep free the ids that their keys were given.
#[cold]
pub(super) fn give_up(core: &Core, ops: &[Op]) {
    let ids = ops
        .iter()
        .flat_map(keys_of)
        .filter_map(|key| core.keys.find(key));
    core.garbage.defer(Vec::from_iter(ids));
}

/// The step after [`guess`], which only keys that are strings need.
#[inline(always)]
pub(super) fn prefetch_texts(core: &Core, ops: &[Op], steps: &[Step]) {
    for (op, step) in ops.iter().zip(steps) {
        for (key, end) in keys_of(op).into_iter().zip(&step.ends) {
            core.keys.prefetch_text(end.id, key);
        }
    }
}
