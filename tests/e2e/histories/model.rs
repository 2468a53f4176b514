//! A directed graph that is plainly right: two ordered maps.

use std::{collections::BTreeMap, ops::RangeBounds};

use hubline_client::{
    Direction, Edge, EdgeAction, EdgeId, EdgeOp, Op, Properties, PropertyChanges, Vertex,
    VertexAction, VertexKey, VertexOp,
};

use crate::suite::backends::{Found, Read};

#[derive(Clone, Default)]
pub struct Model {
    vertices: BTreeMap<VertexKey, Vertex>,
    edges: BTreeMap<EdgeId, Properties>,
}

fn merge(properties: &mut Properties, changes: &PropertyChanges) {
    for (name, value) in changes {
        match value {
            Some(value) => properties.insert(name.clone(), value.clone()),
            None => properties.remove(name),
        };
    }
}

fn holds(properties: &Properties, expected: &PropertyChanges) -> bool {
    expected
        .iter()
        .all(|(name, value)| properties.get(name) == value.as_ref())
}

impl Model {
    /// Applies all of `ops` and returns the ranks of the appends, or changes nothing.
    pub fn write(&mut self, ops: &[Op]) -> Option<Vec<u64>> {
        let (mut next, mut ranks) = (self.clone(), Vec::new());
        let succeeds = ops.iter().all(|op| match op {
            Op::Edge(op) => next.edge_op(op, &mut ranks),
            Op::Vertex(op) => next.vertex_op(op),
            other => panic!("the model does not know {other:?}"),
        });
        succeeds.then(|| {
            *self = next;
            ranks
        })
    }

    fn ensure(&mut self, key: &VertexKey) -> &mut Vertex {
        let new = Vertex::new(key, Vec::new(), Properties::new());
        self.vertices.entry(key.clone()).or_insert(new)
    }

    fn edge_op(&mut self, op: &EdgeOp, ranks: &mut Vec<u64>) -> bool {
        let (mut id, present) = (op.edge.clone(), self.edges.get(&op.edge));
        match op.action {
            EdgeAction::Require => return present.is_some_and(|has| holds(has, &op.properties)),
            EdgeAction::RequireAbsent => return present.is_none(),
            EdgeAction::Delete => return self.edges.remove(&id).is_some(),
            EdgeAction::Insert if present.is_some() => return false,
            EdgeAction::Append => {
                let mut parallel = self
                    .edges
                    .range(id.clone().ranked(0)..=id.clone().ranked(u64::MAX));
                id.rank = parallel.next_back().map_or(0, |(last, _)| last.rank + 1);
                ranks.push(id.rank);
            }
            _ => {}
        }
        self.ensure(&id.src);
        self.ensure(&id.dst);
        merge(self.edges.entry(id).or_default(), &op.properties);
        true
    }

    fn vertex_op(&mut self, op: &VertexOp) -> bool {
        match op.action {
            VertexAction::RequireAbsent => !self.vertices.contains_key(&op.key),
            VertexAction::Require => self.vertices.get(&op.key).is_some_and(|vertex| {
                let mut labels = op.labels.iter();
                labels.all(|(label, wanted)| vertex.labels.contains(label) == *wanted)
                    && holds(&vertex.properties, &op.properties)
            }),
            VertexAction::Delete => {
                self.edges
                    .retain(|id, _| id.src != op.key && id.dst != op.key);
                self.vertices.remove(&op.key).is_some()
            }
            _ => {
                let vertex = self.ensure(&op.key);
                for (label, wanted) in &op.labels {
                    vertex.labels.retain(|other| other != label);
                    vertex.labels.extend(wanted.then(|| label.clone()));
                }
                vertex.labels.sort();
                merge(&mut vertex.properties, &op.properties);
                true
            }
        }
    }

    /// `None` where the server refuses the read.
    pub fn read(&self, read: &Read) -> Option<Found> {
        if matches!(read, Read::Neighbors(key, _) if !self.vertices.contains_key(key)) {
            return None;
        }
        let has = |vertex: &Vertex, label: &str| vertex.labels.contains(&label.into());
        let vertices = self.vertices.values().filter(|vertex| match read {
            Read::Vertex(key) => vertex.key == *key,
            Read::Vertices(label) => label.is_none_or(|label| has(vertex, label)),
            Read::Index(label, property, range) => {
                has(vertex, label)
                    && (vertex.properties.get(*property)).is_some_and(|value| range.contains(value))
            }
            _ => false,
        });
        let edges = self.edges.iter().filter(|(id, _)| {
            let (filter, is_incident) = match read {
                Read::Edge(wanted) => return *id == wanted,
                Read::Edges(filter) => (filter, true),
                Read::Neighbors(key, filter) => {
                    let leaves = filter.direction != Direction::In && id.src == *key;
                    (
                        filter,
                        leaves || filter.direction != Direction::Out && id.dst == *key,
                    )
                }
                _ => return false,
            };
            is_incident
                && (filter.types.is_empty() || filter.types.contains(&id.type_name().into()))
        });
        let edges = edges.map(|(id, properties)| Edge::new(id.clone(), properties.clone()));
        Some(Found::new(vertices.cloned(), edges))
    }
}
