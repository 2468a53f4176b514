//! The public face of an open snapshot.

use std::{
    fmt,
    ops::{Bound, ControlFlow},
    sync::Arc,
};

use hubline_model::{
    Edge, EdgeFilter, EdgeId, GraphOptions, NameCount, PropertyCount, Revision, Schema, Value,
    Vertex, VertexKey,
};
use hubline_storage::{Aspect, DenseId, VertexView, intersect};

use super::{EdgeScan, Reader, Selection};
use crate::{
    check::Base,
    commit::{Core, collect},
    effect::{EdgeKey, EdgePlace},
    error::Error,
    state::{catalog::Space, index::Index},
};

/// The graph at one revision, for as long as a clone of this lives.
///
/// While a snapshot is open, writers keep the states that it can see, so close one that is no longer
/// needed. Its iterators keep it open, and hold no latch between items. They return their items in
/// no particular order, unless they say otherwise.
#[derive(Clone)]
pub struct Snapshot(Arc<Reader>);

impl Snapshot {
    pub(crate) fn open(core: Arc<Core>) -> Self {
        Self(Arc::new(Reader::open(core)))
    }

    /// The same snapshot in dense ids.
    #[doc(hidden)]
    #[inline]
    pub fn dense(&self) -> &Reader {
        &self.0
    }

    /// The last commit that the snapshot sees.
    pub fn revision(&self) -> Revision {
        self.0.revision
    }

    /// The options of the graph.
    pub fn options(&self) -> &GraphOptions {
        &self.0.core.options
    }

    /// Whether edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.0.is_directed()
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> u64 {
        self.0.vertex_count()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> u64 {
        self.0.edge_count()
    }

    /// Labels, types and properties with their counts, and the indexes.
    pub fn schema(&self) -> Schema {
        let Reader {
            catalog, counts, ..
        } = &*self.0;
        let sorted = |space| {
            let mut ids: Vec<_> = catalog.names(space).iter().zip(0..).collect();
            ids.sort_unstable();
            ids.into_iter()
                .map(move |(name, id)| (name.clone(), usize::from(id), counts.named(space, id)))
        };
        let names = |space| {
            sorted(space)
                .map(|(name, _, count)| NameCount::new(name, count))
                .collect()
        };
        let properties = |space| {
            sorted(space)
                .map(|(name, id, count)| PropertyCount::new(name, catalog.types(space)[id], count))
                .collect()
        };
        let mut schema = Schema::default();
        schema.revision = self.revision();
        schema.labels = names(Space::Label);
        schema.edge_types = names(Space::EdgeType);
        schema.vertex_properties = properties(Space::VertexProperty);
        schema.edge_properties = properties(Space::EdgeProperty);
        schema.definitions = self.0.definitions().cloned().collect();
        schema.definitions.sort_unstable();
        let specs = schema.definitions.iter().filter_map(|it| it.index_spec());
        schema.indexes = specs.collect();
        schema.indexes.sort_unstable();
        schema
    }

    /// One vertex.
    pub fn vertex(&self, key: &VertexKey) -> Option<Vertex> {
        self.0.vertex(self.0.find(key)?)
    }

    /// One edge, under the identity asked for.
    pub fn edge(&self, id: &EdgeId) -> Option<Edge> {
        let edge_type = self.0.catalog.edge_type(id.type_name())?;
        let key = EdgeKey {
            src: self.0.find(&id.src)?,
            dst: self.0.find(&id.dst)?,
            edge_type,
            rank: id.rank,
        };
        let selection = self.around(&EdgeFilter::default());
        Some(selection.edge(
            key,
            self.0.read_edge(&EdgePlace::of(key), |row| row.props(0))?,
            &self.0.catalog,
            |id| self.0.key(id),
        ))
    }

    /// The edges of a vertex. In an undirected graph each has that vertex as its source.
    pub fn neighbors(
        &self,
        key: &VertexKey,
        filter: &EdgeFilter,
    ) -> Result<impl Iterator<Item = Edge> + Send + use<>, Error> {
        let id = self.require(key)?;
        Ok(EdgeScan::new(self, self.around(filter), id..id + 1).named(|_| true))
    }

    /// The number of edges that [`neighbors`](Self::neighbors) returns.
    pub fn degree(&self, key: &VertexKey, filter: &EdgeFilter) -> Result<u64, Error> {
        let (id, selection) = (self.require(key)?, self.around(filter));
        let count = |vertex: VertexView<'_>| {
            let mut degree = 0;
            for set in vertex
                .sets()
                .into_iter()
                .filter(|&set| selection.has_set(set))
            {
                degree += vertex.degree(set);
                if !selection.has_row(id, set, id) {
                    vertex.scan(set, (id, 0), |rows| {
                        let loops = rows.ids().partition_point(|&other| other == id);
                        degree -= loops;
                        if loops < rows.len() {
                            ControlFlow::Break(())
                        } else {
                            ControlFlow::Continue(())
                        }
                    });
                }
            }
            degree as u64
        };
        Ok(self.0.read(id, count).unwrap_or(0))
    }

    /// The vertices that are neighbours of both `a` and `b`, in key order.
    pub fn common_neighbors(
        &self,
        a: &VertexKey,
        b: &VertexKey,
        filter: &EdgeFilter,
    ) -> Result<Vec<VertexKey>, Error> {
        let selection = self.around(filter);
        let [a, b] = [self.require(a)?, self.require(b)?].map(|id| {
            let mut ids = Vec::new();
            let sets = self.0.read(id, |vertex| vertex.sets()).unwrap_or_default();
            for set in sets.into_iter().filter(|&set| selection.has_set(set)) {
                self.0.scan_ids(id, set.edge_type, set.side, |run| {
                    ids.extend_from_slice(run);
                    ControlFlow::Continue(())
                });
            }
            ids.sort();
            ids.dedup();
            ids
        });
        let mut common = Vec::new();
        intersect::into(&a, &b, &mut common);
        let mut keys: Vec<_> = common.into_iter().map(|id| self.0.key(id)).collect();
        keys.sort_unstable();
        Ok(keys)
    }

    /// Every vertex, or those with a label.
    pub fn vertices(&self, label: Option<&str>) -> impl Iterator<Item = Vertex> + Send + use<> {
        self.named(self.vertex_ids(label))
    }

    /// Every edge of the filter's types, once. An undirected edge has its lower key as its source.
    pub fn edges(&self, filter: &EdgeFilter) -> impl Iterator<Item = Edge> + Send + use<> {
        let selection = Selection::everywhere(filter, &self.0.catalog, self.is_directed());
        EdgeScan::new(self, selection, 0..self.0.id_bound()).named(|_| true)
    }

    /// The vertices with a label whose indexed property lies between the bounds, by ascending value.
    pub fn index_range(
        &self,
        label: &str,
        property: &str,
        low: Bound<Value>,
        high: Bound<Value>,
    ) -> Result<impl Iterator<Item = Vertex> + Send + use<>, Error> {
        let index = self.require_index(label, property)?;
        let range = index.range(index.value_type(&self.0.catalog), [low, high])?;
        Ok(self.named(self.0.indexed(index, &range, usize::MAX).into_iter()))
    }

    /// Drops this handle. If it was the last, the calling thread also collects the versions that the
    /// snapshot kept alive, which the writers would otherwise do between their commits.
    #[doc(hidden)]
    pub fn close_and_collect(self) {
        if let Some(reader) = Arc::into_inner(self.0) {
            let (core, revision) = (reader.core.clone(), reader.revision);
            drop(reader);
            collect::after_reading(&core, revision);
        }
    }

    /// The idempotency keys of the commits that the snapshot sees, with their outcomes, oldest first.
    #[doc(hidden)]
    pub fn receipts(&self) -> Vec<(hubline_model::Name, hubline_model::Commit)> {
        self.0.core.receipts.until(self.revision())
    }

    /// Whether no clone and no iterator of this snapshot exists.
    pub(crate) fn is_only_handle(&mut self) -> bool {
        Arc::get_mut(&mut self.0).is_some()
    }

    /// A revision from which on one aspect of a vertex has been as the snapshot sees it: as a rule, that of
    /// the last commit that wrote it. A graph with no journal does not keep track. It waits for no latch.
    #[doc(hidden)]
    pub fn unchanged_since(&self, key: &VertexKey, aspect: Aspect) -> Revision {
        let (core, at) = (&self.0.core, self.revision());
        let Some(id) = self.0.find(key) else {
            return core.sequencer().vertex_deleted.min(at);
        };
        let Some(vertex) = core.table.try_read(id) else {
            return at;
        };
        // A write after the snapshot has left a version, and a stamp that is of no use here.
        if !vertex.at(at).is_latest() || core.journal.get().is_none() {
            return at;
        }
        if vertex.latest().exists() {
            return vertex.last_write(aspect, at);
        }
        // A writer may have given the key of a deleted vertex a new id, which has no stamp of that.
        drop(vertex);
        core.sequencer().vertex_deleted.min(at)
    }

    /// Ids that include those of every vertex, or exactly those with a label.
    pub(crate) fn vertex_ids(
        &self,
        label: Option<&str>,
    ) -> impl Iterator<Item = DenseId> + Send + use<> {
        let all = 0..if label.is_none() {
            self.0.id_bound()
        } else {
            0
        };
        let labelled = label
            .and_then(|name| self.0.catalog.label(name))
            .map(|label| self.0.with_label(label));
        all.chain(labelled.unwrap_or_default())
    }

    pub(crate) fn named<I: Iterator<Item = DenseId> + Send>(
        &self,
        ids: I,
    ) -> impl Iterator<Item = Vertex> + Send + use<I> {
        let reader = self.0.clone();
        ids.filter_map(move |id| reader.vertex(id))
    }

    pub(crate) fn require_index(&self, label: &str, property: &str) -> Result<&Arc<Index>, Error> {
        self.0
            .index(label, &[property])
            .ok_or_else(|| Error::IndexNotFound {
                label: label.into(),
                property: property.into(),
            })
    }

    fn require(&self, key: &VertexKey) -> Result<DenseId, Error> {
        self.0
            .find(key)
            .ok_or_else(|| Error::VertexNotFound(key.clone()))
    }

    fn around(&self, filter: &EdgeFilter) -> Selection {
        Selection::around(filter, &self.0.catalog, self.is_directed())
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}
