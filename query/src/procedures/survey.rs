//! What a graph's data looks like: which properties its labels and types have, and which labels its
//! types join. The catalog knows names only, so this reads the data or a sample of it.

use std::collections::BTreeMap;

use hubline_model::{
    Direction, Edge, EdgeFilter, Name, NameCount, Properties, Value, ValueType, VertexKey,
};
use hubline_txn::Snapshot;

use super::Invocation;
use crate::error::Result;

/// The edges that are looked at around each vertex of a sample.
const EDGES_OF_A_VERTEX: usize = 100;
/// The edges of each type that are looked at apart from those, for each vertex that a sample may have.
const EDGES_OF_A_TYPE: usize = 10;
/// What one entry of the survey's maps takes, generously.
const ENTRY_BYTES: usize = 512;

/// The type of a value and, if it is a list, that of its first item.
pub(super) type Kind = (ValueType, Option<ValueType>);

/// The properties of some vertices or edges.
#[derive(Default)]
pub(super) struct Shape {
    pub count: u64,
    /// How many have each property, and its kinds in the order in which they were met.
    pub properties: BTreeMap<Name, (u64, Vec<Kind>)>,
}

impl Shape {
    pub fn add(&mut self, properties: &Properties, call: &mut Invocation<'_, '_>) -> Result<()> {
        let known = self.properties.len() + usize::from(self.count > 0);
        self.count += 1;
        for (name, value) in properties {
            let item = match value {
                Value::List(items) => items.first().map(Value::value_type),
                _ => None,
            };
            let (count, kinds) = self.properties.entry(name.clone()).or_default();
            *count += 1;
            if !kinds.contains(&(value.value_type(), item)) {
                kinds.push((value.value_type(), item));
            }
        }
        call.work(ENTRY_BYTES * (self.properties.len() + 1 - known))
    }
}

/// The labels and types that are in use, as a sample shows them.
#[derive(Default)]
pub(super) struct Survey {
    /// Each with its exact count.
    pub labels: Vec<(NameCount, Shape)>,
    pub types: BTreeMap<Name, (u64, Shape)>,
    /// By a label and a type of edges that leave it, the labels that those edges reach.
    pub links: BTreeMap<(Name, Name), Vec<Name>>,
}

impl Survey {
    /// Looks at about `sample` vertices of each label, evenly spread, at their edges, and at the
    /// first edges of each type.
    pub fn take(sample: usize, call: &mut Invocation<'_, '_>) -> Result<Self> {
        let (snapshot, mut survey) = (call.snapshot()?, Self::default());
        let (schema, mut has_all_edges) = (snapshot.schema(), true);
        for NameCount { name, count, .. } in schema.edge_types {
            let (mut filter, most) = (
                EdgeFilter::default(),
                sample.saturating_mul(EDGES_OF_A_TYPE),
            );
            filter.types = vec![name.clone()];
            has_all_edges &= count <= most as u64;
            if count > 0 {
                survey.types.insert(name, (count, Shape::default()));
                for edge in snapshot.edges(&filter).take(most) {
                    survey.add_edge(&edge, &snapshot, call)?;
                }
            }
        }
        for label in schema.labels.into_iter().filter(|label| label.count > 0) {
            let (mut shape, step) = (Shape::default(), (label.count as usize / sample).max(1));
            for (place, vertex) in snapshot.vertices(Some(&label.name)).enumerate() {
                call.work(0)?;
                if place % step > 0 {
                    continue;
                }
                shape.add(&vertex.properties, call)?;
                if !has_all_edges {
                    let edges =
                        snapshot.neighbors(&vertex.key, &EdgeFilter::new(Direction::Out))?;
                    for edge in edges.take(EDGES_OF_A_VERTEX) {
                        survey.add_edge(&edge, &snapshot, call)?;
                    }
                }
            }
            survey.labels.push((label, shape));
        }
        survey.labels.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        survey.links.values_mut().for_each(|ends| ends.sort());
        Ok(survey)
    }

    fn add_edge(
        &mut self,
        edge: &Edge,
        snapshot: &Snapshot,
        call: &mut Invocation<'_, '_>,
    ) -> Result<()> {
        let labels = |key: &VertexKey| snapshot.vertex(key).map_or(Vec::new(), |it| it.labels);
        let (edge_type, ends) = (Name::from(edge.id.type_name()), labels(&edge.id.dst));
        let (_, shape) = self.types.entry(edge_type.clone()).or_default();
        shape.add(&edge.properties, call)?;
        for start in labels(&edge.id.src) {
            let reached = self.links.entry((start, edge_type.clone())).or_default();
            for end in &ends {
                let is_new = !reached.contains(end);
                reached.extend(is_new.then(|| end.clone()));
                call.work(if is_new { ENTRY_BYTES } else { 0 })?;
            }
        }
        Ok(())
    }
}
