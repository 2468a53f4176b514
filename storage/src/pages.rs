//! Vertex properties and labels, as columns over pages of 1024 dense ids.
//!
//! A page has only the columns that one of its vertices has used, so a graph without labels or
//! properties has no pages at all. A cell or a label bit belongs to its vertex's latch.
//!
//! Pages also hold *marks*: bits that say which vertices may have a label or an edge type in some
//! open snapshot. They are read without a latch, which lets a scan skip everything else.
#![allow(unsafe_code)]

use std::{
    iter,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use hubline_model::Value;

use crate::{
    DenseId, LabelId, PropertyId, TypeId, VertexState, cell::ColumnKey, prefetch,
    two_level::TwoLevel,
};

const PAGE: usize = 1024;

/// An append-only list that is read without a lock.
struct Chain<K, V>(OnceLock<Box<(K, V, Self)>>);

impl<K, V> Default for Chain<K, V> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<K: Copy + Eq, V: Default> Chain<K, V> {
    fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        iter::successors(self.0.get(), |link| link.2.0.get()).map(|link| (link.0, &link.1))
    }

    fn get(&self, key: K) -> Option<&V> {
        self.iter()
            .find_map(|(other, value)| (other == key).then_some(value))
    }

    fn ensure(&self, key: K) -> &V {
        let mut chain = self;
        loop {
            let link = chain
                .0
                .get_or_init(|| Box::new((key, V::default(), Self::default())));
            if link.0 == key {
                return &link.1;
            }
            chain = &link.2;
        }
    }
}

impl<K, V> Drop for Chain<K, V> {
    /// Unlinks in a loop, since a chain can be thousands long.
    fn drop(&mut self) {
        while let Some(mut link) = self.0.take() {
            std::mem::swap(self, &mut link.2);
        }
    }
}

#[derive(Default)]
struct Bits([AtomicU64; PAGE / 64]);

impl Bits {
    fn get(&self, slot: usize) -> bool {
        self.0[slot / 64].load(Relaxed) >> (slot % 64) & 1 == 1
    }

    fn set(&self, slot: usize, value: bool) {
        if self.get(slot) != value {
            self.0[slot / 64].fetch_xor(1 << (slot % 64), Relaxed);
        }
    }
}

struct Cells(Box<[AtomicU64]>);

impl Default for Cells {
    fn default() -> Self {
        Self((0..PAGE).map(|_| AtomicU64::new(0)).collect())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Label(LabelId),
    Type(TypeId),
}

#[derive(Default)]
struct Page {
    properties: Chain<ColumnKey, Cells>,
    labels: Chain<LabelId, Bits>,
    marks: Chain<Mark, Bits>,
}

impl Drop for Page {
    fn drop(&mut self) {
        for (key, cells) in self.properties.iter().filter(|(key, _)| key.is_boxed()) {
            // SAFETY: each cell owns its value or is zero, and is not used again.
            cells
                .0
                .iter()
                .for_each(|cell| unsafe { key.free(cell.load(Relaxed)) });
        }
    }
}

#[derive(Default)]
pub(crate) struct Pages(TwoLevel<Page>);

fn split(id: DenseId) -> (u32, usize) {
    (id / PAGE as u32, id as usize % PAGE)
}

impl Pages {
    pub fn prefetch(&self, id: DenseId) {
        let (page, slot) = split(id);
        if let Some(page) = self.0.get(page) {
            (page.properties.iter()).for_each(|(_, cells)| prefetch(&cells.0[slot]));
        }
    }

    pub fn has_label(&self, id: DenseId, label: LabelId) -> bool {
        let (page, slot) = split(id);
        self.0
            .get(page)
            .and_then(|page| page.labels.get(label))
            .is_some_and(|bits| bits.get(slot))
    }

    pub fn labels(&self, id: DenseId) -> Vec<LabelId> {
        let (page, slot) = split(id);
        let all = self
            .0
            .get(page)
            .into_iter()
            .flat_map(|page| page.labels.iter());
        let mut labels: Vec<_> = all
            .filter(|(_, bits)| bits.get(slot))
            .map(|(label, _)| label)
            .collect();
        labels.sort_unstable();
        labels
    }

    /// The properties that `wanted` accepts, in no order.
    ///
    /// # Safety
    /// The caller holds the vertex's latch for as long as it uses the iterator.
    pub unsafe fn properties(
        &self,
        id: DenseId,
        wanted: impl Fn(PropertyId) -> bool,
    ) -> impl Iterator<Item = (PropertyId, Value)> {
        let (page, slot) = split(id);
        let columns = self
            .0
            .get(page)
            .into_iter()
            .flat_map(|page| page.properties.iter());
        columns.filter_map(move |(key, cells)| {
            let property = key.property().filter(|&property| wanted(property))?;
            // SAFETY: the latch keeps the cell from being replaced and freed.
            Some((property, unsafe {
                key.decode(cells.0[slot].load(Relaxed))
            }?))
        })
    }

    /// Replaces the labels and properties of a vertex.
    ///
    /// # Safety
    /// The caller holds the vertex's latch for writing.
    pub unsafe fn write(&self, id: DenseId, state: &VertexState) {
        let (page, slot) = split(id);
        if let Some(page) = self.0.get(page) {
            page.labels
                .iter()
                .for_each(|(label, bits)| bits.set(slot, state.has_label(label)));
            for (key, cells) in page.properties.iter() {
                let (cell, old) = (&cells.0[slot], cells.0[slot].load(Relaxed));
                if old != 0 {
                    cell.store(0, Relaxed);
                    // SAFETY: the latch excludes others from this cell, which owned the value and is now zero.
                    unsafe { key.free(old) };
                }
            }
        }
        for &label in &state.labels {
            self.0.ensure(page).labels.ensure(label).set(slot, true);
        }
        for (property, value) in &state.properties {
            let key = ColumnKey::of(*property, value);
            self.0.ensure(page).properties.ensure(key).0[slot].store(key.encode(value), Relaxed);
        }
    }

    /// Called under the vertex's write latch, as is [`unmark`](Self::unmark).
    pub fn mark(&self, id: DenseId, mark: Mark) {
        let (page, slot) = split(id);
        self.0.ensure(page).marks.ensure(mark).set(slot, true);
    }

    /// Clears the vertex's marks that `stale` accepts.
    pub fn unmark(&self, id: DenseId, stale: impl Fn(Mark) -> bool) {
        let (page, slot) = split(id);
        for (mark, bits) in self
            .0
            .get(page)
            .into_iter()
            .flat_map(|page| page.marks.iter())
        {
            if bits.get(slot) && stale(mark) {
                bits.set(slot, false);
            }
        }
    }

    /// The ids below `bound` that have the mark, ascending.
    pub fn marked(&self, mark: Mark, bound: DenseId) -> Vec<DenseId> {
        let mut ids = Vec::new();
        for page in 0..bound.div_ceil(PAGE as u32) {
            let Some(bits) = self.0.get(page).and_then(|page| page.marks.get(mark)) else {
                continue;
            };
            for (index, word) in (0..).zip(&bits.0) {
                let mut word = word.load(Relaxed);
                while word != 0 {
                    ids.push(page * PAGE as u32 + index * 64 + word.trailing_zeros());
                    word &= word - 1;
                }
            }
        }
        ids.truncate(ids.partition_point(|&id| id < bound));
        ids
    }
}
