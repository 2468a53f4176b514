//! A socket, with TLS or without, that a thread reads and writes directly.
//!
//! tokio does not know of it meanwhile, so its bytes wake nobody but that thread.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{Shutdown, SocketAddr, TcpStream},
    time::Duration,
};

use socket2::{SockRef, TcpKeepalive};
use tokio_rustls::rustls::ServerConnection;

use crate::admission::Stream;

/// A read or a write that waits gives up after this long, so that its thread can see whether to go on.
pub(super) const PATIENCE: Duration = Duration::from_millis(100);

/// Bolt has no pings, so TCP's own probes find the clients that vanished without closing.
const SILENCE_BEFORE_PROBES: Duration = Duration::from_secs(30);
const PROBE_PAUSE: Duration = Duration::from_secs(10);
const PROBES: u32 = 6;

/// The two ends of a connection.
#[derive(Clone, Copy)]
pub(super) struct Addresses {
    pub(super) client: SocketAddr,
    pub(super) server: SocketAddr,
}

pub(super) struct Transport {
    /// `None` while it is lent to tokio.
    socket: Option<TcpStream>,
    tls: Option<Box<ServerConnection>>,
    is_blocking: bool,
    pub(super) addresses: Addresses,
}

impl Transport {
    pub(super) fn new(stream: Stream) -> io::Result<Self> {
        let (socket, tls) = match stream {
            Stream::Plain(socket) => (socket, None),
            Stream::Tls(stream) => {
                let (socket, tls) = stream.into_inner();
                (socket, Some(Box::new(tls)))
            }
        };
        let socket = socket.into_std()?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let probes = (TcpKeepalive::new().with_time(SILENCE_BEFORE_PROBES))
            .with_interval(PROBE_PAUSE)
            .with_retries(PROBES);
        // A system that lacks these options still serves the clients that close properly.
        let _ = SockRef::from(&socket).set_tcp_keepalive(&probes);
        let (client, server) = (socket.peer_addr()?, socket.local_addr()?);
        Ok(Self {
            socket: Some(socket),
            tls,
            is_blocking: false,
            addresses: Addresses { client, server },
        })
    }

    /// Hands the socket to tokio, which can wait for it without a thread.
    pub(super) fn lend(&mut self) -> io::Result<tokio::net::TcpStream> {
        self.parts(false)?;
        tokio::net::TcpStream::from_std(self.socket.take().ok_or(ErrorKind::NotConnected)?)
    }

    pub(super) fn take_back(&mut self, socket: tokio::net::TcpStream) -> io::Result<()> {
        self.socket = Some(socket.into_std()?);
        Ok(())
    }

    fn parts(
        &mut self,
        waits: bool,
    ) -> io::Result<(&mut TcpStream, Option<&mut ServerConnection>)> {
        let socket = self.socket.as_mut().ok_or(ErrorKind::NotConnected)?;
        if self.is_blocking != waits {
            socket.set_nonblocking(!waits)?;
            self.is_blocking = waits;
        }
        Ok((socket, self.tls.as_deref_mut()))
    }

    /// Like [`Read::read`], but `None` is the end, and 0 means that TLS needs more of its record.
    pub(super) fn read(&mut self, buffer: &mut [u8], waits: bool) -> io::Result<Option<usize>> {
        let unless_end = |count| Some(count).filter(|count| *count > 0);
        let (socket, tls) = self.parts(waits)?;
        let Some(tls) = tls else {
            return socket.read(buffer).map(unless_end);
        };
        if tls.wants_read() {
            tls.read_tls(socket)?;
        }
        tls.process_new_packets().map_err(io::Error::other)?;
        match tls.reader().read(buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(Some(0)),
            outcome => outcome.map(unless_end),
        }
    }

    /// With TLS, the bytes may not leave before [`Transport::flush`].
    pub(super) fn write(&mut self, bytes: &[u8], waits: bool) -> io::Result<usize> {
        self.flush(waits)?;
        match self.parts(waits)? {
            (socket, None) => socket.write(bytes),
            (_, Some(tls)) => tls.writer().write(bytes),
        }
    }

    pub(super) fn flush(&mut self, waits: bool) -> io::Result<()> {
        if let (socket, Some(tls)) = self.parts(waits)? {
            while tls.wants_write() {
                if tls.write_tls(socket)? == 0 {
                    return Err(ErrorKind::WriteZero.into());
                }
            }
        }
        Ok(())
    }

    /// Tells the client that nothing more will come.
    pub(super) fn close(&mut self) -> io::Result<()> {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
        }
        self.flush(false)?;
        self.parts(false)?.0.shutdown(Shutdown::Write)
    }
}
