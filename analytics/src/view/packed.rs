//! The packed view: a transient CSR of one selection of one snapshot.

use std::ops::ControlFlow;

use super::{Lists, Live, Reach, Side, Tiles, View, cache::Shelf};
use crate::{
    Cached, Control,
    error::Step,
    kernels::NONE,
    parallel::{each, slices},
};

pub(crate) struct Packed {
    outward: Lists,
    /// Absent if the view is symmetric.
    inward: Option<Lists>,
    /// Each vertex's first link, on each side that has lists; none in a plain CSR.
    firsts: Vec<Vec<u32>>,
    /// Kept while others have the view too.
    pub(crate) tiles: Shelf<(), Tiles>,
    cached: Option<Cached>,
}

impl Packed {
    pub(crate) fn symmetric(lists: Lists) -> Self {
        Self {
            outward: lists,
            inward: None,
            firsts: Vec::new(),
            tiles: Shelf::default(),
            cached: None,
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
        let mut packed = Self::symmetric(pack(Side::Out)?);
        packed.inward = (!live.is_symmetric()).then(|| pack(Side::In)).transpose()?;
        packed.keep_first_links(control)?;
        // A live view cuts its lists short once cancelled, and such a copy must not be shared.
        control.check()?;
        packed.cached =
            control.keep(live.sides().len() * (packed.tile_bytes() + 12 * live.bound()));
        Ok(packed)
    }

    pub(crate) fn keep_first_links(&mut self, control: &Control) -> Step<()> {
        let sides = [&self.outward].into_iter().chain(&self.inward);
        self.firsts = sides
            .map(|lists| first_links(lists, control))
            .collect::<Step<_>>()?;
        Ok(())
    }

    /// The most memory that packing `live` takes at any moment.
    pub(crate) fn peak_bytes(live: &Live<'_>) -> usize {
        let link = if live.is_weighted() { 12 } else { 4 };
        let side = 12 * live.bound() + link * live.link_estimate();
        side * (live.sides().len() + usize::from(!live.has_cheap_degrees()))
    }

    /// Its tiles, in its own memory.
    pub(crate) fn into_tiles(self, control: &Control) -> Step<Tiles> {
        drop((self.inward, self.firsts));
        Tiles::taking(self.outward, control)
    }

    /// Its tiles, which take [`tile_bytes`](Self::tile_bytes) more.
    pub(crate) fn to_tiles(&self, control: &Control) -> Step<Tiles> {
        Tiles::copying(&self.outward, control)
    }

    pub(crate) fn tile_bytes(&self) -> usize {
        size_of_val(&self.outward.ids[..]) + size_of_val(&self.outward.weights[..])
    }

    #[inline(always)]
    fn lists(&self, side: Side) -> &Lists {
        match (side, &self.inward) {
            (Side::In, Some(inward)) => inward,
            _ => &self.outward,
        }
    }
}

fn first_links(lists: &Lists, control: &Control) -> Step<Vec<u32>> {
    control.reserve(4 * lists.count())?;
    let mut firsts = vec![0; lists.count()];
    each(control, slices(&mut firsts), |(ids, firsts)| {
        for (id, first) in ids.zip(firsts) {
            *first = lists.of(id).first().copied().unwrap_or(NONE);
        }
        Ok(())
    })?;
    Ok(firsts)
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

    fn knows_links(&self, _: Side) -> bool {
        !self.firsts.is_empty()
    }

    fn known_links(&self, first: u32, side: Side, links: &mut [u32]) {
        let firsts = &self.firsts[usize::from(side == Side::In && !self.is_symmetric())];
        links.copy_from_slice(&firsts[first as usize..][..links.len()]);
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
