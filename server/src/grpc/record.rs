//! The record of how a call went, in the metrics and the log.

use std::time::Duration;

use tonic::Code;

use super::methods::Method;
use crate::state::State;

/// Counts a call, and logs it if it was slow.
pub(super) fn record(state: &State, method: &Method, code: Code, elapsed: Duration) {
    let seconds = elapsed.as_secs_f64();
    method.seconds.observe(seconds);
    if code != Code::Ok {
        state.metrics.count_failure(method.name, code);
    }
    if elapsed > state.config.slow_call && !method.is_session {
        tracing::warn!(method = method.name, ?code, seconds, "slow call");
    } else {
        tracing::debug!(method = method.name, ?code, seconds, "call");
    }
}
