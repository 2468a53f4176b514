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
use smallvec::SmallVec;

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

/// What was read of one vertex.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Read {
    /// Its labels and properties, or its absence.
    State,
    /// Whether it exists.
    Existence,
    /// Its edges of one type to a target: the one of a rank, or all.
    Edges {
        target: VertexKey,
        edge_type: Option<Name>,
        rank: Option<u64>,
    },
    Neighbors(Box<EdgeFilter>),
}

/// Up to this many reads are searched for a repeat one by one.
const FEW: usize = 8;

#[derive(Default)]
pub(super) struct ReadSet {
    vertices: SmallVec<[(VertexKey, Read); 6]>,
    /// All of those but the first few.
    seen: HashSet<(VertexKey, Read)>,
    /// Properties that had no type at the snapshot, with the types of the values given for them.
    untyped: HashSet<(Space, Name, ValueType)>,
    pub ranges: Vec<RangeRead>,
    /// Scanned labels; `None` is the scan of all vertices.
    pub labels: HashSet<Option<Name>>,
    pub all_edges: bool,
}

impl ReadSet {
    #[inline]
    fn note(&mut self, key: &VertexKey, read: Read) {
        let implies =
            |known: &Read| *known == read || (known, &read) == (&Read::State, &Read::Existence);
        if self
            .vertices
            .iter()
            .take(FEW)
            .any(|(other, known)| other == key && implies(known))
        {
            return;
        }
        let entry = (key.clone(), read);
        if self.vertices.len() < FEW || self.seen.insert(entry.clone()) {
            self.vertices.push(entry);
        }
    }

    #[inline]
    pub fn note_vertex(&mut self, key: &VertexKey) {
        self.note(key, Read::State);
    }

    /// Notes the edge of one rank, or of every rank, between the ends of `edge`.
    #[inline]
    pub fn note_edge(&mut self, edge: &EdgeId, rank: Option<u64>) {
        self.note(
            &edge.src,
            Read::Edges {
                target: edge.dst.clone(),
                edge_type: edge.edge_type.clone(),
                rank,
            },
        );
    }

    pub fn note_neighbors(&mut self, key: &VertexKey, filter: &EdgeFilter) {
        self.note(key, Read::Existence);
        self.note(key, Read::Neighbors(Box::new(filter.clone())));
    }

    /// Notes what decides whether an operation succeeds. A put is blind, and reads nothing.
    /// An edge's endpoint that `existed` at the snapshot must not be deleted, be it made again or not.
    #[inline]
    pub fn note_op(&mut self, op: &Op, existed: [bool; 2]) {
        match op {
            Op::Edge(op) => {
                match op.action {
                    EdgeAction::Put => {}
                    EdgeAction::Append => self.note_edge(&op.edge, None),
                    _ => self.note_edge(&op.edge, Some(op.edge.rank)),
                }
                for (key, existed) in [&op.edge.src, &op.edge.dst].into_iter().zip(existed) {
                    if existed {
                        self.note(key, Read::Existence);
                    }
                }
            }
            Op::Vertex(op) => match op.action {
                VertexAction::Put => {}
                VertexAction::Update | VertexAction::Delete => self.note(&op.key, Read::Existence),
                _ => self.note_vertex(&op.key),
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
    pub snapshot: &'a Reader,
    /// Whether nothing reads the snapshot after the commit.
    pub is_last_reader: bool,
}

impl Validation<'_> {
    /// Which part of a vertex has changed since it was read, if any. It `exists` now, or does not.
    #[inline]
    fn change(
        &self,
        read: &Read,
        then: VertexView<'_>,
        exists: bool,
        catalog: &Catalog,
    ) -> Option<&'static str> {
        let core = &self.snapshot.core;
        let edges_changed = match read {
            Read::State => return then.state_changed().then_some("vertex"),
            Read::Existence => {
                return (then.exists() != exists || then.was_deleted()).then_some("vertex");
            }
            Read::Edges {
                target,
                edge_type,
                rank,
            } => {
                // A target without an id has no edge now and had none at the snapshot.
                let target = core.keys.find(target)?;
                let set = SetId::new(
                    catalog.edge_type(type_name(edge_type.as_deref()))?,
                    Side::Out,
                );
                then.edges_changed(
                    set,
                    (target, rank.unwrap_or(0)),
                    (target, rank.unwrap_or(u64::MAX)),
                )
            }
            Read::Neighbors(filter) => {
                let selection = Selection::around(filter, catalog, core.options.directed);
                let mut sets = then
                    .possible_sets()
                    .into_iter()
                    .filter(|&set| selection.has_set(set));
                sets.any(|set| then.edges_changed(set, (0, 0), (DenseId::MAX, u64::MAX)))
            }
        };
        edges_changed.then_some("an edge of vertex")
    }
}

impl Premise for Validation<'_> {
    fn key_count(&self) -> usize {
        self.reads.vertices.len()
    }

    fn key(&self, at: usize) -> &VertexKey {
        &self.reads.vertices[at].0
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

    fn check_vertices(
        &self,
        latches: &Latches<'_>,
        ids: &[DenseId],
        catalog: &Catalog,
    ) -> Result<(), Error> {
        for ((key, read), &id) in self.reads.vertices.iter().zip(ids) {
            let vertex = latches.get(Place::of(id));
            let then = vertex.at(self.snapshot.revision);
            if !then.is_latest()
                && let Some(what) = self.change(read, then, vertex.exists(), catalog)
            {
                return Err(Error::Conflict(format!("{what} {key} changed")));
            }
        }
        Ok(())
    }

    fn ranges(&self) -> &[RangeRead] {
        &self.reads.ranges
    }

    fn check_scans(&self, sequencer: &mut Sequencer, catalog: &Catalog) -> Result<(), Error> {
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
