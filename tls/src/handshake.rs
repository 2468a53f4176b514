//! What a failed handshake means to the person who has to mend it.

use std::{error::Error as StdError, io, iter};

use rustls::{CertificateError, Error, PeerIncompatible};

use crate::certificate::{ADD_NAMES, MAKE_KEY};

/// The cause and its remedy, if `error` comes from a TLS handshake that certificates made fail.
pub fn explain_handshake(error: &(dyn StdError + 'static)) -> Option<String> {
    let mut causes = iter::successors(Some(error), |&error| error.source());
    let error = causes.find_map(|cause| {
        // An `io::Error` does not give what it wraps as its source.
        cause
            .downcast_ref::<io::Error>()?
            .get_ref()?
            .downcast_ref::<Error>()
    })?;
    let remedy = match error {
        Error::InvalidCertificate(fault) => match fault {
            CertificateError::UnknownIssuer => "name the authority that signed it, or the \
                certificate itself, with --tls-ca on a client or --tls-client-ca on the server"
                .to_owned(),
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
                format!(
                    "pass a name that it has with --tls-server-name, or make it with `openssl req \
                 {ADD_NAMES} ...`, naming the server's hosts"
                )
            }
            CertificateError::Other(other) if other.0.is::<crate::Fault>() => {
                return Some(other.0.to_string());
            }
            // webpki's errors reach here with no type that rustls exports.
            CertificateError::Other(other) if other.0.to_string() == "CaUsedAsEndEntity" => {
                "it is an authority's certificate, as `openssl req -x509` makes them, so name that \
                 very file with --tls-ca on a client or --tls-client-ca on the server"
                    .to_owned()
            }
            CertificateError::UnsupportedSignatureAlgorithmContext { .. }
            | CertificateError::UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
                "it is signed with SHA-1 or by a kind of key that is not supported, such as P-521; \
                 have it signed with -sha256 by a P-256, P-384 or RSA key"
                    .to_owned()
            }
            _ => return Some(error.to_string()),
        },
        Error::PeerIncompatible(PeerIncompatible::NoSignatureSchemesInCommon) => format!(
            "the client cannot use the server's kind of key, as the Python client cannot use \
             Ed25519; make a key with `{MAKE_KEY}` and a new certificate for it"
        ),
        Error::NoCertificatesPresented => {
            "the client needs --tls-client-cert and --tls-client-key".to_owned()
        }
        _ => return None,
    };
    Some(format!("{error}; {remedy}"))
}
