//! What all the calls of one server share.

use hubline_durability::Database;
use tokio_util::sync::CancellationToken;

use crate::{Config, jobs::Jobs, leases::Leases, metrics::Metrics, slots::Slots};

pub(crate) struct State {
    pub(crate) database: Database,
    pub(crate) config: Config,
    pub(crate) jobs: Jobs,
    pub(crate) leases: Leases,
    pub(crate) connections: Slots,
    pub(crate) transactions: Slots,
    pub(crate) streams: Slots,
    pub(crate) metrics: Metrics,
    /// Cancelled when the server begins to stop.
    pub(crate) stopping: CancellationToken,
}

impl State {
    pub(crate) fn new(database: Database, config: Config) -> Self {
        let limits = &config.limits;
        Self {
            database,
            jobs: Jobs::new(&limits.jobs),
            leases: Leases::new(limits),
            connections: Slots::new("connections", limits.max_connections),
            transactions: Slots::new("transactions", limits.max_transactions),
            streams: Slots::new("streams", limits.max_streams),
            metrics: Metrics::default(),
            stopping: CancellationToken::new(),
            config,
        }
    }
}
