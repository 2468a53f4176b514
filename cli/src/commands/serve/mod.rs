//! `hubline serve`

mod cluster_options;
mod job_options;
mod logs;
mod machine;
mod options;

use std::{io, thread};

use anyhow::{Context, Result};
use hubline_server::Server;
pub(crate) use options::Args;
use tokio::sync::oneshot;

/// Under a lower memory limit, the allocator's usual slack could be more than half of it.
const SMALL_LIMIT: u64 = 2 << 30;

pub(crate) async fn run(args: Args) -> Result<()> {
    let mut config = args.config()?;
    config.check()?;
    args.logs.install();
    let is_local = (config.bolt.iter().chain([&config.listen])).all(|it| it.ip().is_loopback());
    if config.tokens.is_some() && config.tls.is_none() && !is_local {
        tracing::warn!("tokens cross the network in the clear: pass --tls-cert and --tls-key");
    }
    let memory_limit = config.memory.limit;
    if memory_limit.is_some_and(|limit| limit < SMALL_LIMIT) {
        hubline_allocator::keep_little_slack();
    }
    // With this signal caught, a limit on file size is a refused write, like a full disk.
    #[cfg(unix)]
    let _caught = tokio::signal::unix::signal(libc::SIGXFSZ.into())?;
    let (database, node) = args.open_database(&config).await?;
    config.node.clone_from(&node);

    // Until here a signal ends the process at once, which a recovery does not mind.
    let stop = stop_signal().context("cannot listen for signals")?;
    let server = Server::start(database.clone(), config).await?;
    if let Some(address) = server.bolt_address() {
        tracing::info!(%address, "serving a second address");
    }
    if let Some(address) = server.metrics_address() {
        tracing::info!(%address, "serving metrics");
    }
    tracing::info!(
        address = %server.address(),
        data = database.directory().map_or("in memory".into(), |path| path.display().to_string()),
        graphs = database.list().len(),
        threads = rayon::current_num_threads(),
        memory_limit,
        allocator = hubline_allocator::NAME,
        version = env!("CARGO_PKG_VERSION"),
        "listening"
    );

    let failure = async {
        match &node {
            Some(node) => node.failure().await,
            None => std::future::pending().await,
        }
    };
    let mut outcome = Ok(());
    tokio::select! {
    failure = failure => outcome = Err(failure),
    () = stop => {}
            ended = end_of_input(), if args.stop_with_stdin => ended.context("cannot start threads")?,
        }
    tracing::info!("stopping");
    let second_stop = stop_signal().context("cannot listen for signals")?;
    let closed = async {
        let Some(node) = &node else {
            server.stop().await;
            return Ok(tokio::task::spawn_blocking(move || database.close()).await??);
        };
        if let Err(failure) = outcome {
            // The writes that wait must hear their outcome before their connections close. The first failure is the cause.
            let _ = node.stop().await;
            server.stop().await;
            return Err(failure.into());
        }
        node.step_down().await;
        server.stop().await;
        anyhow::Ok(node.stop().await?)
    };
    tokio::select! {
        closed = closed => closed?,
        () = second_stop => anyhow::bail!("stopped by a second signal; the next start recovers from the log"),
    }
    tracing::info!("stopped");
    Ok(())
}

/// Waits until standard input has closed or cannot be read, and discards what comes before that.
async fn end_of_input() -> io::Result<()> {
    let (reading, ended) = oneshot::channel::<()>();
    thread::Builder::new().spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        drop(reading);
    })?;
    let _ = ended.await;
    Ok(())
}

/// Listens from this call on, not from the first poll.
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    cfg_select! {
        unix => {
            use tokio::signal::unix::{SignalKind, signal};
            let mut first = signal(SignalKind::terminate())?;
            let mut second = signal(SignalKind::interrupt())?;
        }
        windows => {
            let mut first = tokio::signal::windows::ctrl_c()?;
            let mut second = tokio::signal::windows::ctrl_shutdown()?;
        }
    }
    Ok(async move {
        tokio::select! {
            _ = first.recv() => {}
            _ = second.recv() => {}
        }
    })
}
