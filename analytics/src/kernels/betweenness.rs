//! Betweenness centrality by Brandes' algorithm, each thread taking whole sources.
//!
//! A search from a source records the links that lie on shortest paths. Paths are then counted
//! forwards along those links alone, and each vertex's share of them is added up backwards.

use super::{
    NONE,
    weights::{CostQueue, POSITIVE_COST},
};
use crate::{
    Control,
    error::Step,
    parallel::spread,
    view::{Members, Reach, Side, View},
};

/// For each vertex, the sum over pairs of other vertices of the share of their shortest paths
/// that pass through it. In a symmetric view a pair counts once. With `samples`, it is estimated
/// from that many sources.
pub(crate) fn centrality(
    view: &impl View,
    members: &Members,
    samples: Option<u32>,
    seed: u64,
    control: &Control,
) -> Step<Vec<f64>> {
    let mut sources = members.shuffled(seed);
    sources.truncate(samples.map_or(usize::MAX, |samples| samples as usize));
    control.begin("searching from sources", sources.len());
    let state = || (Paths::new(view), vec![0.0; view.bound()]);
    let states = spread(control, sources.iter(), state, |(paths, totals), source| {
        if view.is_weighted() {
            paths.by_cost(view, *source, control)?;
        } else {
            paths.by_hops(view, *source, control)?;
        }
        if !paths.credit::<Plain>(totals, control)? {
            paths.credit::<Logarithmic>(totals, control)?;
        }
        paths.reset();
        control.advance(1);
        Ok(())
    })?;
    let counted = if view.is_symmetric() { 2.0 } else { 1.0 };
    let scale = members.count() as f64 / sources.len().max(1) as f64 / counted;
    let total = |id| scale * states.iter().map(|state| state.1[id]).sum::<f64>();
    Ok((0..view.bound()).map(total).collect())
}

/// The shortest paths from one source. Vertices are known by their place in `order`.
struct Paths {
    /// The reached ids, nearest first.
    order: Vec<u32>,
    /// The place of each id, or [`NONE`].
    places: Vec<u32>,
    /// For each place in turn, the places that follow it on a shortest path.
    successors: Vec<u32>,
    /// Where each place's successors start, and where the last ones end.
    starts: Vec<usize>,
    /// By id, in a weighted view.
    costs: Vec<f64>,
    counts: Vec<f64>,
    shares: Vec<f64>,
}

impl Paths {
    fn new(view: &impl View) -> Self {
        Self {
            order: Vec::new(),
            places: vec![NONE; view.bound()],
            successors: Vec::new(),
            starts: vec![0],
            costs: vec![f64::INFINITY; if view.is_weighted() { view.bound() } else { 0 }],
            counts: Vec::new(),
            shares: Vec::new(),
        }
    }

    fn by_hops(&mut self, view: &impl View, source: u32, control: &Control) -> Step {
        let (order, successors) = (&mut self.order, &mut self.successors);
        let places = &mut self.places[..];
        places[source as usize] = 0;
        order.push(source);
        let (mut at, mut level_end) = (0, 1);
        while let Some(&id) = order.get(at) {
            control.check()?;
            if at == level_end {
                level_end = order.len();
            }
            view.look_ahead(Side::Out, Reach::Ids, at, |at| order.get(at).copied());
            view.scan(id, Side::Out, |links| {
                // Whether a link leads a level down is a coin toss, so it is not branched on.
                let mut end = successors.len();
                successors.resize(end + links.len(), 0);
                for &link in links {
                    let place = &mut places[link as usize];
                    if *place == NONE {
                        *place = order.len() as u32;
                        order.push(link);
                    }
                    successors[end] = *place;
                    end += usize::from(*place as usize >= level_end);
                }
                successors.truncate(end);
            });
            self.starts.push(successors.len());
            at += 1;
        }
        Ok(())
    }

    fn by_cost(&mut self, view: &impl View, source: u32, control: &Control) -> Step {
        let (costs, mut queue, mut outcome) = (&mut self.costs, CostQueue::default(), Ok(()));
        costs[source as usize] = 0.0;
        queue.push(0.0, source);
        while let Some((cost, id)) = queue.pop() {
            if cost > costs[id as usize] {
                continue;
            }
            self.places[id as usize] = self.order.len() as u32;
            self.order.push(id);
            view.scan_weighted(id, Side::Out, |links, weights| {
                if !POSITIVE_COST.admits(id, links, weights, &mut outcome) {
                    return;
                }
                for (&link, &weight) in links.iter().zip(weights) {
                    let new = extended(cost, weight);
                    if new < costs[link as usize] {
                        costs[link as usize] = new;
                        queue.push(new, link);
                    }
                }
            });
            outcome.and(control.check())?;
        }
        for id in view.walk(&self.order, Side::Out, Reach::Rows) {
            control.check()?;
            view.scan_weighted(id, Side::Out, |links, weights| {
                for (&link, &weight) in links.iter().zip(weights) {
                    let new = extended(costs[id as usize], weight);
                    if new == costs[link as usize] && new.is_finite() {
                        self.successors.push(self.places[link as usize]);
                    }
                }
            });
            self.starts.push(self.successors.len());
        }
        Ok(())
    }

    /// Adds each vertex's share to `totals`, unless there are too many paths to count this way.
    fn credit<C: Counting>(&mut self, totals: &mut [f64], control: &Control) -> Step<bool> {
        let successors =
            |place: usize| &self.successors[self.starts[place]..self.starts[place + 1]];
        let (counts, shares) = (&mut self.counts, &mut self.shares);
        counts.clear();
        counts.resize(self.order.len(), C::ZERO);
        counts[0] = C::ONE;
        for place in 0..self.order.len() {
            control.check()?;
            let count = counts[place];
            if count > 1e300 {
                return Ok(false);
            }
            for &next in successors(place) {
                counts[next as usize] = C::add(counts[next as usize], count);
            }
        }
        // What a path that comes this far is worth: its own end, and all that lies beyond.
        shares.resize(self.order.len(), 0.0);
        for place in (1..self.order.len()).rev() {
            control.check()?;
            let beyond = successors(place).iter().map(|&next| shares[next as usize]);
            let share = C::product(counts[place], beyond.fold(C::ZERO, C::add));
            totals[self.order[place] as usize] += share;
            shares[place] = C::quotient(1.0 + share, counts[place]);
        }
        Ok(true)
    }

    fn reset(&mut self) {
        for id in self.order.drain(..) {
            self.places[id as usize] = NONE;
            if let Some(cost) = self.costs.get_mut(id as usize) {
                *cost = f64::INFINITY;
            }
        }
        self.successors.clear();
        self.starts.truncate(1);
    }
}

/// The cost one link further. It rises even if rounding swallows the weight, so that shortest
/// paths have no cycles.
#[inline]
fn extended(cost: f64, weight: f64) -> f64 {
    (cost + weight).max(cost.next_up())
}

/// A way to hold numbers of paths in floats.
trait Counting {
    const ZERO: f64;
    const ONE: f64;
    fn add(a: f64, b: f64) -> f64;
    /// Of two held numbers, as a plain one.
    fn product(a: f64, b: f64) -> f64;
    /// Of a plain number and a held one, as a held one.
    fn quotient(plain: f64, held: f64) -> f64;
}

struct Plain;

impl Counting for Plain {
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;

    fn add(a: f64, b: f64) -> f64 {
        a + b
    }

    fn product(a: f64, b: f64) -> f64 {
        a * b
    }

    fn quotient(plain: f64, held: f64) -> f64 {
        plain / held
    }
}

/// Across a grid of 600 by 600 there are more shortest paths than a float can hold.
struct Logarithmic;

impl Counting for Logarithmic {
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;

    fn add(a: f64, b: f64) -> f64 {
        a.max(b) + (-(a - b).abs()).exp().ln_1p()
    }

    fn product(a: f64, b: f64) -> f64 {
        (a + b).exp()
    }

    fn quotient(plain: f64, held: f64) -> f64 {
        plain.ln() - held
    }
}
