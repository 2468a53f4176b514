//! What a statement writes to its transaction.

use hubline_model::{Direction, EdgeId, Name, Op, PropertyChanges, Value, VertexKey};
use hubline_txn::dense::DenseId;

use super::{Changes, KEPT_VERTICES, TransactionView};
use crate::{
    error::{Error, ErrorClass, Result},
    value::{EdgeRef, Val},
};

/// What the transaction keeps for an operation and for each of its properties, generously.
const OPERATION_BYTES: usize = 512;
const PROPERTY_BYTES: usize = 128;

impl TransactionView {
    /// Returns the rank of an appended edge.
    fn write(&mut self, mut op: Op, properties: PropertyChanges) -> Result<Option<u64>> {
        let values = properties
            .iter()
            .map(|(_, value)| PROPERTY_BYTES + value.as_ref().map_or(0, Value::size));
        self.hold.add(OPERATION_BYTES + values.sum::<usize>())?;
        *op.properties_mut() = properties;
        self.version += 1;
        Ok(self.transaction.write_exactly(op)?)
    }

    fn write_vertex(&mut self, id: DenseId, op: Op, properties: PropertyChanges) -> Result<()> {
        self.kept[id as usize % KEPT_VERTICES] = None;
        self.write(op, properties).map(drop)
    }

    /// Without a key, the vertex gets a generated one.
    pub fn create_vertex(
        &mut self,
        key: Option<VertexKey>,
        labels: &[Name],
        properties: PropertyChanges,
    ) -> Result<DenseId> {
        let key = match key {
            Some(key) => self.vacant(key)?,
            None => self.transaction.generate_key()?,
        };
        let id = self.ids.of_key(&key)?;
        self.changes.vertices_created += 1;
        self.changes.labels_added += labels.len() as u64;
        self.changes.properties_set += properties.len() as u64;
        let op = labels
            .iter()
            .cloned()
            .fold(Op::put_vertex(key), Op::with_label);
        self.write_vertex(id, op, properties).map(|()| id)
    }

    fn vacant(&mut self, key: VertexKey) -> Result<VertexKey> {
        let id = self.ids.of_key(&key)?;
        if self.vertex(id)?.is_some() || self.deferred.contains_key(&id) {
            return Err(broken_rule(format!(
                "a vertex with the key {key} already exists"
            )));
        }
        Ok(key)
    }

    pub fn create_edge(
        &mut self,
        ends: [DenseId; 2],
        edge_type: &Name,
        properties: PropertyChanges,
    ) -> Result<EdgeRef> {
        for end in ends {
            // An operation on an edge would bring a deleted end back.
            if self.deleted.contains(&end) {
                self.existing_vertex(end)?;
            }
            *self.added_edges.entry(end).or_default() += 1;
        }
        self.changes.edges_created += 1;
        self.changes.properties_set += properties.len() as u64;
        let id =
            EdgeId::new(self.ids.key(ends[0]), self.ids.key(ends[1])).of_type(edge_type.clone());
        let mut edge = self.ids.of_edge(&id)?;
        // A new edge must not take the identity of one that the statement deleted and may still hold.
        if let Some(&deleted) = self.deleted_ranks.get(&edge) {
            let present = self.edges(
                ends[0],
                Some(&[edge.edge_type]),
                Direction::Out,
                Some(ends[1]),
            )?;
            edge.rank = present
                .iter()
                .map(|edge| edge.rank)
                .fold(deleted, u64::max)
                .saturating_add(1);
            self.write(Op::insert_edge(id.ranked(edge.rank)), properties)?;
        } else {
            edge.rank = self
                .write(Op::append_edge(id), properties)?
                .unwrap_or_default();
        }
        Ok(edge)
    }

    /// With `replace`, the other properties of the vertex or edge are removed.
    pub fn set_properties(
        &mut self,
        element: &Val,
        mut changes: PropertyChanges,
        replace: bool,
    ) -> Result<()> {
        // Values that are only set need no look at those that the vertex has.
        let is_blind = !replace && changes.iter().all(|(_, value)| value.is_some());
        let mut others = match element {
            Val::Vertex(id) if is_blind && self.exists(*id)? => Default::default(),
            _ => self.properties(element)?,
        };
        changes.retain(|(name, value)| others.remove(name).is_some() || value.is_some());
        if replace {
            changes.extend(others.into_keys().map(|name| (name, None)));
        }
        self.changes.properties_set += changes.len() as u64;
        match element {
            _ if changes.is_empty() => Ok(()),
            Val::Vertex(id) => {
                self.write_vertex(*id, Op::update_vertex(self.ids.key(*id)), changes)
            }
            Val::Edge(edge) => self
                .write(Op::put_edge(self.ids.edge_id(edge)), changes)
                .map(drop),
            _ => Ok(()),
        }
    }

    pub fn set_label(&mut self, id: DenseId, label: &Name, present: bool) -> Result<()> {
        if self.existing_vertex(id)?.labels.contains(label) == present {
            return Ok(());
        }
        let op = Op::update_vertex(self.ids.key(id));
        if present {
            self.changes.labels_added += 1;
            self.write_vertex(id, op.with_label(label.clone()), Vec::new())
        } else {
            self.changes.labels_removed += 1;
            self.write_vertex(id, op.without_label(label.clone()), Vec::new())
        }
    }

    pub fn delete_edge(&mut self, edge: &EdgeRef) -> Result<()> {
        if self.edge(edge)?.is_none() {
            return Ok(());
        }
        self.count_deleted(edge);
        self.write(Op::delete_edge(self.ids.edge_id(edge)), Vec::new())
            .map(drop)
    }

    fn count_deleted(&mut self, edge: &EdgeRef) {
        self.changes.edges_deleted += 1;
        let highest = self
            .deleted_ranks
            .entry(EdgeRef { rank: 0, ..*edge })
            .or_default();
        *highest = edge.rank.max(*highest);
    }

    /// `at` is the place in the text to blame if the vertex still has edges in the end.
    pub fn delete_vertex(&mut self, id: DenseId, detach: bool, at: usize) -> Result<()> {
        let was_deferred = detach && self.deferred.swap_remove(&id).is_some();
        if self.vertex(id)?.is_none() {
            return Ok(());
        }
        self.changes.vertices_deleted += u64::from(!was_deferred);
        self.deleted.insert(id);
        let edges = self.edges(id, None, Direction::Both, None)?;
        if !detach && !edges.is_empty() {
            self.version += 1;
            self.deferred.insert(id, at);
            return Ok(());
        }
        self.hold.add(edges.len() * OPERATION_BYTES)?;
        edges.iter().for_each(|edge| self.count_deleted(edge));
        self.write_vertex(id, Op::delete_vertex(self.ids.key(id)), Vec::new())
    }

    /// Ends the statement.
    pub fn finish(&mut self) -> Result<Changes> {
        for (id, at) in std::mem::take(&mut self.deferred) {
            self.control.check()?;
            let key = self.ids.key(id);
            if !self.edges(id, None, Direction::Both, None)?.is_empty() {
                let message = format!(
                    "the vertex {key} still has edges; delete them too, or write DETACH DELETE"
                );
                return Err(broken_rule(message).at(at));
            }
            self.write_vertex(id, Op::delete_vertex(key), Vec::new())?;
        }
        Ok(self.changes)
    }
}

fn broken_rule(message: String) -> Error {
    Error::evaluation(message).of_class(ErrorClass::ConstraintVerification)
}
