//! What a node needs of its surroundings, so that a simulation can stand in for them.

use std::io;

use futures_util::future::BoxFuture;
use tokio::io::{AsyncRead, AsyncWrite};

/// A connection between two nodes.
pub trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for S {}

/// The network, as a node sees it.
pub trait Host: Send + Sync {
    /// Connects to `HOST:PORT`. The other side hands its end to [`Node::answer`](crate::Node::answer).
    fn dial<'a>(&'a self, address: &'a str) -> BoxFuture<'a, io::Result<Box<dyn Stream>>>;
}

/// Runs work that waits for the disk or takes long. This crate's tests simulate time, so there it runs in place,
/// after a pause in which other things can happen.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    if cfg!(test) {
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
        return work();
    }
    match tokio::task::spawn_blocking(work).await {
        Ok(done) => done,
        Err(failure) if failure.is_panic() => std::panic::resume_unwind(failure.into_panic()),
        // The runtime is shutting down, and is about to drop this task.
        Err(_) => std::future::pending().await,
    }
}
