//! The reads of an interactive transaction: the snapshot's, less what its draft hides, plus what that adds.

use std::{
    ops::{Bound, Range},
    sync::Arc,
};

use foldhash::HashSet;
use hubline_model::{Edge, EdgeFilter, EdgeId, Name, Value, Vertex, VertexKey};
use hubline_storage::{DenseId, Props, SetId, Side};

use super::Transaction;
use crate::{
    commit::RangeRead,
    effect::{EdgeKey, EdgePlace, Place},
    error::Error,
    read::{EdgeScan, Selection},
    state::{
        index::{Index, ValueRange, starting_with},
        numbers,
    },
};

impl Transaction {
    /// One vertex.
    pub fn vertex(&mut self, key: &VertexKey) -> Option<Vertex> {
        let at = self.touch(key);
        let id = self.notebook.reads.note_vertex(at)?;
        self.vertex_by_id(id)
    }

    fn vertex_by_id(&mut self, id: DenseId) -> Option<Vertex> {
        let (draft, snapshot) = (&mut self.notebook.buffers.draft, self.snapshot.dense());
        if !draft.has_effect_on(id) {
            return snapshot.vertex(id);
        }
        let state = draft.state(Place::of(id), snapshot)?;
        Some(
            self.catalog()
                .vertex(self.key(id), &state.labels, state.properties),
        )
    }

    /// One edge, under the identity asked for.
    pub fn edge(&mut self, id: &EdgeId) -> Option<Edge> {
        let ends = [self.touch(&id.src), self.touch(&id.dst)];
        self.notebook.reads.note_edge(ends, id, Some(id.rank));
        let [src, dst] = ends.map(|at| self.notebook.reads.touched.list[at].id);
        let edge_type = self.catalog().edge_type(id.type_name())?;
        let key = EdgeKey {
            src: src?,
            dst: dst?,
            edge_type,
            rank: id.rank,
        };
        let selection = Selection::around(
            &EdgeFilter::default(),
            self.catalog(),
            self.snapshot.is_directed(),
        );
        self.edge_by_key(key, &selection)
    }

    fn edge_by_key(&mut self, key: EdgeKey, selection: &Selection) -> Option<Edge> {
        let mut props = Props::new();
        let exists = (self.notebook.buffers.draft).read_edge(
            &EdgePlace::of(key),
            &mut props,
            self.snapshot.dense(),
        );
        exists.then(|| selection.edge(key, props, self.catalog(), |id| self.key(id)))
    }

    /// The edges of a vertex. A later write to any edge that the filter matches is a conflict.
    pub fn neighbors(
        &mut self,
        key: &VertexKey,
        filter: &EdgeFilter,
    ) -> Result<impl Iterator<Item = Edge> + Send + use<>, Error> {
        let at = self.touch(key);
        self.notebook.reads.note_neighbors(at, filter);
        let found = self.notebook.reads.touched.list[at].id;
        let id = found.filter(|&id| {
            self.notebook
                .buffers
                .draft
                .has_vertex(Place::of(id), self.snapshot.dense())
        });
        let id = id.ok_or_else(|| Error::VertexNotFound(key.clone()))?;
        let directed = self.snapshot.is_directed();
        let selection = Selection::around(filter, self.catalog(), directed);
        let mut own = Vec::new();
        let pages = &mut *self.notebook;
        for &edge in pages.own.edges_of(id, &pages.buffers.draft.effects) {
            let is_selected = |side| selection.has_set(SetId::new(edge.edge_type, side));
            if !directed && is_selected(Side::Out) {
                own.push(if edge.src == id {
                    edge
                } else {
                    edge.reversed()
                });
            } else if directed
                && (edge.src == id && is_selected(Side::Out)
                    || edge.dst == id && is_selected(Side::In))
            {
                own.push(edge);
            }
        }
        Ok(self.overlaid_edges(selection, id..id + 1, own))
    }

    /// Every edge of the filter's types. A later write to any edge at all is a conflict.
    pub fn edges(&mut self, filter: &EdgeFilter) -> impl Iterator<Item = Edge> + Send + use<> {
        self.notebook.reads.all_edges = true;
        let selection = Selection::everywhere(filter, self.catalog(), self.snapshot.is_directed());
        let own = self
            .notebook
            .buffers
            .draft
            .effects
            .edges
            .iter()
            .map(|it| it.place.key());
        let own = own
            .filter(|key| selection.has_set(SetId::new(key.edge_type, Side::Out)))
            .collect();
        self.overlaid_edges(selection, 0..self.snapshot.dense().id_bound(), own)
    }

    /// The stored edges of some vertices, with the `own` ones as the draft has them.
    fn overlaid_edges(
        &mut self,
        selection: Selection,
        vertices: Range<DenseId>,
        own: Vec<EdgeKey>,
    ) -> impl Iterator<Item = Edge> + Send + use<> {
        let directed = selection.directed;
        let hidden: HashSet<_> = own.iter().map(|key| key.canonical(directed)).collect();
        let own = Vec::from_iter(
            own.into_iter()
                .filter_map(|key| self.edge_by_key(key, &selection)),
        );
        let stored = EdgeScan::new(&self.snapshot, selection, vertices);
        stored
            .named(move |key| !hidden.contains(&key.canonical(directed)))
            .chain(own)
    }

    /// Every vertex, or those with a label. A later write to any such vertex is a conflict.
    pub fn vertices(&mut self, label: Option<&str>) -> impl Iterator<Item = Vertex> + Send + use<> {
        self.notebook.reads.labels.insert(label.map(Into::into));
        let wanted = label.map(|name| self.catalog().label(name));
        let written = Vec::from_iter(
            self.notebook
                .buffers
                .draft
                .effects
                .vertices
                .iter()
                .map(|it| it.place.id),
        );
        let mut own = Vec::new();
        for &id in &written {
            let (draft, snapshot) = (&mut self.notebook.buffers.draft, self.snapshot.dense());
            if wanted.is_none_or(|label| {
                label.is_some_and(|it| draft.has_label(Place::of(id), it, snapshot))
            }) {
                own.extend(self.read_vertex(id));
            }
        }
        let hidden = HashSet::from_iter(written);
        let stored = self
            .snapshot
            .vertex_ids(label)
            .filter(move |id| !hidden.contains(id));
        self.snapshot.named(stored).chain(own)
    }

    fn note_found(&mut self, id: DenseId) {
        let at = self
            .notebook
            .reads
            .touched
            .touch_id(id, self.snapshot.dense());
        self.notebook.reads.note_vertex(at);
    }

    /// A vertex that a scan or a range has found.
    fn read_vertex(&mut self, id: DenseId) -> Option<Vertex> {
        self.note_found(id);
        self.vertex_by_id(id)
    }

    /// The vertices with a label whose indexed property lies between the bounds, by ascending value.
    /// A vertex that later enters the range, leaves it or is written within it is a conflict.
    pub fn index_range(
        &mut self,
        label: &str,
        property: &str,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Result<impl Iterator<Item = Vertex> + Send + use<>, Error> {
        let index = self.snapshot.require_index(label, property)?.clone();
        let mut found = self.indexed(index, [low, high])?;
        found.sort_by(|a, b| numbers::compare(&a.properties[property], &b.properties[property]));
        Ok(found.into_iter())
    }

    /// The vertices with a label that have all the properties of an index on several, and whose first
    /// values equal `leading`. It conflicts like an [`index_range`](Self::index_range).
    #[doc(hidden)]
    pub fn composite_lookup(
        &mut self,
        label: &str,
        properties: &[Name],
        leading: &[Value],
    ) -> Result<Vec<Vertex>, Error> {
        let index = self.snapshot.dense().index(label, properties).cloned();
        let index = index.ok_or_else(|| Error::IndexNotFound {
            label: label.into(),
            property: properties.join(", ").into(),
        })?;
        self.indexed(index, starting_with(leading, properties.len()))
    }

    fn indexed(
        &mut self,
        index: Arc<Index>,
        bounds: [Bound<Value>; 2],
    ) -> Result<Vec<Vertex>, Error> {
        let read = RangeRead {
            index: index.clone(),
            at: self.revision(),
            bounds,
        };
        let range = read.range(self.catalog())?;
        self.notebook.reads.ranges.push(read);
        let found = self.ids_in_range(&index, &range).into_iter();
        Ok(found.filter_map(|id| self.read_vertex(id)).collect())
    }

    /// The vertices in a range of an index. The range itself is not noted as read.
    pub(super) fn ids_in_range(&mut self, index: &Arc<Index>, range: &ValueRange) -> Vec<DenseId> {
        let ids = index.ids_in(self.catalog());
        let pages = &mut *self.notebook;
        for id in pages.own.take_stale(index, &pages.buffers.draft.effects) {
            // Whether a written vertex is in the range rests on its stored state, which is thereby read.
            self.note_found(id);
            let (draft, snapshot) = (&mut self.notebook.buffers.draft, self.snapshot.dense());
            let ids = ids.filter(|ids| {
                draft.has_effect_on(id) && draft.has_label(Place::of(id), ids.label(), snapshot)
            });
            let value =
                ids.and_then(|ids| ids.value_of(|it| draft.property(Place::of(id), it, snapshot)));
            self.notebook.own.set_entry(index, id, value);
        }
        let mut found = self.notebook.own.in_range(index, range);
        let stored = self.snapshot.dense().indexed(index, range, usize::MAX);
        for id in stored {
            match self.notebook.buffers.draft.has_effect_on(id) {
                true => self.note_found(id),
                false => found.push(id),
            }
        }
        found
    }
}
