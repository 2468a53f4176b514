//! The record of how a call went, in the metrics and the log.

use std::time::Duration;

use prometheus_client::metrics::histogram::Histogram;
use tonic::Code;

use super::Metrics;
use crate::state::State;

/// The calls of one method, or the requests of one kind.
pub(crate) struct CallKind {
    name: &'static str,
    seconds: Histogram,
    /// Whether one lasts as long as its client likes, so that a long call is not a slow one.
    pub(crate) is_session: bool,
}

impl Metrics {
    pub(crate) fn call_kind(&self, name: &'static str) -> CallKind {
        CallKind {
            name,
            seconds: self.call_seconds.get_or_create_owned(&[("method", name)]),
            is_session: false,
        }
    }
}

impl CallKind {
    /// Counts a call, and logs it if it was slow.
    pub(crate) fn record(&self, state: &State, code: Code, elapsed: Duration) {
        let (method, seconds) = (self.name, elapsed.as_secs_f64());
        self.seconds.observe(seconds);
        if code != Code::Ok {
            state.metrics.count_failure(method, code);
        }
        if elapsed > state.config.slow_call && !self.is_session {
            tracing::warn!(method, ?code, seconds, "slow call");
        } else {
            tracing::debug!(method, ?code, seconds, "call");
        }
    }
}
