//! What the server does between calls: it ends leases, collects the garbage of idle graphs, and
//! gives freed memory back.

use std::{collections::HashMap, sync::Arc, time::Duration};

use hubline_model::Revision;

use crate::{call::blocking, state::State};

const PAUSE: Duration = Duration::from_millis(100);

/// Less than this is not worth returning to the operating system.
const RELEASE_BYTES: u64 = 16 << 20;

#[derive(Default)]
struct Upkeep {
    /// Of each graph, in the last round.
    revisions: HashMap<String, Revision>,
    /// The most memory seen in use since the last release.
    peak_memory: u64,
}

impl Upkeep {
    fn round(&mut self, state: &State) {
        state.leases.sweep();
        state.jobs.sweep();

        let before = std::mem::take(&mut self.revisions);
        let mut all_idle = true;
        for graph in state.database.list() {
            let revision = graph.engine().revision();
            // The writers of a busy graph collect for it.
            if before.get(graph.name()) == Some(&revision) {
                graph.collect_garbage();
            } else {
                all_idle = false;
            }
            self.revisions.insert(graph.name().to_owned(), revision);
        }

        // A busy server reuses what it frees, and its allocator returns the rest as it goes.
        let memory = &state.config.memory;
        let in_use = (memory.in_use)();
        self.peak_memory = self.peak_memory.max(in_use);
        if all_idle && self.peak_memory - in_use > RELEASE_BYTES {
            (memory.release)();
            self.peak_memory = in_use;
        }
    }
}

/// Runs until it is dropped.
pub(crate) async fn run(state: Arc<State>) {
    let mut upkeep = Upkeep::default();
    loop {
        tokio::time::sleep(PAUSE).await;
        let state = state.clone();
        let round = blocking(move |_| {
            upkeep.round(&state);
            Ok(upkeep)
        });
        upkeep = round.await.unwrap_or_default();
    }
}
