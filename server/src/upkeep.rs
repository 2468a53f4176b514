//! What the server does between calls: it ends leases and stalled clients, collects the garbage of
//! idle graphs, trims change feeds, and gives freed memory back.

use std::{
    collections::HashMap,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    thread,
    time::Duration,
};

use hubline_model::Revision;

use crate::{
    admission::{OldVersions, end_stalled},
    memory::resident_bytes,
    state::State,
};

const PAUSE: Duration = Duration::from_millis(100);

/// When this much has been freed, it goes back to the operating system at the first idle moment.
const RELEASE_BYTES: u64 = 16 << 20;

/// And after this many idle rounds anyway, for the heaps of threads that have ended meanwhile.
const RELEASE_ROUNDS: u64 = 150;

/// Once in this many rounds, resident memory is compared with the limit.
const RESIDENT_ROUNDS: u64 = 3;

/// The change feeds of all graphs in memory may hold one part in this many of the memory limit.
const FEED_SHARE: u64 = 32;

#[derive(Default)]
struct Upkeep {
    /// Of each graph, in the last round.
    revisions: HashMap<String, Revision>,
    /// The most memory seen in use since the last release.
    peak_memory: u64,
    rounds: u64,
    idle_rounds: u64,
    old_versions: OldVersions,
}

impl Upkeep {
    fn round(&mut self, state: &State) {
        end_stalled(&state.account);
        self.old_versions.check(&state.account, &state.database);
        state.leases.sweep();
        state.jobs.sweep();
        let feed_bytes = state
            .config
            .memory
            .limit
            .map_or(u64::MAX, |limit| limit / FEED_SHARE);
        state.database.trim_feeds(feed_bytes);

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

        // A busy server reuses what it frees, and its allocator returns the rest as it goes, so
        // it is helped only when the slack could be a large part of the limit.
        let memory = &state.config.memory;
        let in_use = (memory.in_use)();
        self.peak_memory = self.peak_memory.max(in_use);
        self.idle_rounds = if all_idle { self.idle_rounds + 1 } else { 0 };
        let is_due = self.idle_rounds.is_multiple_of(RELEASE_ROUNDS);
        let freed = self.peak_memory - in_use;
        let is_much = memory
            .limit
            .is_some_and(|limit| freed > RELEASE_BYTES.max(limit / 8));
        if all_idle && (is_due || freed > RELEASE_BYTES) {
            // A trickle of reads keeps every thread of a busy time alive, and with it that thread's free pages.
            memory.release_on_all_threads();
            self.peak_memory = in_use;
        } else if is_much {
            (memory.release)();
            self.peak_memory = in_use;
        }
        self.rounds += 1;
        if self.rounds.is_multiple_of(RESIDENT_ROUNDS)
            && let Some((limit, resident)) = memory.limit.zip(resident_bytes())
            && resident > limit.saturating_add(limit / 4)
            && resident > in_use + 2 * RELEASE_BYTES
        {
            memory.release_on_all_threads();
        }
    }
}

/// Runs until the server stops. It has its own thread because tokio wakes its blocking threads in
/// turn: a task every [`PAUSE`] would keep a hundred idle ones alive, each with its share of the heap.
pub(crate) fn start(state: Arc<State>) -> io::Result<thread::JoinHandle<()>> {
    let expiry = crate::expiry::start(state.clone())?;
    let rounds = move || {
        let mut upkeep = Upkeep::default();
        while !state.stopping.is_cancelled() {
            // The panic hook has logged the fault, and leases must go on running out.
            let _ = catch_unwind(AssertUnwindSafe(|| upkeep.round(&state)));
            thread::park_timeout(PAUSE);
        }
        // That thread holds the database too, so whoever waits for this one waits for both.
        expiry.thread().unpark();
        let _ = expiry.join();
    };
    thread::Builder::new()
        .name("hubline-upkeep".into())
        .spawn(rounds)
}
