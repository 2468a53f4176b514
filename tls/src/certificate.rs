//! Reading certificates, and finding what about one would fail a handshake.

use rustls::pki_types::{CertificateDer, pem::PemObject};
use x509_parser::{
    oid_registry::{
        OID_EC_P256, OID_KEY_TYPE_EC_PUBLIC_KEY, OID_NIST_EC_P384, OID_NIST_EC_P521,
        OID_PKCS1_RSAENCRYPTION, OID_SIG_ED25519,
    },
    prelude::{ASN1Time, FromDer, X509Certificate, X509Version},
    public_key::PublicKey,
};

use crate::Fault;

/// Makes a key that every client and server can use.
pub(crate) const MAKE_KEY: &str =
    "openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem";

pub(crate) const ADD_NAMES: &str = "-addext subjectAltName=DNS:localhost,IP:127.0.0.1";

const LEAST_RSA_BITS: usize = 2048;

/// The certificates of a PEM file, at least one. `what` names the file in a fault.
pub(crate) fn read_all(pem: &[u8], what: &str) -> Result<Vec<CertificateDer<'static>>, Fault> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
    let all = all.map_err(|cause| Fault(format!("{what} is not valid PEM: {cause}")))?;
    if !all.is_empty() {
        return Ok(all);
    }
    let text = String::from_utf8_lossy(pem);
    let cause = if parse(pem).is_some() {
        "is in DER format; convert it with `openssl x509 -inform DER -in FILE -out cert.pem`"
    } else if text.contains("PRIVATE KEY-----") {
        "holds a private key and no certificate; the two files may be swapped"
    } else if text.contains("CERTIFICATE REQUEST-----") {
        "is a signing request; have it signed with `openssl x509 -req`"
    } else {
        "holds no PEM certificate, which begins with -----BEGIN CERTIFICATE-----"
    };
    Err(Fault(format!("{what} {cause}")))
}

pub(crate) fn parse(der: &[u8]) -> Option<X509Certificate<'_>> {
    Some(X509Certificate::from_der(der).ok()?.1)
}

/// Refuses a certificate whose kind of key can be neither used nor checked.
pub(crate) fn check_key_kind(certificate: &X509Certificate<'_>, what: &str) -> Result<(), Fault> {
    let key = certificate.public_key();
    let algorithm = &key.algorithm.algorithm;
    let curve = key
        .algorithm
        .parameters
        .as_ref()
        .and_then(|of| of.as_oid().ok());
    let kind = if *algorithm == OID_SIG_ED25519 {
        return Ok(());
    } else if *algorithm == OID_KEY_TYPE_EC_PUBLIC_KEY {
        match curve {
            Some(curve) if curve == OID_EC_P256 || curve == OID_NIST_EC_P384 => return Ok(()),
            Some(curve) if curve == OID_NIST_EC_P521 => "a P-521 key".to_owned(),
            _ => "a key on an unusual curve".to_owned(),
        }
    } else if *algorithm == OID_PKCS1_RSAENCRYPTION {
        match key.parsed() {
            Ok(PublicKey::RSA(rsa)) if rsa.key_size() < LEAST_RSA_BITS => {
                format!("an RSA key of {} bits", rsa.key_size())
            }
            _ => return Ok(()),
        }
    } else {
        format!("a key of the algorithm {algorithm}")
    };
    Err(Fault(format!(
        "{what} has {kind}, and only P-256, P-384, Ed25519 and RSA of {LEAST_RSA_BITS} bits or more \
         are supported; make a key with `{MAKE_KEY}` and a new certificate for it"
    )))
}

/// Refuses a certificate that cannot be a client's or a server's own.
pub(crate) fn check_own(der: &[u8], what: &str) -> Result<(), Fault> {
    let certificate = parse(der).ok_or_else(|| Fault(format!("{what} is damaged")))?;
    if certificate.version() != X509Version::V3 {
        return Err(Fault(format!(
            "{what} is of X.509 version {}, and version 3 is needed, which openssl makes only if \
             there is an extension; sign it again with `echo basicConstraints=CA:FALSE > ext.cnf; \
             openssl x509 -req -in request.csr -CA ca.pem -CAkey ca.key -extfile ext.cnf -out \
             cert.pem`, for a server with a line subjectAltName=DNS:HOST in ext.cnf",
            certificate.version().0 + 1
        )));
    }
    check_key_kind(&certificate, what)
}

/// What will keep some clients from a server that shows this certificate.
pub(crate) fn server_warnings(der: &[u8]) -> Vec<String> {
    let mut warnings = Vec::new();
    let Some(certificate) = parse(der) else {
        return warnings;
    };
    if certificate.public_key().algorithm.algorithm == OID_SIG_ED25519 {
        warnings.push(format!(
            "the certificate has an Ed25519 key, which the Python client and others built on \
             gRPC's C library cannot connect to; for those, make a key with `{MAKE_KEY}` and a new \
             certificate for it"
        ));
    }
    if matches!(certificate.subject_alternative_name(), Ok(None)) {
        warnings.push(format!(
            "the certificate has no subjectAltName, so many clients will refuse it; make it with \
             `openssl req {ADD_NAMES} ...`, naming this server's hosts"
        ));
    }
    let validity = certificate.validity();
    if !validity.is_valid_at(ASN1Time::now()) {
        let (from, until) = (validity.not_before, validity.not_after);
        warnings.push(format!(
            "the certificate is valid only from {from} until {until}, so clients will refuse it"
        ));
    }
    warnings
}
