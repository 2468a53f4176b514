//! The bytes of a connection in plain text, and the protocol that the first of them announce.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll},
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf},
    net::TcpStream,
};
use tokio_rustls::server::TlsStream;

/// Every protocol's client sends this many bytes before it waits for the server.
const OPENING_BYTES: usize = 4;

/// What a client speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protocol {
    Grpc,
    Bolt,
    Http,
    /// Another node of the cluster.
    Node,
}

impl Protocol {
    fn of(opening: &[u8; OPENING_BYTES]) -> Option<Self> {
        match opening {
            // HTTP/2 opens with the method PRI, which HTTP/1.1 reserves for that purpose.
            b"PRI " => Some(Self::Grpc),
            [0x60, 0x60, 0xB0, 0x17] => Some(Self::Bolt),
            &hubline_replication::OPENING => Some(Self::Node),
            [method @ .., _] if method.iter().all(u8::is_ascii_uppercase) => Some(Self::Http),
            _ => None,
        }
    }
}

/// A TCP connection, with TLS or without.
pub(crate) enum Stream {
    Plain(TcpStream),
    Tls(Box<TlsStream<TcpStream>>),
}

/// A stream whose first bytes have been looked at. Reading it gives them again.
pub(crate) struct Socket {
    stream: Stream,
    opening: [u8; OPENING_BYTES],
    /// How many bytes of the opening have been given again.
    given: usize,
}

/// Calls a method of whichever stream a pinned socket has.
macro_rules! on_stream {
    ($socket:ident.$method:ident($($argument:expr),*)) => {
        match &mut $socket.get_mut().stream {
            Stream::Plain(stream) => Pin::new(stream).$method($($argument),*),
            Stream::Tls(stream) => Pin::new(stream).$method($($argument),*),
        }
    };
}

impl Socket {
    /// Reads the first bytes. A client that leaves, or speaks none of the protocols, gets `None`.
    pub(super) async fn open(stream: Stream) -> Option<(Self, Protocol)> {
        let mut opening = [0; OPENING_BYTES];
        let mut socket = Self {
            stream,
            opening,
            given: OPENING_BYTES,
        };
        socket.read_exact(&mut opening).await.ok()?;
        (socket.opening, socket.given) = (opening, 0);
        Some((socket, Protocol::of(&opening)?))
    }

    /// The stream, and the bytes that have been taken from it and not given again.
    pub(crate) fn into_parts(self) -> (Stream, Vec<u8>) {
        (self.stream, self.opening[self.given..].to_vec())
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.given == OPENING_BYTES {
            return on_stream!(self.poll_read(context, buffer));
        }
        let end = OPENING_BYTES.min(self.given + buffer.remaining());
        buffer.put_slice(&self.opening[self.given..end]);
        self.given = end;
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        on_stream!(self.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        on_stream!(self.poll_write_vectored(context, slices))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        on_stream!(self.poll_flush(context))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        on_stream!(self.poll_shutdown(context))
    }
}

#[cfg(test)]
mod tests {
    use super::{Protocol::*, *};

    #[test]
    fn four_bytes_tell_the_protocols_apart() {
        let known = [b"PRI ", b"\x60\x60\xB0\x17", b"GET ", b"POST", b"PROP"];
        let expected = [Grpc, Bolt, Http, Http, Http];
        assert_eq!(known.map(Protocol::of), expected.map(Some));
        let unknown = [b"\x16\x03\x01\x02", b"\x60\x60\xB0\x18", b"get "];
        assert_eq!(unknown.map(Protocol::of), [None; 3]);
    }
}
