//! The reads of an interactive transaction: the snapshot's, less what the overlay hides, plus what it adds.

use std::ops::{Bound, Range};

use foldhash::HashSet;
use hubline_model::{Edge, EdgeId, Value, Vertex, VertexKey};
use hubline_storage::{DenseId, Props, VertexState};

use super::{Transaction, read_set::RangeRead};
use crate::{
    EdgeFilter, Error,
    read::{EdgeScan, Selection},
    write::EdgeKey,
};

impl Transaction {
    /// One vertex.
    pub fn vertex(&mut self, key: &VertexKey) -> Option<Vertex> {
        self.reads.note_vertex(key);
        let state = self
            .overlay
            .vertex(self.find(key)?, self.snapshot.dense())?;
        Some(self.catalog.vertex(key.clone(), state))
    }

    /// One edge, under the identity asked for.
    pub fn edge(&mut self, id: &EdgeId) -> Option<Edge> {
        self.reads.note_edge(id, id.rank..=id.rank);
        let edge_type = self.catalog.edge_type(id.type_name())?;
        let key = EdgeKey {
            src: self.find(&id.src)?,
            dst: self.find(&id.dst)?,
            edge_type,
            rank: id.rank,
        };
        let props = self.overlay.edge(key, self.snapshot.dense())?;
        let selection =
            Selection::around(&EdgeFilter::default(), &self.catalog, self.overlay.directed);
        Some(selection.edge(key, props, &self.catalog, |id| self.key(id)))
    }

    /// The edges of a vertex. A later write to any edge that the filter matches is a conflict.
    pub fn neighbors(
        &mut self,
        key: &VertexKey,
        filter: &EdgeFilter,
    ) -> Result<impl Iterator<Item = Edge> + Send + use<>, Error> {
        self.reads.note_neighbors(key, filter);
        let id = self
            .find(key)
            .filter(|&id| self.overlay.has_vertex(id, self.snapshot.dense()));
        let id = id.ok_or_else(|| Error::VertexNotFound(key.clone()))?;
        let selection = Selection::around(filter, &self.catalog, self.overlay.directed);
        let own = self.overlay.rows_of(id).filter(|&((_, set, row), _)| {
            selection.has_set(set) && selection.has_row(id, set, row.0)
        });
        let own = own
            .map(|((_, set, row), props)| (EdgeKey::of_row(id, set, row), props.cloned()))
            .collect();
        Ok(self.overlaid_edges(selection, id..id + 1, own))
    }

    /// Every edge of the filter's types. A later write to any edge at all is a conflict.
    pub fn edges(&mut self, filter: &EdgeFilter) -> impl Iterator<Item = Edge> + Send + use<> {
        self.reads.all_edges = true;
        let selection = Selection::everywhere(filter, &self.catalog, self.overlay.directed);
        let own = self
            .overlay
            .edges
            .iter()
            .filter(|(key, _)| selection.has_set(key.source_end().1));
        let own = own.map(|(key, edit)| (*key, edit.after.clone())).collect();
        self.overlaid_edges(selection, 0..self.snapshot.dense().id_bound(), own)
    }

    /// Every vertex, or those with a label. A later write to any such vertex is a conflict.
    pub fn vertices(&mut self, label: Option<&str>) -> impl Iterator<Item = Vertex> + Send + use<> {
        self.reads.labels.insert(label.map(Into::into));
        let wanted = label.map(|name| self.catalog.label(name));
        let own = self
            .own_vertices(|state| wanted.is_none_or(|id| id.is_some_and(|id| state.has_label(id))));
        let hidden: HashSet<_> = self.overlay.vertices.keys().copied().collect();
        self.snapshot
            .named(
                self.snapshot
                    .vertex_ids(label)
                    .filter(move |id| !hidden.contains(id)),
            )
            .chain(own)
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
        let read = RangeRead {
            index: index.clone(),
            at: self.revision(),
            low,
            high,
        };
        let range = read.range(&self.catalog)?;
        self.reads.ranges.push(read);

        let catalog = self.catalog.clone();
        let mut found = self.own_vertices(|state| {
            index
                .value(&catalog, Some(state))
                .is_some_and(|v| range.contains(v))
        });
        let reader = self.snapshot.dense();
        for id in reader.indexed(&index, range) {
            self.reads.note_vertex(&reader.key(id));
            found.extend(
                reader
                    .vertex(id)
                    .filter(|_| !self.overlay.vertices.contains_key(&id)),
            );
        }
        found.sort_by(|a, b| a.properties.get(property).cmp(&b.properties.get(property)));
        Ok(found.into_iter())
    }

    /// The vertices that the transaction has written and `keep` accepts. They rest on the stored
    /// states, which are thereby read whether or not they match.
    fn own_vertices(&mut self, keep: impl Fn(&VertexState) -> bool) -> Vec<Vertex> {
        for &id in self.overlay.vertices.keys() {
            let key = self.key(id);
            self.reads.note_vertex(&key);
        }
        let states = self
            .overlay
            .vertices
            .iter()
            .filter_map(|(&id, edit)| Some((id, edit.after.as_ref()?)));
        states
            .filter(|(_, state)| keep(state))
            .map(|(id, state)| self.catalog.vertex(self.key(id), state.clone()))
            .collect()
    }

    fn overlaid_edges(
        &self,
        selection: Selection,
        vertices: Range<DenseId>,
        own: Vec<(EdgeKey, Option<Props>)>,
    ) -> impl Iterator<Item = Edge> + Send + use<> {
        let directed = selection.directed;
        let hidden: HashSet<_> = own.iter().map(|(key, _)| key.canonical(directed)).collect();
        let named = |(key, props): (_, Option<_>)| {
            Some(selection.edge(key, props?, &self.catalog, |id| self.key(id)))
        };
        let own: Vec<_> = own.into_iter().filter_map(named).collect();
        let stored = EdgeScan::new(&self.snapshot, selection, vertices);
        stored
            .named(move |key| !hidden.contains(&key.canonical(directed)))
            .chain(own)
    }
}
