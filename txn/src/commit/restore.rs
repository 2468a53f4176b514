//! Rebuilds a graph from a checkpoint: sorted sets are installed as they come, from any thread.
//!
//! The caller vouches for the topology: neighbours are in range and in order, each edge is given at
//! both its ends, and each set once. Keys, names and values are checked here.

use std::sync::Arc;

use hubline_model::{
    Definition, DefinitionChange, ExpiryRule, GraphOptions, Name, Revision, ValueType, VertexKey,
    limits::MAX_VERTICES,
};
use hubline_storage::{
    DenseId, PropertyChange, Props, SetBuilder, SetId, StateChange, Translator, VertexState,
    sync::Mutex,
};
use smallvec::SmallVec;

use super::{Core, index_build};
use crate::{
    error::Error,
    state::{
        State,
        catalog::{Catalog, Space},
        counts::Tally,
    },
};

/// The names of a graph, each list in the order of their ids.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Names {
    pub labels: Vec<Name>,
    pub edge_types: Vec<Name>,
    pub vertex_properties: Vec<(Name, ValueType)>,
    pub edge_properties: Vec<(Name, ValueType)>,
    /// Every generated key that has been committed lies below this.
    pub key_limit: u64,
    pub expiry_rules: Vec<ExpiryRule>,
}

/// A graph being rebuilt, with the dense ids `0..vertices`.
pub struct Restore {
    core: Core,
    catalog: Arc<Catalog>,
    vertices: DenseId,
    tally: Mutex<Tally>,
}

/// One thread's share of a [`Restore`].
pub struct RestorePart<'a> {
    restore: &'a Restore,
    builder: SetBuilder,
    tally: Tally,
    changes: Vec<PropertyChange>,
}

/// A graph that has been rebuilt. `Graph::from` opens it.
pub struct Restored(pub(crate) Core);

fn require(holds: bool, fault: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidArgument(fault.into()))
    }
}

impl Restore {
    /// Starts a graph of `vertices` vertices. Memory is reserved for them, so the number must be sound.
    pub fn new(options: GraphOptions, vertices: DenseId, names: &Names) -> Result<Self, Error> {
        require(vertices <= MAX_VERTICES, "there are too many vertices")?;
        let mut catalog = Catalog::default();
        catalog.raise_key_limit(names.key_limit);
        for rule in &names.expiry_rules {
            catalog.set_expiry(rule)?;
        }
        let mut add = |space, name: &Name, value_type| {
            require(catalog.id(space, name).is_none(), "a name is listed twice")?;
            catalog.add(space, name, value_type).map(drop)
        };
        for (space, names) in [
            (Space::Label, &names.labels),
            (Space::EdgeType, &names.edge_types),
        ] {
            names.iter().try_for_each(|name| add(space, name, None))?;
        }
        let properties = [
            (Space::VertexProperty, &names.vertex_properties),
            (Space::EdgeProperty, &names.edge_properties),
        ];
        for (space, names) in properties {
            names
                .iter()
                .try_for_each(|(name, value_type)| add(space, name, Some(*value_type)))?;
        }
        let core = Core::new(State::new(
            options,
            Translator::with_assigned_ids(vertices),
        )?);
        Ok(Self {
            core,
            catalog: Arc::new(catalog),
            vertices,
            tally: Mutex::default(),
        })
    }

    /// A handle for one thread to add vertices and edges through.
    pub fn part(&self) -> RestorePart<'_> {
        RestorePart {
            restore: self,
            builder: SetBuilder::new(self.core.table.sizing()),
            tally: Tally::default(),
            changes: Vec::new(),
        }
    }

    /// Builds the indexes and returns the graph, at `revision`.
    pub fn finish(self, revision: Revision, indexes: &[Definition]) -> Result<Restored, Error> {
        let tally = self.tally.lock();
        require(
            tally.vertices == i64::from(self.vertices),
            "a vertex is missing",
        )?;
        self.core.catalog.set(self.catalog);
        self.core.sequencer().advance(revision, &tally);
        let changes = indexes.iter().cloned().map(DefinitionChange::Create);
        index_build::build(&self.core, |_| Ok(changes.collect()), |_, _| Ok(revision))?;
        Ok(Restored(self.core))
    }

    fn check_props(&self, space: Space, props: &Props) -> Result<(), Error> {
        let typed = props
            .iter()
            .all(|(id, value)| self.catalog.accepts(space, *id, value));
        require(
            typed && props.is_sorted_by(|a, b| a.0 < b.0),
            "a property is unknown, repeated or of the wrong type",
        )
    }
}

impl RestorePart<'_> {
    /// Adds a vertex, with its labels and properties in ascending order of id.
    pub fn vertex(
        &mut self,
        id: DenseId,
        key: &VertexKey,
        state: &VertexState,
    ) -> Result<(), Error> {
        let Restore {
            core,
            catalog,
            vertices,
            ..
        } = self.restore;
        let known = state
            .labels
            .iter()
            .all(|label| usize::from(label.0) < catalog.labels().len());
        require(
            known && state.labels.is_sorted_by(|a, b| a < b),
            "a label is unknown or repeated",
        )?;
        self.restore
            .check_props(Space::VertexProperty, &state.properties)?;
        require(id < *vertices, "a vertex id is out of range")?;
        let mut vertex = core.table.write(id);
        require(
            !vertex.exists() && core.keys.assign(key, id),
            "a vertex or a key is listed twice",
        )?;
        let labels = SmallVec::<[_; 4]>::from_iter(state.labels.iter().map(|&label| (label, true)));
        self.changes.clear();
        self.changes
            .extend(state.properties.iter().map(|(id, value)| PropertyChange {
                id: *id,
                before: None,
                after: Some(value.clone()),
            }));
        vertex.write_state(
            &StateChange {
                exists: true,
                deletes: false,
                labels: &labels,
                properties: &self.changes,
            },
            &mut None,
        );
        for &label in &state.labels {
            vertex.mark_label(label);
            self.tally.add_label(label, 1);
        }
        self.tally.add_vertices(1);
        self.tally.add_changes(Space::VertexProperty, &self.changes);
        Ok(())
    }

    /// Adds a set whose edges all have rank 0 and no properties. An undirected graph has out-sets alone.
    pub fn plain_edges(
        &mut self,
        id: DenseId,
        set: SetId,
        neighbors: &[DenseId],
    ) -> Result<(), Error> {
        self.builder.push_ids(neighbors);
        let counted = neighbors.len()
            - neighbors.partition_point(|&other| !self.restore.core.counts_row(id, set, other));
        self.tally.add_edges(set.edge_type, 0, counted as i64);
        self.install(id, set)
    }

    /// Adds a set. For each row in turn, `row` fills in the properties, by ascending id, and returns the rank.
    pub fn edges(
        &mut self,
        id: DenseId,
        set: SetId,
        neighbors: &[DenseId],
        mut row: impl FnMut(usize, &mut Props) -> u64,
    ) -> Result<(), Error> {
        let mut props = Props::new();
        for (at, &neighbor) in neighbors.iter().enumerate() {
            props.clear();
            let rank = row(at, &mut props);
            self.restore.check_props(Space::EdgeProperty, &props)?;
            self.builder.push((neighbor, rank), &props);
            if self.restore.core.counts_row(id, set, neighbor) {
                self.tally.add_edges(set.edge_type, rank, 1);
                self.tally.add_properties(Space::EdgeProperty, &props, 1);
            }
        }
        self.install(id, set)
    }

    fn install(&mut self, id: DenseId, set: SetId) -> Result<(), Error> {
        let Restore {
            core,
            catalog,
            vertices,
            ..
        } = self.restore;
        let rows = self.builder.finish();
        let known = usize::from(set.edge_type.0) < catalog.edge_types().len()
            && core.set_id(set.edge_type, set.side) == set;
        require(
            known && id < *vertices,
            "a set of edges has an unknown vertex, type or side",
        )?;
        let mut vertex = core.table.write(id);
        require(vertex.set(set).is_empty(), "a set of edges is listed twice")?;
        vertex.mark_edges(set);
        vertex.merge_rows(set, rows, &mut None);
        Ok(())
    }
}

impl Drop for RestorePart<'_> {
    fn drop(&mut self) {
        self.restore.tally.lock().add(&self.tally, 1);
    }
}
