//! The connections between nodes, which use the port and the TLS of clients.

use std::{io, sync::Arc};

use futures_util::future::BoxFuture;
use hubline_replication::{Host, Node, Stream};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, rustls::pki_types::ServerName};

use crate::{
    StartError, Tls,
    admission::{Socket, connections::Connection},
};

/// How a node calls the others.
pub struct NodeNetwork(Option<TlsConnector>);

impl NodeNetwork {
    /// With TLS, it trusts `ca`, or else the authorities of its clients and its own certificates.
    pub fn new(tls: Option<&Tls>, ca: Option<&[u8]>) -> Result<Self, StartError> {
        let Some(tls) = tls else {
            return Ok(Self(None));
        };
        let own = [
            &tls.certificate[..],
            b"\n",
            tls.client_ca.as_deref().unwrap_or_default(),
        ]
        .concat();
        let config = hubline_tls::node_config(ca.unwrap_or(&own), &tls.certificate, &tls.key);
        let config = config.map_err(|fault| StartError::Tls(fault.to_string()))?;
        Ok(Self(Some(Arc::new(config).into())))
    }

    async fn connect(&self, address: &str) -> io::Result<Box<dyn Stream>> {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
        let Some(tls) = &self.0 else {
            return Ok(Box::new(socket));
        };
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
        let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned())
            .map_err(io::Error::other)?;
        let secured = tls.connect(name, socket).await.map_err(|cause| {
            let cause = hubline_tls::explain_handshake(&cause).unwrap_or_else(|| cause.to_string());
            io::Error::other(format!(
                "{cause} (a node trusts the authorities of --cluster-ca)"
            ))
        })?;
        Ok(Box::new(secured))
    }
}

impl Host for NodeNetwork {
    fn dial<'a>(&'a self, address: &'a str) -> BoxFuture<'a, io::Result<Box<dyn Stream>>> {
        Box::pin(self.connect(address))
    }
}

/// Serves another node. Once that has shown the key, no limit on clients applies to it. The task outlasts the
/// server's stop, since the writes that are still running need the other nodes.
pub(crate) fn serve_node(node: &Node, connection: Connection, socket: Socket) {
    node.answer(socket, || drop(connection));
}
