//! The options of a server.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use hubline_query::Procedures;

use crate::{JobLimits, Memory, Tokens};

/// How to serve. The default is a free port on loopback, open to anyone who reaches it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// Where to listen. Port 0 picks a free one.
    pub listen: SocketAddr,
    /// A second address that serves the same, for tools that insist on Bolt's port 7687.
    pub bolt: Option<SocketAddr>,
    /// The `HOST:PORT` under which clients reach the server, if that is not where it listens.
    pub advertise: Option<String>,
    /// The origins, such as `https://app.example`, whose pages may use the server beside its own.
    pub allowed_origins: Vec<String>,
    /// Where to serve Prometheus metrics, at `/metrics`.
    pub metrics: Option<SocketAddr>,
    /// Who may call. With none, every caller is an admin.
    pub tokens: Option<Tokens>,
    /// Allows listening beyond loopback without tokens.
    pub insecure: bool,
    /// Serves TLS instead of plain text.
    pub tls: Option<Tls>,
    /// The folder from which LOAD CSV reads. With none, LOAD CSV is refused.
    pub import_dir: Option<PathBuf>,
    /// What CALL can call, apart from the kernels and the server's own procedures.
    pub procedures: Procedures,
    /// The memory limit, and how memory is measured.
    pub memory: Memory,
    /// The other limits.
    pub limits: Limits,
    /// A call that takes longer is logged.
    pub slow_call: Duration,
    /// How long a stop waits for running calls.
    pub stop_grace: Duration,
    /// The node whose database is served, if that is part of a cluster.
    #[doc(hidden)]
    pub node: Option<hubline_replication::Node>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 0).into(),
            bolt: None,
            advertise: None,
            allowed_origins: Vec::new(),
            metrics: None,
            tokens: None,
            insecure: false,
            tls: None,
            import_dir: None,
            procedures: Procedures::default(),
            memory: Memory::default(),
            limits: Limits::default(),
            slow_call: Duration::from_secs(1),
            stop_grace: Duration::from_secs(5),
            node: None,
        }
    }
}

/// What clients may hold. A refusal names the option of `hubline serve` that has the field's name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in one request message.
    pub max_message_size: usize,
    /// Connections at one time, those for metrics included.
    pub max_connections: usize,
    /// Snapshot leases at one time.
    pub max_snapshots: usize,
    /// Interactive transactions at one time.
    pub max_transactions: usize,
    /// Streamed results at one time: scans, analyses, queries and backups.
    pub max_streams: usize,
    /// Bytes that one query holds at one time.
    pub max_query_memory: usize,
    /// How long a lease, an interactive transaction or a streamed result may last.
    pub max_snapshot_age: Duration,
    /// How long a lease outlives its last use, unless the client asks for another time.
    pub snapshot_ttl: Duration,
    /// How long an interactive transaction waits for its client.
    pub transaction_idle_timeout: Duration,
    /// The queue of analyses, and their kept results.
    pub jobs: JobLimits,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_message_size: 64 << 20,
            max_connections: 10_000,
            max_snapshots: 4096,
            max_transactions: 4096,
            max_streams: 1024,
            max_query_memory: hubline_query::limits::DEFAULT_MEMORY_LIMIT,
            max_snapshot_age: Duration::from_hours(6),
            snapshot_ttl: Duration::from_secs(60),
            transaction_idle_timeout: Duration::from_secs(60),
            jobs: JobLimits::default(),
        }
    }
}

/// The server's side of TLS, in PEM.
#[derive(Clone)]
#[non_exhaustive]
pub struct Tls {
    /// The certificate chain, the server's own first.
    pub certificate: Vec<u8>,
    /// The private key.
    pub key: Vec<u8>,
    /// If set, a client must show a certificate that one of these authorities signed.
    pub client_ca: Option<Vec<u8>>,
}

impl Tls {
    /// TLS that asks for no client certificate.
    pub fn new(certificate: Vec<u8>, key: Vec<u8>) -> Self {
        Self {
            certificate,
            key,
            client_ca: None,
        }
    }
}
