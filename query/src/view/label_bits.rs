//! Tests labels in a copy of their bits, once a query has tested enough of them to pay for it.
//!
//! The test is then one load from a small array, in place of a latch and two cache misses.

use std::sync::Arc;

use hubline_txn::dense::{DenseId, LabelId};

use super::Cx;
use crate::{error::Result, memory::Hold, optimisations::Optimisation};

pub(super) struct LabelBits {
    bits: Vec<u64>,
    /// If not, some bits are of vertices that have the label only in another snapshot.
    exact: bool,
    _hold: Hold,
}

impl LabelBits {
    #[inline(always)]
    fn has(&self, vertex: DenseId) -> bool {
        self.bits[vertex as usize / 64] >> (vertex % 64) & 1 == 1
    }
}

/// The bits that one thread has at hand, by label.
#[derive(Default)]
pub(super) struct KnownLabels {
    bits: Vec<Option<Arc<LabelBits>>>,
    /// The tests that it has made without bits since it last fetched any.
    tests: usize,
}

impl Cx<'_> {
    /// Whether a vertex of a snapshot has a label.
    #[inline]
    pub fn has_stored_label(&mut self, vertex: DenseId, label: LabelId) -> Result<bool> {
        match self.labels.bits.get(usize::from(label.0)) {
            Some(Some(bits)) if bits.exact => Ok(bits.has(vertex)),
            Some(Some(bits)) => {
                Ok(bits.has(vertex) && self.recent.has_label(self.view().reader, vertex, label))
            }
            _ => self.has_label_without_bits(vertex, label),
        }
    }

    /// Keeps those of some vertices of a snapshot that have a label.
    #[inline]
    pub fn retain_labelled(&mut self, ids: &mut Vec<DenseId>, label: LabelId) -> Result<()> {
        if let Some(Some(bits)) = self.labels.bits.get(usize::from(label.0))
            && bits.exact
        {
            ids.retain(|id| bits.has(*id));
            return Ok(());
        }
        let mut kept = 0;
        for index in 0..ids.len() {
            ids[kept] = ids[index];
            kept += usize::from(self.has_stored_label(ids[index], label)?);
        }
        ids.truncate(kept);
        Ok(())
    }

    #[inline(never)]
    fn has_label_without_bits(&mut self, vertex: DenseId, label: LabelId) -> Result<bool> {
        let reader = self.view().reader;
        let bytes = reader.id_bound() as usize / 8;
        self.labels.tests += 1;
        if self.labels.tests > self.threshold(32 + bytes / 128)
            && self.uses(Optimisation::LabelBits)
            && self.budget().could_hold(8 * bytes)
        {
            let (bits, index) = (self.shared_bits(label, bytes)?, usize::from(label.0));
            self.labels
                .bits
                .resize(self.labels.bits.len().max(index + 1), None);
            (self.labels.bits[index], self.labels.tests) = (Some(bits), 0);
        }
        Ok(self.recent.has_label(reader, vertex, label))
    }

    fn shared_bits(&self, label: LabelId, bytes: usize) -> Result<Arc<LabelBits>> {
        let view = self.view();
        let mut all = view.label_bits.lock();
        if let Some((_, bits)) = all.iter().find(|(other, _)| *other == label) {
            return Ok(bits.clone());
        }
        let mut hold = self.budget().hold();
        hold.set(bytes)?;
        let bits = view.reader.label_candidates(label);
        let marked: u64 = bits.iter().map(|word| u64::from(word.count_ones())).sum();
        let bits = Arc::new(LabelBits {
            bits,
            exact: marked == view.reader.label_count(label),
            _hold: hold,
        });
        all.push((label, bits.clone()));
        Ok(bits)
    }
}
