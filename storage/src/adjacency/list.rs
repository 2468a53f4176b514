//! The unrolled skip list that holds a neighbourhood larger than one block.
//!
//! The towers are not scattered over the blocks, and their heights are not drawn at random. Each
//! lane is an array of (fence, child) pairs, and a lane that outgrows the block size is split under
//! a higher one, as in a deterministic skip list. A search reads one compact array per level and
//! then touches exactly one block.
//!
//! ```text
//! lane 1    0 ------------------- 70
//! lane 0    0 ------- 40          70 ------- 95
//! blocks    [3 7 9]   [41 60]     [70 71]    [95 99]
//! ```
//!
//! Invariants: no child is empty; every block is at the same depth; a fence is at most every id
//! in its child and at least every id before it. A lane's first fence is never read. Parallel edges
//! can straddle a fence, so a search that meets its own id there looks at the child's first row.

use std::{mem, ops::ControlFlow, ptr};

use super::{Rows, Sizing, Spot, block::Block};
use crate::{
    DenseId, Field, PropertyChange, RowKey,
    prefetch::{prefetch, prefetch_range},
};

pub(super) struct List {
    len: usize,
    pub(super) top: Lane,
}

pub(super) enum Lane {
    Bottom(Vec<Tower<Block>>),
    Express(Vec<Tower<Lane>>),
}

pub(super) struct Tower<T> {
    pub(super) fence: DenseId,
    pub(super) child: T,
}

/// The address and the length of a list's top lane, in the bytes that a set has to spare. With it the
/// lane is fetched together with the list's head rather than after it. It is used for nothing else.
#[derive(Clone, Copy)]
pub(super) struct TowerHint([u8; 7]);

impl TowerHint {
    /// Starts loading all of a short lane, or the first steps of a search in a long one.
    #[inline(always)]
    pub fn fetch(self) {
        let [a, b, c, d, e, f, count] = self.0;
        let first =
            ptr::without_provenance::<Tower<Block>>(
                u64::from_le_bytes([a, b, c, d, e, f, 0, 0]) as usize
            );
        match usize::from(count) {
            count @ ..=48 => prefetch_range(first, count),
            count => (1..16).for_each(|step| prefetch(first.wrapping_add(count * step / 16))),
        }
    }
}

/// What a lane needs of its children, blocks or lower lanes alike.
trait Child: Sized {
    fn width(&self) -> usize;
    /// The width at which it is split.
    fn limit(&self, sizing: Sizing) -> usize;

    fn first(&self) -> RowKey;
    /// Moves the upper half out.
    fn halve(&mut self, sizing: Sizing) -> Self;
    fn absorb(&mut self, next: Tower<Self>, sizing: Sizing);
}

impl Child for Block {
    fn limit(&self, sizing: Sizing) -> usize {
        self.row_limit(sizing)
    }

    fn width(&self) -> usize {
        self.len()
    }

    fn first(&self) -> RowKey {
        self.rows().key(0)
    }

    fn halve(&mut self, sizing: Sizing) -> Self {
        let upper = self.split_off(self.len() / 2, 1, sizing);
        *self = self.split_off(0, 1, sizing);
        upper
    }

    fn absorb(&mut self, next: Tower<Self>, sizing: Sizing) {
        self.append(next.child, sizing);
    }
}

impl Child for Lane {
    fn limit(&self, sizing: Sizing) -> usize {
        sizing.max_rows()
    }

    fn width(&self) -> usize {
        match self {
            Self::Bottom(towers) => towers.len(),
            Self::Express(towers) => towers.len(),
        }
    }

    fn first(&self) -> RowKey {
        match self {
            Self::Bottom(towers) => towers[0].child.first(),
            Self::Express(towers) => towers[0].child.first(),
        }
    }

    fn halve(&mut self, _: Sizing) -> Self {
        match self {
            Self::Bottom(towers) => Self::Bottom(towers.split_off(towers.len() / 2)),
            Self::Express(towers) => Self::Express(towers.split_off(towers.len() / 2)),
        }
    }

    fn absorb(&mut self, next: Tower<Self>, _: Sizing) {
        fn join<T>(towers: &mut Vec<Tower<T>>, fence: DenseId, mut next: Vec<Tower<T>>) {
            next[0].fence = fence;
            towers.append(&mut next);
        }
        match (self, next.child) {
            (Self::Bottom(towers), Self::Bottom(more)) => join(towers, next.fence, more),
            (Self::Express(towers), Self::Express(more)) => join(towers, next.fence, more),
            _ => unreachable!("siblings are at one depth"),
        }
    }
}

fn tower<T: Child>(child: T) -> Tower<T> {
    Tower {
        fence: child.first().0,
        child,
    }
}

/// The tower whose child holds `key`, or would.
#[inline]
fn locate<T: Child>(towers: &[Tower<T>], key: RowKey) -> usize {
    let rest = &towers[1..];
    let below = rest.partition_point(|tower| tower.fence < key.0);
    if rest.get(below).is_none_or(|tower| tower.fence != key.0) {
        return below;
    }
    below
        + rest[below..].partition_point(|tower| tower.fence == key.0 && tower.child.first() <= key)
}

/// [`locate`], which is spared if the key lies well within the tower `guess`.
#[inline(always)]
fn locate_near(towers: &[Tower<Block>], key: RowKey, guess: u16) -> usize {
    let at = usize::from(guess);
    let fits = towers
        .get(at)
        .is_some_and(|own| at == 0 || own.fence < key.0)
        && towers.get(at + 1).is_none_or(|next| next.fence > key.0);
    if fits { at } else { locate(towers, key) }
}

/// Splits the child at `at`.
#[cold]
fn split<T: Child>(towers: &mut Vec<Tower<T>>, at: usize, sizing: Sizing) {
    let upper = towers[at].child.halve(sizing);
    if towers.len() == towers.capacity() {
        towers.reserve_exact(towers.len() / 4 + 1);
    }
    towers.insert(at + 1, tower(upper));
}

/// After a removal, drops the child at `at` if it is empty, or merges it if it is under half full.
/// A merged child is at most three quarters full, so that it does not split again at once.
#[inline]
fn mend<T: Child>(towers: &mut Vec<Tower<T>>, at: usize, sizing: Sizing) {
    let width = towers[at].child.width();
    if width >= towers[at].child.limit(sizing) / 2 {
        return;
    }
    let fits = |left: &usize| match towers.get(*left..left + 2) {
        Some([a, b]) => {
            let limit = a.child.limit(sizing).min(b.child.limit(sizing));
            a.child.width() + b.child.width() <= limit * 3 / 4
        }
        _ => false,
    };
    if width == 0 {
        towers.remove(at);
    } else if let Some(left) = (at.saturating_sub(1)..=at).find(fits) {
        let next = towers.remove(left + 1);
        towers[left].child.absorb(next, sizing);
    }
    if towers.len() < towers.capacity() / 2 {
        towers.shrink_to_fit();
    }
}

impl Lane {
    /// Splits the block where `key` belongs, and the lower lanes that overflow from that.
    fn split_block(&mut self, key: RowKey, sizing: Sizing) {
        match self {
            Self::Bottom(towers) => {
                let at = locate(towers, key);
                split(towers, at, sizing);
            }
            Self::Express(towers) => {
                let at = locate(towers, key);
                towers[at].child.split_block(key, sizing);
                if towers[at].child.width() > sizing.max_rows() {
                    split(towers, at, sizing);
                }
            }
        }
    }

    fn remove(&mut self, key: RowKey, sizing: Sizing) -> bool {
        match self {
            Self::Bottom(towers) => {
                let at = locate(towers, key);
                let found = towers[at].child.take(key, Spot::UNKNOWN, sizing);
                mend(towers, at, sizing);
                found
            }
            Self::Express(towers) => {
                let at = locate(towers, key);
                let found = towers[at].child.remove(key, sizing);
                mend(towers, at, sizing);
                found
            }
        }
    }

    fn scan<'a>(
        &'a self,
        mut from: RowKey,
        visit: &mut impl FnMut(Rows<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match self {
            Self::Bottom(towers) => {
                let start = if from == (0, 0) {
                    0
                } else {
                    locate(towers, from)
                };
                for (at, tower) in towers.iter().enumerate().skip(start) {
                    if let Some(next) = towers.get(at + 1) {
                        let ids = next.child.rows().ids().as_ptr();
                        (0..4).for_each(|line| prefetch(ids.wrapping_add(16 * line)));
                    }
                    let rows = tower.child.rows().tail(mem::take(&mut from));
                    if !rows.is_empty() {
                        visit(rows)?;
                    }
                }
                ControlFlow::Continue(())
            }
            Self::Express(towers) => {
                let rest = &towers[locate(towers, from)..];
                rest.iter()
                    .try_for_each(|tower| tower.child.scan(mem::take(&mut from), visit))
            }
        }
    }

    fn floor(&self, key: RowKey) -> Option<RowKey> {
        match self {
            Self::Bottom(towers) => {
                let mut candidates = towers[..=locate(towers, key)].iter().rev();
                candidates.find_map(|tower| super::set::floor(tower.child.rows(), key))
            }
            Self::Express(towers) => towers[..=locate(towers, key)]
                .iter()
                .rev()
                .find_map(|tower| tower.child.floor(key)),
        }
    }
}

impl List {
    /// A list of blocks that are in order and not empty.
    pub fn new(blocks: impl ExactSizeIterator<Item = Block>, sizing: Sizing) -> Self {
        fn lanes<T: Child>(
            mut children: impl ExactSizeIterator<Item = T>,
            width: usize,
            lane: fn(Vec<Tower<T>>) -> Lane,
        ) -> Vec<Lane> {
            let count = children.len().div_ceil(width);
            (0..count)
                .map(|_| lane(children.by_ref().take(width).map(tower).collect()))
                .collect()
        }
        let mut len = 0;
        let mut level = lanes(
            blocks.inspect(|block| len += block.len()),
            sizing.max_rows(),
            Lane::Bottom,
        );
        while level.len() > 1 {
            level = lanes(level.into_iter(), sizing.max_rows(), Lane::Express);
        }
        Self {
            len,
            top: level.pop().expect("a list has a block"),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The lane of the block that holds `key`, or would.
    #[inline]
    pub fn bottom_lane(&self, key: RowKey) -> &[Tower<Block>] {
        let mut lane = &self.top;
        loop {
            match lane {
                Lane::Bottom(towers) => return towers,
                Lane::Express(towers) => lane = &towers[locate(towers, key)].child,
            }
        }
    }

    /// The block that holds `key`, or would, and the spot in it.
    #[inline(always)]
    pub fn block(&self, key: RowKey, spot: Spot) -> (&Block, Spot) {
        let towers = self.bottom_lane(key);
        let at = locate_near(towers, key, spot.tower);
        (&towers[at].child, Spot::in_lane(towers, at, key.0))
    }

    #[inline(always)]
    fn block_mut(&mut self, key: RowKey, spot: Spot) -> &mut Block {
        let mut lane = &mut self.top;
        loop {
            match lane {
                Lane::Bottom(towers) => {
                    let at = locate_near(towers, key, spot.tower);
                    return &mut towers[at].child;
                }
                Lane::Express(towers) => {
                    let at = locate(towers, key);
                    lane = &mut towers[at].child;
                }
            }
        }
    }

    /// Where the top lane is now.
    #[inline]
    pub fn tower_hint(&self) -> TowerHint {
        let (first, count) = match &self.top {
            Lane::Bottom(towers) => (towers.as_ptr().addr(), towers.len()),
            Lane::Express(towers) => (towers.as_ptr().addr(), 1),
        };
        let [a, b, c, d, e, f, ..] = (first as u64).to_le_bytes();
        TowerHint([a, b, c, d, e, f, count.min(255) as u8])
    }

    /// Adds a row unless its key is there, and returns whether it did.
    #[inline(always)]
    pub fn add(&mut self, key: RowKey, spot: Spot, props: &[impl Field], sizing: Sizing) -> bool {
        loop {
            if let Some(is_new) = self.block_mut(key, spot).add(key, props, sizing) {
                self.len += usize::from(is_new);
                return is_new;
            }
            self.split_block(key, sizing);
        }
    }

    /// Writes some properties of a row, and returns whether there is such a row.
    pub fn update(
        &mut self,
        key: RowKey,
        spot: Spot,
        changes: &[PropertyChange],
        sizing: Sizing,
    ) -> bool {
        loop {
            if let Some(found) = self.block_mut(key, spot).update(key, changes, sizing) {
                return found;
            }
            self.split_block(key, sizing);
        }
    }

    /// As [`Block::try_add`].
    #[inline(always)]
    pub fn try_add(&mut self, id: DenseId, spot: Spot) -> bool {
        let added = self.block_mut((id, 0), spot).try_add(id);
        self.len += usize::from(added);
        added
    }

    #[cold]
    fn split_block(&mut self, key: RowKey, sizing: Sizing) {
        self.top.split_block(key, sizing);
        if self.top.width() > sizing.max_rows() {
            let mut towers = vec![tower(mem::replace(&mut self.top, Lane::Bottom(Vec::new())))];
            split(&mut towers, 0, sizing);
            self.top = Lane::Express(towers);
        }
    }

    /// Removes a row. The list has two blocks at least, so one remains.
    #[inline]
    pub fn remove(&mut self, key: RowKey, spot: Spot, sizing: Sizing) -> bool {
        let block = self.block_mut(key, spot);
        let found = match block.len() > block.row_limit(sizing) / 2 {
            true => block.take(key, spot, sizing),
            // It may merge, and so may the lanes above it.
            false => self.top.remove(key, sizing),
        };
        self.len -= usize::from(found);
        while let Lane::Express(towers) = &mut self.top
            && towers.len() == 1
        {
            self.top = towers.remove(0).child;
        }
        found
    }

    /// Takes the only block out, if the list is down to one.
    pub fn take_last_block(&mut self) -> Option<Block> {
        match &mut self.top {
            Lane::Bottom(towers) if towers.len() == 1 => towers.pop().map(|tower| tower.child),
            _ => None,
        }
    }

    #[inline]
    pub fn scan<'a>(
        &'a self,
        from: RowKey,
        visit: &mut impl FnMut(Rows<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.top.scan(from, visit)
    }

    pub fn floor(&self, key: RowKey) -> Option<RowKey> {
        self.top.floor(key)
    }
}
