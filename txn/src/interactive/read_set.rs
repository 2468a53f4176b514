//! What an interactive transaction has read, and whether it still holds at the commit.
//!
//! | read | validated |
//! |---|---|
//! | a vertex, an edge, a neighbourhood, or the absence of one | under the vertex's latch, by its versions |
//! | an index range | under the index's lock, by the revisions of its entries |
//! | a scan of a label, of all vertices or of all edges | under the commit lock, by the last revision that wrote one |
//!
//! The transaction's snapshot stays open throughout, so every later write has left a version.

use std::{
    ops::{Bound, RangeInclusive},
    sync::Arc,
};

use foldhash::{HashMap, HashSet};
use hubline_model::{
    EdgeAction, EdgeId, Name, Op, Revision, Value, ValueType, VertexAction, VertexKey,
};
use hubline_storage::{DenseId, SetId, Side, WriteGuard};

use crate::{
    EdgeFilter, Error,
    catalog::{Catalog, Space},
    graph::Core,
    index::{Index, ValueRange},
    read::Selection,
    sequencer::Sequencer,
    write::Latched,
};

#[derive(Default)]
struct VertexReads {
    /// Its labels and properties, or its absence.
    state: bool,
    /// Whether it exists.
    existence: bool,
    /// Edges to a target, by type and a range of ranks.
    edges: HashSet<(VertexKey, Name, RangeInclusive<u64>)>,
    neighborhoods: HashSet<EdgeFilter>,
}

pub(crate) struct RangeRead {
    pub index: Arc<Index>,
    pub at: Revision,
    pub low: Bound<Value>,
    pub high: Bound<Value>,
}

impl RangeRead {
    /// The range in the type that `catalog` gives the property, which can have none at the snapshot.
    pub fn range(&self, catalog: &Catalog) -> Result<ValueRange, Error> {
        let stored = catalog.type_of(Space::VertexProperty, &self.index.spec.property);
        ValueRange::new(
            &self.index.spec,
            stored,
            self.low.clone(),
            self.high.clone(),
        )
    }
}

pub(crate) struct ReadSet {
    at: Revision,
    vertices: HashMap<VertexKey, VertexReads>,
    /// Properties that had no type at the snapshot, with the types of the values given for them.
    untyped: HashSet<(bool, Name, ValueType)>,
    pub ranges: Vec<RangeRead>,
    /// Scanned labels; `None` is the scan of all vertices.
    pub labels: HashSet<Option<Name>>,
    pub all_edges: bool,
}

fn property_space(of_edge: bool) -> Space {
    if of_edge {
        Space::EdgeProperty
    } else {
        Space::VertexProperty
    }
}

impl ReadSet {
    pub fn new(at: Revision) -> Self {
        let (vertices, untyped, ranges, labels) = Default::default();
        Self {
            at,
            vertices,
            untyped,
            ranges,
            labels,
            all_edges: false,
        }
    }

    fn of(&mut self, key: &VertexKey) -> &mut VertexReads {
        self.vertices.entry(key.clone()).or_default()
    }

    pub fn note_vertex(&mut self, key: &VertexKey) {
        self.of(key).state = true;
    }

    pub fn note_edge(&mut self, edge: &EdgeId, ranks: RangeInclusive<u64>) {
        self.of(&edge.src)
            .edges
            .insert((edge.dst.clone(), edge.type_name().into(), ranks));
    }

    pub fn note_neighbors(&mut self, key: &VertexKey, filter: &EdgeFilter) {
        let reads = self.of(key);
        reads.existence = true;
        reads.neighborhoods.insert(filter.clone());
    }

    /// Notes what decides whether an operation succeeds. A put is blind, and reads nothing.
    /// An edge's endpoint that `existed` at the snapshot must not be deleted and silently re-created.
    pub fn note_op(&mut self, op: &Op, existed: [bool; 2]) {
        match op {
            Op::Edge(op) => {
                match op.action {
                    EdgeAction::Put => {}
                    EdgeAction::Append => self.note_edge(&op.edge, 0..=u64::MAX),
                    _ => self.note_edge(&op.edge, op.edge.rank..=op.edge.rank),
                }
                for (key, _) in [&op.edge.src, &op.edge.dst]
                    .into_iter()
                    .zip(existed)
                    .filter(|end| end.1)
                {
                    self.of(key).existence = true;
                }
            }
            Op::Vertex(op) => match op.action {
                VertexAction::Put => {}
                VertexAction::Update | VertexAction::Delete => self.of(&op.key).existence = true,
                _ => self.note_vertex(&op.key),
            },
            _ => {}
        }
    }

    /// Notes the properties of an operation that have no type in the snapshot's catalog.
    pub fn note_types(&mut self, op: &Op, catalog: &Catalog) {
        let (of_edge, properties) = match op {
            Op::Edge(op) => (true, &op.properties),
            Op::Vertex(op) => (false, &op.properties),
            _ => return,
        };
        for (name, value) in properties
            .iter()
            .filter(|(name, _)| catalog.id(property_space(of_edge), name).is_none())
        {
            self.untyped.extend(
                value
                    .as_ref()
                    .map(|value| (of_edge, name.clone(), value.value_type())),
            );
        }
    }

    /// The keys to latch, in the order in which [`validate_vertices`](Self::validate_vertices) wants their ids.
    pub fn keys(&self) -> impl Iterator<Item = &VertexKey> {
        self.vertices.keys()
    }

    pub fn validate_names(&self, catalog: &Catalog) -> Result<(), Error> {
        let differs = |(of_edge, name, given): &&(bool, Name, ValueType)| {
            catalog
                .type_of(property_space(*of_edge), name)
                .is_some_and(|fixed| fixed != *given)
        };
        match self.untyped.iter().find(differs) {
            Some((_, name, _)) => Err(Error::Conflict(format!(
                "property {name:?} was given a type"
            ))),
            None => Ok(()),
        }
    }

    pub fn validate_vertices(
        &self,
        core: &Core,
        latched: &Latched<'_>,
        ids: &[DenseId],
    ) -> Result<(), Error> {
        let catalog = core.catalog.load();
        for ((key, reads), &id) in self.vertices.iter().zip(ids) {
            if let Some(what) = self.change(reads, latched.get(id), core, &catalog) {
                return Err(Error::Conflict(format!("{what} {key} changed")));
            }
        }
        Ok(())
    }

    /// Which part of a latched vertex has changed since it was read, if any.
    fn change(
        &self,
        reads: &VertexReads,
        vertex: &WriteGuard<'_>,
        core: &Core,
        catalog: &Catalog,
    ) -> Option<&'static str> {
        let then = vertex.at(self.at);
        if reads.state && then.state_changed()
            || reads.existence && then.exists() != vertex.exists()
        {
            return Some("vertex");
        }
        // A target without an id has no edge now and had none at the snapshot.
        let edge_changed = |(target, type_name, ranks): &(VertexKey, Name, RangeInclusive<u64>)| {
            core.keys
                .find(target)
                .zip(catalog.edge_type(type_name))
                .is_some_and(|(target, edge_type)| {
                    let set = SetId::new(edge_type, Side::Out);
                    then.edges_changed(set, (target, *ranks.start()), (target, *ranks.end()))
                })
        };
        let neighborhood_changed = |filter| {
            let selection = Selection::around(filter, catalog, core.options.directed);
            let mut sets = then
                .possible_sets()
                .into_iter()
                .filter(|&set| selection.has_set(set));
            sets.any(|set| then.edges_changed(set, (0, 0), (DenseId::MAX, u64::MAX)))
        };
        let changed = reads.edges.iter().any(edge_changed)
            || reads.neighborhoods.iter().any(neighborhood_changed);
        changed.then_some("an edge of vertex")
    }

    pub fn validate_scans(&self, sequencer: &Sequencer, catalog: &Catalog) -> Result<(), Error> {
        if self.all_edges && sequencer.edge_written > self.at {
            return Err(Error::Conflict(
                "an edge was written after the scan of all edges".into(),
            ));
        }
        for label in &self.labels {
            let written = match label {
                Some(name) => catalog
                    .label(name)
                    .map_or(Revision(0), |label| sequencer.label_written(label.0)),
                None => sequencer.vertex_written,
            };
            if written > self.at {
                let scanned = label
                    .as_ref()
                    .map_or("all vertices".into(), |name| format!("label {name:?}"));
                return Err(Error::Conflict(format!(
                    "a vertex was written after the scan of {scanned}"
                )));
            }
        }
        Ok(())
    }
}
