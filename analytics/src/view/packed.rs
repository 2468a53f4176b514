//! The packed view: a transient CSR of one selection of one snapshot.

use std::ops::ControlFlow;

use super::{Lists, Live, Reach, Side, View};
use crate::{Control, error::Step};

pub(crate) struct Packed {
    outward: Lists,
    /// Absent if the view is symmetric.
    inward: Option<Lists>,
}

impl Packed {
    pub(crate) fn symmetric(lists: Lists) -> Self {
        Self {
            outward: lists,
            inward: None,
        }
    }

    /// Copies a live view, in parallel.
    pub(crate) fn of(live: &Live<'_>, control: &Control) -> Step<Self> {
        control.begin("packing", live.bound() * live.sides().len());
        let pack = |side| {
            if live.has_cheap_degrees() {
                return Lists::copy(live, side, control);
            }
            let append = |(): &mut (), id: u32, ids: &mut Vec<u32>, weights: &mut Vec<f64>| {
                let id_at = |at| (at < live.bound()).then_some(at as u32);
                live.look_ahead(side, Reach::Rows, id as usize, id_at);
                live.scan_weighted(id, side, |links, of_links| {
                    ids.extend_from_slice(links);
                    if live.is_weighted() {
                        weights.extend_from_slice(of_links);
                    }
                });
                Ok(())
            };
            Lists::collect(control, live.bound(), || (), append)
        };
        let packed = Self {
            outward: pack(Side::Out)?,
            inward: (!live.is_symmetric()).then(|| pack(Side::In)).transpose()?,
        };
        // A live view cuts its lists short once cancelled, and such a copy must not be shared.
        control.check()?;
        Ok(packed)
    }

    /// The most memory that packing `live` takes at any moment.
    pub(crate) fn peak_bytes(live: &Live<'_>) -> usize {
        let link = if live.is_weighted() { 12 } else { 4 };
        let side = 8 * live.bound() + link * live.link_estimate();
        side * (live.sides().len() + usize::from(!live.has_cheap_degrees()))
    }

    #[inline(always)]
    fn lists(&self, side: Side) -> &Lists {
        match (side, &self.inward) {
            (Side::In, Some(inward)) => inward,
            _ => &self.outward,
        }
    }
}

impl View for Packed {
    const CONTIGUOUS: bool = true;

    #[inline]
    fn bound(&self) -> usize {
        self.outward.count()
    }

    #[inline]
    fn is_symmetric(&self) -> bool {
        self.inward.is_none()
    }

    #[inline]
    fn is_weighted(&self) -> bool {
        !self.outward.weights.is_empty()
    }

    fn link_estimate(&self) -> usize {
        self.outward.ids.len()
    }

    #[inline(always)]
    fn degree_estimate(&self, id: u32, side: Side) -> usize {
        self.degree(id, side)
    }

    #[inline(always)]
    fn degree(&self, id: u32, side: Side) -> usize {
        self.lists(side).of(id).len()
    }

    #[inline(always)]
    fn scan(&self, id: u32, side: Side, mut run: impl FnMut(&[u32])) {
        run(self.lists(side).of(id));
    }

    #[inline(always)]
    fn skim(&self, ids: &[u32], side: Side, mut run: impl FnMut(u32, &[u32]) -> ControlFlow<()>) {
        let lists = self.lists(side);
        for id in self.walk(ids, side, Reach::First) {
            let _ = run(id, lists.of(id));
        }
    }

    #[inline(always)]
    fn scan_weighted(&self, id: u32, side: Side, run: impl FnMut(&[u32], &[f64])) {
        self.lists(side).scan_weighted(id, run);
    }

    #[inline(always)]
    fn look_ahead(
        &self,
        side: Side,
        reach: Reach,
        at: usize,
        id_at: impl Fn(usize) -> Option<u32>,
    ) {
        self.lists(side).look_ahead(reach, at, id_at);
    }
}
