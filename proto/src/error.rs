//! Why a connection cannot be set up.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};

/// A fault in the settings of a connection.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("a token must be 1 to 4096 printable ASCII characters, without spaces")]
    Token,
    #[error(
        "{0:?} is not a coordinator's address; write it as http://HOST:PORT or https://HOST:PORT"
    )]
    Address(String),
    #[error("TLS files are given, but {0} is not an https:// address")]
    NotTls(String),
    #[error("cannot set up TLS: {0}; certificates and keys must be PEM files")]
    Tls(String),
}

impl SetupError {
    pub(crate) fn tls(error: tonic::transport::Error) -> Self {
        Self::Tls(root_cause(&error))
    }
}

/// Reads a file that the settings name.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, SetupError> {
    std::fs::read(path).map_err(|cause| SetupError::Unreadable {
        path: path.to_owned(),
        cause,
    })
}

pub(crate) fn root_cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
