//! Breadth-first search, direction-optimising (Beamer, Asanović and Patterson).
//!
//! A small frontier pushes along its links. When it holds a good share of the unexplored links,
//! each unreached vertex instead looks for a neighbour in it, and stops at the first.

use std::{
    iter::repeat_n,
    mem,
    ops::ControlFlow,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use super::{
    NONE, PARALLEL_LINKS,
    hubs::{self, Bits, each_bit, word_where},
};
use crate::{
    Control,
    error::Step,
    parallel::{atomic_u32s, each, plain_u32s, shares, slices, spread},
    view::{Members, Reach, Side, View, key_order::compare, opposite},
};

/// Pulling starts when the frontier has one in this many of the unexplored links.
const PULL_SHARE: usize = 15;
/// Pulling goes on while the frontier doubles or has one in this many of the vertices.
const PUSH_SHARE: usize = 18;
/// Reading the known links of a whole piece pays if one in this many of its vertices is unreached.
const KNOWN_SHARE: usize = 8;
/// Words of the frontier's bitmap in a piece of work.
const WORDS: usize = 64;

/// The hops from `source` along `side`; [`NONE`] where unreached.
pub(crate) fn depths(
    view: &impl View,
    source: u32,
    side: Side,
    max_depth: u32,
    control: &Control,
) -> Step<Vec<u32>> {
    control.begin("searching", view.bound());
    let depths = atomic_u32s(repeat_n(NONE, view.bound()));
    depths[source as usize].store(0, Relaxed);
    let search = Search {
        view,
        side,
        control,
        depths: &depths,
    };
    let (mut frontier, mut next) = (vec![source], Vec::new());
    let (mut depth, mut unexplored) = (0, view.link_estimate());
    while !frontier.is_empty() && depth < max_depth {
        control.check()?;
        // A pull reads every vertex, so the frontier must also be large beside their number.
        let limit = unexplored.max(view.bound()) / PULL_SHARE;
        let links = view.links_up_to(view.walk(&frontier, side, Reach::Degree), side, limit);
        if links > limit {
            frontier = search.pull_while_large(&frontier, &mut depth, max_depth)?;
            continue;
        }
        unexplored = unexplored.saturating_sub(links);
        depth += 1;
        next.clear();
        if links < PARALLEL_LINKS {
            search.push(&frontier, depth, &mut next);
        } else {
            let found = spread(control, shares(&frontier), Vec::new, |found, share| {
                search.push(share, depth, found);
                Ok(())
            })?;
            next.extend(found.into_iter().flatten());
        }
        control.advance(next.len());
        mem::swap(&mut frontier, &mut next);
    }
    Ok(plain_u32s(depths))
}

struct Search<'a, V> {
    view: &'a V,
    side: Side,
    control: &'a Control,
    depths: &'a [AtomicU32],
}

impl<V: View> Search<'_, V> {
    fn push(&self, frontier: &[u32], depth: u32, found: &mut Vec<u32>) {
        self.view.scan_all(frontier, self.side, |_, links| {
            for &link in links {
                let slot = &self.depths[link as usize];
                if slot.load(Relaxed) == NONE && slot.swap(depth, Relaxed) == NONE {
                    found.push(link);
                }
            }
        });
    }

    /// Pulls level after level, and returns the frontier that is left.
    fn pull_while_large(&self, start: &[u32], depth: &mut u32, max_depth: u32) -> Step<Vec<u32>> {
        let mut frontier = Bits::new(self.depths.len());
        start.iter().for_each(|&id| frontier.insert(id));
        let mut next = match self.view.knows_links(opposite(self.side)) {
            true => Bits::new(self.depths.len()),
            false => hubs::beside(self.view, start, self.side, self.control)?,
        };
        let mut size = start.len();
        loop {
            *depth += 1;
            let before = mem::replace(&mut size, self.pull(&frontier, *depth, &mut next)?);
            self.control.advance(size);
            mem::swap(&mut frontier, &mut next);
            next.0.fill(0);
            let large = size > 2 * before || size > self.depths.len() / PUSH_SHARE;
            if !large || *depth == max_depth {
                break;
            }
        }
        let mut ids = Vec::with_capacity(size);
        frontier.each(|id| ids.push(id));
        Ok(ids)
    }

    /// `next` comes with some vertices that are known to be beside the frontier, and is left as
    /// the new frontier. Returns its size.
    fn pull(&self, frontier: &Bits, depth: u32, next: &mut Bits) -> Step<usize> {
        let back = opposite(self.side);
        let pieces = next.0.chunks_mut(WORDS).zip(self.depths.chunks(WORDS * 64));
        let state = || (0, vec![0; WORDS * 64], vec![0; WORDS * 64]);
        let states = spread(self.control, pieces.enumerate(), state, |state, piece| {
            let ((found, unreached, links), (at, (words, depths))) = (state, piece);
            let (first, mut count) = (at * WORDS * 64, 0);
            let mut open = [0; WORDS];
            for (open, depths) in open.iter_mut().zip(depths.chunks(64)) {
                *open = word_where(depths, |depth| depth.load(Relaxed) == NONE);
            }
            let open_count = open.iter().map(|word| word.count_ones()).sum::<u32>() as usize;
            if self.view.knows_links(back) && open_count > depths.len() / KNOWN_SHARE {
                let links = &mut links[..depths.len()];
                self.view.known_links(first as u32, back, links);
                for (word, links) in words.iter_mut().zip(links.chunks(64)) {
                    *word |= word_where(links, |&link| frontier.contains_if_any(link));
                }
            }
            for (at, (word, open)) in words.iter_mut().zip(open).enumerate() {
                each_bit(open & !*word, |bit| {
                    unreached[count] = (first + 64 * at + bit) as u32;
                    count += 1;
                });
                *word &= open;
                *found += word.count_ones() as usize;
                each_bit(*word, |bit| depths[64 * at + bit].store(depth, Relaxed));
            }
            let in_frontier = |&id: &u32| frontier.contains(id);
            self.view.skim(&unreached[..count], back, |id, links| {
                if !links.iter().any(in_frontier) {
                    return ControlFlow::Continue(());
                }
                let offset = id as usize - first;
                depths[offset].store(depth, Relaxed);
                words[offset / 64] |= 1 << (offset % 64);
                *found += 1;
                ControlFlow::Break(())
            });
            Ok(())
        })?;
        Ok(states.iter().map(|state| state.0).sum())
    }
}

/// For each vertex, the neighbour with the smallest key among those one hop nearer the source.
pub(crate) fn parents(
    view: &impl View,
    members: &Members,
    depths: &[u32],
    control: &Control,
) -> Step<Vec<u32>> {
    control.begin("choosing parents", view.bound());
    let mut parents = vec![NONE; view.bound()];
    each(control, slices(&mut parents), |(ids, parents)| {
        control.advance(ids.len());
        for (id, parent) in view.sweep(ids, Side::In, Reach::Ids).zip(parents) {
            let depth = depths[id as usize];
            if depth == 0 || depth == NONE {
                continue;
            }
            view.scan(id, Side::In, |links| {
                for &link in links.iter().filter(|&&to| depths[to as usize] == depth - 1) {
                    if *parent == NONE || compare(members.keys(), link, *parent).is_lt() {
                        *parent = link;
                    }
                }
            });
        }
        Ok(())
    })?;
    Ok(parents)
}
