//! Commits the edges of a bulk load, which come as whole sets rather than as an effect each.

use hubline_storage::{Aspect, PropertyChange, Recorder, Rows, Set, SetId, WriteGuard};
use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Admitting, Core, Latches, Refusal, admit::PIECE, draw::Committed};
use crate::{
    check::Draft,
    effect::{Boundary, Change, EdgeEffect, EdgeKey, EdgePlace, Effects, Journal, Written},
    state::counts::Tally,
};

/// The rows that a load puts into one vertex, in place of any with the same keys.
pub(crate) type Sets = SmallVec<[(SetId, Set); 1]>;

/// Vertices in one parallel task.
const TASK: usize = 128;

impl<'a: 'w, 'w> Admitting<'a, 'w> {
    /// Accepts a load, whose vertices the draft has, and with the `sets` of each latched vertex in turn.
    pub fn admit_load(&mut self, draft: &mut Draft, sets: &[Sets]) -> Result<(), Refusal> {
        self.claim_entries(draft)?;
        self.claim_loaded_edges(sets)?;
        if let Some(journal) = self.journal {
            self.encode(draft, true);
            let tasks = self
                .latches
                .guards()
                .par_chunks(TASK)
                .zip(sets.par_chunks(TASK));
            let core = self.core;
            let pieces: Vec<_> = tasks
                .map(|(vertices, sets)| encode_sets(core, journal, vertices, sets))
                .collect();
            let record = &mut self.notes.records[0];
            record.reserve_exact(pieces.iter().map(Vec::len).sum());
            pieces.into_iter().for_each(|piece| record.extend(piece));
        }
        self.notes.ends.push(draft.effects.end());
        Ok(())
    }

    /// Commits an admitted load whose sets add up to `tally`. Each vertex is released once it is written.
    pub fn commit_load(self, effects: &Effects, sets: Vec<Sets>, tally: &Tally) -> Committed {
        let marking = self
            .latches
            .guards_mut()
            .par_iter_mut()
            .zip(&sets)
            .with_min_len(TASK);
        marking.for_each(|(vertex, sets)| sets.iter().for_each(|(set, _)| vertex.mark_edges(*set)));
        let mut drawn = self.draw(effects, Some(tally), None);
        drawn.write_vertices(effects);
        if drawn.committed.count > 0 {
            let (core, stamp, after) = (
                drawn.core,
                drawn.stamp(),
                drawn.recorder.as_ref().map(|it| it.after),
            );
            let install = |mut recorder: Option<Recorder>,
                           (mut vertex, sets): (WriteGuard<'_>, Sets)| {
                for (set, rows) in sets {
                    vertex.merge_rows(set, rows, &mut recorder);
                    stamp.inspect(|&stamp| vertex.stamp(Aspect::Edges, stamp));
                }

                recorder
            };
            let mut vertices = drawn.latches.take();
            drop(Latches::of(core, vertices.split_off(sets.len())));
            (vertices.into_par_iter().zip(sets))
                .fold_chunks(TASK, || after.map(Recorder::new), install)
                .flatten()
                .for_each(|recorder| core.garbage.adopt(&recorder));
        }
        drawn.finish(0)
    }
}

/// The pieces of the log's record for the edges that are counted at some vertices.
fn encode_sets(
    core: &Core,
    journal: &dyn Journal,
    vertices: &[WriteGuard<'_>],
    sets: &[Sets],
) -> Vec<u8> {
    let (mut effects, mut out) = (Effects::default(), Vec::new());
    let mut flush = |effects: &mut Effects| {
        let written = Written {
            effects: effects.all(),
            keys: &core.keys,
            names: None,
            receipt: None,
            kept_labels: &|_, _| {},
        };
        journal.encode(Change::Piece(written), &mut out);
        effects.truncate(Boundary::default());
    };
    for (vertex, sets) in vertices.iter().zip(sets) {
        for (set, rows) in sets {
            rows.for_each_row(|rows, row| {
                let key = rows.key(row);
                if core.counts_row(vertex.id(), *set, key.0) {
                    let edge = EdgeKey::of_row(vertex.id(), *set, key);
                    add_effect(
                        &mut effects,
                        edge,
                        vertex.set(*set).get(key),
                        rows.slice(row..row + 1),
                    );
                    if effects.edges.len() == PIECE {
                        flush(&mut effects);
                    }
                }
            });
        }
    }
    if !effects.edges.is_empty() {
        flush(&mut effects);
    }
    out
}

/// A load keeps every property that an edge has, so those of its new row are all that can change.
fn add_effect(effects: &mut Effects, edge: EdgeKey, before: Option<Rows<'_>>, after: Rows<'_>) {
    let mut effect = EdgeEffect {
        exists: true,
        ..EdgeEffect::new(EdgePlace::of(edge), before.is_some())
    };
    for (id, value) in after.properties(0) {
        let before = before.and_then(|row| row.value(0, id));
        effects.properties.push(
            &mut effect.properties,
            PropertyChange {
                id,
                before,
                after: Some(value),
            },
        );
    }
    effects.edges.push(effect);
}
