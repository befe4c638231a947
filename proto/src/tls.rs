//! Certificates and keys, as the files that hold them.

use std::path::{Path, PathBuf};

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
}

pub(crate) fn load_authority(file: &Path) -> Result<Certificate, SetupError> {
    let pem = read_file(file)?;

    // An empty list of authorities would be accepted here, and would fail each handshake obscurely.
    if !String::from_utf8_lossy(&pem).contains("-----BEGIN CERTIFICATE-----") {
        let cause = format!("{} holds no certificate", file.display());
        return Err(SetupError::Tls(cause));
    }
    Ok(Certificate::from_pem(pem))
}
