//! The vertices that a transaction has named, with their ids and what it has read of each.

use foldhash::HashMap;
use hubline_model::VertexKey;
use hubline_storage::{DenseId, Full};

use crate::read::Reader;

/// Up to this many keys are searched one by one.
const FEW: usize = 8;

pub(super) struct Touch {
    pub key: VertexKey,
    /// Its id in the snapshot. A key that the snapshot lacks has none until it is written, and then
    /// takes a private one above the snapshot's bound.
    pub id: Option<DenseId>,
    /// Whether its labels and properties were read, or its absence.
    pub read_state: bool,
    pub read_existence: bool,
}

#[derive(Default)]
pub(super) struct Touched {
    pub list: Vec<Touch>,
    /// The position of each key but the first few.
    positions: HashMap<VertexKey, usize>,
    /// The position of each private id's key.
    private: Vec<usize>,
}

impl Touched {
    pub fn clear(&mut self) {
        self.list.clear();
        self.positions.clear();
        self.private.clear();
    }

    /// The position of a key, which is looked up in the snapshot the first time.
    #[inline]
    pub fn touch(&mut self, key: &VertexKey, snapshot: &Reader) -> usize {
        self.position(key)
            .unwrap_or_else(|| self.add(key, snapshot.find(key)))
    }

    /// The position of a vertex that a scan has found.
    pub fn touch_id(&mut self, id: DenseId, snapshot: &Reader) -> usize {
        if let Some(private) = id.checked_sub(snapshot.id_bound()) {
            return self.private[private as usize];
        }
        let key = snapshot.key(id);
        self.position(&key)
            .unwrap_or_else(|| self.add(&key, Some(id)))
    }

    #[inline]
    fn position(&self, key: &VertexKey) -> Option<usize> {
        let first = self
            .list
            .iter()
            .take(FEW)
            .position(|touch| touch.key == *key);
        first.or_else(|| self.positions.get(key).copied())
    }

    fn add(&mut self, key: &VertexKey, id: Option<DenseId>) -> usize {
        let at = self.list.len();
        if at >= FEW {
            self.positions.insert(key.clone(), at);
        }
        self.list.push(Touch {
            key: key.clone(),
            id,
            read_state: false,
            read_existence: false,
        });
        at
    }

    /// The id of the key at a position, which gets a private one if it has none.
    #[inline]
    pub fn bind(&mut self, at: usize, snapshot: &Reader) -> Result<DenseId, Full> {
        if let Some(id) = self.list[at].id {
            return Ok(id);
        }
        let id = snapshot.id_bound().checked_add(self.private.len() as u32);
        self.list[at].id = Some(id.filter(|&id| id < DenseId::MAX).ok_or(Full)?);
        self.private.push(at);
        self.list[at].id.ok_or(Full)
    }

    pub fn key(&self, id: DenseId, snapshot: &Reader) -> VertexKey {
        match id.checked_sub(snapshot.id_bound()) {
            Some(private) => self.list[self.private[private as usize]].key.clone(),
            None => snapshot.key(id),
        }
    }

    /// Fills `ids` with those of all keys. False if the snapshot lacks one of them.
    pub fn stored_ids(&self, ids: &mut Vec<DenseId>) -> bool {
        ids.clear();
        ids.extend(self.list.iter().filter_map(|touch| touch.id));
        self.private.is_empty() && ids.len() == self.list.len()
    }
}
