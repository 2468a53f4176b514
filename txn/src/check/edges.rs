//! Reading and writing edges through a draft.

use std::ops::ControlFlow;

use hubline_model::Value;
use hubline_storage::{PropertyChange, PropertyId, Props, Side, set_property};

use super::{Base, Draft};
use crate::{
    effect::{EdgeEffect, EdgeKey, EdgePlace, Place},
    error::Error,
};

impl Draft {
    /// The position of the newest effect on an edge.
    #[inline(always)]
    pub(super) fn newest_on_edge(&mut self, key: EdgeKey) -> Option<usize> {
        let key = key.canonical(self.directed);
        let candidates = self.edge_candidates(key);
        candidates
            .rev()
            .find(|&at| self.effects.edges[at].place.key().canonical(self.directed) == key)
    }

    /// Whether an edge exists, given the `newest` effect on it.
    #[inline(always)]
    pub(super) fn has_edge(
        &self,
        edge: &EdgePlace,
        newest: Option<usize>,
        base: &impl Base,
    ) -> bool {
        match newest {
            Some(at) => self.effects.edges[at].exists,
            None => base.read_edge(edge, |_| ()).is_some(),
        }
    }

    pub fn edge_property(
        &mut self,
        edge: &EdgePlace,
        id: PropertyId,
        base: &impl Base,
    ) -> Option<Value> {
        let key = edge.key().canonical(self.directed);
        let candidates = self.edge_candidates(key);
        for effect in self.effects.edges[candidates].iter().rev() {
            if effect.place.key().canonical(self.directed) == key {
                let change = self.effects.properties.find(effect.properties, id);
                if change.is_some() || !effect.existed {
                    return change?.after.clone();
                }
            }
        }
        base.read_edge(edge, |row| row.value(0, id))?
    }

    /// Puts the properties of an edge into the empty `props`. Returns whether the edge exists.
    #[inline(always)]
    pub fn read_edge(&mut self, edge: &EdgePlace, props: &mut Props, base: &impl Base) -> bool {
        let stored = base.read_edge(edge, |row| {
            if !row.is_plain() {
                props.extend(row.properties(0));
            }
        });
        let (key, mut exists) = (edge.key().canonical(self.directed), stored.is_some());
        let candidates = self.edge_candidates(key);
        for effect in &self.effects.edges[candidates] {
            if effect.place.key().canonical(self.directed) == key {
                exists = effect.exists;
                for change in self.effects.properties.get(effect.properties) {
                    set_property(props, change.id, change.after.clone());
                }
            }
        }
        exists
    }

    /// Notes that an edge which `existed`, or did not, is written, and whether it `exists` afterwards.
    /// Returns the position of this transaction's effect on it.
    #[inline(always)]
    pub(super) fn write_edge(
        &mut self,
        edge: &EdgePlace,
        newest: Option<usize>,
        [existed, exists]: [bool; 2],
    ) -> usize {
        let key = edge.key();
        if let Some(at) = newest.filter(|&at| at >= self.start.edges) {
            self.effects.edges[at].exists = exists;
            let key = key.canonical(self.directed);
            self.edge_index().0.note_flip(at, key, exists);
            return at;
        }
        self.pair_filter.add(key.src ^ key.dst);
        self.effects.edges.push(EdgeEffect {
            exists,
            ..EdgeEffect::new(*edge, existed)
        });
        self.effects.edges.len() - 1
    }

    /// Returns whether there was such an edge.
    #[inline(always)]
    pub(super) fn delete_edge(&mut self, edge: &EdgePlace, base: &impl Base) -> bool {
        let mut props = std::mem::take(&mut self.spare_props);
        let exists = self.read_edge(edge, &mut props, base);
        if exists {
            let newest = self.newest_on_edge(edge.key());
            let at = self.write_edge(edge, newest, [true, false]);
            // From the last property to the first, which moves none of those that remain.
            if !self.effects.edges[at].properties.is_empty() {
                props.reverse();
            }
            for (id, value) in props.drain(..) {
                (self.effects.properties).write(
                    &mut self.effects.edges[at].properties,
                    id,
                    Some(value),
                    None,
                );
            }
        }
        self.spare_props = props;
        exists
    }

    /// The rank that an edge takes if it is appended: one above the highest between its ends, or 0.
    #[inline(always)]
    pub(super) fn next_rank(&mut self, edge: &EdgePlace, base: &impl Base) -> Result<u64, Error> {
        let last = match self.may_have_pair(edge.key()) {
            true => self.last_rank_with_effects(edge, base),
            false => base.last_rank(&EdgePlace {
                rank: u64::MAX,
                ..*edge
            }),
        };
        last.map_or(Some(0), |last| last.checked_add(1))
            .ok_or_else(Error::no_rank_left)
    }

    /// A stored edge that has an effect is passed over once, and not by every later append.
    #[inline(never)]
    fn last_rank_with_effects(&mut self, edge: &EdgePlace, base: &impl Base) -> Option<u64> {
        let pair = EdgeKey {
            rank: 0,
            ..edge.key()
        }
        .canonical(self.directed);
        let (index, effects) = self.edge_index();
        let written = index.last_rank(pair, effects);
        let known = (index.untouched_up_to.get(&pair).copied()).unwrap_or(Some(u64::MAX));
        let mut limit = known;
        let stored = loop {
            match limit.and_then(|rank| base.last_rank(&EdgePlace { rank, ..*edge })) {
                Some(rank)
                    if Some(rank) > written
                        && self.newest_on_edge(EdgeKey { rank, ..pair }).is_some() =>
                {
                    limit = rank.checked_sub(1);
                }
                stored => break stored,
            }
        };
        if limit != known {
            self.edge_index().0.untouched_up_to.insert(pair, limit);
        }
        written.max(stored)
    }

    /// Deletes the edges of a vertex that this draft has written and that exist.
    pub(super) fn delete_written_edges(&mut self, vertex: Place, base: &impl Base) {
        if !self.effects.edges.is_empty() {
            let (index, effects) = self.edge_index();
            for key in index.incident(vertex.id, effects) {
                self.delete_edge(&EdgePlace::of(key), base);
            }
        }
    }

    /// Deletes the stored edges of a vertex that have no effect yet.
    pub(super) fn delete_stored_edges(&mut self, vertex: Place, base: &impl Base) {
        let (directed, has_effects) = (self.directed, !self.effects.edges.is_empty());
        if has_effects {
            let (index, effects) = self.edge_index();
            index.catch_up(effects);
        }
        let (index, effects, filter) = self.edge_index_and_effects();
        base.read(vertex, |stored| {
            for set in stored.sets() {
                effects.edges.reserve(stored.degree(set));
                stored.scan(set, (0, 0), |rows| {
                    for row in 0..rows.len() {
                        let key = EdgeKey::of_row(vertex.id, set, rows.key(row));
                        let is_second_of_loop = key.src == key.dst && set.side == Side::In;
                        if is_second_of_loop
                            || has_effects
                                && index.position(key.canonical(directed), effects).is_some()
                        {
                            continue;
                        }
                        let mut effect = EdgeEffect {
                            exists: false,
                            ..EdgeEffect::new(EdgePlace::of(key), true)
                        };
                        for (id, value) in rows.properties(row) {
                            let removal = PropertyChange {
                                id,
                                before: Some(value),
                                after: None,
                            };
                            effects.properties.push(&mut effect.properties, removal);
                        }
                        filter.add(key.src ^ key.dst);
                        effects.edges.push(effect);
                    }
                    ControlFlow::Continue(())
                });
            }
        });
    }
}
