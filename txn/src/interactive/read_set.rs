//! What an interactive transaction has read, and whether it still holds at the commit.
//!
//! | read | validated |
//! |---|---|
//! | a vertex, an edge, a neighbourhood, or the absence of one | under the vertex's latch, by its versions |
//! | an index range | under the locks of its shards, by its live entries |
//! | a scan of a label, of all vertices or of all edges | under the commit lock, by the last revision that wrote one |
//!
//! The transaction's snapshot stays open until then, so every later write has left a version.

use foldhash::HashSet;
use hubline_model::{EdgeAction, EdgeFilter, EdgeId, Name, Op, ValueType, VertexAction, VertexKey};
use hubline_storage::{DenseId, SetId, Side, VertexView};

use super::statements::CatalogNeeds;
use super::touched::{Touch, Touched};
use crate::{
    commit::{Latches, Premise, RangeRead},
    effect::Place,
    error::Error,
    read::{Reader, Selection},
    state::{
        catalog::{Catalog, Space, type_name},
        sequencer::Sequencer,
    },
};

/// Some edges of one vertex that were read.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Edges {
    /// Those of one type to the key at a position: the one of a rank, or all.
    To {
        target: usize,
        edge_type: Option<Name>,
        rank: Option<u64>,
    },
    Matching(Box<EdgeFilter>),
}

/// Up to this many reads of edges are searched for a repeat one by one.
const FEW: usize = 8;

#[derive(Default)]
pub(super) struct ReadSet {
    pub touched: Touched,
    /// Each with the position of its vertex's key.
    edges: Vec<(usize, Edges)>,
    /// All of those but the first few.
    seen: HashSet<(usize, Edges)>,
    /// Properties that had no type at the snapshot, with the types of the values given for them.
    untyped: HashSet<(Space, Name, ValueType)>,
    pub ranges: Vec<RangeRead>,
    /// Scanned labels; `None` is the scan of all vertices.
    pub labels: HashSet<Option<Name>>,
    pub all_edges: bool,
}

impl ReadSet {
    pub fn clear(&mut self) {
        self.touched.clear();
        self.edges.clear();
        self.all_edges = false;
        if self.seen.len() + self.untyped.len() + self.ranges.len() + self.labels.len() > 0 {
            (self.seen, self.untyped, self.ranges, self.labels) = Default::default();
        }
    }

    #[inline]
    fn note_edges(&mut self, read: (usize, Edges)) {
        let is_new = !self.edges.iter().take(FEW).any(|known| *known == read);
        if is_new && (self.edges.len() < FEW || self.seen.insert(read.clone())) {
            self.edges.push(read);
        }
    }

    /// Notes the state of the vertex whose key is at a position, and returns its id if it has one.
    #[inline]
    pub fn note_vertex(&mut self, at: usize) -> Option<DenseId> {
        self.touched.list[at].read_state = true;
        self.touched.list[at].id
    }

    /// Notes the edge of one rank, or of every rank, between the keys at two positions.
    #[inline]
    pub fn note_edge(&mut self, [source, target]: [usize; 2], edge: &EdgeId, rank: Option<u64>) {
        self.note_edges((
            source,
            Edges::To {
                target,
                edge_type: edge.edge_type.clone(),
                rank,
            },
        ));
    }

    pub fn note_neighbors(&mut self, at: usize, filter: &EdgeFilter) {
        self.touched.list[at].read_existence = true;
        self.note_edges((at, Edges::Matching(Box::new(filter.clone()))));
    }

    /// Notes what decides whether an operation on the keys at two positions succeeds. A put is blind, and reads
    /// nothing. An edge's endpoint that `existed` at the snapshot must not be deleted, be it made again or not.
    #[inline]
    pub fn note_op(&mut self, op: &Op, ends: [usize; 2], existed: [bool; 2]) {
        match op {
            Op::Edge(op) => {
                match op.action {
                    EdgeAction::Put => {}
                    EdgeAction::Append => self.note_edge(ends, &op.edge, None),
                    _ => self.note_edge(ends, &op.edge, Some(op.edge.rank)),
                }
                for (end, existed) in ends.into_iter().zip(existed) {
                    self.touched.list[end].read_existence |= existed;
                }
            }
            Op::Vertex(op) => match op.action {
                VertexAction::Put => {}
                VertexAction::Update | VertexAction::Delete => {
                    self.touched.list[ends[0]].read_existence = true
                }
                _ => _ = self.note_vertex(ends[0]),
            },
            _ => {}
        }
    }

    /// Notes the properties of an operation that have no type in the snapshot's catalog.
    pub fn note_types(&mut self, op: &Op, catalog: &Catalog) {
        let (space, properties) = match op {
            Op::Edge(op) => (Space::EdgeProperty, &op.properties),
            Op::Vertex(op) => (Space::VertexProperty, &op.properties),
            _ => return,
        };
        for (name, value) in properties {
            if let Some(value) = value.as_ref().filter(|_| catalog.id(space, name).is_none()) {
                self.untyped
                    .insert((space, name.clone(), value.value_type()));
            }
        }
    }
}

/// A read set on its way to the commit.
pub(super) struct Validation<'a> {
    pub reads: &'a ReadSet,
    pub needs: &'a CatalogNeeds,
    pub snapshot: &'a Reader,
    /// Whether nothing reads the snapshot after the commit.
    pub is_last_reader: bool,
    pub has_priority: bool,
}

impl Validation<'_> {
    /// Whether some edges of a vertex have been written since they were read. `ids` are those of the keys.
    fn have_changed(
        &self,
        edges: &Edges,
        then: VertexView<'_>,
        ids: &[DenseId],
        catalog: &Catalog,
    ) -> bool {
        match edges {
            Edges::To {
                target,
                edge_type,
                rank,
            } => {
                let [first, last] = [0, u64::MAX].map(|all| (ids[*target], rank.unwrap_or(all)));
                let edge_type = catalog.edge_type(type_name(edge_type.as_deref()));
                edge_type
                    .is_some_and(|it| then.edges_changed(SetId::new(it, Side::Out), first, last))
            }
            Edges::Matching(filter) => {
                let selection = Selection::around(filter, catalog, self.snapshot.is_directed());
                let mut sets = then
                    .possible_sets()
                    .into_iter()
                    .filter(|&set| selection.has_set(set));
                sets.any(|set| then.edges_changed(set, (0, 0), (DenseId::MAX, u64::MAX)))
            }
        }
    }
}

impl Premise for Validation<'_> {
    fn has_priority(&self) -> bool {
        self.has_priority
    }

    fn key_count(&self) -> usize {
        self.reads.touched.list.len()
    }

    fn key(&self, at: usize) -> &VertexKey {
        &self.reads.touched.list[at].key
    }

    fn check_names(&self, catalog: &Catalog) -> Result<(), Error> {
        for (space, name, given) in &self.reads.untyped {
            if catalog
                .type_of(*space, name)
                .is_some_and(|fixed| fixed != *given)
            {
                return Err(Error::Conflict(format!(
                    "property {name:?} was given a type"
                )));
            }
        }
        Ok(())
    }

    #[inline]
    fn changed_catalog(&self, catalog: &Catalog) -> Result<Option<Catalog>, Error> {
        self.needs.applied_to(catalog)
    }

    fn check_vertices(
        &self,
        latches: &Latches<'_>,
        ids: &[DenseId],
        catalog: &Catalog,
    ) -> Result<(), Error> {
        let vertex = |at: usize| latches.get(Place::of(ids[at]));
        let changed = |what, at| Err(Error::Conflict(format!("{what} {} changed", self.key(at))));
        for (
            at,
            Touch {
                read_state,
                read_existence,
                ..
            },
        ) in self.reads.touched.list.iter().enumerate()
        {
            let then = vertex(at).at(self.snapshot.revision);
            if then.state_changed()
                && (*read_state
                    || *read_existence
                        && (then.exists() != vertex(at).exists() || then.was_deleted()))
            {
                return changed("vertex", at);
            }
        }
        for (at, edges) in &self.reads.edges {
            let then = vertex(*at).at(self.snapshot.revision);
            if !then.is_latest() && self.have_changed(edges, then, ids, catalog) {
                return changed("an edge of vertex", *at);
            }
        }
        Ok(())
    }

    fn ranges(&self) -> &[RangeRead] {
        &self.reads.ranges
    }

    fn check_scans(&self, sequencer: &mut Sequencer, catalog: &Catalog) -> Result<(), Error> {
        // What an operation stores, and what a range of an index holds, rest on the property's type.
        if catalog.widenings() != self.snapshot.catalog().widenings() {
            return Err(Error::Conflict("a property was widened to any type".into()));
        }
        let at = self.snapshot.revision;
        if self.reads.all_edges && sequencer.edge_written > at {
            return Err(Error::Conflict(
                "an edge was written after the scan of all edges".into(),
            ));
        }
        for label in &self.reads.labels {
            let written = match label {
                Some(name) => catalog
                    .label(name)
                    .map(|label| sequencer.label_written(label.0)),
                None => Some(sequencer.vertex_written),
            };
            if written > Some(at) {
                let scanned = label
                    .as_ref()
                    .map_or("all vertices".into(), |name| format!("label {name:?}"));
                return Err(Error::Conflict(format!(
                    "a vertex was written after the scan of {scanned}"
                )));
            }
        }
        // With its own snapshot closed, the commit makes no versions for it.
        if self.is_last_reader {
            self.snapshot.close_early(sequencer);
        }
        Ok(())
    }
}
