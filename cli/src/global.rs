//! The options that every command takes: which server, which graph, and how to get in.

use std::{
    fs,
    io::Read,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use hubline_client::{Client, ConnectOptions, Graph, TlsOptions};
use hubline_formats::text::Utf8;

use crate::interrupt::Watchdog;

pub(crate) const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(crate) struct Global {
    /// The graph to work on
    #[arg(long, global = true, value_name = "NAME", default_value = "default")]
    pub(crate) graph: String,
    /// The server to call, or the nodes of a cluster with commas between them
    #[arg(long, global = true, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    pub(crate) server: String,
    /// The bearer token. The variable keeps it out of the list of processes
    #[arg(long, global = true)]
    token: Option<String>,
    /// Give up on a call after this long, all of its rows included, such as 30s or 5m
    #[arg(long, global = true, value_name = "DURATION", value_parser = duration)]
    pub(crate) timeout: Option<Duration>,
    /// On a cluster, see every commit that any node has acknowledged
    #[arg(long, global = true, hide_short_help = true)]
    linearizable: bool,
    /// On a cluster, wait until the node has the graph's commit of this revision
    #[arg(long, global = true, value_name = "REVISION", hide_short_help = true)]
    min_revision: Option<u64>,
    /// Connect with TLS, trusting the system's authorities
    #[arg(long, global = true, hide_short_help = true)]
    tls: bool,
    /// Connect with TLS, trusting the authorities in this PEM file
    #[arg(long, global = true, value_name = "FILE", hide_short_help = true)]
    tls_ca: Option<PathBuf>,
    /// Connect with TLS, showing this client certificate
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        hide_short_help = true,
        requires = "tls_client_key"
    )]
    tls_client_cert: Option<PathBuf>,
    /// The private key of the client certificate
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        hide_short_help = true,
        requires = "tls_client_cert"
    )]
    tls_client_key: Option<PathBuf>,
    /// Connect with TLS, expecting this name in the server's certificate instead of its host
    #[arg(long, global = true, value_name = "NAME", hide_short_help = true)]
    tls_server_name: Option<String>,
}

impl Global {
    pub(crate) async fn client(&self) -> Result<Client> {
        self.client_of(&self.server).await
    }

    /// A client with all the options, for other addresses.
    pub(crate) async fn client_of(&self, addresses: &str) -> Result<Client> {
        let mut options = ConnectOptions::default();
        options.token = self.token.clone();
        options.tls = self.tls_options()?;
        options.connect_timeout = options
            .connect_timeout
            .min(self.timeout.unwrap_or(Duration::MAX));
        match Client::connect_with(addresses, &options).await {
            Ok(mut client) => {
                if self.linearizable {
                    client = client.linearizable();
                }
                if let Some(revision) = self.min_revision {
                    client = client.after(&self.graph, hubline_client::Revision(revision));
                }
                Ok(self.timed(client))
            }
            Err(error) if error.reason() == "CANNOT_CONNECT" && options.tls.is_none() => Err(
                anyhow!("{error}\nStart a server with `hubline serve`, or name one with --server."),
            ),
            Err(error) => Err(error.into()),
        }
    }

    /// Gives each call of `client` the deadline of `--timeout`.
    pub(crate) fn timed(&self, client: Client) -> Client {
        match self.timeout {
            Some(timeout) => client.with_timeout(timeout),
            None => client,
        }
    }

    /// Holds a call that is about to start to `--timeout` even while the command is blocked on its
    /// input or output, until the result is dropped.
    pub(crate) fn watchdog(&self) -> Option<Watchdog> {
        self.timeout.map(Watchdog::after)
    }

    /// The graph of `--graph` on the server of `--server`.
    pub(crate) async fn connect(&self) -> Result<Graph> {
        Ok(self.client().await?.graph(&self.graph))
    }

    fn tls_options(&self) -> Result<Option<TlsOptions>> {
        let mut tls = TlsOptions::default();
        tls.ca = self.tls_ca.as_deref().map(read_file).transpose()?;
        if let (Some(certificate), Some(key)) = (&self.tls_client_cert, &self.tls_client_key) {
            tls.identity = Some((read_file(certificate)?, read_file(key)?));
        }
        tls.server_name = self.tls_server_name.clone();
        let implied = tls.ca.is_some() || tls.identity.is_some() || tls.server_name.is_some();
        Ok((self.tls || implied).then_some(tls))
    }
}

/// A file of text as UTF-8, even if it was saved as UTF-16 or with a byte-order mark.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let read = fs::File::open(path).and_then(|file| Utf8::new(file).read_to_end(&mut text));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text)
}

/// Parses a time above zero: `250ms`, `5m`, or a bare number of seconds.
pub(crate) fn duration(text: &str) -> Result<Duration> {
    const LONGEST: Duration = Duration::from_hours(100 * 365 * 24);

    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds)?,
        Err(_) => humantime::parse_duration(text)?,
    };
    anyhow::ensure!(
        !duration.is_zero() && duration <= LONGEST,
        "it must be above zero and at most 100 years"
    );
    Ok(duration)
}

/// Parses a size above zero: `64MiB`, `2GB`, or a bare number of bytes.
pub(crate) fn size(text: &str) -> Result<u64> {
    let bytesize::ByteSize(bytes) = text.parse().map_err(|cause: String| anyhow!(cause))?;
    anyhow::ensure!(bytes > 0, "it must be above zero");
    Ok(bytes)
}
