//! Checking the other side's certificate against a file of trusted ones.
//!
//! rustls does that for a certificate which one of them has signed. It refuses one that is itself
//! in the file if it is marked as an authority, as `openssl req -x509` marks every certificate.
//! Such a one is accepted here by being the very same bytes. Its dates and a server's name are
//! still checked, and so is the handshake's signature, which proves that the peer has its key.

use std::sync::Arc;

use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore,
    SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::{
        ParsedCertificate, WebPkiClientVerifier,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
};
use x509_parser::prelude::X509Certificate;

use crate::{Fault, certificate, provider};

#[derive(Debug)]
pub(crate) struct Verifier<V: ?Sized> {
    trusted: Vec<CertificateDer<'static>>,
    of_signed: Arc<V>,
}

/// The certificates of `pem`, of which at least one must be of use.
fn read_trusted(pem: &[u8]) -> Result<(Vec<CertificateDer<'static>>, Arc<RootCertStore>), Fault> {
    let what = "the authority's certificate";
    let trusted = certificate::read_all(pem, what)?;
    let check = |der: &CertificateDer<'_>| match certificate::parse(der) {
        Some(parsed) => certificate::check_key_kind(&parsed, what),
        None => Err(Fault(format!("{what} is damaged"))),
    };
    if !trusted.iter().any(|der| check(der).is_ok()) {
        check(&trusted[0])?;
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    Ok((trusted, Arc::new(roots)))
}

impl<V: ?Sized> Verifier<V> {
    /// The certificate, if it is itself among the trusted ones. It fails if that is out of date.
    fn find<'a>(
        &self,
        der: &'a CertificateDer<'_>,
        now: UnixTime,
    ) -> Result<Option<X509Certificate<'a>>, Error> {
        if !self.trusted.iter().any(|trusted| trusted == der) {
            return Ok(None);
        }
        let certificate = certificate::parse(der).ok_or(CertificateError::BadEncoding)?;
        let (validity, now) = (certificate.validity(), now.as_secs() as i64);
        if now < validity.not_before.timestamp() {
            return Err(CertificateError::NotValidYet.into());
        }
        if now > validity.not_after.timestamp() {
            return Err(CertificateError::Expired.into());
        }
        Ok(Some(certificate))
    }
}

impl Verifier<WebPkiServerVerifier> {
    pub(crate) fn of_servers(ca: &[u8]) -> Result<Arc<Self>, Fault> {
        let (trusted, roots) = read_trusted(ca)?;
        let of_signed = WebPkiServerVerifier::builder_with_provider(roots, provider()).build();
        let of_signed = of_signed.map_err(|cause| Fault(cause.to_string()))?;
        Ok(Arc::new(Self { trusted, of_signed }))
    }
}

impl Verifier<dyn ClientCertVerifier> {
    pub(crate) fn of_clients(ca: &[u8]) -> Result<Arc<Self>, Fault> {
        let (trusted, roots) = read_trusted(ca)?;
        let of_signed = WebPkiClientVerifier::builder_with_provider(roots, provider()).build();
        let of_signed = of_signed.map_err(|cause| Fault(cause.to_string()))?;
        Ok(Arc::new(Self { trusted, of_signed }))
    }
}

/// The methods that both traits have, and that rustls answers.
macro_rules! signatures_by_rustls {
    ($($verify:ident),*) => {
        $(fn $verify(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            self.of_signed.$verify(message, certificate, signature)
        })*

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.of_signed.supported_verify_schemes()
        }
    };
}

impl ServerCertVerifier for Verifier<WebPkiServerVerifier> {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(certificate) = self.find(own, now)? else {
            return self
                .of_signed
                .verify_server_cert(own, intermediates, name, ocsp, now);
        };
        // As in OpenSSL, the common name counts only where there is no list of names.
        let mut common_names = certificate.subject().iter_common_name();
        let has_common_name = matches!(certificate.subject_alternative_name(), Ok(None))
            && common_names.any(|common| {
                common
                    .as_str()
                    .is_ok_and(|it| it.eq_ignore_ascii_case(&name.to_str()))
            });
        if !has_common_name {
            verify_server_name(&ParsedCertificate::try_from(own)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    signatures_by_rustls!(verify_tls12_signature, verify_tls13_signature);
}

impl ClientCertVerifier for Verifier<dyn ClientCertVerifier> {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.of_signed.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        match self.find(own, now)? {
            Some(_) => Ok(ClientCertVerified::assertion()),
            None => {
                let refused = |fault| CertificateError::Other(rustls::OtherError(Arc::new(fault)));
                certificate::check_own(own, "the client's certificate").map_err(refused)?;
                self.of_signed.verify_client_cert(own, intermediates, now)
            }
        }
    }

    signatures_by_rustls!(verify_tls12_signature, verify_tls13_signature);
}
