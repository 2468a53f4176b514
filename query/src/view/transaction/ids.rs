//! Ids for the vertices and names that the snapshot of a transaction lacks. They follow the
//! snapshot's own, and last for one statement.

use std::sync::Arc;

use hubline_model::{EdgeId, Name, VertexKey};
use hubline_txn::{
    Snapshot,
    dense::{DenseId, TypeId},
};
use indexmap::IndexSet;

use crate::{
    error::{Error, Result},
    memory::{Budget, Hold},
    value::EdgeRef,
    view::names::NameKind,
};

/// The names that a plan has ids for and the graph lacks, by [`NameKind`].
pub(crate) type NewNames = Arc<[IndexSet<Name>; 3]>;

pub(in crate::view) struct Ids {
    snapshot: Snapshot,
    pub keys: IndexSet<VertexKey>,
    pub names: NewNames,
    hold: Hold,
}

impl Ids {
    pub fn new(snapshot: Snapshot, budget: &Arc<Budget>) -> Self {
        Self {
            snapshot,
            keys: IndexSet::new(),
            names: Default::default(),
            hold: budget.hold(),
        }
    }

    pub fn of_key(&mut self, key: &VertexKey) -> Result<DenseId> {
        if let Some(id) = self.snapshot.dense().find(key) {
            return Ok(id);
        }
        let index = self.keys.insert_full(key.clone()).0;
        self.hold
            .set(self.keys.len() * 2 * size_of::<VertexKey>())?;
        let id = DenseId::try_from(self.snapshot.dense().id_bound() as usize + index);
        id.map_err(|_| Error::limit("the graph has no room for more vertices"))
    }

    pub fn key(&self, id: DenseId) -> VertexKey {
        match id.checked_sub(self.snapshot.dense().id_bound()) {
            Some(index) => self.keys[index as usize].clone(),
            None => self.snapshot.dense().key(id),
        }
    }

    pub fn of_name(&mut self, kind: NameKind, name: &Name) -> Result<u16> {
        let catalog = self.snapshot.dense().catalog();
        if let Some(id) = kind.stored_id(catalog, name) {
            return Ok(id);
        }
        let known = self.names[kind as usize].get_index_of(name);
        let index = known.unwrap_or_else(|| {
            Arc::make_mut(&mut self.names)[kind as usize]
                .insert_full(name.clone())
                .0
        });
        let id = u16::try_from(kind.stored(catalog).len() + index);
        id.map_err(|_| Error::limit("the statement has too many different names"))
    }

    pub fn name(&self, kind: NameKind, id: u16) -> Name {
        let (stored, id) = (
            kind.stored(self.snapshot.dense().catalog()),
            usize::from(id),
        );
        stored
            .get(id)
            .unwrap_or_else(|| &self.names[kind as usize][id - stored.len()])
            .clone()
    }

    pub fn edge_id(&self, edge: &EdgeRef) -> EdgeId {
        let id = EdgeId::new(self.key(edge.src), self.key(edge.dst));
        id.of_type(self.name(NameKind::EdgeType, edge.edge_type.0))
            .ranked(edge.rank)
    }

    pub fn of_edge(&mut self, id: &EdgeId) -> Result<EdgeRef> {
        let (mut src, mut dst) = (self.of_key(&id.src)?, self.of_key(&id.dst)?);
        if !self.snapshot.dense().is_directed() && src > dst {
            (src, dst) = (dst, src);
        }
        let name = id
            .edge_type
            .clone()
            .unwrap_or_else(|| id.type_name().into());
        Ok(EdgeRef {
            src,
            dst,
            edge_type: TypeId(self.of_name(NameKind::EdgeType, &name)?),
            rank: id.rank,
        })
    }
}
