//! PageRank by synchronous power iteration: over [`Tiles`] or, for a few rounds or with no memory to
//! spare, each vertex pulling from its in-neighbours.
//!
//! A walk restarts at a random source, or at any vertex if there are none: by chance, and
//! whenever it stands on a vertex with no way out. The ranks start as that distribution.

use std::{mem, ops::Range};

use hubline_txn::dense::prefetch_once;

use super::weights::STRENGTH;
use crate::{
    Control,
    error::{Halt, Step},
    parallel::{GRAIN, each, slices},
    view::{
        Members, Reach, Side, Tiles, View,
        tiles::{self, WINDOW},
    },
};

pub(crate) struct Settings<'a> {
    pub(crate) damping: f64,
    pub(crate) rounds: u32,
    /// Stops early, once a round changes the ranks by less than this in sum.
    pub(crate) tolerance: Option<f64>,
    /// Distinct ids.
    pub(crate) sources: &'a [u32],
}

pub(crate) struct Ranks {
    pub(crate) ranks: Vec<f64>,
    pub(crate) rounds: u32,
    /// What the last round changed, in sum, if there was a tolerance.
    pub(crate) change: f64,
}

/// Sums over one piece. They are added in the order of the pieces, whichever thread made them.
#[derive(Clone, Copy, Default)]
struct Sums {
    change: f64,
    stranded: f64,
}

/// Where the ranks flow.
pub(crate) struct Flows<'a> {
    fractions: Vec<f64>,
    /// Ids in a piece of work.
    piece: usize,
    inflows: Box<Inflows<'a>>,
}

/// Given every vertex's share, adds up what flows into each of a piece.
type Inflows<'a> = dyn Fn(Range<u32>, &[f64], &mut tiles::Sums) + Send + Sync + 'a;

impl<'a> Flows<'a> {
    pub(crate) fn pulled(view: &'a impl View, control: &Control) -> Step<Self> {
        Ok(Self {
            fractions: fractions(view, control)?,
            piece: GRAIN,
            inflows: Box::new(|ids, shares, inflows| pull(view, ids, shares, inflows)),
        })
    }

    /// With the [`fractions`] of the view that the tiles were made of.
    pub(crate) fn tiled(tiles: &'a Tiles, fractions: Vec<f64>) -> Self {
        Self {
            fractions,
            piece: WINDOW,
            inflows: Box::new(|ids, shares, inflows| {
                tiles.sum_into(ids.start as usize / WINDOW, shares, inflows)
            }),
        }
    }
}

pub(crate) fn ranks(
    flows: Flows<'_>,
    members: &Members,
    settings: &Settings<'_>,
    control: &Control,
) -> Step<Ranks> {
    let Flows {
        fractions,
        piece,
        inflows,
    } = flows;
    let (bound, damping) = (fractions.len(), settings.damping);
    let mut restarts = vec![false; bound];
    let restart_count = if settings.sources.is_empty() {
        members.ids().for_each(|id| restarts[id as usize] = true);
        members.count() as f64
    } else {
        (settings.sources.iter()).for_each(|&id| restarts[id as usize] = true);
        settings.sources.len() as f64
    };
    let start = |&restarts: &bool| if restarts { 1.0 / restart_count } else { 0.0 };
    let mut ranks: Vec<f64> = restarts.iter().map(start).collect();
    let mut shares: Vec<f64> = ranks.iter().zip(&fractions).map(|(a, b)| a * b).collect();
    let dead_ends = ranks.iter().zip(&fractions).filter(|pair| *pair.1 == 0.0);
    let mut stranded: f64 = dead_ends.map(|pair| pair.0).sum();

    let known_rounds = settings.tolerance.map_or(settings.rounds, |_| 0);
    control.begin("ranking", known_rounds as usize);
    let mut next_shares = vec![0.0; bound];
    let mut sums = vec![Sums::default(); bound.div_ceil(piece)];
    let (mut rounds, mut change) = (0, f64::INFINITY);
    while rounds < settings.rounds && settings.tolerance.is_none_or(|limit| change >= limit) {
        control.check()?;
        let restart = (1.0 - damping + damping * stranded) / restart_count;
        // Between fixed rounds only the shares matter, and the ranks would crowd the cache.
        let keeps_ranks = settings.tolerance.is_some() || rounds + 1 == settings.rounds;
        let pieces = ranks.chunks_mut(piece).zip(next_shares.chunks_mut(piece));
        each(
            control,
            pieces.zip(&mut sums).enumerate(),
            |(at, ((ranks, next_shares), sums))| {
                let (mut own, mut found) = (Sums::default(), [0.0; WINDOW]);
                let span = at * piece..at * piece + ranks.len();
                inflows(span.start as u32..span.end as u32, &shares, &mut found);
                let vertices = restarts[span.clone()]
                    .iter()
                    .zip(&fractions[span])
                    .zip(&found);
                for (((&restarts, &fraction), inflow), (rank, share)) in
                    vertices.zip(ranks.iter_mut().zip(next_shares))
                {
                    let new = if restarts { restart } else { 0.0 } + damping * inflow;
                    if keeps_ranks {
                        own.change += (new - mem::replace(rank, new)).abs();
                    }
                    own.stranded += if fraction == 0.0 { new } else { 0.0 };
                    *share = new * fraction;
                }
                *sums = own;
                Ok(())
            },
        )?;
        mem::swap(&mut shares, &mut next_shares);
        change = sums.iter().map(|sums| sums.change).sum();
        stranded = sums.iter().map(|sums| sums.stranded).sum();
        rounds += 1;
        control.advance(1);
    }
    Ok(Ranks {
        ranks,
        rounds,
        change,
    })
}

#[inline(never)]
fn pull<V: View>(view: &V, ids: Range<u32>, shares: &[f64], inflows: &mut tiles::Sums) {
    if view.is_weighted() {
        view.scan_all_weighted(ids, Side::In, |at, links, weights| {
            let flows = links.iter().zip(weights);
            inflows[at] +=
                (flows.map(|(&link, weight)| shares[link as usize] * weight)).sum::<f64>();
        });
        return;
    }
    view.scan_all(
        ids,
        Side::In,
        #[inline(always)]
        |at, links| {
            // Four sums, so that an addition does not wait for the one before it.
            let mut sums = [0.0; 4];
            let (eights, rest) = links.as_chunks::<8>();
            stream_ahead::<V>(links);
            for eight in eights {
                stream_ahead::<V>(eight);
                for lane in 0..8 {
                    sums[lane % 4] += shares[eight[lane] as usize];
                }
            }
            (rest.iter()).for_each(|&link| sums[0] += shares[link as usize]);
            inflows[at] += (sums[0] + sums[1]) + (sums[2] + sums[3]);
        },
    );
}

/// The reads of shares keep the hardware's own prefetcher from noticing the stream of links, and
/// that stream would push the shares out of the cache.
#[inline(always)]
fn stream_ahead<V: View>(links: &[u32]) {
    if V::CONTIGUOUS {
        prefetch_once(links.as_ptr().wrapping_add(384));
    }
}

/// The part of each vertex's rank that leaves by a link of weight 1; 0 if there is no way out.
pub(crate) fn fractions(view: &impl View, control: &Control) -> Step<Vec<f64>> {
    let reach = if view.is_weighted() {
        Reach::Rows
    } else {
        Reach::Degree
    };
    let mut fractions = vec![0.0; view.bound()];
    each(control, slices(&mut fractions), |(ids, fractions)| {
        for (id, fraction) in view.sweep(ids, Side::Out, reach).zip(fractions) {
            let (mut total, mut outcome) = (0.0, Ok(()));
            if view.is_weighted() {
                view.scan_weighted(id, Side::Out, |links, weights| {
                    if STRENGTH.admits(id, links, weights, &mut outcome) {
                        total += weights.iter().sum::<f64>();
                    }
                });
            } else {
                total = view.degree(id, Side::Out) as f64;
            }
            outcome?;
            if total.is_infinite() {
                return Err(Halt::WeightOverflow);
            }
            if total.is_subnormal() {
                return Err(Halt::WeightUnderflow);
            }
            *fraction = if total > 0.0 { 1.0 / total } else { 0.0 };
        }
        Ok(())
    })?;
    Ok(fractions)
}
