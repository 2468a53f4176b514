//! The cheapest route between two vertices, by bidirectional Dijkstra.
//!
//! One search grows from each end, the smaller going next, and both stop once no route through an
//! unsettled vertex could be cheaper than the best meeting. All state is in hash maps, so the cost
//! is that of what is explored. Equal costs are settled in key order, which makes the choice
//! among equally cheap routes independent of ids.

use foldhash::HashMap;
use hubline_txn::VertexKey;

use super::{
    NONE,
    weights::{COST, CostQueue},
};
use crate::{
    Control,
    error::{Halt, Step},
    memory::Growth,
    view::{Reach, Side, View},
};

/// The vertices of the route with the cost so far; empty if there is none.
pub(crate) fn route(
    view: &impl View,
    [source, target]: [u32; 2],
    key: impl Fn(u32) -> VertexKey,
    control: &Control,
) -> Step<Vec<(u32, f64)>> {
    control.begin("searching", 0);
    let mut forward = Search::new(source, Side::Out);
    let mut backward = Search::new(target, Side::In);
    let (mut best, mut meeting) = (f64::INFINITY, NONE);
    if source == target {
        (best, meeting) = (0.0, source);
    }
    let (mut batch, mut reached) = (Vec::new(), Vec::new());
    let mut growth = Growth::default();
    'search: loop {
        let (near, far) = if forward.queue.len() <= backward.queue.len() {
            (&mut forward, &mut backward)
        } else {
            (&mut backward, &mut forward)
        };
        let (Some(cost), Some(far_cost)) = (near.least(), far.least()) else {
            break;
        };
        batch.clear();
        while let Some((_, id)) = near.queue.pop_if(|next| next == cost) {
            batch.extend((near.labels[&id].cost == cost).then_some(id));
        }
        batch.sort_by_cached_key(|&id| key(id));
        for id in view.walk(&batch, near.side, Reach::Rows) {
            if cost + far_cost >= best {
                break 'search;
            }
            control.check()?;
            control.advance(1);
            // What the far search has not labelled is at least `far_cost` from its end.
            let is_useful = |link, cost| {
                cost + far_cost < best || (cost < best && far.labels.contains_key(&link))
            };
            near.relax(view, id, cost, is_useful, &mut reached)?;
            growth.cover(near.bytes() + far.bytes(), control)?;
            let before = best;
            for (link, cost) in reached.drain(..) {
                let Some(total) = far.labels.get(&link).map(|label| cost + label.cost) else {
                    continue;
                };
                if total < best || (total == best && best < before && key(link) < key(meeting)) {
                    (best, meeting) = (total, link);
                }
            }
        }
    }
    if meeting == NONE {
        if forward.may_overflow || backward.may_overflow {
            return Err(Halt::WeightOverflow);
        }
        return Ok(Vec::new());
    }

    let costs = forward.trail(meeting).map(|(id, label)| (id, label.cost));
    let mut route: Vec<_> = costs.collect();
    route.reverse();
    let mut cost = forward.labels[&meeting].cost;
    for (_, label) in backward.trail(meeting).filter(|step| step.1.parent != NONE) {
        cost += label.weight;
        route.push((label.parent, cost));
    }
    Ok(route)
}

#[derive(Clone, Copy)]
struct Label {
    cost: f64,
    parent: u32,
    /// Of the link from the parent.
    weight: f64,
}

struct Search {
    side: Side,
    labels: HashMap<u32, Label>,
    queue: CostQueue,
    /// Whether it has seen a cost so high that a route may have been lost to infinity.
    may_overflow: bool,
}

impl Search {
    fn new(start: u32, side: Side) -> Self {
        let label = Label {
            cost: 0.0,
            parent: NONE,
            weight: 0.0,
        };
        let mut queue = CostQueue::default();
        queue.push(0.0, start);
        let labels = HashMap::from_iter([(start, label)]);
        Self {
            side,
            labels,
            queue,
            may_overflow: false,
        }
    }

    fn bytes(&self) -> usize {
        self.labels.len() * size_of::<(u32, Label)>() + self.queue.len() * size_of::<(f64, u32)>()
    }

    /// No unsettled vertex is cheaper than this.
    fn least(&self) -> Option<f64> {
        self.queue.least()
    }

    /// Adds to `reached` the useful neighbours that are cheaper by way of `parent`.
    fn relax(
        &mut self,
        view: &impl View,
        parent: u32,
        so_far: f64,
        is_useful: impl Fn(u32, f64) -> bool,
        reached: &mut Vec<(u32, f64)>,
    ) -> Step {
        let mut outcome = Ok(());
        view.scan_weighted(parent, self.side, |links, weights| {
            if !COST.admits(parent, links, weights, &mut outcome) {
                return;
            }
            for (&link, &weight) in links.iter().zip(weights) {
                let cost = so_far + weight;
                self.may_overflow |= cost > f64::MAX / 2.0 && weight.is_finite();
                if is_useful(link, cost)
                    && cost < self.labels.get(&link).map_or(f64::INFINITY, |old| old.cost)
                {
                    let label = Label {
                        cost,
                        parent,
                        weight,
                    };
                    self.labels.insert(link, label);
                    self.queue.push(cost, link);
                    reached.push((link, cost));
                }
            }
        });
        outcome
    }

    /// From `id` back to where this search started.
    fn trail(&self, id: u32) -> impl Iterator<Item = (u32, Label)> + '_ {
        let step = |id| Some((id, *self.labels.get(&id)?));
        std::iter::successors(step(id), move |(_, label)| step(label.parent))
    }
}
