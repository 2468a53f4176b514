//! Starting and stopping.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use hubline_durability::Database;
use tokio::{
    net::{TcpListener, TcpSocket},
    task::JoinHandle,
};
use tokio_rustls::TlsAcceptor;
use tokio_stream::StreamExt;
use tokio_util::{sync::DropGuard, task::TaskTracker};

use crate::{
    Config,
    admission::{
        Protocol,
        connections::{self, Connection},
    },
    bolt::{self, Carrier},
    grpc::{self, Gate},
    http, metrics, services,
    state::State,
    upkeep,
};

/// Connections that may wait to be accepted. With the usual 128, a client that arrives in a crowd
/// has its packets dropped, and connects only seconds later.
const BACKLOG: u32 = 4096;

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
        self.checked_tls().map(drop)
    }

    fn checked_tls(&self) -> Result<Option<hubline_tls::ServerTls>, StartError> {
        for address in self.bolt.into_iter().chain([self.listen]) {
            let is_local = address.ip().to_canonical().is_loopback();
            if !is_local && self.tokens.is_none() && !self.insecure {
                return Err(StartError::Unprotected(address));
            }
        }
        let Some(tls) = &self.tls else {
            return Ok(None);
        };
        hubline_tls::ServerTls::new(&tls.certificate, &tls.key, tls.client_ca.as_deref())
            .map(Some)
            .map_err(|fault| StartError::Tls(fault.to_string()))
    }
}

/// Serves the connections of `listener` until the server stops, and then waits for them to close.
async fn serve(listener: TcpListener, tls: Option<TlsAcceptor>, state: Arc<State>) {
    let (gate, open) = (Gate::new(services::routes(), &state), TaskTracker::new());
    let mut incoming = Box::pin(connections::accept(listener, state.clone()));
    while let Some(Some(accepted)) = state.stopping.run_until_cancelled(incoming.next()).await {
        let (state, gate, tls) = (state.clone(), gate.clone(), tls.clone());
        open.spawn(async move {
            let opening = Connection::open(accepted, tls.as_ref(), &state);
            if let Some(Some((connection, socket, protocol))) =
                state.stopping.run_until_cancelled(opening).await
            {
                // Boxed, so that a client which has not spoken does not cost the protocol's state.
                match protocol {
                    Protocol::Grpc => Box::pin(grpc::serve(connection, socket, gate)).await,
                    Protocol::Http => Box::pin(http::serve(connection, socket, state)).await,
                    Protocol::Node => {
                        if let Some(node) = state.node() {
                            crate::cluster::serve_node(node, connection, socket);
                        }
                    }
                    Protocol::Bolt => {
                        Box::pin(bolt::serve(connection, socket, Carrier::Socket, state)).await;
                    }
                }
            }
        });
    }
    drop(incoming);
    open.close();
    open.wait().await;
}

async fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), StartError> {
    let bound = async {
        let socket = match address {
            SocketAddr::V4(_) => TcpSocket::new_v4()?,
            SocketAddr::V6(_) => TcpSocket::new_v6()?,
        };
        // On Windows this would let another process take over the address.
        socket.set_reuseaddr(cfg!(not(windows)))?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        listener.local_addr().map(|address| (listener, address))
    };
    bound
        .await
        .map_err(|cause| StartError::Listen(address, cause))
}

/// A running server. Dropping it begins a stop without waiting for it.
pub struct Server {
    address: SocketAddr,
    bolt_address: Option<SocketAddr>,
    metrics_address: Option<SocketAddr>,
    stop_grace: Duration,
    serving: JoinHandle<()>,
    upkeep: std::thread::JoinHandle<()>,
    running: DropGuard,
}

impl Server {
    /// Serves `database` on the current tokio runtime. It accepts calls when this returns.
    pub async fn start(database: Database, config: Config) -> Result<Self, StartError> {
        let tls = config.checked_tls()?;
        for warning in tls.iter().flat_map(|tls| &tls.warnings) {
            tracing::warn!("{warning}");
        }
        let tls = tls.map(|tls| TlsAcceptor::from(Arc::new(tls.config)));
        let (listener, address) = listen(config.listen).await?;
        let (second, bolt_address) = match config.bolt {
            Some(address) => Some(listen(address).await?).unzip(),
            None => (None, None),
        };
        let metrics = match config.metrics {
            Some(address) => Some(listen(address).await?),
            None => None,
        };
        let metrics_address = metrics.as_ref().map(|(_, address)| *address);

        let state = Arc::new(State::new(database, config));
        let upkeep = upkeep::start(state.clone()).map_err(StartError::Thread)?;
        let stopping = &state.stopping;
        if let Some((listener, _)) = metrics {
            let endpoint = metrics::serve(listener, state.clone());
            tokio::spawn(stopping.clone().run_until_cancelled_owned(endpoint));
        }

        let second = second.map(|listener| serve(listener, tls.clone(), state.clone()));
        let first = serve(listener, tls, state.clone());
        let serving = tokio::spawn(async move {
            match second {
                Some(second) => tokio::join!(first, second).0,
                None => first.await,
            }
        });
        Ok(Self {
            address,
            bolt_address,
            metrics_address,
            stop_grace: state.config.stop_grace,
            serving,
            upkeep,
            running: stopping.clone().drop_guard(),
        })
    }

    /// Where it listens, with the port that was picked.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The second address that it listens on, if it has one.
    pub fn bolt_address(&self) -> Option<SocketAddr> {
        self.bolt_address
    }

    /// Where it serves metrics, if it does.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Takes no more calls, ends the streams, and waits for the running calls, at most for
    /// [`Config::stop_grace`]. Closing the database is left to its owner.
    pub async fn stop(self) {
        drop(self.running);
        self.upkeep.thread().unpark();
        let ended = async {
            let _ = self.serving.await;
            // It holds the database, which the caller may want to open again at once.
            tokio::task::spawn_blocking(|| self.upkeep.join()).await
        };
        if tokio::time::timeout(self.stop_grace, ended).await.is_err() {
            tracing::warn!("stopping without the clients that have not finished");
        }
    }
}
