//! Accepting connections, up to a limit. Without one, clients could take every file descriptor, and
//! the log would be unable to open its next file.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    time::{Instant, timeout_at},
};
use tokio_rustls::TlsAcceptor;
use tokio_stream::{Stream, StreamExt, wrappers::TcpListenerStream};

use super::{Awaited, GREETING_TIME, Holder, Protocol, Share, Slot, Socket, socket};
use crate::state::State;

/// After a connection that could not be taken, so that a crowd neither spins a core nor fills the log.
const PAUSE: Duration = Duration::from_millis(20);

/// The buffers of a connection that is at rest, those of TLS included.
const CONNECTION_BYTES: u64 = 96 << 10;

/// A socket whose client has not spoken yet.
pub(crate) struct Accepted {
    pub(crate) socket: TcpStream,
    /// Its place under `--max-connections`.
    pub(crate) slot: Slot,
}

/// The connections of `listener`. One beyond the limit is closed at once.
pub(crate) fn accept(listener: TcpListener, state: Arc<State>) -> impl Stream<Item = Accepted> {
    let admit = move |accepted: io::Result<TcpStream>| {
        let socket = accepted.map_err(|cause| cause.to_string())?;
        let slot = state.connections.take().map_err(|full| full.to_string())?;
        // This fails only if the client has left already, which the first read shows too.
        let _ = socket.set_nodelay(true);
        Ok::<_, String>(Accepted { socket, slot })
    };
    let paced = TcpListenerStream::new(listener)
        .map(admit)
        .then(|admitted| async {
            if let Err(cause) = &admitted {
                tracing::warn!(%cause, "cannot accept a connection");
                tokio::time::sleep(PAUSE).await;
            }
            admitted
        });
    paced.filter_map(Result::ok)
}

/// What a connection holds until it closes.
pub(crate) struct Connection {
    /// It starts out waiting for the client's next message.
    pub(crate) holder: Arc<Holder>,
    /// When the connection is to be closed unless its client has shown a token.
    pub(crate) greeting_ends: Instant,
    _share: Share,
    _slot: Slot,
}

impl Connection {
    /// Waits for the client's first bytes, before which it costs no buffer, does the TLS handshake
    /// and sees what it speaks. A client that is too slow, or for which there is no memory, gets `None`.
    pub(crate) async fn open(
        Accepted { socket, slot }: Accepted,
        tls: Option<&TlsAcceptor>,
        state: &State,
    ) -> Option<(Self, Socket, Protocol)> {
        let spoke = timeout_at(Instant::now() + GREETING_TIME, socket.readable()).await;
        spoke.ok()?.ok()?;
        let holder = Holder::new(&state.account);
        let share = holder.reserve("a connection", CONNECTION_BYTES).await;
        let refused = |cause: &_| tracing::warn!(%cause, "cannot accept a connection");
        let mut share = share.inspect_err(refused).ok()?;
        share.settle();
        holder.begin_wait(Awaited::NextMessage);
        let greeting_ends = Instant::now() + GREETING_TIME;
        let stream = match tls {
            None => socket::Stream::Plain(socket),
            Some(tls) => {
                let handshake = Box::pin(tls.accept(socket));
                let secured = timeout_at(greeting_ends, handshake).await.ok()?;
                socket::Stream::Tls(Box::new(secured.inspect_err(log_handshake_failure).ok()?))
            }
        };
        let opened = timeout_at(greeting_ends, Socket::open(stream)).await;
        let (socket, protocol) = opened.ok()??;
        let connection = Self {
            holder,
            greeting_ends,
            _share: share,
            _slot: slot,
        };
        Some((connection, socket, protocol))
    }
}

/// A client learns only the number of an alert, so the log is where the cause can be found.
fn log_handshake_failure(error: &io::Error) {
    match hubline_tls::explain_handshake(error) {
        Some(cause) => tracing::warn!(%cause, "a TLS handshake failed"),
        None => tracing::debug!(cause = %error, "a TLS handshake failed"),
    }
}
