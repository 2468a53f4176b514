//! An open snapshot, read in dense ids.

use std::{
    any::{self, Any},
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use foldhash::HashMap;
use hubline_model::{Revision, Value, Vertex, VertexKey};
use hubline_storage::{
    DenseId, LabelId, PropertyId, RowKey, Rows, Side, TypeId, VertexState, VertexView, pin,
    sync::Mutex,
};
use smallvec::SmallVec;

use crate::{
    check::Base,
    commit::Core,
    effect::Place,
    state::{
        catalog::{Catalog, Space},
        counts::Counts,
        index::Indexes,
        sequencer::Sequencer,
    },
};

/// An open snapshot, read in dense ids: `0..id_bound()`, with holes.
///
/// An undirected graph stores each edge at both ends (a self-loop once), and both sides give that
/// one set. A directed self-loop is on both sides.
///
/// Callbacks run under the vertex's read latch. They must be short and must not call into the graph.
pub struct Reader {
    pub(crate) core: Arc<Core>,
    pub(crate) revision: Revision,
    pub(crate) counts: Counts,
    pub(crate) catalog: Arc<Catalog>,
    pub(super) indexes: Option<Arc<Indexes>>,
    is_open: AtomicBool,
    id_bound: DenseId,
    cache: Mutex<HashMap<any::TypeId, Arc<dyn Any + Send + Sync>>>,
}

impl Drop for Reader {
    fn drop(&mut self) {
        if *self.is_open.get_mut() {
            self.core.sequencer().close_snapshot(self.revision);
        }
    }
}

impl Base for Reader {
    #[inline]
    fn read<R>(&self, vertex: Place, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R> {
        self.read(vertex.id, read)
    }
}

impl Reader {
    #[inline]
    pub(crate) fn open(core: Arc<Core>) -> Self {
        let (now, epoch) = (std::time::Instant::now(), pin());
        let mut sequencer = core.sequencer();
        let (revision, before_replay) = (
            sequencer.open_snapshot(now),
            sequencer.catalog_before_replay.clone(),
        );
        let catalog = before_replay.as_ref().unwrap_or(core.catalog.get(&epoch));
        let (counts, indexes) = (sequencer.counts.clone(), sequencer.indexes.clone());
        drop(sequencer);
        let (catalog, id_bound) = (catalog.for_this_thread(), core.keys.id_bound());
        Self {
            core,
            revision,
            counts,
            catalog,
            indexes,
            is_open: true.into(),
            id_bound,
            cache: Mutex::default(),
        }
    }

    /// Closes the snapshot for a caller that has the commit lock anyway, and is the last to read it.
    pub(crate) fn close_early(&self, sequencer: &mut Sequencer) {
        if self.is_open.load(Relaxed) {
            self.is_open.store(false, Relaxed);
            sequencer.close_snapshot(self.revision);
        }
    }

    /// Reads one vertex; `None` stands for an id that the snapshot cannot have.
    #[inline]
    pub(crate) fn read<R>(&self, id: DenseId, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R> {
        (id < self.id_bound).then(|| read(self.core.table.read(id).at(self.revision)))
    }

    /// Every vertex has an id below this. If it equals the vertex count, there are no holes.
    #[inline]
    pub fn id_bound(&self) -> DenseId {
        self.id_bound
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> u64 {
        self.counts.vertices
    }

    /// The number of edges.
    pub fn edge_count(&self) -> u64 {
        self.counts.edges
    }

    /// Whether edges have a direction.
    #[inline]
    pub fn is_directed(&self) -> bool {
        self.core.options.directed
    }

    /// Exactly the names that the graph had at the snapshot's revision.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The number of vertices with a label.
    pub fn label_count(&self, label: LabelId) -> u64 {
        self.counts.named(Space::Label, label.0)
    }

    /// The number of edges of a type.
    pub fn type_count(&self, edge_type: TypeId) -> u64 {
        self.counts.named(Space::EdgeType, edge_type.0)
    }

    /// Whether some edge has a rank other than 0. If not, the rows of a set are distinct neighbours.
    pub fn has_ranks(&self) -> bool {
        self.counts.ranked != 0
    }

    /// Whether the graph has known one edge type at most, `TypeId(0)`, and has no rank but 0.
    pub fn is_simple(&self) -> bool {
        self.catalog.edge_types().len() <= 1 && !self.has_ranks()
    }

    /// Whether a vertex has this id.
    #[inline]
    pub fn contains(&self, id: DenseId) -> bool {
        if self.counts.vertices == u64::from(self.id_bound) {
            return id < self.id_bound;
        }
        self.read(id, |vertex| vertex.exists()) == Some(true)
    }

    /// The id of a vertex.
    #[inline]
    pub fn find(&self, key: &VertexKey) -> Option<DenseId> {
        let (keys, epoch) = (&self.core.keys, pin());
        // What the caller will read is fetched while the key is compared.
        let guess = keys
            .lookup(&epoch)
            .guess(key)
            .inspect(|&id| self.core.table.prefetch_vertex(id));
        let found = guess
            .filter(|&id| keys.is_bound_to(id, key))
            .or_else(|| keys.find(key));
        found.filter(|&id| self.contains(id))
    }

    /// The key of a vertex. This takes no latch, so a callback may call it.
    ///
    /// # Panics
    /// It may, if the snapshot has no vertex with this id.
    #[inline]
    pub fn key(&self, id: DenseId) -> VertexKey {
        self.core
            .keys
            .key(id)
            .expect("a vertex keeps its key while a snapshot sees it")
    }

    /// Whether a vertex has a label.
    #[inline]
    pub fn has_label(&self, id: DenseId, label: LabelId) -> bool {
        self.read(id, |vertex| vertex.has_label(label)) == Some(true)
    }

    /// The labels of a vertex, ascending.
    pub fn labels(&self, id: DenseId) -> Vec<LabelId> {
        self.read(id, |vertex| vertex.labels()).unwrap_or_default()
    }

    /// One property of a vertex.
    #[inline]
    pub fn property(&self, id: DenseId, property: PropertyId) -> Option<Value> {
        self.read(id, |vertex| vertex.property(property))?
    }

    /// The labels and properties of a vertex, by id.
    pub fn state(&self, id: DenseId) -> Option<VertexState> {
        self.read(id, |vertex| vertex.state())?
    }

    /// A vertex with its key and names.
    pub fn vertex(&self, id: DenseId) -> Option<Vertex> {
        self.read(id, |vertex| {
            if !vertex.exists() {
                return None;
            }
            Some(match vertex.settled_state() {
                Some((labels, properties)) => self.catalog.vertex(self.key(id), labels, properties),
                None => {
                    let state = vertex.state()?;
                    self.catalog
                        .vertex(self.key(id), &state.labels, state.properties)
                }
            })
        })?
    }

    /// The vertices with a label, ascending.
    pub fn with_label(&self, label: LabelId) -> Vec<DenseId> {
        let mut ids = self.core.table.label_candidates(label, self.id_bound);
        if ids.len() as u64 != self.label_count(label) {
            ids.retain(|&id| self.has_label(id, label));
        }
        ids
    }

    /// Ascending ids, among them every endpoint of an edge of the type. Some may be holes.
    pub fn with_edge_type(&self, edge_type: TypeId) -> Vec<DenseId> {
        self.core.table.type_candidates(edge_type, self.id_bound)
    }

    /// The types of a vertex's edges on one side, ascending.
    pub fn edge_types(&self, id: DenseId, side: Side) -> SmallVec<[TypeId; 4]> {
        let side = self.core.set_id(TypeId(0), side).side;
        let sets = self.read(id, |vertex| vertex.sets()).unwrap_or_default();
        sets.iter()
            .filter(|set| set.side == side)
            .map(|set| set.edge_type)
            .collect()
    }

    /// The number of rows in one set.
    #[inline]
    pub fn degree(&self, id: DenseId, edge_type: TypeId, side: Side) -> usize {
        self.read(id, |vertex| {
            vertex.degree(self.core.set_id(edge_type, side))
        })
        .unwrap_or(0)
    }

    /// Visits the rows of one set in order, in runs that are never empty.
    #[inline]
    pub fn scan(
        &self,
        id: DenseId,
        edge_type: TypeId,
        side: Side,
        visit: impl FnMut(Rows<'_>) -> ControlFlow<()>,
    ) {
        self.scan_from(id, edge_type, side, (0, 0), visit);
    }

    /// [`scan`](Self::scan), from the first row that is at least `from`.
    #[inline]
    pub fn scan_from(
        &self,
        id: DenseId,
        edge_type: TypeId,
        side: Side,
        from: RowKey,
        visit: impl FnMut(Rows<'_>) -> ControlFlow<()>,
    ) {
        self.read(id, |vertex| {
            vertex.scan(self.core.set_id(edge_type, side), from, visit)
        });
    }

    /// Visits the distinct neighbours in one set in order, in runs that are never empty.
    #[inline]
    pub fn scan_ids(
        &self,
        id: DenseId,
        edge_type: TypeId,
        side: Side,
        mut visit: impl FnMut(&[DenseId]) -> ControlFlow<()>,
    ) {
        let has_ranks = self.has_ranks();
        let mut last = None;
        self.scan(id, edge_type, side, |rows| {
            if !has_ranks {
                return visit(rows.ids());
            }
            // Cut between the rows of parallel edges; each piece may then repeat the id before it.
            rows.ids().chunk_by(|a, b| a != b).try_for_each(|piece| {
                let fresh = &piece[usize::from(last == Some(piece[0]))..];
                last = piece.last().copied();
                if fresh.is_empty() {
                    ControlFlow::Continue(())
                } else {
                    visit(fresh)
                }
            })
        });
    }

    /// Starts loading a vertex's record. Worth calling some 16 vertices ahead of a scan.
    #[inline]
    pub fn prefetch_vertex(&self, id: DenseId) {
        self.core
            .table
            .prefetch(id, self.core.set_id(TypeId(0), Side::In).side);
    }

    /// Starts loading a vertex's first neighbours of the first type. Worth calling some 8 ahead.
    #[inline]
    pub fn prefetch_edges(&self, id: DenseId, side: Side) {
        if let Some(vertex) = self.core.table.try_read(id) {
            vertex
                .set(self.core.set_id(TypeId(0), side))
                .prefetch_start();
        }
    }

    /// This snapshot's one value of type `T`, which lives as long as the snapshot.
    pub fn cached<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        let mut cache = self.cache.lock();
        let value = cache
            .entry(any::TypeId::of::<T>())
            .or_insert_with(|| Arc::new(T::default()));
        value
            .clone()
            .downcast()
            .expect("the cache is keyed by type")
    }
}
