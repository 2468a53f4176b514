//! Prometheus metrics. Only what no other part keeps is counted here; the rest is read at each
//! scrape, so the write path pays nothing for it.

mod call_kind;
mod endpoint;
mod scrape;

pub(crate) use call_kind::CallKind;
pub(crate) use endpoint::serve;
use prometheus_client::metrics::{
    counter::Counter,
    family::Family,
    histogram::{Histogram, exponential_buckets},
};
use tonic::Code;

type MethodLabel = [(&'static str, &'static str); 1];
type FailureLabels = [(&'static str, String); 2];

pub(crate) struct Metrics {
    call_seconds: Family<MethodLabel, Histogram>,
    call_failures: Family<FailureLabels, Counter>,
    /// From a group of a stream's transactions starting to commit until it is durable.
    pub(crate) stream_commit_seconds: Histogram,
    pub(crate) conflicts: Counter,
    pub(crate) rejections: Counter,
    pub(crate) expired: Counter,
}

/// From 25 microseconds to 105 seconds.
fn latency_histogram() -> Histogram {
    Histogram::new(exponential_buckets(25e-6, 4.0, 12))
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            call_seconds: Family::new_with_constructor(latency_histogram),
            call_failures: Family::default(),
            stream_commit_seconds: latency_histogram(),
            conflicts: Counter::default(),
            rejections: Counter::default(),
            expired: Counter::default(),
        }
    }
}

impl Metrics {
    fn count_failure(&self, method: &str, code: Code) {
        let labels = [("method", method.to_owned()), ("code", format!("{code:?}"))];
        self.call_failures.get_or_create(&labels).inc();
    }
}
