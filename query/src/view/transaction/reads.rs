//! What a statement reads of its transaction.

use std::{
    hash::{BuildHasher, Hash},
    ops::Bound,
};

use foldhash::fast::FixedState;
use hubline_model::{Direction, EdgeFilter, Properties, Value, Vertex, VertexKey};
use hubline_txn::dense::{DenseId, LabelId, PropertyId, Side, TypeId};

use super::{KEPT_VERTICES, TransactionView, deleted};
use crate::{
    error::{Error, ErrorClass, ErrorKind, Result},
    value::{EdgeRef, Val},
    view::{Bounds, Domain, names::NameKind, opposite},
};

/// What the transaction keeps for one thing that was read, generously.
const NOTE_BYTES: usize = 256;
/// A long read looks at the deadline and the memory limit after this many items.
const ITEMS_PER_CHECK: usize = 1024;

impl TransactionView {
    /// Counts the memory in which the transaction remembers a read, unless it is a repeated one.
    /// The first few are taken to be new, which spares a small statement the table.
    pub(super) fn note(&mut self, read: impl Hash) -> Result<()> {
        if self.hold.bytes() < 32 * NOTE_BYTES {
            return self.hold.add(NOTE_BYTES);
        }
        let is_new = self.noted.insert(FixedState::default().hash_one(read));
        self.hold.add(if is_new { NOTE_BYTES } else { 0 })
    }

    /// Gathers the results of a long read within the limits of the query.
    fn gather<I, T>(
        &mut self,
        items: impl Iterator<Item = I>,
        mut convert: impl FnMut(&mut Self, I) -> Result<Option<T>>,
    ) -> Result<Vec<T>> {
        let (mut found, mut hold) = (Vec::new(), self.control.budget.hold());
        for (count, item) in (1..).zip(items) {
            found.extend(convert(self, item)?);
            if count % ITEMS_PER_CHECK == 0 {
                self.control.check()?;
                hold.set(found.capacity() * size_of::<T>())?;
            }
        }
        Ok(found)
    }

    fn ids_of(&mut self, vertices: impl Iterator<Item = Vertex>) -> Result<Vec<DenseId>> {
        let mut ids = self.gather(vertices, |view, vertex| {
            let id = view.ids.of_key(&vertex.key)?;
            Ok(Some(id).filter(|id| !view.deferred.contains_key(id)))
        })?;
        ids.sort_unstable();
        Ok(ids)
    }

    /// `None` if it does not exist.
    pub fn vertex(&mut self, id: DenseId) -> Result<Option<&Vertex>> {
        if self.deferred.contains_key(&id) {
            return Ok(None);
        }
        let place = id as usize % KEPT_VERTICES;
        if self.kept[place]
            .as_ref()
            .is_none_or(|(kept, _)| *kept != id)
        {
            self.note(id)?;
            self.kept[place] = self
                .transaction
                .vertex(&self.ids.key(id))
                .map(|vertex| (id, vertex));
        }
        Ok(self.kept[place].as_ref().map(|(_, vertex)| vertex))
    }

    pub fn existing_vertex(&mut self, id: DenseId) -> Result<&Vertex> {
        self.vertex(id)?.ok_or_else(|| deleted("vertex"))
    }

    /// The properties of an edge, or `None` if it does not exist.
    pub fn edge(&mut self, edge: &EdgeRef) -> Result<Option<Properties>> {
        self.note(edge)?;
        Ok(self
            .transaction
            .edge(&self.ids.edge_id(edge))
            .map(|edge| edge.properties))
    }

    pub fn existing_edge(&mut self, edge: &EdgeRef) -> Result<Properties> {
        self.edge(edge)?.ok_or_else(|| deleted("edge"))
    }

    pub fn properties(&mut self, element: &Val) -> Result<Properties> {
        match element {
            Val::Vertex(id) => Ok(self.existing_vertex(*id)?.properties.clone()),
            Val::Edge(edge) => self.existing_edge(edge),
            _ => Ok(Properties::new()),
        }
    }

    pub fn find(&mut self, key: &VertexKey) -> Result<Option<DenseId>> {
        let id = self.ids.of_key(key)?;
        Ok(self.exists(id)?.then_some(id))
    }

    pub fn members(&mut self, domain: Domain) -> Result<Vec<DenseId>> {
        let label = match domain {
            Domain::Nothing => return Ok(Vec::new()),
            Domain::Label(label) => Some(self.ids.name(NameKind::Label, label.0)),
            Domain::Everything | Domain::Endpoints(_) => None,
        };
        let vertices = self.transaction.vertices(label.as_deref());
        self.ids_of(vertices)
    }

    pub fn look_up(
        &mut self,
        label: LabelId,
        property: PropertyId,
        bounds: &Bounds,
    ) -> Result<Vec<DenseId>> {
        if bounds.iter().flatten().any(Val::is_null) {
            return Ok(Vec::new());
        }
        let convert = |bound: &Option<Val>| match bound {
            None => Some(Bound::Unbounded),
            // The index tells [1] from [1.0], which a query does not.
            Some(Val::List(_)) => None,
            Some(value) => value.to_property().ok()?.map(Bound::Included),
        };
        self.note((label.0, property.0, bounds))?;
        let label_name = self.ids.name(NameKind::Label, label.0);
        let property = self.ids.name(NameKind::VertexProperty, property.0);
        if let [Some(low), Some(high)] = bounds.each_ref().map(convert)
            && let Ok(vertices) = self
                .transaction
                .index_range(&label_name, &property, low, high)
        {
            return self.ids_of(vertices);
        }
        // The index cannot answer for a bound of this type, and the whole label always can.
        self.members(Domain::Label(label))
    }

    pub fn look_up_composite(
        &mut self,
        label: LabelId,
        properties: &[PropertyId],
        leading: &[Value],
    ) -> Result<Vec<DenseId>> {
        self.note((label.0, properties, leading))?;
        let label = self.ids.name(NameKind::Label, label.0);
        let names = properties.iter();
        let names = Vec::from_iter(names.map(|id| self.ids.name(NameKind::VertexProperty, id.0)));
        let vertices = self.transaction.composite_lookup(&label, &names, leading)?;
        self.ids_of(vertices.into_iter())
    }

    /// The edges of a vertex of some types (`None` is any), or only those that lead to `target`.
    pub fn edges(
        &mut self,
        vertex: DenseId,
        types: Option<&[TypeId]>,
        direction: Direction,
        target: Option<DenseId>,
    ) -> Result<Vec<EdgeRef>> {
        if let Some(target) = target
            && self.rough_degree(target) < self.rough_degree(vertex)
        {
            return self.edges(target, types, opposite(direction), Some(vertex));
        }
        self.note((vertex, types, direction))?;
        let mut filter = EdgeFilter::new(direction);
        filter.properties = Some(Vec::new());
        let types = types.into_iter().flatten();
        filter.types = types
            .map(|id| self.ids.name(NameKind::EdgeType, id.0))
            .collect();
        let edges = match self.transaction.neighbors(&self.ids.key(vertex), &filter) {
            Err(hubline_txn::Error::VertexNotFound(_)) => return Ok(Vec::new()),
            edges => edges?,
        };
        let mut edges = self.gather(edges, |view, edge| {
            let edge = view.ids.of_edge(&edge.id)?;
            Ok(Some(edge)
                .filter(|edge| target.is_none_or(|target| edge.opposite(vertex) == target)))
        })?;
        // The transaction gives its own edges in no fixed order, and a statement should repeat.
        edges.sort_unstable();
        Ok(edges)
    }

    /// Only decides from which end to read the edges between two vertices.
    fn rough_degree(&self, vertex: DenseId) -> usize {
        let reader = self.transaction.snapshot().dense();
        let mut degree = self.added_edges.get(&vertex).copied().unwrap_or(0);
        // After a batch, the transaction has another snapshot than the one that the ids are of.
        let stored = match self.graph {
            Some(_) => reader.find(&self.ids.key(vertex)),
            None => Some(vertex),
        };
        let Some(vertex) = stored else {
            return degree;
        };
        for side in [Side::Out, Side::In] {
            for edge_type in reader.edge_types(vertex, side) {
                degree += reader.degree(vertex, edge_type, side);
            }
        }
        degree
    }

    /// Lets the caller read the snapshot directly: any other commit is then a conflict.
    pub fn read_everything(&mut self) -> Result<()> {
        if self.transaction.has_writes() || !self.deferred.is_empty() {
            let message =
                "this procedure reads a snapshot, so it cannot follow a write of its transaction";
            return Err(Error::new(ErrorKind::Unsupported, message).of_class(ErrorClass::Procedure));
        }
        drop(self.transaction.vertices(None));
        drop(self.transaction.edges(&EdgeFilter::default()));
        Ok(())
    }
}
