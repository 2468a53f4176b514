//! A graph that is trivially right: ordered maps, copied before each transaction.

use std::collections::{BTreeMap, BTreeSet};

use hubline_model::*;

/// The reason of a rejection, as `Error::reason` spells it.
pub type Reason = &'static str;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub directed: bool,
    pub revision: u64,
    pub vertices: BTreeMap<VertexKey, (BTreeSet<Name>, Properties)>,
    /// An undirected edge is kept with its lower key as the source.
    pub edges: BTreeMap<EdgeId, Properties>,
    labels: BTreeSet<Name>,
    edge_types: BTreeSet<Name>,
    /// Of vertices, then of edges.
    property_types: [BTreeMap<Name, ValueType>; 2],
    pub definitions: BTreeSet<Definition>,
}

fn flipped(id: &EdgeId) -> EdgeId {
    let mut id = id.clone();
    std::mem::swap(&mut id.src, &mut id.dst);
    id
}

fn merge(properties: &mut Properties, changes: &PropertyChanges) {
    for (name, value) in changes {
        match value {
            Some(value) => properties.insert(name.clone(), value.clone()),
            None => properties.remove(name),
        };
    }
}

fn require(holds: bool, reason: Reason) -> Result<(), Reason> {
    holds.then_some(()).ok_or(reason)
}

fn has_all(properties: &Properties, expected: &PropertyChanges) -> bool {
    expected
        .iter()
        .all(|(name, value)| properties.get(name) == value.as_ref())
}

impl Model {
    pub fn new(directed: bool) -> Self {
        Self {
            directed,
            ..Self::default()
        }
    }

    /// Commits `change` if it succeeds and meets all constraints.
    fn commit<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        let mut next = self.clone();
        let outcome = change(&mut next)?;
        for definition in &next.definitions {
            let all = next.values(definition);
            let whole = Vec::from_iter(all.iter().filter_map(|it| it.0.as_ref()));
            let is_unique = BTreeSet::from_iter(&whole).len() == whole.len();
            require(
                is_unique || !definition.kind.is_unique(),
                "UNIQUE_VIOLATION",
            )?;
            let is_whole = whole.len() == all.len();
            require(
                is_whole || !definition.kind.requires_values(),
                "PROPERTY_REQUIRED",
            )?;
        }
        next.revision += 1;
        *self = next;
        Ok(outcome)
    }

    pub fn write(&mut self, ops: &[Op]) -> Result<Vec<u64>, Reason> {
        self.commit(|next| next.apply(ops))
    }

    pub fn create_index(&mut self, spec: IndexSpec) -> Result<(), Reason> {
        require(!self.has_index(&spec.label, &spec.property), "INDEX_EXISTS")?;
        let kind = if spec.unique { "constraint" } else { "index" };
        let name = format!("{kind}_{}_{}", spec.label, spec.property);
        self.change(&DefinitionChange::Create(
            Definition::from(spec).named(name),
        ))
    }

    pub fn drop_index(&mut self, label: &str, property: &str) -> Result<(), Reason> {
        let name = self.index(label, property).ok_or("INDEX_NOT_FOUND")?;
        self.change(&DefinitionChange::Drop(name))
    }

    pub fn change(&mut self, change: &DefinitionChange) -> Result<(), Reason> {
        self.commit(|next| {
            match change {
                DefinitionChange::Create(new) => _ = next.definitions.insert(new.clone()),
                DefinitionChange::Drop(name) => next.definitions.retain(|it| it.name != *name),
            }
            Ok(())
        })
    }

    fn index(&self, label: &str, property: &str) -> Option<Name> {
        let is_on = |spec: IndexSpec| (&*spec.label, &*spec.property) == (label, property);
        let mut all = self.definitions.iter();
        Some(
            all.find(|it| it.index_spec().is_some_and(is_on))?
                .name
                .clone(),
        )
    }

    pub fn has_index(&self, label: &str, property: &str) -> bool {
        self.index(label, property).is_some()
    }

    /// For each vertex or edge that a definition is about: its values if it has them all, and its identity.
    pub fn values(&self, definition: &Definition) -> Vec<(Option<Vec<Value>>, EdgeId)> {
        let values = |properties: &Properties| {
            let names = definition.properties.iter();
            names.map(|name| properties.get(name).cloned()).collect()
        };
        match definition.subject {
            Subject::Vertices => (self.vertices(Some(&definition.label)).iter())
                .map(|it| (values(&it.properties), EdgeId::new(&it.key, &it.key)))
                .collect(),
            Subject::Edges => (self.edges.iter())
                .filter(|(id, _)| id.type_name() == &*definition.label)
                .map(|(id, properties)| (values(properties), id.clone()))
                .collect(),
        }
    }

    /// Applies operations in place, with no revision and no check of unique indexes.
    pub fn apply(&mut self, ops: &[Op]) -> Result<Vec<u64>, Reason> {
        let typed = ops
            .iter()
            .map(|op| self.typed(op))
            .collect::<Result<Vec<_>, _>>()?;
        let mut ranks = Vec::new();
        for op in &typed {
            match op {
                Op::Edge(op) => ranks.extend(self.apply_edge(op)?),
                Op::Vertex(op) => self.apply_vertex(op)?,
                _ => unreachable!(),
            }
        }
        Ok(ranks)
    }

    /// Registers the names that an operation writes, and converts its values to their properties' types.
    fn typed(&mut self, op: &Op) -> Result<Op, Reason> {
        let (of_edge, writes) = match op {
            Op::Edge(op) => {
                let writes = matches!(
                    op.action,
                    EdgeAction::Insert | EdgeAction::Append | EdgeAction::Put
                );
                self.edge_types
                    .extend(writes.then(|| op.edge.type_name().into()));
                (1, writes)
            }
            Op::Vertex(op) => {
                let writes = matches!(op.action, VertexAction::Put | VertexAction::Update);
                self.labels.extend(
                    op.labels
                        .iter()
                        .filter(|label| writes && label.1)
                        .map(|label| label.0.clone()),
                );
                (0, writes)
            }
            _ => unreachable!(),
        };
        let mut op = op.clone();
        for (name, value) in op.properties_mut() {
            let (Some(value), types) = (value, &mut self.property_types[of_edge]) else {
                continue;
            };
            match types.get(name) {
                Some(&fixed) => *value = value.coerced(fixed).ok_or("TYPE_MISMATCH")?,
                None => types.extend(writes.then(|| (name.clone(), value.value_type()))),
            }
        }
        Ok(op)
    }

    fn canonical(&self, id: &EdgeId) -> EdgeId {
        if self.directed || id.src <= id.dst {
            id.clone()
        } else {
            flipped(id)
        }
    }

    /// The edges that share the source, type and target of `id`, by rank.
    fn parallel(&self, id: &EdgeId) -> Vec<(u64, Properties)> {
        let id = self.canonical(id);
        self.edges
            .range(id.clone().ranked(0)..=id.ranked(u64::MAX))
            .map(|(id, props)| (id.rank, props.clone()))
            .collect()
    }

    fn apply_edge(&mut self, op: &EdgeOp) -> Result<Option<u64>, Reason> {
        let mut id = self.canonical(&op.edge);
        if op.action == EdgeAction::Append {
            id.rank = self.parallel(&id).last().map_or(0, |(rank, _)| rank + 1);
        }
        let found = self.edges.get(&id);
        match op.action {
            EdgeAction::Require => require(
                found.is_some_and(|props| has_all(props, &op.properties)),
                "GUARD_FAILED",
            )?,
            EdgeAction::RequireAbsent => require(found.is_none(), "GUARD_FAILED")?,
            EdgeAction::Delete => require(self.edges.remove(&id).is_some(), "EDGE_NOT_FOUND")?,
            action => {
                require(action == EdgeAction::Put || found.is_none(), "EDGE_EXISTS")?;
                self.vertices.entry(id.src.clone()).or_default();
                self.vertices.entry(id.dst.clone()).or_default();
                merge(self.edges.entry(id.clone()).or_default(), &op.properties);
            }
        }
        Ok((op.action == EdgeAction::Append).then_some(id.rank))
    }

    fn apply_vertex(&mut self, op: &VertexOp) -> Result<(), Reason> {
        let found = self.vertices.get(&op.key);
        match op.action {
            VertexAction::Require => {
                let (labels, properties) = found.ok_or("GUARD_FAILED")?;
                let labelled = op
                    .labels
                    .iter()
                    .all(|(label, present)| labels.contains(label) == *present);
                require(
                    labelled && has_all(properties, &op.properties),
                    "GUARD_FAILED",
                )?;
            }
            VertexAction::RequireAbsent => require(found.is_none(), "GUARD_FAILED")?,
            VertexAction::Delete => {
                self.vertices.remove(&op.key).ok_or("VERTEX_NOT_FOUND")?;
                self.edges
                    .retain(|id, _| id.src != op.key && id.dst != op.key);
            }
            VertexAction::Update if found.is_none() => {}
            _ => {
                let (labels, properties) = self.vertices.entry(op.key.clone()).or_default();
                for (label, present) in &op.labels {
                    if *present {
                        labels.insert(label.clone())
                    } else {
                        labels.remove(label)
                    };
                }
                merge(properties, &op.properties);
            }
        }
        Ok(())
    }

    /// Loads rows given as `put` operations; an edge's rank counts only if it is flagged.
    /// Returns the number of rows merged.
    pub fn load(&mut self, rows: &[(Op, bool)], policy: Duplicates) -> Result<u64, Reason> {
        let stored = self.edges.clone();
        self.commit(|next| {
            let mut merged = 0;
            for (op, has_rank) in rows {
                match next.typed(op)? {
                    Op::Edge(op) => {
                        merged += u64::from(next.load_edge(op, *has_rank, policy, &stored)?)
                    }
                    op => drop(next.apply(&[op])?),
                }
            }
            Ok(merged)
        })
    }

    fn load_edge(
        &mut self,
        mut op: EdgeOp,
        has_rank: bool,
        policy: Duplicates,
        stored: &BTreeMap<EdgeId, Properties>,
    ) -> Result<bool, Reason> {
        let mut row = Properties::new();
        merge(&mut row, &op.properties);
        let parallel = self.parallel(&op.edge);
        if !has_rank {
            op.edge.rank = match policy {
                Duplicates::Merge if parallel.iter().any(|(_, props)| *props == row) => {
                    return Ok(true);
                }
                Duplicates::Merge | Duplicates::Keep => {
                    parallel.last().map_or(0, |(rank, _)| rank + 1)
                }
                _ => parallel.first().map_or(0, |(rank, _)| *rank),
            };
        }
        let id = self.canonical(&op.edge);
        let Some(old) = self.edges.get_mut(&id) else {
            return self.apply_edge(&op).map(|_| false);
        };
        match policy {
            Duplicates::Merge | Duplicates::Keep => require(*old == row, "DUPLICATE_EDGE")?,
            Duplicates::Error => return Err("DUPLICATE_EDGE"),
            Duplicates::Last => *old = stored.get(&id).cloned().unwrap_or_default(),
            _ => {}
        }
        for (name, value) in row {
            let value = match (policy, old.get(&name), value) {
                (Duplicates::Sum, Some(Value::Int(a)), Value::Int(b)) => Value::Int(a + b),
                (Duplicates::Sum, Some(Value::Float(a)), Value::Float(b)) => Value::Float(a + b),
                (Duplicates::Min, Some(a), b @ (Value::Int(_) | Value::Float(_))) => {
                    b.min(a.clone())
                }
                (.., value) => value,
            };
            old.insert(name, value);
        }
        Ok(true)
    }

    pub fn vertex(&self, key: &VertexKey) -> Option<Vertex> {
        let (labels, properties) = self.vertices.get(key)?;
        Some(Vertex::new(
            key,
            labels.iter().cloned().collect(),
            properties.clone(),
        ))
    }

    pub fn vertices(&self, label: Option<&str>) -> Vec<Vertex> {
        let wanted = self
            .vertices
            .iter()
            .filter(|(_, (labels, _))| label.is_none_or(|label| labels.contains(label)));
        wanted.filter_map(|(key, _)| self.vertex(key)).collect()
    }

    pub fn edge(&self, id: &EdgeId) -> Option<Edge> {
        Some(Edge::new(
            id.clone(),
            self.edges.get(&self.canonical(id))?.clone(),
        ))
    }

    pub fn edges(&self, filter: &EdgeFilter) -> Vec<Edge> {
        let typed = |id: &EdgeId| {
            filter.types.is_empty() || filter.types.iter().any(|name| &**name == id.type_name())
        };
        let edges = self
            .edges
            .iter()
            .filter(|(id, _)| typed(id))
            .map(|(id, properties)| {
                let mut properties = properties.clone();
                properties.retain(|name, _| {
                    filter
                        .properties
                        .as_ref()
                        .is_none_or(|wanted| wanted.contains(name))
                });
                Edge::new(id.clone(), properties)
            });
        edges.collect()
    }

    /// Sorted.
    pub fn neighbors(&self, key: &VertexKey, filter: &EdgeFilter) -> Option<Vec<Edge>> {
        self.vertices.get(key)?;
        let direction = if self.directed {
            filter.direction
        } else {
            Direction::Both
        };
        let mut edges = self.edges(filter);
        edges.retain(|edge| {
            edge.id.src == *key && direction != Direction::In
                || edge.id.dst == *key && direction != Direction::Out
        });
        for edge in edges
            .iter_mut()
            .filter(|edge| !self.directed && edge.id.src != *key)
        {
            edge.id = flipped(&edge.id);
        }
        edges.sort();
        Some(edges)
    }

    pub fn indexed(&self, label: &str, property: &str) -> impl Iterator<Item = (Value, Vertex)> {
        self.vertices(Some(label))
            .into_iter()
            .filter_map(move |vertex| Some((vertex.properties.get(property)?.clone(), vertex)))
    }

    pub fn schema(&self) -> Schema {
        let properties = |types: &BTreeMap<Name, ValueType>, all: Vec<&Properties>| {
            let count = |name| {
                all.iter()
                    .filter(|properties| properties.contains_key(name))
                    .count() as u64
            };
            types
                .iter()
                .map(|(name, value_type)| {
                    PropertyCount::new(name.clone(), *value_type, count(name))
                })
                .collect()
        };
        let with_label =
            |name: &Name| NameCount::new(name.clone(), self.vertices(Some(name)).len() as u64);
        let of_type = |name: &Name| {
            NameCount::new(
                name.clone(),
                self.edges(&EdgeFilter::default().of_type(name.clone()))
                    .len() as u64,
            )
        };
        let mut schema = Schema::default();
        schema.revision = Revision(self.revision);
        schema.labels = self.labels.iter().map(with_label).collect();
        schema.edge_types = self.edge_types.iter().map(of_type).collect();
        schema.vertex_properties = properties(
            &self.property_types[0],
            self.vertices.values().map(|vertex| &vertex.1).collect(),
        );
        schema.edge_properties = properties(&self.property_types[1], self.edges.values().collect());
        schema.definitions = self.definitions.iter().cloned().collect();
        schema.indexes = Vec::from_iter(self.definitions.iter().filter_map(Definition::index_spec));
        schema.indexes.sort();
        schema
    }
}
