//! Which web pages may use the server.
//!
//! A browser lets any page send a request or open a WebSocket to any address, such as a server with no tokens on the
//! user's own machine. It does say which page asks, in the header `Origin`. Other programs send none.

use std::net::IpAddr;

use http::{
    HeaderMap, HeaderValue,
    header::{ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_ORIGIN, HOST, ORIGIN},
    uri::Authority,
};

use tonic::Code;

use super::failure::Failure;
use crate::Config;

pub(super) fn foreign_page() -> Failure {
    let message = "a page of this origin may not use the server (--allow-origin)";
    Failure::new(Code::PermissionDenied, "FOREIGN_PAGE", message)
}

/// Refuses what a foreign page can send with no `Origin`: a GET under a domain that resolves to this
/// machine, and one for an image or a script. A link may lead to the console's own files from anywhere.
pub(super) fn check_address(
    headers: &HeaderMap,
    config: &Config,
    is_file: bool,
) -> Result<(), Failure> {
    let host = headers
        .get(HOST)
        .map(|host| host.to_str().unwrap_or_default());
    if host.is_some_and(|host| !is_own_name(host, config)) {
        let message = "a server with neither tokens nor TLS answers HTTP only as localhost, by its IP \
            address, or by the name in --advertise";
        return Err(Failure::new(
            Code::PermissionDenied,
            "FOREIGN_PAGE",
            message,
        ));
    }
    let site = headers.get("sec-fetch-site");
    let is_foreign = site.is_some_and(|site| site != "same-origin" && site != "none");
    if is_foreign && !is_file && !headers.contains_key(ORIGIN) {
        return Err(foreign_page());
    }
    Ok(())
}

/// The headers that let the page of an allowed origin send its token and read the reply.
pub(super) fn permissions(headers: &HeaderMap) -> HeaderMap {
    let names = HeaderValue::from_static("authorization, content-type");
    let for_origin = |origin: &HeaderValue| {
        [
            (ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone()),
            (ACCESS_CONTROL_ALLOW_HEADERS, names),
        ]
    };
    headers
        .get(ORIGIN)
        .map(for_origin)
        .into_iter()
        .flatten()
        .collect()
}

/// Whether a request comes from no page, from one of the server's own, or from an allowed origin.
pub(super) fn is_allowed(headers: &HeaderMap, config: &Config) -> bool {
    let Some(origin) = headers.get(ORIGIN) else {
        return true;
    };
    let Ok(origin) = origin.to_str() else {
        return false;
    };
    let mut allowed = config.allowed_origins.iter();
    if allowed.any(|allowed| allowed.trim_end_matches('/').eq_ignore_ascii_case(origin)) {
        return true;
    }
    let page = origin.split_once("://").map(|(_, authority)| authority);
    let host = headers.get(HOST).and_then(|host| host.to_str().ok());
    page.zip(host)
        .is_some_and(|(page, host)| page.eq_ignore_ascii_case(host) && is_own_name(host, config))
}

/// The owner of any domain can make it resolve to this machine, after which their page has the
/// server's origin. A token or a certificate stops that page, and otherwise only its name can.
fn is_own_name(authority: &str, config: &Config) -> bool {
    let host_of = |authority: &str| {
        let authority = authority.parse::<Authority>().ok()?;
        Some(authority.host().to_ascii_lowercase())
    };
    let Some(host) = host_of(authority) else {
        return false;
    };
    config.tokens.is_some()
        || config.tls.is_some()
        || host == "localhost"
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || config.advertise.as_deref().and_then(host_of) == Some(host)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(config: &Config, origin: &str, host: &str) -> bool {
        let headers = [(ORIGIN, origin), (HOST, host)];
        let headers = headers.map(|(name, value)| (name, value.parse().unwrap()));
        is_allowed(&HeaderMap::from_iter(headers), config)
    }

    #[test]
    fn a_page_needs_the_servers_own_origin_or_an_allowed_one() {
        let mut config = Config::default();
        assert!(is_allowed(&HeaderMap::new(), &config));
        for host in ["localhost:9", "127.0.0.1:9", "[::1]:9"] {
            assert!(allows(&config, &format!("http://{host}"), host));
        }
        for origin in ["http://localhost:8", "https://app.example", "null", ""] {
            assert!(!allows(&config, origin, "localhost:9"), "{origin}");
        }
        config.allowed_origins = vec!["https://App.example/".into()];
        assert!(allows(&config, "https://app.example", "localhost:9"));
        assert!(!allows(&config, "http://app.example", "localhost:9"));
        assert!(!allows(&config, "https://app.example.org", "localhost:9"));
    }

    #[test]
    fn a_domain_that_merely_resolves_to_an_open_server_is_not_its_own() {
        let allows_domain = |config: &Config| allows(config, "http://db.example:9", "db.example:9");
        let mut config = Config::default();
        assert!(!allows_domain(&config));
        config.advertise = Some("db.example:7687".into());
        assert!(allows_domain(&config));
        (config.advertise, config.tokens) = (None, "secret".parse().ok());
        assert!(allows_domain(&config));
    }
}
