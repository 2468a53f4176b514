//! Triangles and local clustering coefficients, on a degree-ordered orientation.
//!
//! Vertices are renumbered by falling degree, and each keeps only its neighbours with smaller
//! numbers. No list is then longer than the root of twice the edge count, and what is looked up
//! most lies together at the low numbers. A triangle is found once, from its middle vertex: that
//! vertex marks its list, and reads the list of each later neighbour as far as itself. On a
//! Kronecker graph that is less than a third of the reads that marking at the last vertex takes.

use std::{
    cmp::Reverse,
    sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
};

use rayon::prelude::*;

use crate::{
    Control,
    error::Step,
    parallel::{atomic_u32s, atomic_u64s, each, plain_u32s, slices, spread},
    view::{Lists, Reach, Side, View, key_order::positions},
};

/// A cell holds, above this bit, how many links join its vertex to the one at work, and below it
/// what the vertex has earned meanwhile.
const MARK: u32 = 30;
/// Each thread keeps its own totals for this many vertices, which all threads would fight over.
const HUBS: usize = 1 << 20;
/// Vertices in a piece of work. Few, since the hubs have nearly all of it.
const PIECE: usize = 32;
/// Later neighbours between two looks at the control. No cell can overflow within so many.
const STRETCH: usize = 1 << 14;

/// The triangles at each vertex, direction and self-loops ignored.
pub(crate) fn counts(view: &impl View, control: &Control) -> Step<Vec<u64>> {
    let oriented = Oriented::new(view, false, control)?;
    let totals = oriented.count::<false>(view, control)?;
    let by_id = oriented.numbers.iter();
    Ok(by_id.map(|&number| totals[number as usize]).collect())
}

/// For each vertex, the links among its neighbours over the number that there could be.
pub(crate) fn clustering(view: &impl View, control: &Control) -> Step<Vec<f64>> {
    let oriented = Oriented::new(view, !view.is_symmetric(), control)?;
    let (totals, links_each) = match oriented.mutual {
        Some(_) => (oriented.count::<true>(view, control)?, 1.0),
        None => (oriented.count::<false>(view, control)?, 2.0),
    };
    let coefficient = |&number: &u32| match f64::from(oriented.degrees[number as usize]) {
        ..2.0 => 0.0,
        degree => links_each * totals[number as usize] as f64 / (degree * (degree - 1.0)),
    };
    Ok(oriented.numbers.iter().map(coefficient).collect())
}

/// All but `numbers` are indexed by number.
struct Oriented {
    /// The id of each number.
    order: Vec<u32>,
    /// The number of each id.
    numbers: Vec<u32>,
    /// Distinct neighbours other than the vertex itself.
    degrees: Vec<u32>,
    /// Ascending numbers.
    earlier: Lists,
    /// Those of `earlier` that are linked both ways, if that matters.
    mutual: Option<Lists>,
}

impl Oriented {
    fn new(view: &impl View, with_mutual: bool, control: &Control) -> Step<Self> {
        let bound = view.bound();
        let order = by_falling_degree(view, control)?;
        let numbers = positions(&order, bound);
        let degrees: Vec<AtomicU32> = atomic_u32s(std::iter::repeat_n(0, bound));
        let orient = |mutual: bool| {
            control.begin("ordering by degree", bound);
            Lists::collect(control, bound, Vec::new, |links, number, earlier, _| {
                let id = order[number as usize];
                neighbors(view, &order, number, mutual, links);
                if !mutual {
                    let others = links.len() - usize::from(links.binary_search(&id).is_ok());
                    degrees[number as usize].store(others as u32, Relaxed);
                }
                renumber(links, &numbers, |other| other < number);
                links.sort_unstable();
                earlier.extend_from_slice(links);
                Ok(())
            })
        };
        Ok(Self {
            earlier: orient(false)?,
            mutual: with_mutual.then(|| orient(true)).transpose()?,
            degrees: plain_u32s(degrees),
            order,
            numbers,
        })
    }

    /// For each vertex, the sum over its triangles of the links on the far side: 2 where they
    /// are mutual and `MUTUAL` is set, otherwise 1.
    fn count<const MUTUAL: bool>(&self, view: &impl View, control: &Control) -> Step<Vec<u64>> {
        let bound = self.numbers.len();
        control.begin("counting triangles", self.earlier.ids.len());
        let totals = atomic_u64s(bound, 0);
        let state = || (Vec::new(), vec![0; bound], vec![0; bound.min(HUBS)]);
        let states = spread(control, (0..bound).step_by(PIECE), state, |state, first| {
            let (later, cells, hubs) = state;
            let mut credit = |number: u32, earned| match hubs.get_mut(number as usize) {
                Some(total) => *total += earned,
                None if earned == 0 => {}
                None => _ = totals[number as usize].fetch_add(earned, Relaxed),
            };
            for middle in first as u32..bound.min(first + PIECE) as u32 {
                let (earlier, degree) =
                    (self.earlier.of(middle).len(), self.degrees[middle as usize]);
                if earlier == 0 || earlier == degree as usize {
                    continue;
                }
                neighbors(view, &self.order, middle, false, later);
                renumber(later, &self.numbers, |other| other > middle);
                for lasts in later.chunks(STRETCH) {
                    control.check()?;
                    self.close::<MUTUAL>(middle, lasts, cells, &mut credit);
                    control.advance(lasts.len());
                }
            }
            Ok(())
        })?;
        let mut totals: Vec<u64> = totals.into_iter().map(AtomicU64::into_inner).collect();
        for (_, _, hubs) in states {
            (totals.iter_mut().zip(hubs)).for_each(|(total, own)| *total += own);
        }
        Ok(totals)
    }

    /// Credits the corners of the triangles that have this middle vertex and one of these last.
    #[inline(never)]
    fn close<const MUTUAL: bool>(
        &self,
        middle: u32,
        lasts: &[u32],
        cells: &mut [u32],
        credit: &mut impl FnMut(u32, u64),
    ) {
        let mutual = |number| match &self.mutual {
            Some(mutual) if MUTUAL => mutual.of(number),
            _ => &[],
        };
        let firsts = self.earlier.of(middle);
        for &first in firsts.iter().chain(mutual(middle)) {
            cells[first as usize] += 1 << MARK;
        }
        let (cells, mut own) = (&mut cells[..middle as usize], 0);
        let mut earnings = Vec::with_capacity(lasts.len());
        for (at, &last) in lasts.iter().enumerate() {
            (self.earlier).look_ahead(Reach::Ids, at, |at| lasts.get(at).copied());
            let mut near = 1;
            for &first in mutual(last) {
                let Some(cell) = cells.get(first as usize) else {
                    near += u32::from(first == middle);
                    break;
                };
                own += u64::from(cell >> MARK != 0);
            }
            let (mut closed, mut earned) = (0, 0);
            // The cells end at the middle vertex, so their bounds check also ends the loop.
            for &first in self.earlier.of(last) {
                let Some(cell) = cells.get_mut(first as usize) else {
                    break;
                };
                let links = *cell >> MARK;
                let closes = if MUTUAL { links.min(1) } else { links };
                *cell += closes * near;
                closed += closes;
                earned += links;
            }
            own += u64::from(closed);
            earnings.push(earned);
        }
        // In a loop of their own, where the cache misses overlap.
        (lasts.iter().zip(earnings)).for_each(|(&last, earned)| credit(last, earned.into()));
        credit(middle, own);
        for &first in firsts {
            let cell = std::mem::take(&mut cells[first as usize]);
            credit(first, u64::from(cell % (1 << MARK)));
        }
    }
}

/// The ascending ids of the vertices linked to one either way or, if `mutual`, both ways.
#[inline]
fn neighbors(view: &impl View, order: &[u32], number: u32, mutual: bool, links: &mut Vec<u32>) {
    links.clear();
    for &side in view.sides() {
        view.look_ahead(side, Reach::Ids, number as usize, |at| {
            order.get(at).copied()
        });
        view.scan(order[number as usize], side, |run| {
            links.extend_from_slice(run)
        });
    }
    if view.is_symmetric() {
        return;
    }
    // The stable sort finds the two runs and merges them.
    links.sort();
    if mutual {
        let mut last = None;
        links.retain(|&link| last.replace(link) == Some(link));
    } else {
        links.dedup();
    }
}

/// Turns ids into numbers and keeps some, without a branch that would be a coin toss.
#[inline]
fn renumber(links: &mut Vec<u32>, numbers: &[u32], keep: impl Fn(u32) -> bool) {
    let mut kept = 0;
    for at in 0..links.len() {
        let number = numbers[links[at] as usize];
        links[kept] = number;
        kept += usize::from(keep(number));
    }
    links.truncate(kept);
}

fn by_falling_degree(view: &impl View, control: &Control) -> Step<Vec<u32>> {
    let mut vertices = vec![(0, 0); view.bound()];
    each(control, slices(&mut vertices), |(ids, vertices)| {
        for (id, vertex) in view.sweep(ids, Side::Out, Reach::Degree).zip(vertices) {
            let sides = view.sides().iter();
            let degree: usize = sides.map(|&side| view.degree_estimate(id, side)).sum();
            *vertex = (u32::try_from(degree).unwrap_or(u32::MAX), id);
        }
        Ok(())
    })?;
    vertices.par_sort_unstable_by_key(|vertex| Reverse(vertex.0));
    Ok(vertices.into_iter().map(|vertex| vertex.1).collect())
}
