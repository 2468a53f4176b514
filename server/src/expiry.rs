//! The thread that deletes what has expired. It is apart from the server's other upkeep, because it waits for latches and for the disk.

use std::{
    collections::HashSet,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    thread::{self, JoinHandle},
    time::{Duration, SystemTime},
};

use crate::state::State;

const PAUSE: Duration = Duration::from_millis(200);
/// After this many rows of one rule, the other rules and graphs get their turn.
const TURN_ROWS: u64 = 1 << 16;

/// Gives each graph a turn, and returns whether one of them has more to delete. `failing` names those whose failure has been logged.
fn round(state: &State, failing: &mut HashSet<String>) -> bool {
    // The other nodes of a cluster get the leader's deletions.
    if state.node().is_some_and(|node| !node.takes_writes()) {
        return false;
    }
    let (mut has_more, failed_before) = (false, std::mem::take(failing));
    for graph in state
        .database
        .list()
        .into_iter()
        .take_while(|_| !state.stopping.is_cancelled())
    {
        match graph.expire(SystemTime::now(), TURN_ROWS) {
            Ok(deleted) => {
                state.metrics.expired.inc_by(deleted);
                has_more |= deleted >= TURN_ROWS;
            }
            Err(error) => {
                if !graph.is_dropped() && !failed_before.contains(graph.name()) {
                    tracing::warn!(graph = graph.name(), "expiry failed: {error}");
                }
                failing.insert(graph.name().to_owned());
            }
        }
    }
    has_more
}

/// Runs until the server stops and the thread is unparked.
pub(crate) fn start(state: Arc<State>) -> io::Result<JoinHandle<()>> {
    let rounds = move || {
        let mut failing = HashSet::new();
        while !state.stopping.is_cancelled() {
            // The panic hook has logged a fault.
            if !catch_unwind(AssertUnwindSafe(|| round(&state, &mut failing))).unwrap_or(false) {
                thread::park_timeout(PAUSE);
            }
        }
    };
    thread::Builder::new()
        .name("hubline-expiry".into())
        .spawn(rounds)
}
