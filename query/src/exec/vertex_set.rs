//! A set of vertices that starts as a hash table, and becomes one bit for each id once that pays.

use foldhash::HashSet;
use hubline_txn::dense::DenseId;

use crate::{error::Result, memory::Hold, view::Cx};

/// What the hash table takes for a vertex.
const ENTRY_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct VertexSet {
    /// Those that have no bit: at first all, and later those that a transaction has made.
    sparse: HashSet<DenseId>,
    bits: Vec<u64>,
    len: usize,
}

impl VertexSet {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it is new. Its memory goes to `hold`.
    #[inline]
    pub fn insert(&mut self, id: DenseId, hold: &mut Hold, cx: &Cx<'_>) -> Result<bool> {
        let Some(word) = self.bits.get_mut(id as usize / 64) else {
            return self.insert_sparse(id, hold, cx);
        };
        let new = *word >> (id % 64) & 1 == 0;
        *word |= 1 << (id % 64);
        self.len += usize::from(new);
        Ok(new)
    }

    fn insert_sparse(&mut self, id: DenseId, hold: &mut Hold, cx: &Cx<'_>) -> Result<bool> {
        if !self.sparse.insert(id) {
            return Ok(false);
        }
        self.len += 1;
        hold.add(ENTRY_BYTES)?;
        let words = cx.view().reader.id_bound().div_ceil(64) as usize;
        if self.bits.is_empty() && 8 * self.len * ENTRY_BYTES >= cx.threshold(8 * words) {
            hold.add(8 * words)?;
            self.bits = vec![0; words];
            let bits = &mut self.bits;
            self.sparse.retain(|id| {
                bits.get_mut(*id as usize / 64)
                    .map(|word| *word |= 1 << (id % 64))
                    .is_none()
            });
        }
        Ok(true)
    }

    #[inline]
    pub fn contains(&self, id: DenseId) -> bool {
        match self.bits.get(id as usize / 64) {
            Some(word) => word >> (id % 64) & 1 == 1,
            None => self.sparse.contains(&id),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = DenseId> {
        let words = (0..)
            .step_by(64)
            .zip(&self.bits)
            .filter(|(_, word)| **word != 0);
        let marked = words.flat_map(|(first, word): (DenseId, _)| {
            (0..64)
                .filter(move |bit| word >> bit & 1 == 1)
                .map(move |bit| first + bit)
        });
        marked.chain(self.sparse.iter().copied())
    }
}
