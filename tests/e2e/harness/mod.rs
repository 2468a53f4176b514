//! Runs the real binary, as a server on a free loopback port and as a command.
#![allow(
    dead_code,
    unused_imports,
    reason = "each program that includes this uses a part of it"
)]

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

/// The folder of public test graphs. Without it, this says that `test` is skipped.
pub fn test_data(test: &str) -> Option<PathBuf> {
    let folder = env::var_os("HUBLINE_TEST_DATA").map(PathBuf::from);
    if folder.is_none() {
        // Not `eprintln!`, which the test runner hides.
        let _ = writeln!(io::stderr(), "skipped {test}: HUBLINE_TEST_DATA is not set");
    }
    folder
}
