//! Takes a staged load through to its commit.

use hubline_model::{LoadSummary, VertexKey};
use hubline_storage::{DenseId, Recorder, VertexState, VertexView, WriteGuard, set_property};
use rayon::prelude::*;

use super::{
    Load, Part,
    build::{Edges, Sets, Totals},
    columns::{ColumnTypes, PartNames},
};
use crate::{
    Change, Error, Graph, Snapshot,
    graph::Core,
    write::{Draw, Edit, Latched},
};

/// Vertices in one parallel task.
const TASK: usize = 128;
/// A load smaller than this is not worth a second thread.
const SMALL_BYTES: usize = 1 << 18;

pub(crate) fn commit(graph: &Graph, load: Load) -> Result<LoadSummary, Error> {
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
    pool.install(|| commit_in_pool(graph, load))
}

fn commit_in_pool(graph: &Graph, mut load: Load) -> Result<LoadSummary, Error> {
    let core = &*graph.0;
    let record = core.record(Change::Load(&load));
    let (policy, keys, parts) = (
        load.duplicates(),
        load.keys().collect::<Vec<VertexKey>>(),
        std::mem::take(&mut load.parts),
    );
    drop(load);
    let types = ColumnTypes::of(&parts)?;
    let (resolved, names) = core.resolve(|names| types.resolve(names))?;
    let catalog = names
        .catalog
        .clone()
        .unwrap_or_else(|| core.catalog.load_full());
    let (edge_parts, vertex_parts): (Vec<_>, Vec<_>) = parts
        .into_iter()
        .zip(resolved)
        .partition(|(part, _)| matches!(part, Part::Edges(_)));

    let pin = core.collector.pin_ids();
    core.keys.reserve(keys.len());
    let ids = core.bind_all(&keys)?;
    drop(keys);
    // The load's ids, in the order in which their vertices are latched.
    let mut order: Vec<DenseId> = (0..ids.len() as DenseId).collect();
    order.par_sort_unstable_by_key(|&local| ids[local as usize]);
    let ascending: Vec<_> = order.iter().map(|&local| ids[local as usize]).collect();

    let patches = patches(vertex_parts, ids.len());
    let edges = Edges::group(core, &catalog, policy, &ids, edge_parts);
    let snapshot = graph.snapshot();
    let mut sets: Vec<Sets> = order.iter().map(|_| Sets::new()).collect();
    let built = build_at_snapshot(&edges, &snapshot, &order, &ids, &mut sets);

    // Latched even after a failure, since releasing the vertices is what frees the new ids.
    let mut latched = Latched::in_order(core, &ascending);
    drop(pin);
    let mut totals = built?;
    totals.add(
        &catch_up(&edges, &snapshot, &order, latched.guards(), &mut sets)?,
        1,
    );
    drop((snapshot, edges));

    let mut vertices = Vec::new();
    let mut patches = patches;
    let mut vertices_added = 0;
    for (vertex, &local) in latched.guards().iter().zip(&order) {
        vertices_added += u64::from(!vertex.exists());
        match patches.get_mut(local as usize).and_then(Option::take) {
            Some(patch) => vertices.push((vertex.id(), patched(vertex.latest(), patch))),
            None => totals.tally.bare_vertices(i64::from(!vertex.exists())),
        }
    }
    let mut summary = LoadSummary::default();
    summary.vertices_added = vertices_added;
    summary.edges_added = totals.tally.edges() as u64;
    summary.rows_merged = totals.merged as u64;
    summary.parallel_edges = totals.parallel as u64;

    let drawn = core.commit_vertices(
        &mut latched,
        &vertices,
        totals.tally,
        Draw {
            record,
            names,
            reads: None,
        },
    )?;
    install(
        core,
        std::mem::take(latched.guards()),
        sets,
        drawn.recorder.as_ref(),
    );
    core.after_commit(&drawn, 0);
    summary.revision = drawn.revision;
    Ok(summary)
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

fn patched(vertex: VertexView<'_>, patch: VertexState) -> Edit<VertexState> {
    let before = vertex.state();
    let Some(mut state) = before.clone() else {
        return Edit {
            before,
            after: Some(patch),
        };
    };
    patch
        .labels
        .into_iter()
        .for_each(|label| state.set_label(label, true));
    patch
        .properties
        .into_iter()
        .for_each(|(id, value)| set_property(&mut state.properties, id, Some(value)));
    Edit {
        before,
        after: Some(state),
    }
}

fn sum(tasks: impl ParallelIterator<Item = Result<Totals, Error>>) -> Result<Totals, Error> {
    tasks.try_reduce(Totals::default, |mut all, one| {
        all.add(&one, 1);
        Ok(all)
    })
}

fn build_at_snapshot(
    edges: &Edges<'_>,
    snapshot: &Snapshot,
    order: &[DenseId],
    ids: &[DenseId],
    sets: &mut [Sets],
) -> Result<Totals, Error> {
    let table = &snapshot.dense().core.table;
    let tasks = order.par_chunks(TASK).zip(sets.par_chunks_mut(TASK));
    sum(tasks.map_init(
        || edges.worker(),
        |worker, (order, sets)| {
            for (&local, sets) in order.iter().zip(sets) {
                let vertex = (snapshot.edge_count() > 0).then(|| table.read(ids[local as usize]));
                *sets = edges.build(
                    local,
                    vertex.as_ref().map(|vertex| vertex.at(snapshot.revision())),
                    worker,
                )?;
            }
            Ok(std::mem::take(&mut worker.totals))
        },
    ))
}

/// Builds again the sets of the vertices whose edges were written after the snapshot, and returns the
/// difference that makes. It also announces every set.
fn catch_up(
    edges: &Edges<'_>,
    snapshot: &Snapshot,
    order: &[DenseId],
    vertices: &mut [WriteGuard<'_>],
    sets: &mut [Sets],
) -> Result<Totals, Error> {
    let tasks = order
        .par_chunks(TASK)
        .zip(vertices.par_chunks_mut(TASK))
        .zip(sets.par_chunks_mut(TASK));
    sum(tasks.map_init(
        || edges.worker(),
        |worker, ((order, vertices), sets)| {
            let mut totals = Totals::default();
            for ((&local, vertex), sets) in order.iter().zip(vertices).zip(sets) {
                let then = vertex.at(snapshot.revision());
                if !then.is_latest() {
                    for (view, sign) in [(then, -1), (vertex.latest(), 1)] {
                        *sets = edges.build(local, Some(view), worker)?;
                        totals.add(&std::mem::take(&mut worker.totals), sign);
                    }
                }
                sets.iter().for_each(|(set, _)| vertex.announce_edges(*set));
            }
            Ok(totals)
        },
    ))
}

/// Moves the sets in, releasing each vertex as soon as it is done.
fn install(
    core: &Core,
    vertices: Vec<WriteGuard<'_>>,
    sets: Vec<Sets>,
    recorder: Option<&Recorder>,
) {
    vertices
        .into_par_iter()
        .zip(sets)
        .fold_chunks(
            TASK,
            || recorder.map(|r| Recorder::new(r.after)),
            |mut recorder, (mut vertex, sets)| {
                vertex.create(&mut recorder);
                sets.into_iter()
                    .for_each(|(set, rows)| vertex.merge_rows(set, rows, &mut recorder));
                recorder
            },
        )
        .flatten()
        .for_each(|recorder| core.collector.adopt(&recorder));
}
