//! Certificates and keys, for Hubline's server and its Rust client alike.
//!
//! What `openssl` makes by default often does not suit rustls, whose errors do not say why. This
//! crate makes such files work where that is safe, and otherwise refuses them before the first
//! connection, with the cause and the command that mends it.
#![forbid(unsafe_code)]

mod certificate;
mod handshake;
mod identity;
mod verify;

use std::sync::Arc;

use rustls::{ServerConfig, client::danger::ServerCertVerifier, crypto::CryptoProvider};

pub use self::handshake::explain_handshake;
use self::{identity::Identity, verify::Verifier};

/// Why a certificate or a key cannot be used, and what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);

#[allow(
    deprecated,
    reason = "ring, unlike the other provider, builds without cmake"
)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The server's side of TLS.
#[non_exhaustive]
pub struct ServerTls {
    /// It offers HTTP/1.1 and HTTP/2.
    pub config: ServerConfig,
    /// What will keep some clients from connecting.
    pub warnings: Vec<String>,
}

impl ServerTls {
    /// From PEM. With `client_ca`, a client must show a certificate that it vouches for.
    pub fn new(certificate: &[u8], key: &[u8], client_ca: Option<&[u8]>) -> Result<Self, Fault> {
        let Identity { chain, key } = Identity::read(certificate, key, "the server's")?;
        let warnings = certificate::server_warnings(&chain[0]);
        let builder = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|cause| Fault(cause.to_string()))?;
        let builder = match client_ca {
            Some(ca) => builder.with_client_cert_verifier(Verifier::of_clients(ca)?),
            None => builder.with_no_client_auth(),
        };
        let mut config =
            (builder.with_single_cert(chain, key)).map_err(|cause| Fault(cause.to_string()))?;
        // A browser offers both and must get the first, since HTTP/2 is taken to be gRPC.
        config.alpn_protocols = vec![b"http/1.1".to_vec(), b"h2".to_vec()];
        Ok(Self { config, warnings })
    }
}

/// Checks a client's certificate and key, in PEM.
pub fn check_client_identity(certificate: &[u8], key: &[u8]) -> Result<(), Fault> {
    Identity::read(certificate, key, "the client's").map(drop)
}

/// Trusts the servers whose certificate is one of those in `ca`, or is signed by one of them.
pub fn server_verifier(ca: &[u8]) -> Result<Arc<dyn ServerCertVerifier>, Fault> {
    Ok(Verifier::of_servers(ca)?)
}

/// The calling side of TLS between the nodes of a cluster. It trusts the certificates in `ca` and those that they
/// have signed, and shows the node's own if it is asked for one.
pub fn node_config(
    ca: &[u8],
    certificate: &[u8],
    key: &[u8],
) -> Result<rustls::ClientConfig, Fault> {
    let Identity { chain, key } = Identity::read(certificate, key, "the server's")?;
    rustls::ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|cause| Fault(cause.to_string()))?
        .dangerous()
        .with_custom_certificate_verifier(server_verifier(ca)?)
        .with_client_auth_cert(chain, key)
        .map_err(|cause| Fault(cause.to_string()))
}
