//! Many searches at once.
//!
//! One search is a chain of dependent misses. Here a group of them goes in step, one halving each at
//! a time and with no branch on what is read, so that their misses overlap.

use std::hint::select_unpredictable;

use super::{
    Span,
    block::Block,
    list::Tower,
    set::{Form, Set},
};
use crate::{DenseId, RowKey, prefetch};

/// The searches that go in step.
pub const SEEK_GROUP: usize = 32;

/// Where in a list a row probably is. Whoever is given one checks it against the ids on either side, so
/// a stale one costs a search and nothing else.
#[derive(Clone, Copy)]
pub struct Spot {
    /// The position of the block in its lane.
    pub(super) tower: u16,
    /// A row of that block that is probably a little before it. Those before that need not be fetched.
    pub(super) from: u16,
}

impl Spot {
    /// No idea.
    pub const UNKNOWN: Self = Self {
        tower: u16::MAX,
        from: 0,
    };

    /// The spot of `id` in the block at position `at`. Between two fences, ids are spread about evenly.
    #[inline(always)]
    pub(super) fn in_lane(towers: &[Tower<Block>], at: usize, id: DenseId) -> Self {
        /// Twice the usual error in a full block, and the step by which ids are moved.
        const MARGIN: u32 = 22;
        let (own, mut from) = (&towers[at], 0);
        if let Some(next) = towers.get(at + 1) {
            let low = if at == 0 { 0 } else { own.fence };
            let share = id.wrapping_sub(low) as f32 / (next.fence - low) as f32;
            from = ((share.min(1.0) * own.child.len() as f32) as u32).saturating_sub(MARGIN);
        }
        Self {
            tower: at as u16,
            from: from as u16,
        }
    }
}

/// Where a row is about to be written. It borrows nothing.
#[derive(Clone, Copy)]
pub struct Target {
    /// For the write.
    pub spot: Spot,
    block: Span,
}

impl Target {
    /// No idea.
    pub const UNKNOWN: Self = Self {
        spot: Spot::UNKNOWN,
        block: Span::EMPTY,
    };

    /// Starts loading the block. It is best done a few writes ahead, while they keep the core busy.
    #[inline(always)]
    pub fn fetch(self) {
        self.block.fetch_all();
    }

    /// Starts loading one line of the block, and so its page's address. A prefetch that has to
    /// walk the page tables holds up what follows it, so only those of one short loop overlap.
    #[inline(always)]
    pub fn touch(self) {
        self.block.fetch_end();
    }
}

/// A binary search that is under way: its answer is one of `size` items from `base` on.
struct Search<'a, T> {
    items: &'a [T],
    base: u32,
    size: u32,
    id: DenseId,
    probe: u32,
}

/// Searches that go in step.
struct Searches<'a, T> {
    all: [Search<'a, T>; SEEK_GROUP],
    count: usize,
    longest: usize,
}

impl<'a, T> Searches<'a, T> {
    #[inline(always)]
    fn new() -> Self {
        let idle = |_| Search {
            items: &[],
            base: 0,
            size: 0,
            id: 0,
            probe: 0,
        };
        Self {
            all: std::array::from_fn(idle),
            count: 0,
            longest: 0,
        }
    }

    /// The items are not empty.
    #[inline(always)]
    fn push(&mut self, items: &'a [T], id: DenseId, probe: usize) {
        self.all[self.count] = Search {
            items,
            base: 0,
            size: items.len() as u32,
            id,
            probe: probe as u32,
        };
        self.count += 1;
        self.longest = self.longest.max(items.len());
    }

    /// Takes each search to its last item that is at most its id, or else to its first.
    #[inline(always)]
    fn finish(&mut self, id_of: impl Fn(&T) -> DenseId) -> &[Search<'a, T>] {
        let searches = &mut self.all[..self.count];
        while self.longest > 1 {
            for search in &mut *searches {
                let half = search.size / 2;
                let middle = search.base + half;
                let is_past = id_of(&search.items[middle as usize]) > search.id;
                search.base = select_unpredictable(is_past, search.base, middle);
                search.size -= half;
            }
            self.longest -= self.longest / 2;
        }
        searches
    }
}

/// Tells, for each probe whose set is not inline, the block in which its neighbour would come last.
/// The flag says that parallel edges may reach back into the block before it.
#[inline(always)]
fn find_blocks<'a>(
    probes: &[(&'a Set, RowKey)],
    mut found: impl FnMut(usize, &'a Block, Spot, bool),
) {
    let (mut lists, mut count) = ([None; SEEK_GROUP], 0);
    for (probe, (set, _)) in probes.iter().enumerate() {
        match &set.0 {
            Form::Inline { .. } => {}
            Form::Block(block) => found(probe, block, Spot::UNKNOWN, false),
            Form::List(_, list) => {
                prefetch(&raw const **list);
                lists[count] = Some((probe, &**list));
                count += 1;
            }
        }
    }
    let mut lanes = Searches::new();
    for &(probe, list) in lists[..count].iter().flatten() {
        let key = probes[probe].1;
        lanes.push(list.bottom_lane(key), key.0, probe);
    }
    for lane in lanes.finish(|tower| tower.fence) {
        let tower = &lane.items[lane.base as usize];
        let spot = Spot::in_lane(lane.items, lane.base as usize, lane.id);
        found(
            lane.probe as usize,
            &tower.child,
            spot,
            tower.fence == lane.id,
        );
    }
}

/// The targets of at most [`SEEK_GROUP`] rows.
pub(crate) fn targets(probes: &[(&Set, RowKey)]) -> [Target; SEEK_GROUP] {
    let mut targets = [Target::UNKNOWN; SEEK_GROUP];
    find_blocks(probes, |probe, block, spot, _| {
        let block = block.span_to_write(spot.from.into());
        targets[probe] = Target { spot, block };
    });
    targets
}

/// Which of at most [`SEEK_GROUP`] rows are certainly absent. What a look at the others needs is in
/// the cache, or on its way there.
pub fn absent_rows(probes: &[(&Set, RowKey)]) -> [bool; SEEK_GROUP] {
    let (mut absent, mut blocks) = ([false; SEEK_GROUP], Searches::new());
    find_blocks(probes, |probe, block, _, may_straddle| {
        if !may_straddle && block.len() > 0 {
            blocks.push(block.ids(), probes[probe].1.0, probe);
            block.prefetch_keys();
        }
    });
    for search in blocks.finish(|&id| id) {
        absent[search.probe as usize] = search.items[search.base as usize] != search.id;
    }
    absent
}
