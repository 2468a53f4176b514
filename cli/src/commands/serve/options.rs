//! The options of `hubline serve`, and the server and database that they describe.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    num::{NonZeroU16, NonZeroUsize},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use hubline_durability::{Database, Retention, SyncPolicy};
use hubline_replication::Node;
use hubline_server::{Config, Limits, Tls, Tokens};

use super::{cluster_options::ClusterArgs, job_options::JobArgs, logs::LogArgs, machine};
use crate::global::{DEFAULT_ADDRESS, duration, read_file, size};

/// Leaves room for what the limit does not count: the allocator's slack, stacks and socket buffers.
const DEFAULT_MEMORY_PERCENT: u64 = 75;

/// Threads for work that waits for latches, as tokio has by default.
const BLOCKING_THREADS: usize = 512;

fn address(text: &str) -> Result<SocketAddr> {
    text.to_socket_addrs()?
        .next()
        .context("the name has no address")
}

fn host_and_port(text: &str) -> Result<String> {
    let parts = text.rsplit_once(':');
    let is_valid = parts.is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok()
    });
    ensure!(is_valid, "expected HOST:PORT, such as db.example:7411");
    Ok(text.to_owned())
}

fn origin(text: &str) -> Result<String> {
    let parts = text.trim_end_matches('/').split_once("://");
    let is_valid = parts.is_some_and(|(_, host)| !host.contains(['/', '*']));
    ensure!(
        is_valid,
        "expected SCHEME://HOST[:PORT], such as https://app.example"
    );
    Ok(text.to_owned())
}

pub(super) fn shown(duration: Duration) -> String {
    humantime::format_duration(duration).to_string()
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Read options from a TOML file. Flags and variables override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where to listen. Port 0 picks a free one [default: 127.0.0.1:7411, or the node's address in --cluster]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Also listen here, for tools that insist on Bolt's port 7687
    #[arg(long, value_name = "ADDR", value_parser = address)]
    bolt: Option<SocketAddr>,
    /// The address that clients are told to use [default: the one that they connected to]
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    advertise: Option<String>,
    /// Threads for calls, and as many for analytics [default: the cores that the process may use]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// How long a stop waits for running calls
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Config::default().stop_grace))]
    stop_grace: Duration,
    /// Also stop when standard input closes, as a pipe does when the program that holds it ends
    #[arg(long)]
    pub(super) stop_with_stdin: bool,
    #[command(flatten)]
    storage: StorageArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    pub(super) logs: LogArgs,
    /// Log calls that take longer
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Config::default().slow_call))]
    slow_call: Duration,
    /// Serve Prometheus metrics at http://ADDR/metrics
    #[arg(long, value_name = "ADDR", value_parser = address)]
    metrics: Option<SocketAddr>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Storage")]
struct StorageArgs {
    /// Where the data is kept [default: ./hubline-data]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Keep nothing on disk
    #[arg(long)]
    in_memory: bool,
    /// Sync the log this often instead of before each reply. A power cut can lose that much
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    sync_interval: Option<Duration>,
    /// Checkpoint a graph when its log has grown by this much
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = shown_size(hubline_durability::Options::default().checkpoint_log_bytes))]
    checkpoint_log_size: u64,
    /// How much log each graph keeps for its change feed [default: 256MiB, or 64MiB in memory]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    feed_retention_size: Option<u64>,
    /// For how long each graph keeps a commit for its change feed
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Retention::ON_DISK.age))]
    feed_retention_age: Duration,
}

pub(super) fn shown_size(bytes: u64) -> String {
    format!("{}MiB", bytes >> 20)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
struct AccessArgs {
    /// Accept only these tokens, one a line: TOKEN [read|write|admin]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Allow listening beyond loopback without tokens
    #[arg(long)]
    insecure: bool,
    /// Let web pages of these origins connect, such as https://app.example
    #[arg(long, value_name = "ORIGIN,...", value_parser = origin, value_delimiter = ',')]
    allow_origin: Vec<String>,
    /// Let LOAD CSV read the files in this folder
    #[arg(long, value_name = "DIR")]
    import_dir: Option<PathBuf>,
    /// Serve TLS with this PEM certificate chain
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The private key of the certificate
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Accept only clients with a certificate from one of these authorities
    #[arg(long, value_name = "FILE")]
    tls_client_ca: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// Refuse growth at this much memory, such as 8GiB [default: 75% of the machine or container]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// The largest request message
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = shown_size(Limits::default().max_message_size as u64))]
    max_message_size: u64,
    /// The most connections at one time [default: 10000, or half of the limit on open files]
    #[arg(long, value_name = "N")]
    max_connections: Option<NonZeroUsize>,
    /// The most snapshots that clients hold at one time
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_snapshots)]
    max_snapshots: usize,
    /// The most interactive transactions at one time
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_transactions)]
    max_transactions: usize,
    /// The most scans, analyses, queries and backups that are streamed at one time
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_streams)]
    max_streams: usize,
    /// The most memory that one query holds
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = shown_size(Limits::default().max_query_memory as u64))]
    max_query_memory: u64,
    /// The longest that a snapshot, a transaction or a streamed result may last
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Limits::default().max_snapshot_age))]
    max_snapshot_age: Duration,
    /// How long a snapshot outlives its last use, unless its client asks otherwise
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Limits::default().snapshot_ttl))]
    snapshot_ttl: Duration,
    /// How long an interactive transaction waits for its client
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(Limits::default().transaction_idle_timeout))]
    transaction_idle_timeout: Duration,
}

impl Args {
    pub(crate) fn size_thread_pools(&self, runtime: &mut tokio::runtime::Builder) -> Result<()> {
        // This count follows the container's CPU quota and the process's affinity.
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads = self.threads.map_or(cores, |threads| threads.get().into());
        // Each streamed result may hold a thread for as long as its client does not read.
        let blocking = self.limits.max_streams.min(u32::MAX as usize) + BLOCKING_THREADS;
        runtime
            .worker_threads(threads)
            .max_blocking_threads(blocking);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build_global().context("cannot start threads")
    }

    pub(super) fn config(&self) -> Result<Config> {
        let mut config = Config::default();
        let usual = self.cluster.own_address().unwrap_or(DEFAULT_ADDRESS);
        config.listen = match self.listen {
            Some(address) => address,
            None => address(usual).with_context(|| {
                format!("cannot listen on {usual}; name another address with --listen")
            })?,
        };
        config.bolt = self.bolt;
        config.advertise = self.advertise.clone();
        config.allowed_origins = self.access.allow_origin.clone();
        config.metrics = self.metrics;
        config.slow_call = self.slow_call;
        config.stop_grace = self.stop_grace;
        config.insecure = self.access.insecure;
        config.tokens = self.access.token_file.as_deref().map(tokens).transpose()?;
        config.tls = self.access.tls()?;
        config.import_dir = self.access.import_dir.clone();
        if let Some(folder) = &config.import_dir {
            ensure!(
                folder.is_dir(),
                "--import-dir: {} is no folder",
                folder.display()
            );
        }
        self.limits.apply(&mut config);
        config.limits.jobs = self.jobs.limits();
        Ok(config)
    }

    /// The database, and the node that it is of if the server is part of a cluster.
    pub(super) async fn open_database(&self, config: &Config) -> Result<(Database, Option<Node>)> {
        let (storage, cluster) = (&self.storage, self.cluster.settings(config)?);
        ensure!(
            cluster.is_none() || !storage.in_memory && storage.sync_interval.is_none(),
            "a node acknowledges only what a majority has on disk, so it takes neither --in-memory nor --sync-interval"
        );
        let mut feed = if storage.in_memory {
            Retention::IN_MEMORY
        } else {
            Retention::ON_DISK
        };
        feed.bytes = storage.feed_retention_size.unwrap_or(feed.bytes);
        feed.age = storage.feed_retention_age;
        if storage.in_memory {
            ensure!(
                storage.data_dir.is_none(),
                "--data-dir and --in-memory exclude each other"
            );
            return Ok((Database::in_memory_with(feed), None));
        }
        let mut options = hubline_durability::Options::default();
        options.sync = storage
            .sync_interval
            .map_or(SyncPolicy::Always, SyncPolicy::Interval);
        options.checkpoint_log_bytes = storage.checkpoint_log_size;
        options.feed = feed;
        let directory = storage
            .data_dir
            .as_deref()
            .unwrap_or("./hubline-data".as_ref());
        if let Some((settings, network)) = cluster {
            let name = settings.name.clone();
            let node = Node::start(directory, options, settings, network).await.map_err(|error| match error {
        hubline_replication::Error::Storage(cause) if matches!(cause.reason(), "DAMAGED" | "FILE_MISSING") => anyhow!(
            "{cause}\nNothing was changed. Replace the node: run `hubline cluster remove {name}`, start it with an empty directory, and add it again."
        ),
        error => error.into(),
    })?;
            return Ok((node.database().clone(), Some(node)));
        }
        let opened = Database::open(directory, options)
            .map(|database| (database, None))
            .inspect_err(|error| {
                tracing::error!(reason = error.reason(), "cannot open the data directory");
            });
        opened.map_err(|error| match error.reason() {
            "DAMAGED" | "FILE_MISSING" => anyhow!(
                "{error}\nNothing was changed. Restore a backup, or copy what is sound with \
                 `hubline salvage --data-dir {} NEW_DIR`.",
                directory.display()
            ),
            _ => error.into(),
        })
    }
}

fn tokens(path: &Path) -> Result<Tokens> {
    let parsed = String::from_utf8_lossy(&read_file(path)?).parse();
    parsed.with_context(|| format!("cannot use the token file {}", path.display()))
}

impl AccessArgs {
    fn tls(&self) -> Result<Option<Tls>> {
        // Checked here and not by clap, since each of the three may come from the file.
        let (certificate, key) = match (&self.tls_cert, &self.tls_key, &self.tls_client_ca) {
            (None, None, None) => return Ok(None),
            (Some(certificate), Some(key), _) => (certificate, key),
            _ => anyhow::bail!("TLS needs both --tls-cert and --tls-key"),
        };
        let mut tls = Tls::new(read_file(certificate)?, read_file(key)?);
        tls.client_ca = self.tls_client_ca.as_deref().map(read_file).transpose()?;
        Ok(Some(tls))
    }
}

impl LimitArgs {
    fn apply(&self, config: &mut Config) {
        let share = |bytes| bytes / 100 * DEFAULT_MEMORY_PERCENT;
        let memory = &mut config.memory;
        memory.limit = self
            .memory_limit
            .or_else(|| machine::memory_bytes("/".as_ref()).map(share));
        memory.in_use = hubline_allocator::in_use;
        memory.release = hubline_allocator::release;

        let limits = &mut config.limits;
        limits.max_message_size = self.max_message_size.try_into().unwrap_or(usize::MAX);
        // The other half is left for the files of the database.
        let files = rlimit::increase_nofile_limit(u64::MAX).unwrap_or(u64::MAX);
        let fitting = (limits.max_connections as u64).min(files / 2) as usize;
        limits.max_connections = self.max_connections.map_or(fitting, NonZeroUsize::get);
        limits.max_snapshots = self.max_snapshots;
        limits.max_transactions = self.max_transactions;
        limits.max_streams = self.max_streams;
        limits.max_query_memory = self.max_query_memory.try_into().unwrap_or(usize::MAX);
        limits.max_snapshot_age = self.max_snapshot_age;
        limits.snapshot_ttl = self.snapshot_ttl;
        limits.transaction_idle_timeout = self.transaction_idle_timeout;
    }
}
