//! Takes a staged load through to its commit.

use std::{sync::Arc, time::Instant};

use hubline_model::{LoadSummary, Revision, VertexKey};
use hubline_storage::{DenseId, FIND_GROUP, VertexState, WriteGuard, pin};
use rayon::prelude::*;

use super::{
    Load, Part,
    build::{Edges, Totals},
    columns::{ColumnTypes, PartNames},
};
use crate::{
    check::{Draft, Resolver, resolve_with_new_names},
    commit::{Admitting, Core, Latches, Notes, Refusal, Sets},
    effect::Place,
    error::Error,
    state::catalog::Catalog,
};

/// Vertices in one parallel task.
const TASK: usize = 128;
/// A load smaller than this is not worth a second thread.
const SMALL_BYTES: usize = 1 << 18;

pub(crate) fn commit(core: &Core, load: Load) -> Result<LoadSummary, Error> {
    // The shared pool will not do: its threads may all be waiting for latches that the load holds.
    let threads = if load.bytes() < SMALL_BYTES {
        1
    } else {
        rayon::current_num_threads()
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|_| "hubline-load".into())
        .build();
    let pool = pool.map_err(|_| Error::LimitExceeded {
        what: "threads that the system can start",
        limit: 0,
    })?;
    pool.install(|| commit_in_pool(core, load))
}

/// Keeps a snapshot open.
struct OpenSnapshot<'a> {
    core: &'a Core,
    revision: Revision,
    has_edges: bool,
}

impl<'a> OpenSnapshot<'a> {
    fn new(core: &'a Core) -> Self {
        let (now, mut sequencer) = (Instant::now(), core.sequencer());
        Self {
            core,
            revision: sequencer.open_snapshot(now),
            has_edges: sequencer.counts.edges > 0,
        }
    }
}

impl Drop for OpenSnapshot<'_> {
    fn drop(&mut self) {
        self.core.sequencer().close_snapshot(self.revision);
    }
}

fn commit_in_pool(core: &Core, mut load: Load) -> Result<LoadSummary, Error> {
    core.wait_to_commit(None);
    let (policy, keys) = (load.duplicates(), Vec::from_iter(load.keys()));
    let parts = std::mem::take(&mut load.parts);
    drop(load);

    let (types, mut catalog) = (ColumnTypes::of(&parts)?, core.latest_catalog());
    let mut known = Resolver::new(&catalog);
    let (resolved, needs_new_names) = (types.resolve(&mut known), known.needs_new_names);
    let naming = needs_new_names.then(|| core.naming.lock());
    let (resolved, extended) = match naming {
        Some(_) => resolve_with_new_names(&core.latest_catalog(), |names| types.resolve(names))?,
        None => (resolved?, None),
    };
    catalog = extended.clone().unwrap_or_else(|| core.latest_catalog());
    let (edge_parts, vertex_parts): (Vec<_>, Vec<_>) =
        (parts.into_iter().zip(resolved)).partition(|(part, _)| matches!(part, Part::Edges(_)));

    let _id_pin = core.garbage.id_reuse.read();
    let ids = bind_all(core, &keys)?;
    drop(keys);
    // The load's ids, in the order in which their vertices are latched.
    let mut order: Vec<DenseId> = (0..ids.len() as DenseId).collect();
    order.par_sort_unstable_by_key(|&local| ids[local as usize]);
    let mut staged = Staged {
        core,
        ids: &ids,
        order: &order,
        patches: patches(vertex_parts, ids.len()),
        edges: Edges::group(core, &catalog, policy, &ids, edge_parts),
        extended: extended.as_ref(),
        rivals: Vec::new(),
    };
    loop {
        match staged.attempt() {
            Ok(summary) => return Ok(summary),
            Err(Refusal::Busy(rival)) => staged.rivals.push(rival),
            Err(Refusal::Rejected(error)) => {
                // Pinned ids are not freed when they are released, so a sweep frees those that are new.
                core.garbage.defer(ids.iter().copied());
                return Err(error);
            }
        }
    }
}

fn bind_all(core: &Core, keys: &[VertexKey]) -> Result<Vec<DenseId>, Error> {
    core.keys.reserve(keys.len());
    let mut ids = Vec::with_capacity(keys.len());
    for keys in keys.chunks(FIND_GROUP) {
        let epoch = pin();
        for (key, found) in keys.iter().zip(core.keys.lookup(&epoch).find_group(keys)) {
            match found.map_or_else(|| core.keys.bind(key), Ok) {
                Ok(id) => ids.push(id),
                Err(full) => {
                    core.garbage.defer(ids);
                    return Err(full.into());
                }
            }
        }
    }
    Ok(ids)
}

/// A load whose names and keys have ids.
struct Staged<'a> {
    core: &'a Core,
    /// The graph's id for each of the load's.
    ids: &'a [DenseId],
    order: &'a [DenseId],
    patches: Vec<Option<VertexState>>,
    edges: Edges<'a>,
    extended: Option<&'a Arc<Catalog>>,
    /// Vertices outside the load that were busy while they seemed to have one of its unique values.
    rivals: Vec<DenseId>,
}

impl Staged<'_> {
    fn attempt(&self) -> Result<LoadSummary, Refusal> {
        let (core, order) = (self.core, self.order);
        let snapshot = OpenSnapshot::new(core);
        let mut sets: Vec<Sets> = order.iter().map(|_| Sets::new()).collect();
        let mut totals = build_at_snapshot(&self.edges, &snapshot, order, self.ids, &mut sets)?;
        let mut latches = Latches::new(core);
        let own = Vec::from_iter(order.iter().map(|&local| self.ids[local as usize]));
        latches.latch_with_others(&own, &self.rivals);
        let vertices = &latches.guards()[..own.len()];
        totals.add(
            &catch_up(&self.edges, snapshot.revision, order, vertices, &mut sets)?,
            1,
        );
        drop(snapshot);

        let (mut draft, mut summary) = (Draft::default(), LoadSummary::default());
        draft.reset(core.options.directed);
        for ((vertex, &local), slot) in vertices.iter().zip(order).zip(0..) {
            summary.vertices_added += u64::from(!vertex.exists());
            let patch = self.patches.get(local as usize).and_then(Option::as_ref);
            draft.load_vertex(
                Place {
                    slot,
                    ..Place::of(vertex.id())
                },
                vertex.latest(),
                patch,
            );
        }
        summary.edges_added = totals.tally.edges as u64;
        (summary.rows_merged, summary.parallel_edges) =
            (totals.merged as u64, totals.parallel as u64);
        let (mut notes, epoch) = (Notes::default(), pin());
        let mut admitting = Admitting::new(core, &mut latches, &mut notes, &epoch, self.extended);
        if let Err(refusal) = admitting.admit_load(&mut draft, &sets) {
            admitting.give_up();
            return Err(refusal);
        }
        summary.revision = admitting
            .commit_load(&draft.effects, sets, &totals.tally)
            .revision()?;
        Ok(summary)
    }
}

/// The labels and properties that the load gives each of its vertices; empty if it gives none any.
fn patches(parts: Vec<(Part, PartNames)>, vertices: usize) -> Vec<Option<VertexState>> {
    let mut patches = Vec::new();
    for (part, names) in parts
        .into_iter()
        .filter(|(_, names)| names.has_properties() || !names.labels.is_empty())
    {
        let Part::Vertices(rows) = &part else {
            continue;
        };
        patches.resize(vertices, None);
        for (row, &local) in rows.ids.iter().enumerate() {
            let patch: &mut VertexState = patches[local as usize].get_or_insert_default();
            names
                .labels
                .iter()
                .for_each(|&label| patch.set_label(label, true));
            names.read(&part, row, &mut patch.properties);
        }
    }
    patches
}

fn sum(tasks: impl ParallelIterator<Item = Result<Totals, Error>>) -> Result<Totals, Error> {
    tasks.try_reduce(Totals::default, |mut all, one| {
        all.add(&one, 1);
        Ok(all)
    })
}

fn build_at_snapshot(
    edges: &Edges<'_>,
    snapshot: &OpenSnapshot<'_>,
    order: &[DenseId],
    ids: &[DenseId],
    sets: &mut [Sets],
) -> Result<Totals, Error> {
    let table = &snapshot.core.table;
    let tasks = order.par_chunks(TASK).zip(sets.par_chunks_mut(TASK));
    sum(tasks.map_init(
        || edges.worker(),
        |worker, (order, sets)| {
            for (&local, sets) in order.iter().zip(sets) {
                let vertex = snapshot.has_edges.then(|| table.read(ids[local as usize]));
                *sets = edges.build(
                    local,
                    vertex.as_ref().map(|vertex| vertex.at(snapshot.revision)),
                    worker,
                )?;
            }
            Ok(std::mem::take(&mut worker.totals))
        },
    ))
}

/// Builds again the sets of the vertices whose edges were written after the snapshot, and returns the
/// difference that makes.
fn catch_up(
    edges: &Edges<'_>,
    snapshot: Revision,
    order: &[DenseId],
    vertices: &[WriteGuard<'_>],
    sets: &mut [Sets],
) -> Result<Totals, Error> {
    let tasks = order
        .par_chunks(TASK)
        .zip(vertices.par_chunks(TASK))
        .zip(sets.par_chunks_mut(TASK));
    sum(tasks.map_init(
        || edges.worker(),
        |worker, ((order, vertices), sets)| {
            let mut totals = Totals::default();
            for ((&local, vertex), sets) in order.iter().zip(vertices).zip(sets) {
                let then = vertex.at(snapshot);
                if !then.is_latest() {
                    for (view, sign) in [(then, -1), (vertex.latest(), 1)] {
                        *sets = edges.build(local, Some(view), worker)?;
                        totals.add(&std::mem::take(&mut worker.totals), sign);
                    }
                }
            }
            Ok(totals)
        },
    ))
}
