//! Which web pages may use the server.
//!
//! A browser lets any page open a WebSocket to any address, such as a server with no tokens on the
//! user's own machine. It does say which page asks, in the header `Origin`. Other programs send none.

use std::net::IpAddr;

use http::{
    HeaderMap,
    header::{HOST, ORIGIN},
    uri::Authority,
};

use crate::Config;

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
