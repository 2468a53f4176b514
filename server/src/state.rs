//! What all the calls of one server share.

use std::sync::Arc;

use http::{HeaderMap, header::AUTHORIZATION};
use hubline_durability::{Database, StoredGraph};
use hubline_model::GraphOptions;
use hubline_query::QueryCache;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::{
    Config,
    admission::{Account, Caller, Slots},
    jobs::Jobs,
    leases::Leases,
    metrics::Metrics,
    watches::Registry,
};

/// Enough for every load balancer, and few enough that clients with no token hold little.
const MAX_WATCHES: usize = 256;

pub(crate) struct State {
    pub(crate) database: Database,
    /// A graph of no database, which is never written. It is read in place of one that is missing.
    pub(crate) empty_graph: StoredGraph,
    pub(crate) config: Config,
    pub(crate) account: Arc<Account>,
    pub(crate) jobs: Jobs,
    pub(crate) leases: Leases,
    pub(crate) statements: QueryCache,
    pub(crate) standing_queries: Registry,
    pub(crate) connections: Slots,
    pub(crate) transactions: Slots,
    pub(crate) streams: Slots,
    /// Watches of the server's health that showed no token.
    pub(crate) watches: Slots,
    /// The turns of [`Call::make_rows`](crate::call::Call::make_rows).
    pub(crate) row_makers: Semaphore,
    /// The turns of the threads that wait for the next request of a Bolt connection.
    pub(crate) bolt_threads: Semaphore,
    pub(crate) metrics: Metrics,
    /// Cancelled when the server begins to stop.
    pub(crate) stopping: CancellationToken,
}

impl State {
    pub(crate) fn new(database: Database, config: Config) -> Self {
        let limits = &config.limits;
        Self {
            database,
            empty_graph: (Database::in_memory().create("system", GraphOptions::directed()))
                .expect("the name and the options are valid"),
            account: Account::new(config.memory),
            jobs: Jobs::new(&limits.jobs, config.memory.limit),
            leases: Leases::new(limits),
            statements: QueryCache::default(),
            standing_queries: Registry::default(),
            connections: Slots::new(
                "connections (--max-connections)",
                "TOO_MANY_CONNECTIONS",
                limits.max_connections,
            ),
            transactions: Slots::new(
                "transactions (--max-transactions)",
                "TOO_MANY_TRANSACTIONS",
                limits.max_transactions,
            ),
            streams: Slots::new(
                "streams (--max-streams)",
                "TOO_MANY_STREAMS",
                limits.max_streams,
            ),
            watches: Slots::new(
                "health watches with no token",
                "TOO_MANY_WATCHES",
                MAX_WATCHES,
            ),
            row_makers: Semaphore::new(4 * rayon::current_num_threads()),
            bolt_threads: Semaphore::new(crate::bolt::MAX_WAITING_THREADS),
            metrics: Metrics::default(),
            stopping: CancellationToken::new(),
            config,
        }
    }

    /// Who sends a request with these headers, in either version of HTTP.
    pub(crate) fn identify_bearer(&self, headers: &HeaderMap) -> Caller {
        let header = headers.get(AUTHORIZATION);
        self.identify(header.and_then(|header| bearer_token(header.to_str().ok()?)))
    }

    /// Who a client is that shows `token`.
    pub(crate) fn identify(&self, token: Option<&str>) -> Caller {
        match &self.config.tokens {
            Some(tokens) => tokens.identify(token),
            None => Caller::TRUSTED,
        }
    }
}

fn bearer_token(header: &str) -> Option<&str> {
    let (scheme, token) = header.split_once(' ')?;
    scheme
        .eq_ignore_ascii_case("bearer")
        .then_some(token.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_bearer_scheme_carries_a_token() {
        let tokens = ["Bearer a", "bearer  a ", "a", "Basic a"].map(bearer_token);
        assert_eq!(tokens, [Some("a"), Some("a"), None, None]);
    }
}
