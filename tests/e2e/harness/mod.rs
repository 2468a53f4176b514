//! Runs the real binary, as a server on a free loopback port and as a command.
#![allow(
    dead_code,
    unused_imports,
    reason = "each program that includes this uses a part of it"
)]

pub mod careless;
mod command;
mod server;

use std::{
    env,
    io::{self, Write},
    path::PathBuf,
    time::{Duration, Instant},
};

pub use command::{Finished, Run, hubline};
pub use server::TestServer;

/// How long a test waits for what should be prompt, on a machine that may be heavily loaded.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Waits until `condition` holds; `what` names it in the failure.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let start = Instant::now();
    while !condition().await {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// Says that `test` is skipped for `cause`. In CI, which sets `HUBLINE_NO_SKIPS`, it fails instead.
pub fn skip(test: &str, cause: &str) {
    let is_forbidden = env::var_os("HUBLINE_NO_SKIPS").is_some();
    assert!(!is_forbidden, "{test} may not be skipped, but {cause}");
    // Not `eprintln!`, which the test runner hides.
    let _ = writeln!(io::stderr(), "skipped {test}: {cause}");
}

/// The folder of public test graphs. Without it, `test` is skipped.
pub fn test_data(test: &str) -> Option<PathBuf> {
    let folder = env::var_os("HUBLINE_TEST_DATA").map(PathBuf::from);
    if folder.is_none() {
        skip(test, "HUBLINE_TEST_DATA is not set");
    }
    folder
}
