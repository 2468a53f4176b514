//! `hubline health`, for a container's health check.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::{global::Global, output::tell};

/// A check that hangs is of no use to its caller.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) async fn run(global: &Global) -> Result<()> {
    let timeout = global.timeout.unwrap_or(DEFAULT_TIMEOUT);
    let check = async { anyhow::Ok(global.client().await?.is_healthy().await?) };
    let answer = tokio::time::timeout(timeout, check).await.ok();
    let is_healthy =
        answer.with_context(|| format!("{} did not answer in {timeout:?}", global.server))??;
    ensure!(is_healthy, "{} is not serving", global.server);
    tell(format!("{} is serving.", global.server));
    Ok(())
}
