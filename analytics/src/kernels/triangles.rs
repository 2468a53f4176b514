//! Triangles and local clustering coefficients, on a degree-ordered orientation.
//!
//! Vertices are renumbered by falling degree, and each keeps only its neighbours with smaller
//! numbers. No list is then longer than the root of twice the edge count, and what is looked up
//! most lies together at the low numbers. A triangle is found once, from its last vertex: that
//! vertex marks its list, and reads the list of each vertex in it.

use std::{
    cmp::Reverse,
    sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
};

use rayon::prelude::*;

use crate::{
    Control,
    error::Step,
    parallel::{atomic_u32s, atomic_u64s, each, plain_u32s, ranges, slices, spread},
    view::{Lists, View, key_order::positions},
};

/// A cell holds, above this bit, how many links join its vertex to the one at work, and below it
/// what the vertex has earned meanwhile.
const MARK: u32 = 30;
/// Each thread keeps its own totals for this many vertices, which all threads would fight over.
const HUBS: usize = 1 << 16;

/// The triangles at each vertex, direction and self-loops ignored.
pub(crate) fn counts(view: &impl View, control: &Control) -> Step<Vec<u64>> {
    let oriented = Oriented::new(view, false, control)?;
    let totals = oriented.count::<false>(control)?;
    let by_id = oriented.numbers.iter();
    Ok(by_id.map(|&number| totals[number as usize]).collect())
}

/// For each vertex, the links among its neighbours over the number that there could be.
pub(crate) fn clustering(view: &impl View, control: &Control) -> Step<Vec<f64>> {
    let oriented = Oriented::new(view, !view.is_symmetric(), control)?;
    let (totals, links_each) = match oriented.mutual {
        Some(_) => (oriented.count::<true>(control)?, 1.0),
        None => (oriented.count::<false>(control)?, 2.0),
    };
    let coefficient = |&number: &u32| match f64::from(oriented.degrees[number as usize]) {
        ..2.0 => 0.0,
        degree => links_each * totals[number as usize] as f64 / (degree * (degree - 1.0)),
    };
    Ok(oriented.numbers.iter().map(coefficient).collect())
}

/// All but `numbers` are indexed by number, and hold numbers.
struct Oriented {
    /// The number of each id.
    numbers: Vec<u32>,
    /// Distinct neighbours other than the vertex itself.
    degrees: Vec<u32>,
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
                links.clear();
                for &side in view.sides() {
                    view.look_ahead(side, number as usize, |at| order.get(at).copied());
                    view.scan(id, side, |run| links.extend_from_slice(run));
                }
                if !view.is_symmetric() {
                    merge_sides(links, mutual);
                }
                if !mutual {
                    let others = links.len() - usize::from(links.binary_search(&id).is_ok());
                    degrees[number as usize].store(others as u32, Relaxed);
                }
                let mut kept = 0;
                for at in 0..links.len() {
                    links[kept] = numbers[links[at] as usize];
                    kept += usize::from(links[kept] < number);
                }
                earlier.extend_from_slice(&links[..kept]);
                Ok(())
            })
        };
        Ok(Self {
            earlier: orient(false)?,
            mutual: with_mutual.then(|| orient(true)).transpose()?,
            degrees: plain_u32s(degrees),
            numbers,
        })
    }

    /// For each vertex, the sum over its triangles of the links on the far side: 2 where they
    /// are mutual and `MUTUAL` is set, otherwise 1.
    fn count<const MUTUAL: bool>(&self, control: &Control) -> Step<Vec<u64>> {
        let bound = self.numbers.len();
        control.begin("counting triangles", self.earlier.ids.len());
        let totals = atomic_u64s(bound, 0);
        let state = || (vec![0; bound], vec![0; bound.min(HUBS)]);
        let states = spread(control, ranges(bound), state, |(cells, hubs), numbers| {
            for number in numbers {
                control.check()?;
                self.close::<MUTUAL>(number, cells, |number, earned| {
                    match hubs.get_mut(number as usize) {
                        Some(total) => *total += earned,
                        None if earned == 0 => {}
                        None => _ = totals[number as usize].fetch_add(earned, Relaxed),
                    }
                });
                control.advance(self.earlier.of(number).len());
            }
            Ok(())
        })?;
        let mut totals: Vec<u64> = totals.into_iter().map(AtomicU64::into_inner).collect();
        for (_, hubs) in states {
            (totals.iter_mut().zip(hubs)).for_each(|(total, own)| *total += own);
        }
        Ok(totals)
    }

    /// Credits the corners of the triangles whose last vertex is `last`.
    #[inline]
    fn close<const MUTUAL: bool>(
        &self,
        last: u32,
        cells: &mut [u32],
        mut credit: impl FnMut(u32, u64),
    ) {
        let corners = self.earlier.of(last);
        if corners.len() < 2 {
            return;
        }
        let mutual = |number| match &self.mutual {
            Some(mutual) if MUTUAL => mutual.of(number),
            _ => &[],
        };
        for &corner in corners.iter().chain(mutual(last)) {
            cells[corner as usize] += 1 << MARK;
        }
        let mut own = 0;
        for (at, &middle) in corners.iter().enumerate() {
            if let Some(&next) = corners.get(at + 2) {
                self.earlier.prefetch_entries(next);
            }
            let near = if MUTUAL {
                cells[middle as usize] >> MARK
            } else {
                1
            };
            let (mut closed, mut earned) = (0, 0);
            for &first in self.earlier.of(middle) {
                let cell = &mut cells[first as usize];
                let links = *cell >> MARK;
                let closes = if MUTUAL { links.min(1) } else { links };
                *cell += closes * near;
                closed += closes;
                earned += links;
            }
            let marked = |&&first: &&u32| cells[first as usize] >> MARK != 0;
            own += u64::from(closed) + mutual(middle).iter().filter(marked).count() as u64;
            cells[middle as usize] += earned;
        }
        credit(last, own);
        for &corner in corners {
            let cell = std::mem::take(&mut cells[corner as usize]);
            credit(corner, u64::from(cell % (1 << MARK)));
        }
    }
}

fn by_falling_degree(view: &impl View, control: &Control) -> Step<Vec<u32>> {
    let mut vertices = vec![(0, 0); view.bound()];
    each(control, slices(&mut vertices), |(ids, vertices)| {
        for (id, vertex) in ids.zip(vertices) {
            let sides = view.sides().iter();
            let degree: usize = sides.map(|&side| view.degree_estimate(id, side)).sum();
            *vertex = (u32::try_from(degree).unwrap_or(u32::MAX), id);
        }
        Ok(())
    })?;
    vertices.par_sort_unstable_by_key(|vertex| Reverse(vertex.0));
    Ok(vertices.into_iter().map(|vertex| vertex.1).collect())
}

/// Turns two ascending runs into their union or, if `both`, their intersection.
fn merge_sides(links: &mut Vec<u32>, both: bool) {
    // The stable sort finds the two runs and merges them.
    links.sort();
    if both {
        let mut last = None;
        links.retain(|&link| last.replace(link) == Some(link));
    } else {
        links.dedup();
    }
}
