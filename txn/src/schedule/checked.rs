//! A small interactive transaction whose vertices nobody has written since its snapshot.
//!
//! That is the usual case. All that the transaction read then still holds, and the effects that it was
//! checked to have at its snapshot are those that it has now, so it is not checked again.

use hubline_model::{Commit, Revision};
use hubline_storage::{DenseId, Link, pin};

use super::{one::LARGE, workspace::Buffers};
use crate::{
    commit::{Admitting, Core, Latches, Premise, Refusal},
    error::Error,
};

/// Commits the effects in the draft, which rest on the vertices `ids` as they were at the open snapshot
/// `at`. If one has changed since, or on anything unusual, it changes nothing and returns `None`.
pub(crate) fn write(
    core: &Core,
    buffers: &mut Buffers,
    ids: &mut [DenseId],
    at: Revision,
    premise: &dyn Premise,
) -> Option<Result<Commit, Error>> {
    let effects = &buffers.draft.effects;
    if ids.len() + effects.edges.len() >= LARGE || effects.vertices.iter().any(|it| it.deletes) {
        return None;
    }
    core.wait_to_commit(Some(premise));
    ids.sort_unstable();
    let mut latches = Latches::in_room(core, &mut buffers.room);
    for &id in &*ids {
        latches.push_in_order(core.table.write(id));
    }
    let is_unchanged = latches
        .guards()
        .iter()
        .all(|vertex| vertex.at(at).is_latest());
    let outcome = is_unchanged.then(|| commit(core, buffers, &mut latches, premise));
    latches.leave_room(&mut buffers.room);
    outcome?
}

fn commit<'a>(
    core: &'a Core,
    buffers: &mut Buffers,
    latches: &mut Latches<'a>,
    premise: &dyn Premise,
) -> Option<Result<Commit, Error>> {
    let (Buffers { draft, notes, .. }, epoch) = (buffers, pin());
    for link in Link::ALL {
        for edge in &mut draft.effects.edges {
            let key = edge.place.key();
            for (end, place) in edge.place.ends.iter_mut().enumerate() {
                let (set, row) = key.row(end, core.options.directed);
                place.slot = latches.find(place.id)? as u32;
                place.spot = latches.get(*place).prefetch_row(set, row, link);
            }
        }
    }
    for vertex in &mut draft.effects.vertices {
        vertex.place.slot = latches.find(vertex.place.id)? as u32;
    }
    core.prefetch_sequencer();
    premise.check_names(core.catalog.get(&epoch)).ok()?;
    let mut admitting = Admitting::new(core, latches, notes, &epoch, None);
    if admitting.admit(draft).is_err() {
        admitting.give_up();
        return None;
    }
    match admitting.commit(&draft.effects, Some(premise)).revision() {
        Ok(revision) => Some(Ok(Commit::new(revision, draft.ranks.clone()))),
        Err(Refusal::Rejected(error)) => Some(Err(error)),
        Err(Refusal::Busy(_)) => None,
    }
}
