//! Accepting connections, up to a limit. Without one, clients could take every file descriptor, and
//! the log would be unable to open its next file.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
};
use tokio_stream::{Stream, StreamExt};
use tonic::transport::server::{Connected, TcpIncoming};

use crate::{slots::Slot, state::State};

/// After a connection that could not be taken, so that a crowd neither spins a core nor fills the log.
const PAUSE: Duration = Duration::from_millis(20);

/// A socket that counts against `--max-connections` until it closes.
pub(crate) struct Connection {
    socket: TcpStream,
    _slot: Slot,
}

/// The connections of `listener`. One beyond the limit is closed at once.
pub(crate) fn accept(listener: TcpListener, state: Arc<State>) -> impl Stream<Item = Connection> {
    let admit = move |accepted: io::Result<TcpStream>| {
        let socket = accepted.map_err(|cause| cause.to_string())?;
        let _slot = (state.connections.take()).map_err(|full| full.message().to_owned())?;
        Ok::<_, String>(Connection { socket, _slot })
    };
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let paced = incoming.map(admit).then(|admitted| async {
        if let Err(cause) = &admitted {
            tracing::warn!(%cause, "cannot accept a connection");
            tokio::time::sleep(PAUSE).await;
        }
        admitted
    });
    paced.filter_map(Result::ok)
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
