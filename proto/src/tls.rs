//! Certificates and keys, and what to do when a handshake fails.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{
    self, AlertDescription, CertificateError, RootCertStore, ServerConfig, crypto,
};
use tonic::transport::{self, Certificate};

use crate::error::{SetupError, read_file};

/// A certificate chain and its private key, as PEM files.
#[derive(Clone, Debug)]
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Identity {
    pub(crate) fn load(&self) -> Result<transport::Identity, SetupError> {
        let certificate = read_file(&self.certificate)?;
        let key = read_file(&self.key)?;
        Ok(transport::Identity::from_pem(certificate, key))
    }

    /// The coordinator's end. With `callers`, each caller must show a certificate signed by that authority.
    ///
    /// # Errors
    /// If the files are unusable.
    pub fn acceptor(&self, callers: Option<&Path>) -> Result<TlsAcceptor, SetupError> {
        let certificate = read_certificates(&self.certificate)?;
        let callers = callers.map(read_certificates).transpose()?;
        acceptor(&certificate, &read_file(&self.key)?, callers.as_deref())
    }
}

/// An empty list would be accepted here, and would fail each handshake obscurely.
fn read_certificates(file: &Path) -> Result<Vec<u8>, SetupError> {
    let pem = read_file(file)?;
    if CertificateDer::from_pem_slice(&pem).is_err() {
        return Err(unusable(format!("{} holds no certificate", file.display())));
    }
    Ok(pem)
}

pub(crate) fn load_authority(file: &Path) -> Result<Certificate, SetupError> {
    read_certificates(file).map(Certificate::from_pem)
}

fn unusable(cause: impl Display) -> SetupError {
    SetupError::Tls(cause.to_string())
}

/// A server's end, from PEM texts.
///
/// # Errors
/// If they are unusable.
pub fn acceptor(
    certificate: &[u8],
    key: &[u8],
    callers: Option<&[u8]>,
) -> Result<TlsAcceptor, SetupError> {
    let chain_in = |pem| CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>();
    let chain = chain_in(certificate).map_err(unusable)?;
    let key = PrivateKeyDer::from_pem_slice(key)
        .map_err(|_| unusable("--tls-key holds no private key, or one with a passphrase"))?;

    #[expect(
        deprecated,
        reason = "tonic uses this provider too, and the other needs CMake and more build time"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let mut verifier = WebPkiClientVerifier::no_client_auth();
    if let Some(pem) = callers {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(chain_in(pem).map_err(unusable)?);
        let builder = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
        verifier = builder.build().map_err(unusable)?;
    }

    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(unusable)?
        .with_client_cert_verifier(verifier)
        .with_single_cert(chain, key)
        .map_err(|error| unusable(explain(&error)))?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config).into())
}

/// The cause of a failed handshake and its remedy, for either end.
pub fn explain(error: &rustls::Error) -> String {
    use rustls::Error::{
        AlertReceived, InconsistentKeys, InvalidCertificate, InvalidMessage,
        NoCertificatesPresented,
    };

    let remedy = match error {
        InvalidCertificate(fault) => return explain_certificate(fault),
        InconsistentKeys(_) => {
            "the key is not that of the certificate; give the two that were made together"
        }
        NoCertificatesPresented | AlertReceived(AlertDescription::CertificateRequired) => {
            "the coordinator asks for the caller's certificate; give the caller --tls-cert and --tls-key"
        }
        AlertReceived(AlertDescription::UnknownCA) => {
            "the other end does not trust our certificate; give it the authority that signed it, with \
             --tls-ca or --tls-client-ca"
        }
        AlertReceived(_) => {
            "the other end refused the handshake or our certificate; its own message says why"
        }
        InvalidMessage(_) => {
            "the other end does not speak TLS; an address has https:// if and only if the coordinator \
             has --tls-cert"
        }
        _ => "the TLS handshake failed; both ends need TLS 1.2 or later, and HTTP/2",
    };
    format!("{remedy} ({error})")
}

fn explain_certificate(fault: &CertificateError) -> String {
    use CertificateError::{
        BadSignature, Expired, ExpiredContext, NotValidForName, NotValidForNameContext,
        NotValidYet, NotValidYetContext, UnknownIssuer,
    };

    // rustls passes this one on with no variant of its own.
    let is_authority = format!("{fault:?}").contains("CaUsedAsEndEntity");
    let remedy = match fault {
        _ if is_authority => {
            "is an authority's, as `openssl req -x509` makes by default; make it again with \
             -addext basicConstraints=critical,CA:FALSE and -addext subjectAltName=DNS:HOST"
        }
        UnknownIssuer | BadSignature => {
            "is not signed by a trusted authority; give that authority, or a self-signed certificate \
             itself, with --tls-ca (on a coordinator, --tls-client-ca)"
        }
        NotValidForName | NotValidForNameContext { .. } => {
            "is for another host; dial a name that it has, or make it again with \
             -addext subjectAltName=DNS:HOST,IP:ADDRESS"
        }
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
            "is not valid at this time; renew it, or set this machine's clock"
        }
        _ => "cannot be used; make one by the recipe in docs/cluster.md",
    };
    format!("the other end's TLS certificate {remedy} ({fault})")
}
