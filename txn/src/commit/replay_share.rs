//! One thread's share of a [`Replay`](super::replay::Replay): what some effects do to the vertices that it owns.

use hubline_model::Revision;
use hubline_storage::{Aspect, DenseId, Recorder, SetId, Side, WriteGuard, pin};

use super::{Core, Latches, SortedRows, claims, install, logged::require};
use crate::{
    effect::{EffectSlice, VertexEffect},
    error::Error,
    state::{
        catalog::Catalog,
        index::{EdgeIndex, Indexed, IndexedEdge, Key, Phase},
    },
};

/// How many effects ahead their vertices are fetched.
const AHEAD: usize = 8;

pub(super) struct Share<'a> {
    pub core: &'a Core,
    pub catalog: &'a Catalog,
    /// Present if the graph has readers, whom the writes must be hidden from.
    pub recorder: Option<Recorder>,
    pub stamp: Option<Revision>,
    /// Gets the vertices that are absent once something of theirs has been written.
    pub absent: &'a mut Vec<DenseId>,
}

impl Share<'_> {
    pub fn write(
        &mut self,
        effects: EffectSlice<'_>,
        owns: impl Fn(DenseId) -> bool,
    ) -> Result<(), Error> {
        let core = self.core;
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
            self.write_vertex(&mut core.table.write(effect.place.id), effects, effect)?;
            self.absent
                .extend((!effect.exists).then_some(effect.place.id));
        }
        let mut latches = Latches::new(core);
        let rows = SortedRows::new(effects.edges, core.options.directed, &owns).latch(
            core,
            &mut latches,
            |_, _| {},
        );
        // Taken out, the guards are released without freeing the ids of absent vertices.
        let mut vertices = latches.take();
        self.absent
            .extend(vertices.iter().filter(|it| !it.exists()).map(|it| it.id()));
        let after = self.recorder.as_ref().map(|it| it.after);
        let writing = install::Writing {
            effects,
            after,
            stamp: self.stamp,
            distrusts: true,
        };
        let epoch = pin();
        let indexes = &core.maintained.get(&epoch).edges;
        let leaving = Vec::from_iter(
            indexes
                .iter()
                .map(|index| self.set_phases(index, effects, &vertices, Phase::Leaving)),
        );
        let fits = install::write_alone(
            &mut vertices,
            &rows,
            core.table.sizing(),
            &writing,
            &mut self.recorder,
        );
        for (index, leaving) in indexes.iter().zip(leaving) {
            self.set_phases(index, effects, &vertices, Phase::Live);
            for (shard, key) in leaving {
                index.retire(shard, key, after);
            }
        }
        require(fits, "an edge is not as the log says that it was")
    }

    /// Sets the phase of the entries for the present values of the written edges that start at `vertices`,
    /// which ascend. Returns those entries with their shards.
    fn set_phases(
        &self,
        index: &EdgeIndex,
        effects: EffectSlice<'_>,
        vertices: &[WriteGuard<'_>],
        phase: Phase,
    ) -> Vec<(usize, Key<IndexedEdge>)> {
        let mut entries = Vec::new();
        let Some(ids) = index.ids(self.catalog) else {
            return entries;
        };
        let set = SetId::new(ids.edge_type(), Side::Out);
        let keys = effects.edges.iter().map(|edge| edge.place.key());
        for key in keys.filter(|key| key.edge_type == set.edge_type) {
            let key = key.canonical(self.core.options.directed);
            let edge = IndexedEdge::of_row(key.src, (key.dst, key.rank));
            let source = vertices.binary_search_by_key(&edge.src, |vertex| vertex.id());
            let row = (source.ok()).and_then(|at| vertices[at].set(set).get(edge.row()));
            if let Some(value) = row.and_then(|row| ids.row_value(row, 0)) {
                let (shard, key) = (index.shard_number(&value), Key::new(&value, edge));
                index.set_phase(&mut index.shards[shard].0.write(), key.clone(), phase);
                entries.push((shard, key));
            }
        }
        entries
    }

    fn write_vertex(
        &mut self,
        vertex: &mut WriteGuard<'_>,
        effects: EffectSlice<'_>,
        effect: &VertexEffect,
    ) -> Result<(), Error> {
        let (epoch, catalog) = (pin(), self.catalog);
        let indexes = self.core.maintained.get(&epoch).vertices.iter();
        let is_moved = |ids: &Indexed| {
            let is_written = |&id| effects.properties.find(effect.properties, id).is_some();
            effect.label(ids.label()).is_some() || ids.properties().iter().any(is_written)
        };
        let moved = Vec::from_iter(indexes.filter_map(|index| {
            let ids = index.ids(catalog).filter(is_moved)?;
            Some((index, ids, ids.value(vertex.latest())))
        }));
        let fits = vertex.exists() == effect.existed
            && vertex.write_state(&effects.state_change(effect), &mut self.recorder);
        require(fits, "a vertex is not as the log says that it was")?;
        if let Some(stamp) = self.stamp {
            vertex.stamp(Aspect::State, stamp);
            if effect.existed != effect.exists {
                vertex.stamp(Aspect::Edges, stamp);
            }
        }
        for &(label, gained) in &effect.labels {
            match gained {
                true => vertex.mark_label(label),
                false => vertex.unmark_lost_label(label),
            }
        }
        for (index, ids, before) in moved {
            if let Some(value) = ids.value(vertex.latest()) {
                index
                    .shard(&value)
                    .write()
                    .insert(Key::new(&value, vertex.id()), true);
            }
            if let Some(value) = before {
                claims::settle(index, ids, vertex, &value);
            }
        }
        Ok(())
    }
}
