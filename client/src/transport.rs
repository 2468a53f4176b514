//! The connection: its options, TLS, and what every call carries.

use std::{fmt, time::Duration};

use hubline_proto::headers;
use tonic::{
    Code, Request, Status,
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport::{Channel, ClientTlsConfig, Endpoint, Identity},
};

use crate::{Error, Result, deadline::WithDeadline, error::causes};

/// How to connect. Start from the default and set fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct ConnectOptions {
    /// The bearer token that every call carries.
    pub token: Option<String>,
    /// Whether and how to use TLS. An address that starts with `https://` implies it.
    pub tls: Option<TlsOptions>,
    /// How long connecting may take: 10 seconds by default.
    pub connect_timeout: Duration,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self {
            token: None,
            tls: None,
            connect_timeout: Duration::from_secs(10),
        }
    }
}

impl fmt::Debug for ConnectOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConnectOptions")
            .field("has_token", &self.token.is_some())
            .field("has_tls", &self.tls.is_some())
            .field("connect_timeout", &self.connect_timeout)
            .finish()
    }
}

/// The TLS side of [`ConnectOptions`]. Certificates and keys are PEM.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct TlsOptions {
    /// The authorities to trust, in place of the system's.
    pub ca: Option<Vec<u8>>,
    /// A client certificate and its private key.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The name that the server's certificate must have, if not the host of the address.
    pub server_name: Option<String>,
}

impl TlsOptions {
    fn apply(&self, endpoint: Endpoint, timeout: Duration) -> Result<Endpoint> {
        let unusable =
            |cause: &dyn fmt::Display| invalid_option(format!("cannot use TLS: {cause}"));
        let mut config = ClientTlsConfig::new().timeout(timeout);
        if let Some((certificate, key)) = &self.identity {
            hubline_tls::check_client_identity(certificate, key)
                .map_err(|fault| unusable(&fault))?;
            config = config.identity(Identity::from_pem(certificate, key));
        }
        if let Some(name) = &self.server_name {
            config = config.domain_name(name);
        }
        let endpoint = match &self.ca {
            Some(ca) => {
                let verifier =
                    hubline_tls::server_verifier(ca).map_err(|fault| unusable(&fault))?;
                endpoint.tls_config_with_verifier(config, verifier)
            }
            None => endpoint.tls_config(config.with_native_roots()),
        };
        endpoint.map_err(|error| unusable(&root_cause(&error)))
    }
}

/// What generated stubs are built on.
pub(crate) type Transport = InterceptedService<WithDeadline, CallHeaders>;

#[derive(Clone)]
pub(crate) struct CallHeaders {
    authorization: Option<AsciiMetadataValue>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) is_linearizable: bool,
    /// `GRAPH=REVISION`.
    pub(crate) min_revision: Option<AsciiMetadataValue>,
}

impl CallHeaders {
    pub(crate) fn new(token: Option<&str>) -> Result<Self> {
        let header = |token: &str| {
            let mut value = AsciiMetadataValue::try_from(format!("Bearer {}", token.trim()))
                .map_err(|_| invalid_option("the token has a control character in it"))?;
            value.set_sensitive(true);
            Ok::<_, Error>(value)
        };
        Ok(Self {
            authorization: token.map(header).transpose()?,
            timeout: None,
            is_linearizable: false,
            min_revision: None,
        })
    }
}

impl Interceptor for CallHeaders {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        /// The header has eight digits, and its largest unit is the hour.
        const LONGEST: Duration = Duration::from_hours(99_999_999);

        if let Some(value) = &self.authorization {
            request
                .metadata_mut()
                .insert("authorization", value.clone());
        }
        if self.is_linearizable {
            request.metadata_mut().insert(
                headers::READ,
                AsciiMetadataValue::from_static(headers::LINEARIZABLE),
            );
        }
        if let Some(revision) = &self.min_revision {
            request
                .metadata_mut()
                .insert(headers::MIN_REVISION, revision.clone());
        }
        if let Some(timeout) = self.timeout {
            request.set_timeout(timeout.min(LONGEST));
        }
        Ok(request)
    }
}

pub(crate) fn invalid_option(message: impl Into<String>) -> Error {
    Error::new(Code::InvalidArgument, "INVALID_OPTION", message)
}

fn root_cause(error: &tonic::transport::Error) -> String {
    let innermost = || causes(error).last().unwrap_or(error).to_string();
    hubline_tls::explain_handshake(error).unwrap_or_else(innermost)
}

pub(crate) fn endpoint(address: &str, options: &ConnectOptions) -> Result<Endpoint> {
    let implied = address.starts_with("https://").then(TlsOptions::default);
    let tls = options.tls.as_ref().or(implied.as_ref());
    let authority = (address.strip_prefix("https://"))
        .or(address.strip_prefix("http://"))
        .unwrap_or(address);
    let scheme = if tls.is_some() { "https" } else { "http" };
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{authority}"))
        .ok()
        .filter(|endpoint| endpoint.uri().path() == "/")
        .filter(|endpoint| endpoint.uri().port().is_some() || authority != address)
        .ok_or_else(|| invalid_option(format!("the address {address:?} is not HOST:PORT")))?
        .connect_timeout(options.connect_timeout)
        .http2_keep_alive_interval(Duration::from_secs(30))
        .keep_alive_timeout(Duration::from_secs(60))
        .max_frame_size(256 << 10)
        .initial_stream_window_size(2 << 20)
        // Streams that nobody reads must not use up the window of the others.
        .initial_connection_window_size(1 << 30);
    if let Some(tls) = tls {
        endpoint = tls.apply(endpoint, options.connect_timeout)?;
    }
    Ok(endpoint)
}

pub(crate) async fn connect(address: &str, options: &ConnectOptions) -> Result<Channel> {
    endpoint(address, options)?
        .connect()
        .await
        .map_err(|error| {
            let message = format!("cannot connect to {address}: {}", root_cause(&error));
            Error::new(Code::Unavailable, "CANNOT_CONNECT", message)
        })
}
