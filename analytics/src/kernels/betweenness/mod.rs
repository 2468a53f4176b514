//! Betweenness centrality by Brandes' algorithm, each thread taking whole sources.
//!
//! A search from a source records the links that lie on shortest paths. Paths are then counted
//! forwards along those links alone, and each vertex's share of them is added up backwards.

mod counting;
mod exact;

use std::{cmp::Reverse, collections::BinaryHeap};

use self::{
    counting::{Counting, Logarithmic, Plain},
    exact::{Cost, Scaled, Weights},
};
use super::NONE;
use crate::{
    Control,
    error::Step,
    memory::Growth,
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
    let bound = view.bound();
    let totals = if view.is_weighted() {
        let weights = Weights::of(view, control)?;
        match weights.bits() {
            ..=64 => by_cost::<u64>(weights, bound, &sources, control)?,
            65..=128 => by_cost::<u128>(weights, bound, &sources, control)?,
            _ => by_cost::<num_bigint::BigUint>(weights, bound, &sources, control)?,
        }
    } else {
        let search = |paths: &mut Paths, (): &mut (), source| paths.by_hops(view, source, control);
        from_each(bound, &sources, control, || (), search)?
    };
    let counted = if view.is_symmetric() { 2.0 } else { 1.0 };
    let scale = members.count() as f64 / sources.len().max(1) as f64 / counted;
    let total = |id| {
        scale
            * totals
                .iter()
                .map(|totals: &Vec<f64>| totals[id])
                .sum::<f64>()
    };
    Ok((0..bound).map(total).collect())
}

fn by_cost<C: Cost>(
    weights: Weights,
    bound: usize,
    sources: &[u32],
    control: &Control,
) -> Step<Vec<Vec<f64>>> {
    let links = weights.scaled::<C>(control)?;
    let search = |paths: &mut Paths, costs: &mut Vec<_>, source| {
        paths.by_cost(&links, costs, source, control)
    };
    from_each(bound, sources, control, || vec![None; bound], search)
}

/// Searches from each source, and returns what each thread has credited to each vertex.
fn from_each<S: Send>(
    bound: usize,
    sources: &[u32],
    control: &Control,
    scratch: impl Fn() -> S + Sync,
    search: impl Fn(&mut Paths, &mut S, u32) -> Step + Sync,
) -> Step<Vec<Vec<f64>>> {
    control.begin("searching from sources", sources.len());
    let state = || (Paths::new(bound), scratch(), vec![0.0; bound]);
    let states = spread(
        control,
        sources.iter(),
        state,
        |(paths, scratch, totals), source| {
            search(paths, scratch, *source)?;
            if !paths.credit::<Plain>(totals, control)? {
                paths.credit::<Logarithmic>(totals, control)?;
            }
            paths.reset();
            control.advance(1);
            Ok(())
        },
    )?;
    Ok(states.into_iter().map(|state| state.2).collect())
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
    growth: Growth,
    counts: Vec<f64>,
    shares: Vec<f64>,
}

impl Paths {
    fn new(bound: usize) -> Self {
        Self {
            order: Vec::new(),
            places: vec![NONE; bound],
            successors: Vec::new(),
            starts: vec![0],
            growth: Growth::default(),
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
            self.growth.cover(size_of_val(&successors[..]), control)?;
            at += 1;
        }
        Ok(())
    }

    /// `costs` is by id, and is all `None` before and after.
    fn by_cost<C: Cost>(
        &mut self,
        links: &Scaled<C>,
        costs: &mut [Option<C>],
        source: u32,
        control: &Control,
    ) -> Step {
        costs[source as usize] = Some(C::zero());
        let mut queue = BinaryHeap::from([Reverse((C::zero(), source))]);
        let mut settled = Vec::new();
        while let Some(Reverse((cost, id))) = queue.pop() {
            if self.places[id as usize] != NONE {
                continue;
            }
            control.check()?;
            self.places[id as usize] = self.order.len() as u32;
            self.order.push(id);
            for (link, weight) in links.links_of(id) {
                let (new, old) = (cost.clone() + weight, &mut costs[link as usize]);
                if old.as_ref().is_none_or(|old| new < *old) {
                    *old = Some(new.clone());
                    queue.push(Reverse((new, link)));
                }
            }
            self.growth.cover(size_of_val(queue.as_slice()), control)?;
            settled.push(cost);
        }
        for (&id, cost) in self.order.iter().zip(&settled) {
            costs[id as usize] = Some(links.highest_tie(cost.clone()));
        }
        for (&id, cost) in self.order.iter().zip(settled) {
            control.check()?;
            for (link, weight) in links.links_of(id) {
                if Some(cost.clone() + weight) <= costs[link as usize] {
                    self.successors.push(self.places[link as usize]);
                }
            }
            self.starts.push(self.successors.len());
            self.growth
                .cover(size_of_val(&self.successors[..]), control)?;
        }
        self.order.iter().for_each(|&id| costs[id as usize] = None);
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
        }
        self.successors.clear();
        self.starts.truncate(1);
    }
}
