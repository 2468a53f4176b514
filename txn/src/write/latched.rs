//! The write latches of one commit.
//!
//! Latches are waited for in ascending order of dense id, so commits never deadlock. The neighbours
//! of a vertex being deleted are known only once it is latched: they are tried without waiting, and
//! if one is busy the commit lets go of everything and starts again with them in its list.

use std::ops::ControlFlow;

use foldhash::HashMap;
use hubline_model::{Op, VertexAction, VertexKey};
use hubline_storage::{
    DenseId, FIND_GROUP, Props, RowKey, Set, Side, TypeId, VertexView, WriteGuard,
};

use super::{Base, EdgeKey, step};
use crate::{Error, graph::Core};

const AHEAD: usize = 16;
/// Up to this many latches are found faster by binary search than by hashing.
const FEW: usize = 16;

/// Fewer keys, or operations, do not pay for setting up a group of look-ups.
pub(super) const GROUPED_FROM: usize = 5;

pub(crate) struct Latched<'a> {
    core: &'a Core,
    guards: Vec<WriteGuard<'a>>,
    /// Where each id is in `guards`; empty where a binary search will do.
    positions: HashMap<DenseId, u32>,
}

impl<'a> Latched<'a> {
    /// Takes over guards with ascending ids.
    pub fn of(core: &'a Core, guards: Vec<WriteGuard<'a>>) -> Self {
        Self {
            core,
            guards,
            positions: HashMap::default(),
        }
    }

    /// Latches ascending, distinct ids.
    pub fn in_order(core: &'a Core, ids: &[DenseId]) -> Self {
        let mut latched = Self::of(core, Vec::new());
        latched.extend(ids, |id| core.table.write(id));
        latched
    }

    /// Latches more ids, which ascend from above all that it holds.
    pub fn extend(&mut self, ids: &[DenseId], latch: impl Fn(DenseId) -> WriteGuard<'a>) {
        let table = &self.core.table;
        let back = self.core.set_id(TypeId(0), Side::In).side;
        (ids.iter().take(AHEAD)).for_each(|&id| table.prefetch(id, back));
        self.guards.extend(ids.iter().enumerate().map(|(at, &id)| {
            if let Some(&ahead) = ids.get(at + AHEAD) {
                table.prefetch(ahead, back);
            }
            latch(id)
        }));
    }

    /// Latches the vertices of `keys`, which start with those of the operations, and the neighbours
    /// of those that are deleted. It corrects `ids` if one was freed before it could be latched.
    pub fn for_ops(
        core: &'a Core,
        ops: &[Op],
        keys: &[&VertexKey],
        ids: &mut Vec<DenseId>,
    ) -> Result<Self, Error> {
        let mut neighbors = Vec::new();
        let mut pin = None;
        loop {
            let mut order = [&ids[..], &neighbors].concat();
            order.sort_unstable();
            order.dedup();
            let mut latched = Self::in_order(core, &order);
            if (keys.iter().zip(&*ids)).all(|(key, &id)| core.keys.is_bound_to(id, key)) {
                if order.len() > FEW {
                    latched.index();
                }
                let is_deletion =
                    |op: &Op| matches!(op, Op::Vertex(op) if op.action == VertexAction::Delete);
                let deleted = ops
                    .iter()
                    .zip(step::ends(ops, ids))
                    .filter(|(op, _)| is_deletion(op));
                let mut deleted: Vec<_> = deleted.map(|(_, [id, _])| id).collect();
                deleted.sort_unstable();
                deleted.dedup();
                neighbors = latched.neighbors(&deleted);
                if neighbors.iter().all(|&id| latched.try_add(id)) {
                    if latched.len() > order.len() {
                        latched.guards.sort_unstable_by_key(|guard| guard.id());
                        latched.positions.clear();
                        latched.index();
                    }
                    return Ok(latched);
                }
            }
            drop(latched);
            // Letting go freed the ids of absent vertices. Pinned, ids stay until they are latched.
            pin.get_or_insert_with(|| core.collector.pin_ids());
            *ids = core.bind_all(keys)?;
        }
    }

    fn neighbors(&self, of: &[DenseId]) -> Vec<DenseId> {
        let mut neighbors = Vec::new();
        for vertex in of.iter().map(|&id| self.get(id).latest()) {
            for set in vertex.possible_sets() {
                vertex.scan(set, (0, 0), |rows| {
                    neighbors.extend_from_slice(rows.ids());
                    ControlFlow::Continue(())
                });
            }
        }
        neighbors
    }

    fn index(&mut self) {
        if self.positions.is_empty() {
            self.positions
                .extend(self.guards.iter().map(|guard| guard.id()).zip(0..));
        }
    }

    fn try_add(&mut self, id: DenseId) -> bool {
        self.index();
        if !self.positions.contains_key(&id) {
            let Some(guard) = self.core.table.try_write(id) else {
                return false;
            };
            self.positions.insert(id, self.guards.len() as u32);
            self.guards.push(guard);
        }
        true
    }

    #[inline]
    fn position(&self, id: DenseId) -> usize {
        let position = match self.positions.is_empty() {
            true => self
                .guards
                .binary_search_by_key(&id, |guard| guard.id())
                .ok(),
            false => self.positions.get(&id).map(|&at| at as usize),
        };
        position.expect("a commit touches only what it has latched")
    }

    pub fn len(&self) -> usize {
        self.guards.len()
    }

    #[inline]
    pub fn get(&self, id: DenseId) -> &WriteGuard<'a> {
        &self.guards[self.position(id)]
    }

    #[inline]
    pub fn get_mut(&mut self, id: DenseId) -> &mut WriteGuard<'a> {
        let at = self.position(id);
        &mut self.guards[at]
    }

    /// The set in which to look for an edge, and its key there.
    #[inline]
    pub fn smaller_end(&self, key: EdgeKey) -> (&Set, RowKey) {
        let ends = [key.source_end(), key.target_end(self.core.options.directed)];
        let [source, target] = ends.map(|(id, set, row)| (self.get(id).set(set), row));
        std::cmp::min_by_key(source, target, |end| end.0.size_class())
    }

    /// The guards, by ascending id.
    pub fn guards(&mut self) -> &mut Vec<WriteGuard<'a>> {
        &mut self.guards
    }
}

impl Base for Latched<'_> {
    #[inline]
    fn read<R>(&self, id: DenseId, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R> {
        Some(read(self.get(id).latest()))
    }

    #[inline]
    fn edge(&self, key: EdgeKey) -> Option<Props> {
        let (set, row) = self.smaller_end(key);
        set.get(row).map(|row| row.props(0))
    }
}

impl Drop for Latched<'_> {
    fn drop(&mut self) {
        self.guards
            .drain(..)
            .for_each(|guard| self.core.release(guard));
    }
}

impl Core {
    /// The id of each key. The caller latches and releases them all, which frees any that stay unused.
    pub(crate) fn bind_all(
        &self,
        keys: &[impl std::borrow::Borrow<VertexKey>],
    ) -> Result<Vec<DenseId>, Error> {
        let mut ids = Vec::with_capacity(keys.len());
        for keys in keys.chunks(FIND_GROUP) {
            let found = (keys.len() >= GROUPED_FROM).then(|| self.keys.find_group(keys));
            for (at, key) in keys.iter().enumerate() {
                let found = found.as_ref().and_then(|found| found[at]);
                match found.map_or_else(|| self.keys.bind(key.borrow()), Ok) {
                    Ok(id) => ids.push(id),
                    Err(full) => {
                        self.collector.defer(ids);
                        return Err(full.into());
                    }
                }
            }
        }
        Ok(ids)
    }
}
