//! A node's life: its start, its tasks, and its end.

use std::{
    collections::BTreeMap,
    fmt,
    path::Path,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use hubline_durability::{Database, Options, replica::Replica};
use openraft::{
    AsyncRuntime, Config, SnapshotPolicy, async_runtime::WatchReceiver, type_config::TypeConfigExt,
};
use parking_lot::Mutex;
use rand::RngExt;
use tokio::runtime::Handle;
use tokio_util::{
    sync::{CancellationToken, DropGuard},
    task::TaskTracker,
};

use crate::{
    error::{Error, Result},
    handshake::Key,
    host::{Host, blocking},
    log_store::LogStore,
    peer::{Dialer, Network},
    reads::Reads,
    state_machine::StateMachine,
    types::{FIRST_REAL_ID, Member, Metrics, Raft, Runtime, Types},
    wire::About,
};

/// openraft also gives a heartbeat only this long to be answered.
const HEARTBEAT: Duration = Duration::from_millis(150);
/// A leader takes writes for this long after a majority has heard from it, and those nodes vote for no other
/// meanwhile. An election begins half to all of this time later, so a leader is replaced within about two seconds.
pub(crate) const LEASE: Duration = Duration::from_millis(800);

/// How a node is started.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// Its name, which is among those of `members`.
    pub name: String,
    /// The nodes to form a cluster with, or to find one through. Once the node is a member, the cluster's own list counts.
    pub members: Vec<Member>,
    /// The secret that all nodes share.
    pub key: Vec<u8>,
    /// Where clients reach this node, if not where the other nodes do.
    pub advertised: Option<String>,
}

impl Settings {
    /// Settings with no key.
    pub fn new(name: &str, members: Vec<Member>) -> Self {
        Self {
            name: name.to_owned(),
            members,
            key: Vec::new(),
            advertised: None,
        }
    }
}

/// A running node. Cloning it is cheap.
#[derive(Clone)]
pub struct Node(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub settings: Settings,
    pub run: u64,
    pub machine: StateMachine,
    pub dialer: Dialer,
    pub has_own_graphs: bool,
    /// The id of the cluster, and Raft, once the node has founded or joined one.
    pub joined: OnceLock<(u64, Raft)>,
    /// Held by whoever founds or joins a cluster.
    pub joining: tokio::sync::Mutex<()>,
    /// Held while the members change.
    pub changing: tokio::sync::Mutex<()>,
    /// What the nodes said when they were last asked, by address.
    pub seen: Mutex<BTreeMap<String, About>>,
    pub reads: Reads,
    /// Set while the lead is being handed over, when no write is taken.
    pub is_handing_over: Arc<AtomicBool>,
    pub stopping: CancellationToken,
    failure: OnceLock<Error>,
    tasks: TaskTracker,
    runtime: Handle,
    /// Ends the runtime when it is dropped.
    runtime_guard: Mutex<Option<DropGuard>>,
}

/// A number that no other node draws.
pub(crate) fn new_id() -> u64 {
    Runtime::thread_rng().random_range(FIRST_REAL_ID..u64::MAX)
}

/// A runtime on a thread of its own, which lasts until `ended` is cancelled.
fn own_runtime(ended: CancellationToken) -> std::io::Result<Handle> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_name("hubline-replica")
        .build()?;
    let handle = runtime.handle().clone();
    std::thread::Builder::new()
        .name("hubline-raft".into())
        .spawn(move || runtime.block_on(ended.cancelled()))?;
    Ok(handle)
}

fn config() -> Config {
    let millis = |time: Duration| time.as_millis() as u64;
    Config {
        heartbeat_interval: millis(HEARTBEAT),
        election_timeout_min: millis(LEASE / 2),
        election_timeout_max: millis(LEASE),
        // The node decides by sizes when to checkpoint and what to purge, where openraft would count entries.
        snapshot_policy: SnapshotPolicy::Never,
        max_in_snapshot_log_to_keep: u64::MAX / 2,
        max_payload_entries: 4096,
        // A node that is building an index must go on storing entries and answering its leader.
        state_machine_channel_size: Some(1 << 24),
        broadcast_submitted_on_append: Some(true),
        // A node that comes back from a partition must not depose a leader, whose graphs would be read again.
        enable_pre_vote: Some(true),
        // A leader sends entries before it has synced them, so after a restart it must not go on in the same term.
        enable_leader_restore: Some(false),
        quorum_loss_probe_interval: Some(millis(2 * LEASE)),
        backoff: "20ms 40ms ...200ms".into(),
        ..Config::default()
    }
}

impl Node {
    /// Opens a data directory, and returns once its graphs are as far as its log is known to be committed.
    ///
    /// The node has a runtime of its own. Writes that wait for a majority can fill the server's, and would then
    /// hold up the very work that they wait for.
    pub async fn start(
        directory: &Path,
        options: Options,
        settings: Settings,
        host: Arc<dyn Host>,
    ) -> Result<Self> {
        let (directory, name, id) = (directory.to_owned(), settings.name.clone(), new_id());
        let replica = blocking(move || Replica::open(&directory, options, &name, id)).await?;
        let (ended, failed) = (CancellationToken::new(), |cause: &dyn fmt::Display| {
            Error::Stopped(cause.to_string())
        });
        let runtime = own_runtime(ended.clone()).map_err(|cause| failed(&cause))?;
        let started = runtime.spawn(Self::start_on(replica, settings, host)).await;
        let ended = ended.drop_guard();
        let node = started.map_err(|cause| failed(&cause))??;
        *node.0.runtime_guard.lock() = Some(ended);
        Ok(node)
    }

    pub(crate) async fn start_on(
        replica: Replica,
        settings: Settings,
        host: Arc<dyn Host>,
    ) -> Result<Self> {
        let cluster = replica.cluster();
        let node = Self(Arc::new(Shared {
            run: new_id(),
            dialer: Dialer {
                host,
                key: Arc::new(Key::new(&settings.key)),
            },
            settings,
            has_own_graphs: replica.has_own_graphs(),
            machine: StateMachine(Arc::new(replica)),
            joined: OnceLock::new(),
            joining: Default::default(),
            changing: Default::default(),
            seen: Mutex::default(),
            reads: Reads::default(),
            is_handing_over: Arc::default(),
            stopping: CancellationToken::new(),
            failure: OnceLock::new(),
            tasks: TaskTracker::new(),
            runtime: Handle::current(),
            runtime_guard: Mutex::default(),
        }));
        if let Some(cluster) = cluster {
            node.start_raft(cluster).await?;
        }
        node.spawn(node.clone().keep_in_touch());
        Ok(node)
    }

    pub(crate) async fn start_raft(&self, cluster: u64) -> Result<()> {
        let (machine, dialer) = (self.0.machine.clone(), self.0.dialer.clone());
        let log = LogStore::new(self.replica().log().clone());
        let raft = Raft::new(
            self.id(),
            Arc::new(config()),
            Network { dialer, cluster },
            log,
            machine,
        )
        .await;
        let raft = raft.map_err(|cause| Error::Stopped(cause.to_string()))?;
        self.0.machine.with(Replica::admit_readers).await;
        self.0.joined.get_or_init(|| (cluster, raft.clone()));
        self.spawn(self.clone().lead_when_elected(raft.clone()));
        self.spawn(self.clone().keep_storage(raft.clone()));
        self.spawn(self.clone().keep_members(raft.clone()));
        self.spawn(self.clone().await_first_catch_up());
        Ok(())
    }

    /// Runs a task until the node stops. If it fails or panics, so does the node.
    pub(crate) fn spawn(&self, task: impl Future<Output = Result<()>> + Send + 'static) {
        let (node, task) = (self.clone(), std::panic::AssertUnwindSafe(task));
        let _on_own_runtime = self.0.runtime.enter();
        Types::spawn(self.0.tasks.track_future(async move {
            match node
                .0
                .stopping
                .run_until_cancelled(futures_util::FutureExt::catch_unwind(task))
                .await
            {
                None | Some(Ok(Ok(()))) => {}
                Some(Ok(Err(failure))) => node.fail(failure),
                Some(Err(_)) => node.fail(Error::Stopped("a task hit a fault".into())),
            }
        }));
    }

    pub(crate) fn fail(&self, failure: Error) {
        self.0.failure.get_or_init(|| failure);
        self.replica().refuse_writes();
        self.0.stopping.cancel();
    }

    pub(crate) fn replica(&self) -> &Replica {
        &self.0.machine.0
    }

    pub(crate) fn id(&self) -> u64 {
        self.replica().id()
    }

    pub(crate) fn cluster(&self) -> Option<u64> {
        self.0.joined.get().map(|(cluster, _)| *cluster)
    }

    pub(crate) fn raft(&self) -> Result<&Raft> {
        self.0
            .joined
            .get()
            .map(|(_, raft)| raft)
            .ok_or(Error::NoMajority)
    }

    pub(crate) fn metrics(&self) -> Option<Metrics> {
        Some(self.raft().ok()?.metrics().borrow_watched().clone())
    }

    /// The graphs. They take writes while the node leads.
    pub fn database(&self) -> &Database {
        self.replica().database()
    }

    /// Whether a write would be taken at this moment.
    pub fn takes_writes(&self) -> bool {
        self.replica().takes_writes()
    }

    /// Ends if the node cannot go on, with the cause. It should then be [stopped](Self::stop).
    pub async fn failure(&self) -> Error {
        self.0.stopping.cancelled().await;
        match self.0.failure.get() {
            Some(failure) => failure.clone(),
            None => std::future::pending().await,
        }
    }

    /// Hands the lead to another node if this one has it, so that a stop costs the cluster no election.
    pub async fn step_down(&self) {
        if self.takes_writes()
            && let Err(cause) = self.transfer(None).await
        {
            tracing::info!("stopping without a successor: {cause}");
        }
        self.0.is_handing_over.store(true, Relaxed);
    }

    /// Stops Raft, fails the writes that wait, and closes the directory.
    pub async fn stop(&self) -> Result<()> {
        self.replica().refuse_writes();
        self.replica().interrupt();
        self.0.stopping.cancel();
        self.0.tasks.close();
        self.0.tasks.wait().await;
        if let Ok(raft) = self.raft() {
            // If Raft has failed, that has been reported.
            let _ = raft.shutdown().await;
        }
        let closed = self.0.machine.with(Replica::close).await;
        self.0.runtime_guard.lock().take();
        Ok(closed?)
    }
}

// The server's `Config`, which holds a node, is released with these traits. A caller's panic leaves a node sound.
impl std::panic::UnwindSafe for Node {}
impl std::panic::RefUnwindSafe for Node {}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.0.settings.name).finish()
    }
}
