//! The route with the fewest links, by bidirectional breadth-first search.
//!
//! One search grows from each end, a level at a time, the smaller frontier going next. The last
//! level is by far the largest, and only its meeting with the other frontier matters. So a vertex's
//! links are first held against that frontier, and are labelled only once the level has missed it.
//! Frontiers go in key order, which makes the choice among equally short routes independent of ids.

use std::{collections::hash_map::Entry, iter::successors, mem};

use foldhash::HashMap;
use hubline_txn::VertexKey;

use super::NONE;
use crate::{
    Control,
    error::Step,
    memory::Growth,
    view::{Reach, Side, View},
};

/// Once this many links wait for their labels, they get them.
const MOST_WAITING: usize = 1 << 16;
/// A binary search costs about as much as this many look-ups.
const SEARCH_COST: usize = 4;

/// The vertices of the route; empty if there is none.
pub(crate) fn route(
    view: &impl View,
    [source, target]: [u32; 2],
    key: impl Fn(u32) -> VertexKey,
    control: &Control,
) -> Step<Vec<u32>> {
    control.begin("searching", 0);
    let mut forward = Search::new(source, Side::Out);
    let mut backward = Search::new(target, Side::In);
    let mut meeting = (source == target).then_some(source);
    while meeting.is_none() {
        let (near, far) = if forward.frontier.len() <= backward.frontier.len() {
            (&mut forward, &backward)
        } else {
            (&mut backward, &forward)
        };
        if near.frontier.is_empty() {
            break;
        }
        meeting = near.advance(view, far, &key, control)?;
    }
    let mut route: Vec<_> = forward.trail(meeting).collect();
    route.reverse();
    route.extend(backward.trail(meeting).skip(1));
    Ok(route)
}

struct Search {
    side: Side,
    parents: HashMap<u32, u32>,
    frontier: Vec<u32>,
    /// The links that wait for their labels.
    links: Vec<u32>,
    /// Whose they are, and how many each has.
    lists: Vec<(u32, usize)>,
    growth: Growth,
}

impl Search {
    fn new(start: u32, side: Side) -> Self {
        Self {
            side,
            parents: HashMap::from_iter([(start, NONE)]),
            frontier: vec![start],
            links: Vec::new(),
            lists: Vec::new(),
            growth: Growth::default(),
        }
    }

    /// Moves the frontier on by one level, or stops at a vertex that both searches have reached.
    fn advance(
        &mut self,
        view: &impl View,
        far: &Self,
        key: impl Fn(u32) -> VertexKey,
        control: &Control,
    ) -> Step<Option<u32>> {
        let mut level = mem::take(&mut self.frontier);
        level.sort_by_cached_key(|&id| key(id));
        for id in view.walk(&level, self.side, Reach::Ids) {
            control.check()?;
            control.advance(1);
            let start = self.links.len();
            view.scan(id, self.side, |links| self.links.extend_from_slice(links));
            if let Some(meeting) = far.least_among(&self.links[start..], &key) {
                self.parents.insert(meeting, id);
                return Ok(Some(meeting));
            }
            self.lists.push((id, self.links.len() - start));
            // A label is an entry of the map and of the frontier, and a key while that is sorted.
            self.growth
                .cover(24 * self.parents.len() + 4 * self.links.len(), control)?;
            if self.links.len() >= MOST_WAITING {
                self.label();
            }
        }
        self.label();
        Ok(None)
    }

    /// Of the other search's ascending `links`, the one with the least key that this one has reached.
    /// That is on the frontier, or the two would have met before.
    fn least_among(&self, links: &[u32], key: impl Fn(u32) -> VertexKey) -> Option<u32> {
        let least = if self.frontier.len() * SEARCH_COST < links.len() {
            let met = (self.frontier.iter()).filter(|id| links.binary_search(id).is_ok());
            met.min_by_key(|&&id| key(id))
        } else {
            let met = links.iter().filter(|id| self.parents.contains_key(id));
            met.min_by_key(|&&id| key(id))
        };
        least.copied()
    }

    fn label(&mut self) {
        let mut links = self.links.drain(..);
        for (parent, count) in self.lists.drain(..) {
            for link in links.by_ref().take(count) {
                if let Entry::Vacant(entry) = self.parents.entry(link) {
                    entry.insert(parent);
                    self.frontier.push(link);
                }
            }
        }
    }

    /// From `id` back to where this search started.
    fn trail(&self, id: Option<u32>) -> impl Iterator<Item = u32> + '_ {
        successors(id, |id| Some(self.parents[id]).filter(|&id| id != NONE))
    }
}
