//! Garbage collection of versions and dense ids.
//!
//! A sweep prunes the chains of vertices whose snapshot has closed, and queues what an older snapshot
//! still needs under that one. Writers sweep a little after every few commits, faster than they queue, so
//! vertices that nobody touches again are collected too. An analysis sweeps for itself what its snapshot kept alive.
//!
//! A vertex that is absent and has no versions gives its id and key back when its latch is released.

use std::sync::atomic::Ordering::Relaxed;

use hubline_model::Revision;
use hubline_storage::{OpenSnapshots, Side, WriteGuard, pin};
use smallvec::SmallVec;

use super::claims;
use crate::state::State;

/// Small commits sweep once in this many, so that the locks of a sweep are taken rarely.
const SWEEP_EVERY: u64 = if cfg!(feature = "model-check") { 1 } else { 32 };
/// Once in this many commits, a sweep takes over what other threads have left in their stripes.
const GATHER_EVERY: u64 = 1 << 14;
/// Vertices swept for each vertex written.
const SWEEP_RATE: usize = 4;

/// Releases a vertex's latch, and frees its id if nothing can see the vertex.
#[inline(always)]
pub(super) fn release(state: &State, vertex: WriteGuard<'_>) {
    if !vertex.exists() {
        release_absent(state, vertex);
    }
}

#[cold]
fn release_absent(state: &State, mut vertex: WriteGuard<'_>) {
    // Even with every snapshot open, one that came and went since the newest needs no version.
    let all_open = OpenSnapshots {
        revisions: Vec::new(),
        horizon: Revision(0),
    };
    state
        .garbage
        .forget_versions(prune(state, &mut vertex, &all_open));
    if vertex.is_unused() {
        match state.garbage.id_reuse.try_write() {
            Some(_unpinned) => state.keys.unbind(vertex.id()),
            None => state.garbage.defer([vertex.id()]),
        }
    }
}

/// Does the share of `count` commits from revision `first` on, which have released `latched` vertices.
#[inline(always)]
pub(super) fn after_commits(state: &State, first: Revision, count: usize, latched: usize) {
    let (before, last) = (
        first.0.saturating_sub(1),
        (first.0 + count as u64).saturating_sub(1),
    );
    let passes = |period: u64| before / period != last / period;
    let small_commits = if passes(SWEEP_EVERY) {
        SWEEP_EVERY as usize
    } else {
        0
    };
    let most = SWEEP_RATE * (2 * small_commits + latched.saturating_sub(2 * count));
    if most > 0 {
        if passes(GATHER_EVERY) {
            state.garbage.gather_stripes();
        }
        if state.garbage.has_work() {
            let is_helped = state.garbage.helpers.load(Relaxed) > 0;
            sweep(state, if is_helped { 0 } else { most }, false);
        }
    }
}

/// Sweeps, in place of the writers, as many vertices as had versions for a snapshot that has closed.
pub(crate) fn after_reading(state: &State, snapshot: Revision) {
    const AT_A_TIME: usize = 1024;

    let sweeps = state.garbage.queued_under(snapshot).div_ceil(AT_A_TIME);
    state.garbage.helpers.fetch_add(1, Relaxed);
    for _ in 0..sweeps {
        sweep(state, AT_A_TIME, false);
    }
    state.garbage.helpers.fetch_sub(1, Relaxed);
}

/// Drops every version that no open snapshot can see.
pub(crate) fn collect_all(state: &State) {
    state.garbage.gather_stripes();
    sweep(state, usize::MAX, true);
    hubline_storage::free_replaced();
}

/// Prunes about `most` ripe vertices. Unless it may `wait`, it leaves busy ones for later.
#[inline(never)]
fn sweep(state: &State, most: usize, wait: bool) {
    let open = state.sequencer().open_snapshots();
    let (ripe, table, mut dropped) = (state.garbage.take_ripe(&open, most), &state.table, 0);
    // Only a long list is likely to be of vertices that have left the cache.
    let (is_cold, epoch) = (ripe.len() > 4 * SWEEP_EVERY as usize, pin());
    for index in &state.maintained.get(&epoch).edges {
        index.sweep(&open, most);
    }
    for (at, &id) in ripe.iter().enumerate() {
        if let Some(&ahead) = ripe.get(at + 8) {
            table.prefetch(ahead, Side::Out);
            table.prefetch(ahead, Side::In);
        }
        if is_cold && let Some(vertex) = ripe.get(at + 4).and_then(|&ahead| table.try_read(ahead)) {
            vertex.prefetch_history();
        }
        match if wait {
            Some(table.write(id))
        } else {
            table.try_write(id)
        } {
            Some(mut vertex) => {
                dropped += prune(state, &mut vertex, &open);
                release(state, vertex);
            }
            None => state.garbage.defer([id]),
        }
    }
    state.garbage.forget_versions(dropped);
}

/// Prunes one chain, with the index entries of the states that go. Returns the number of versions dropped.
#[inline]
fn prune(state: &State, vertex: &mut WriteGuard<'_>, open: &OpenSnapshots) -> usize {
    let (epoch, mut doubtful) = (pin(), SmallVec::<[_; 2]>::new());
    for index in &state.maintained.get(&epoch).vertices {
        if let Some(ids) = index.ids(state.catalog.get(&epoch)) {
            let values = ids.past_values(vertex);
            if !values.is_empty() {
                doubtful.push((index, ids, values));
            }
        }
    }
    let pruned = vertex.prune(open);
    for &snapshot in &pruned.relabelled {
        state.garbage.requeue(snapshot, vertex.id());
    }
    for (index, ids, values) in doubtful {
        let mut kept = ids.past_values(vertex);
        kept.extend(ids.value(vertex.latest()));
        kept.sort_unstable();
        for value in values
            .iter()
            .filter(|value| kept.binary_search(value).is_err())
        {
            claims::remove(index, vertex.id(), value);
        }
    }
    pruned.versions
}
