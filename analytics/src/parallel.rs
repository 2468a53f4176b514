//! The one parallel loop that kernels use, and the atomic arrays that its threads share.

use std::{
    ops::Range,
    sync::atomic::{AtomicU32, AtomicU64},
};

use parking_lot::Mutex;
use rayon::prelude::*;

use crate::{Control, error::Step};

/// Vertices in a piece of work: enough to hide the cost of fetching it, few enough to balance.
pub(crate) const GRAIN: usize = 1024;

/// Hands out `pieces`, in order, to whichever thread is free, and returns each thread's state.
///
/// Old vertices tend to be the hubs, so in id order the big pieces go first and the small ones
/// even out the end. Cancellation is checked before each piece.
pub(crate) fn spread<P, S: Send>(
    control: &Control,
    pieces: impl ExactSizeIterator<Item = P> + Send,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, P) -> Step + Sync,
) -> Step<Vec<S>> {
    let workers = rayon::current_num_threads().min(pieces.len());
    let pieces = Mutex::new(Some(pieces));
    let next = || pieces.lock().as_mut().and_then(Iterator::next);
    let worker = || {
        let mut state = state();
        while let Some(piece) = next() {
            let outcome = control.check().and_then(|()| work(&mut state, piece));
            outcome.inspect_err(|_| *pieces.lock() = None)?;
        }
        Ok(state)
    };
    on_threads(workers, &worker)
}

/// Takes a `dyn` so that rayon's machinery is compiled once per state and not once per loop.
fn on_threads<S: Send>(workers: usize, worker: &(dyn Fn() -> Step<S> + Sync)) -> Step<Vec<S>> {
    if workers <= 1 {
        return Ok(vec![worker()?]);
    }
    let each = (0..workers).into_par_iter().with_max_len(1);
    let states: Vec<_> = each.map(|_| worker()).collect();
    states.into_iter().collect()
}

/// [`spread`] for work that keeps no state.
pub(crate) fn each<P>(
    control: &Control,
    pieces: impl ExactSizeIterator<Item = P> + Send,
    work: impl Fn(P) -> Step + Sync,
) -> Step {
    spread(control, pieces, || (), |(), piece| work(piece)).map(drop)
}

/// The ids below `bound`, in pieces.
pub(crate) fn ranges(bound: usize) -> impl ExactSizeIterator<Item = Range<u32>> + Send {
    let starts = (0..bound).step_by(GRAIN);
    starts.map(move |start| start as u32..bound.min(start + GRAIN) as u32)
}

/// An array by id in pieces, each with its ids.
pub(crate) fn slices<T: Send>(
    values: &mut [T],
) -> impl ExactSizeIterator<Item = (Range<u32>, &mut [T])> + Send {
    ranges(values.len()).zip(values.chunks_mut(GRAIN))
}

/// A frontier in pieces that are small when it is short, since it may be all hubs.
pub(crate) fn shares<T>(frontier: &[T]) -> std::slice::Chunks<'_, T> {
    let share = frontier.len() / (8 * rayon::current_num_threads());
    frontier.chunks(share.clamp(1, GRAIN))
}

pub(crate) fn atomic_u32s(values: impl Iterator<Item = u32>) -> Vec<AtomicU32> {
    values.map(AtomicU32::new).collect()
}

pub(crate) fn atomic_u64s(length: usize, value: u64) -> Vec<AtomicU64> {
    (0..length).map(|_| AtomicU64::new(value)).collect()
}

pub(crate) fn plain_u32s(values: Vec<AtomicU32>) -> Vec<u32> {
    values.into_iter().map(AtomicU32::into_inner).collect()
}
