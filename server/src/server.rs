//! Starting and stopping.

use std::{error::Error, io, net::SocketAddr, sync::Arc, time::Duration};

use hubline_durability::Database;
use tokio::{net::TcpListener, task::JoinHandle};
use tokio_stream::StreamExt;
use tokio_util::sync::DropGuard;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};
use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{Config, Tls, connections, gate::Gate, metrics, services, state::State, upkeep};

/// Why a server did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// Anyone on the network would be an admin.
    #[error(
        "refusing to listen on {0} without tokens: pass --token-file, or --insecure if everyone \
         who can reach that address may read and delete everything"
    )]
    Unprotected(SocketAddr),
    /// The address is taken or not this machine's.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// A certificate or key cannot be used.
    #[error("cannot use the TLS certificate, key or client CA: {0}")]
    Tls(String),
    /// The system refused a thread.
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
}

impl Config {
    /// Refuses what [`Server::start`] would refuse on the options alone, so that a caller can ask
    /// before it opens a large database.
    pub fn check(&self) -> Result<(), StartError> {
        self.transport().map(drop)
    }

    fn transport(&self) -> Result<tonic::transport::Server, StartError> {
        let is_local = self.listen.ip().to_canonical().is_loopback();
        if !is_local && self.tokens.is_none() && !self.insecure {
            return Err(StartError::Unprotected(self.listen));
        }
        let transport = tonic::transport::Server::builder()
            // Finds the clients that vanished without closing their connections.
            .http2_keepalive_interval(Some(Duration::from_secs(30)))
            .http2_keepalive_timeout(Some(Duration::from_secs(60)))
            .max_concurrent_streams(4096)
            .http2_max_pending_accept_reset_streams(Some(4096))
            .max_frame_size(256 << 10)
            // The window is the queue of a stream's requests: about 70,000 one-edge transactions.
            .initial_stream_window_size(2 << 20)
            .initial_connection_window_size(64 << 20);
        let Some(tls) = &self.tls else {
            return Ok(transport);
        };
        transport
            .tls_config(tls_config(tls))
            .map_err(|error| StartError::Tls(error.source().unwrap_or(&error).to_string()))
    }
}

fn tls_config(tls: &Tls) -> ServerTlsConfig {
    let config = ServerTlsConfig::new()
        .identity(Identity::from_pem(&tls.certificate, &tls.key))
        .timeout(Duration::from_secs(30));
    match &tls.client_ca {
        Some(ca) => config.client_ca_root(Certificate::from_pem(ca)),
        None => config,
    }
}

async fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), StartError> {
    let bound = async {
        let listener = TcpListener::bind(address).await?;
        listener.local_addr().map(|address| (listener, address))
    };
    bound
        .await
        .map_err(|cause| StartError::Listen(address, cause))
}

/// A running server. Dropping it begins a stop without waiting for it.
pub struct Server {
    address: SocketAddr,
    metrics_address: Option<SocketAddr>,
    health: HealthReporter,
    stop_grace: Duration,
    serving: JoinHandle<()>,
    running: DropGuard,
}

impl Server {
    /// Serves `database` on the current tokio runtime. It accepts calls when this returns.
    pub async fn start(database: Database, config: Config) -> Result<Self, StartError> {
        let transport = config.transport()?;
        let (listener, address) = listen(config.listen).await?;
        let metrics = match config.metrics {
            Some(address) => Some(listen(address).await?),
            None => None,
        };
        let metrics_address = metrics.as_ref().map(|(_, address)| *address);

        let state = Arc::new(State::new(database, config));
        upkeep::start(state.clone()).map_err(StartError::Thread)?;
        let stopping = &state.stopping;
        if let Some((listener, _)) = metrics {
            let endpoint = metrics::serve(listener, state.clone());
            tokio::spawn(stopping.clone().run_until_cancelled_owned(endpoint));
        }

        let health = HealthReporter::new();
        let gate = Gate::new(services::routes(&state, health.clone()), &state);
        let incoming = connections::accept(listener, state.clone()).map(Ok::<_, io::Error>);
        let stop = stopping.clone().cancelled_owned();
        let serving = tokio::spawn(async move {
            if let Err(cause) = transport
                .serve_with_incoming_shutdown(gate, incoming, stop)
                .await
            {
                tracing::error!(%cause, "cannot serve");
            }
        });
        Ok(Self {
            address,
            metrics_address,
            health,
            stop_grace: state.config.stop_grace,
            serving,
            running: stopping.clone().drop_guard(),
        })
    }

    /// Where it listens, with the port that was picked.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where it serves metrics, if it does.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Takes no more calls, ends the streams, and waits for the running calls, at most for
    /// [`Config::stop_grace`]. Closing the database is left to its owner.
    pub async fn stop(self) {
        self.health
            .set_service_status("", ServingStatus::NotServing)
            .await;
        drop(self.running);
        if tokio::time::timeout(self.stop_grace, self.serving)
            .await
            .is_err()
        {
            tracing::warn!("stopping without the clients that have not finished");
        }
    }
}
