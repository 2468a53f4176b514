//! Communities by the Louvain method (Blondel and others), refined on the way back down.
//!
//! Each vertex in turn joins the neighbouring community that raises modularity most, until few
//! move. The communities then become the vertices of the next level. When a level changes
//! nothing, its communities are handed down, and the vertices of each level may move once more.
//!
//! The result depends on the order of the moves and of the sums. So the graph is first
//! renumbered by a seeded shuffle of its keys, and the moves are made by one thread.

use std::{
    mem,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{NONE, weights::STRENGTH};
use crate::{
    Control,
    error::{Halt, Step},
    parallel::atomic_u64s,
    view::{Lists, Members, Reach, Side, View, key_order::positions},
};

/// A pass that raises modularity by less than this is the last of its level.
const LEAST_GAIN: f64 = 1e-5;

/// The community of each vertex of a symmetric view, as a number below the bound, and the
/// modularity.
pub(crate) fn communities(
    view: &impl View,
    members: &Members,
    seed: u64,
    resolution: f64,
    control: &Control,
) -> Step<(Vec<u32>, f64)> {
    let order = members.shuffled(seed);
    let numbers = positions(&order, view.bound());
    let mut level = Level::renumbered(view, &order, &numbers, control)?;
    let total: f64 = level.strengths.iter().sum();
    if total.is_infinite() {
        return Err(Halt::WeightOverflow);
    }
    if total.is_subnormal() {
        return Err(Halt::WeightUnderflow);
    }
    if total == 0.0 {
        return Ok((numbers, 0.0));
    }
    let objective = Objective { total, resolution };

    let mut finer = Vec::new();
    let mut communities = loop {
        let mut communities: Vec<u32> = (0..level.len() as u32).collect();
        level.improve(&mut communities, objective, control)?;
        let count = renumber(&mut communities);
        if count == level.len() {
            break communities;
        }
        let coarser = level.coarsened(&communities, count, control)?;
        finer.push((mem::replace(&mut level, coarser), communities));
    };
    while let Some((below, joined)) = finer.pop() {
        communities = joined.iter().map(|&up| communities[up as usize]).collect();
        level = below;
        level.improve(&mut communities, objective, control)?;
    }
    let by_id = numbers.iter().map(|&number| communities[number as usize]);
    Ok((by_id.collect(), level.modularity(&communities, objective)))
}

#[derive(Clone, Copy)]
struct Objective {
    /// The sum of all strengths: twice the weight of the graph.
    total: f64,
    resolution: f64,
}

struct Level {
    /// Without self-loops, which no move can cut.
    links: Lists,
    /// The weight at each vertex, a self-loop counting twice.
    strengths: Vec<f64>,
}

impl Level {
    fn len(&self) -> usize {
        self.strengths.len()
    }

    fn renumbered(
        view: &impl View,
        order: &[u32],
        numbers: &[u32],
        control: &Control,
    ) -> Step<Self> {
        control.begin("shuffling", order.len());
        let strengths = atomic_u64s(order.len(), 0);
        let links = Lists::collect(control, order.len(), Vec::new, |list, own, ids, weights| {
            view.look_ahead(Side::Out, Reach::Rows, own as usize, |at| {
                order.get(at).copied()
            });
            let (id, mut outcome) = (order[own as usize], Ok(()));
            list.clear();
            view.scan_weighted(id, Side::Out, |links, weights| {
                if STRENGTH.admits(id, links, weights, &mut outcome) {
                    let renumbered = links.iter().map(|&link| numbers[link as usize]);
                    list.extend(renumbered.zip(weights.iter().copied()));
                }
            });
            // Sums of ones are exact in any order.
            if view.is_weighted() {
                list.sort_unstable_by_key(|link| link.0);
                weights.extend(list.iter().filter(|link| link.0 != own).map(|link| link.1));
            }
            ids.extend(list.iter().map(|link| link.0).filter(|&link| link != own));
            let ends =
                |&(link, weight): &(u32, f64)| if link == own { 2.0 * weight } else { weight };
            strengths[own as usize].store(list.iter().map(ends).sum::<f64>().to_bits(), Relaxed);
            outcome
        })?;
        let plain = |bits: AtomicU64| f64::from_bits(bits.into_inner());
        let strengths = strengths.into_iter().map(plain).collect();
        Ok(Self { links, strengths })
    }

    /// The strength of each community.
    fn volumes(&self, communities: &[u32], count: usize) -> Vec<f64> {
        let mut volumes = vec![0.0; count];
        for (&community, strength) in communities.iter().zip(&self.strengths) {
            volumes[community as usize] += strength;
        }
        volumes
    }

    /// Moves vertices between communities. A pass looks only at those beside an earlier move.
    fn improve(&self, communities: &mut [u32], objective: Objective, control: &Control) -> Step {
        let mut volumes = self.volumes(communities, self.len());
        let (mut due, mut tally) = (vec![true; self.len()], Tally::new(self.len()));
        loop {
            control.begin("moving vertices", self.len());
            let mut gained = 0.0;
            for vertex in 0..self.len() {
                if !mem::take(&mut due[vertex]) {
                    continue;
                }
                control.check()?;
                control.reach(vertex);
                let (home, strength) = (communities[vertex], self.strengths[vertex]);
                tally.add(&self.links, vertex as u32, communities);
                volumes[home as usize] -= strength;
                let pull = objective.resolution * (strength / objective.total);
                let worth = |to: u32, weight: f64| weight - pull * volumes[to as usize];
                let staying = worth(home, tally.weight(home));
                // The margin keeps rounding from moving a vertex to and fro.
                let (mut best, mut choice) = (staying + 1e-12 * strength, home);
                tally.drain(|community, weight| {
                    let worth = worth(community, weight);
                    if worth > best || (worth == best && choice != home && community < choice) {
                        (best, choice) = (worth, community);
                    }
                });
                volumes[choice as usize] += strength;
                if choice != home {
                    communities[vertex] = choice;
                    gained += 2.0 * (best - staying) / objective.total;
                    for &link in self.links.of(vertex as u32) {
                        due[link as usize] |= communities[link as usize] != choice;
                    }
                }
            }
            if gained < LEAST_GAIN {
                return Ok(());
            }
        }
    }

    /// The graph whose vertices are the `count` communities.
    fn coarsened(&self, communities: &[u32], count: usize, control: &Control) -> Step<Self> {
        control.begin("merging communities", count);
        let (mut first, mut next) = (vec![NONE; count], vec![NONE; self.len()]);
        for (vertex, &community) in communities.iter().enumerate().rev() {
            next[vertex] = mem::replace(&mut first[community as usize], vertex as u32);
        }
        let tally = || Tally::new(count);
        let links = Lists::collect(control, count, tally, |tally, own, ids, weights| {
            let mut vertex = first[own as usize];
            while vertex != NONE {
                control.check()?;
                tally.add(&self.links, vertex, communities);
                vertex = next[vertex as usize];
            }
            tally.drain(|community, weight| {
                if community != own {
                    ids.push(community);
                    weights.push(weight);
                }
            });
            Ok(())
        })?;
        let strengths = self.volumes(communities, count);
        Ok(Self { links, strengths })
    }

    fn modularity(&self, communities: &[u32], objective: Objective) -> f64 {
        let mut cut = 0.0;
        for (vertex, &own) in communities.iter().enumerate() {
            self.links.scan_weighted(vertex as u32, |links, weights| {
                let across = |(&link, weight): (&u32, &f64)| {
                    weight * f64::from(communities[link as usize] != own)
                };
                cut += links.iter().zip(weights).map(across).sum::<f64>();
            });
        }
        let volumes = self.volumes(communities, self.len());
        let expected = volumes.iter().map(|of| (of / objective.total).powi(2));
        1.0 - cut / objective.total - objective.resolution * expected.sum::<f64>()
    }
}

/// Numbers the communities from 0, and returns how many there are.
fn renumber(communities: &mut [u32]) -> usize {
    let (mut numbers, mut count) = (vec![NONE; communities.len()], 0);
    for community in communities {
        let number = &mut numbers[*community as usize];
        if *number == NONE {
            *number = count;
            count += 1;
        }
        *community = *number;
    }
    count as usize
}

/// The weight of links into each community, cleared in proportion to its use.
struct Tally {
    /// Negative zero where untouched: adding any weight, even zero, changes that.
    weights: Vec<f64>,
    touched: Vec<u32>,
    count: usize,
}

impl Tally {
    const UNTOUCHED: f64 = -0.0;

    fn new(communities: usize) -> Self {
        Self {
            weights: vec![Self::UNTOUCHED; communities],
            touched: vec![0; communities + 1],
            count: 0,
        }
    }

    #[inline]
    fn add(&mut self, links: &Lists, vertex: u32, communities: &[u32]) {
        let (sums, touched, mut count) = (&mut self.weights[..], &mut self.touched[..], self.count);
        links.scan_weighted(vertex, |links, weights| {
            for (&link, weight) in links.iter().zip(weights) {
                let community = communities[link as usize];
                let sum = &mut sums[community as usize];
                touched[count] = community;
                count += usize::from(sum.is_sign_negative());
                *sum += weight.abs();
            }
        });
        self.count = count;
    }

    fn weight(&self, community: u32) -> f64 {
        self.weights[community as usize]
    }

    #[inline]
    fn drain(&mut self, mut each: impl FnMut(u32, f64)) {
        for &community in &self.touched[..mem::take(&mut self.count)] {
            let weight = mem::replace(&mut self.weights[community as usize], Self::UNTOUCHED);
            each(community, weight);
        }
    }
}
