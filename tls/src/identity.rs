//! A certificate chain with its private key.

use rustls::{
    Error, InconsistentKeys,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    sign::CertifiedKey,
};

use crate::{
    Fault,
    certificate::{self, MAKE_KEY},
    provider,
};

pub(crate) struct Identity {
    /// Its own certificate comes first.
    pub(crate) chain: Vec<CertificateDer<'static>>,
    pub(crate) key: PrivateKeyDer<'static>,
}

impl Identity {
    /// From PEM. `whose` is "the server's" or "the client's".
    pub(crate) fn read(certificate: &[u8], key: &[u8], whose: &str) -> Result<Self, Fault> {
        let what = format!("{whose} certificate");
        let chain = certificate::read_all(certificate, &what)?;
        certificate::check_own(&chain[0], &what)?;
        let key = read_key(key).map_err(|cause| Fault(format!("{whose} key {cause}")))?;
        match CertifiedKey::from_der(chain.clone(), key.clone_key(), &provider()) {
            Ok(_) => Ok(Self { chain, key }),
            Err(Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => Err(Fault(format!(
                "{whose} key is not that of the first certificate in its file; compare `openssl \
                 pkey -in KEY -pubout` with `openssl x509 -in CERTIFICATE -noout -pubkey`"
            ))),
            Err(cause) => Err(Fault(format!(
                "{whose} key cannot sign ({cause}); make a key with `{MAKE_KEY}` and a new \
                 certificate for it"
            ))),
        }
    }
}

fn read_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, &'static str> {
    let text = String::from_utf8_lossy(pem);
    if text.contains("BEGIN ENCRYPTED PRIVATE KEY") || text.contains("Proc-Type: 4,ENCRYPTED") {
        return Err(
            "is encrypted with a passphrase; write a copy without one with `openssl pkey \
                    -in KEY -out plain.key`, and let only its user read that",
        );
    }
    PrivateKeyDer::from_pem_slice(pem).map_err(|_| {
        if text.contains("BEGIN CERTIFICATE") {
            "file holds a certificate and no private key; the two files may be swapped"
        } else {
            "is not a private key in PEM format; if it is in DER format, convert it with `openssl \
             pkey -inform DER -in KEY -out key.pem`"
        }
    })
}
