//! Writes the effects that a log holds, on all cores, into a graph that nobody reads yet.
//!
//! Effects need no check, and those on different vertices do not depend on each other. So parts of the log
//! are decoded in parallel, and then each thread owns a share of the vertices and writes their changes
//! in order. Only giving ids to new keys is serial, which keeps the ids the same from run to run.
//!
//! The effects are not trusted: one that does not fit the graph is an error, after which the graph is
//! of no use.

use std::sync::Arc;

use hubline_model::Revision;
use hubline_storage::{DenseId, SetId, Side, WriteGuard, pin};

use super::{
    Core, Latches, SortedRows, claims, install,
    logged::{Logged, UNBOUND, require},
    sharing,
};
use crate::{
    check::check_key,
    effect::{EffectSlice, VertexEffect},
    error::Error,
    state::{
        catalog::Catalog,
        counts::Tally,
        index::{Indexed, IndexedEdge, Key, Phase},
    },
};

/// How many effects ahead their vertices are fetched.
const AHEAD: usize = 8;

/// Brings a graph up to the end of its log. Nothing else may use the graph between its first
/// [`write`](Self::write) and the [`advance`](Self::advance) after it.
pub struct Replay {
    core: Arc<Core>,
    tally: Tally,
    /// Vertices that were absent when something of theirs was written. Their ids are kept until the end
    /// of the commit, since later pieces of it may delete their edges.
    absent: Vec<DenseId>,
}

impl Replay {
    pub(crate) fn new(core: Arc<Core>) -> Self {
        Self {
            core,
            tally: Tally::default(),
            absent: Vec::new(),
        }
    }

    /// Writes consecutive parts of the log, which `decode` reads. An error comes with the position of a
    /// part such that those before it are sound.
    pub fn write<P: Sync, E: From<Error> + Send>(
        &mut self,
        parts: &[P],
        decode: impl Fn(&P, &mut Logged) -> Result<(), E> + Sync,
    ) -> Result<(), (usize, E)> {
        let core = &*self.core;
        let mut logged = Vec::from_iter(parts.iter().map(|_| Logged::default()));
        sharing::try_each(&mut logged, |at, logged| {
            decode(&parts[at], logged).map_err(|error| (at, error))
        })?;
        let refused = |(at, error): (usize, Error)| (at, E::from(error));
        for (at, logged) in logged
            .iter()
            .enumerate()
            .filter(|(_, it)| it.changes_catalog())
        {
            change_catalog(core, logged).map_err(|error| refused((at, error)))?;
        }
        let catalog = core.latest_catalog();
        sharing::try_each(&mut logged, |at, logged| {
            logged.prepare(core, &catalog).map_err(|error| (at, error))
        })
        .map_err(refused)?;
        for (at, logged) in logged.iter_mut().enumerate() {
            self.tally.add(&logged.tally, 1);
            for (key, place) in logged.places().filter(|(_, place)| place.id == UNBOUND) {
                let bound = check_key(key).and_then(|()| Ok(core.keys.bind(key)?));
                place.id = bound.map_err(|error| refused((at, error)))?;
            }
        }
        let owners = sharing::threads().min(parts.len()).max(1);
        let mut absent = vec![Vec::new(); owners];
        sharing::try_each(&mut absent, |owner, absent| {
            // Sixteen neighbouring ids have one owner, so that no two threads write one cache line.
            let owns = |id: DenseId| {
                (u64::from((id / 16).wrapping_mul(0x9e37_79b9)) * owners as u64) >> 32
                    == owner as u64
            };
            logged.iter().enumerate().try_for_each(|(at, logged)| {
                write_share(core, &catalog, logged.effects.all(), owns, absent)
                    .map_err(|error| (at, error))
            })
        })
        .map_err(refused)?;
        self.absent.extend(absent.concat());
        Ok(())
    }

    /// Ends the commits up to `revision`, whose parts have all been written.
    pub fn advance(&mut self, revision: Revision) -> Result<(), Error> {
        let core = &*self.core;
        for id in self.absent.drain(..) {
            let vertex = core.table.write(id);
            let is_bare = || {
                vertex.latest().sets().is_empty()
                    && vertex
                        .latest()
                        .settled_state()
                        .is_some_and(|(labels, properties)| labels.len() + properties.len() == 0)
            };
            require(
                vertex.exists() || is_bare(),
                "an absent vertex has edges, labels or properties",
            )?;
            super::collect::release(core, vertex);
        }
        core.sequencer().advance(revision, &self.tally);
        self.tally.clear();
        Ok(())
    }
}

fn change_catalog(core: &Core, logged: &Logged) -> Result<(), Error> {
    let mut catalog = Catalog::clone(&core.latest_catalog());
    for (space, name, value_type) in &logged.names {
        require(catalog.id(*space, name).is_none(), "a name is listed twice")?;
        catalog.add(*space, name, *value_type)?;
    }
    for (space, name) in &logged.widened {
        require(
            catalog.type_of(*space, name).is_some(),
            "a property is unknown",
        )?;
        catalog.widen(*space, name)?;
    }
    catalog.raise_key_limit(logged.key_limit);
    for rule in &logged.expiry_changes {
        catalog.set_expiry(rule)?;
    }
    core.catalog.set(Arc::new(catalog));
    Ok(())
}

/// Writes what some effects do to the vertices that this thread `owns`.
fn write_share(
    core: &Core,
    catalog: &Catalog,
    effects: EffectSlice<'_>,
    owns: impl Fn(DenseId) -> bool,
    absent: &mut Vec<DenseId>,
) -> Result<(), Error> {
    let own = Vec::from_iter(effects.written_vertices().filter(|it| owns(it.place.id)));
    for (at, effect) in own.iter().enumerate() {
        if let Some(later) = own.get(at + 2 * AHEAD) {
            core.table.prefetch_state(later.place.id);
        }
        if let Some(later) = own
            .get(at + AHEAD)
            .and_then(|it| core.table.try_read(it.place.id))
        {
            later.prefetch_attributes();
        }
        write_vertex(
            core,
            catalog,
            &mut core.table.write(effect.place.id),
            effects,
            effect,
        )?;
        absent.extend((!effect.exists).then_some(effect.place.id));
    }
    let mut latches = Latches::new(core);
    let rows = SortedRows::new(effects.edges, core.options.directed, &owns).latch(
        core,
        &mut latches,
        |_, _| {},
    );
    // Taken out, the guards are released without freeing the ids of absent vertices.
    let mut vertices = latches.take();
    absent.extend(vertices.iter().filter(|it| !it.exists()).map(|it| it.id()));
    let writing = install::Writing {
        effects,
        after: None,
        stamp: None,
        distrusts: true,
    };
    set_edge_entries(core, catalog, effects, &vertices, Phase::Retired);
    let fits = install::write_alone(&mut vertices, &rows, core.table.sizing(), &writing);
    set_edge_entries(core, catalog, effects, &vertices, Phase::Live);
    require(fits, "an edge is not as the log says that it was")
}

/// Sets the phase of the entries for the present values of the written edges that start at `vertices`, which ascend.
fn set_edge_entries(
    core: &Core,
    catalog: &Catalog,
    effects: EffectSlice<'_>,
    vertices: &[WriteGuard<'_>],
    phase: Phase,
) {
    for index in &core.maintained.get(&pin()).edges {
        let Some(ids) = index.ids(catalog) else {
            continue;
        };
        let set = SetId::new(ids.edge_type(), Side::Out);
        let keys = effects.edges.iter().map(|edge| edge.place.key());
        for key in keys.filter(|key| key.edge_type == set.edge_type) {
            let key = key.canonical(core.options.directed);
            let edge = IndexedEdge::of_row(key.src, (key.dst, key.rank));
            let source = vertices.binary_search_by_key(&edge.src, |vertex| vertex.id());
            let row = (source.ok()).and_then(|at| vertices[at].set(set).get(edge.row()));
            if let Some(value) = row.and_then(|row| ids.row_value(row, 0)) {
                let entries = &mut index.shard(&value).write();
                index.set_phase(entries, Key::new(&value, edge), phase);
            }
        }
    }
}

fn write_vertex(
    core: &Core,
    catalog: &Catalog,
    vertex: &mut WriteGuard<'_>,
    effects: EffectSlice<'_>,
    effect: &VertexEffect,
) -> Result<(), Error> {
    let epoch = pin();
    let indexes = core.maintained.get(&epoch).vertices.iter();
    let is_moved = |ids: &Indexed| {
        let is_written = |&id| effects.properties.find(effect.properties, id).is_some();
        effect.label(ids.label()).is_some() || ids.properties().iter().any(is_written)
    };
    let indexes = indexes.filter_map(|index| Some((index, index.ids(catalog).filter(is_moved)?)));
    for (index, ids) in indexes.clone() {
        ids.value(vertex.latest())
            .inspect(|value| claims::remove(index, vertex.id(), value));
    }
    let fits = vertex.exists() == effect.existed
        && vertex.write_state(&effects.state_change(effect), &mut None);
    require(fits, "a vertex is not as the log says that it was")?;
    for &(label, gained) in &effect.labels {
        match gained {
            true => vertex.mark_label(label),
            false => vertex.unmark_lost_label(label),
        }
    }
    for (index, ids) in indexes {
        if let Some(value) = ids.value(vertex.latest()) {
            index
                .shard(&value)
                .write()
                .insert(Key::new(&value, vertex.id()), true);
        }
    }
    Ok(())
}
