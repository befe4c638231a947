//! The flags that say how to reach a coordinator.

use std::path::PathBuf;

use clap::Args;
use mmsb_client::{Access, Client, Identity, Token};

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub struct Connection {
    /// The coordinator's address, such as http://127.0.0.1:7070
    #[arg(long = "coordinator", value_name = "URL", env = "MMSB_COORDINATOR")]
    pub url: String,
    #[command(flatten)]
    credentials: Credentials,
}

impl Connection {
    pub fn client(&self) -> anyhow::Result<Client> {
        Ok(Client::new(&self.access()?)?)
    }

    pub fn access(&self) -> Result<Access, mmsb_client::Error> {
        self.credentials.access(&self.url)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub struct Credentials {
    /// A file with the cluster's token [default: the file in MMSB_TOKEN_FILE, or the text in MMSB_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The authority that signed an https coordinator's certificate [default: the file in MMSB_TLS_CA, or the system's]
    #[arg(long, value_name = "PEM")]
    tls_ca: Option<PathBuf>,
    /// Our own certificate, for a coordinator that asks for one
    #[arg(long, value_name = "PEM", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// That certificate's private key
    #[arg(long, value_name = "PEM", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl Credentials {
    pub fn access(&self, url: &str) -> Result<Access, mmsb_client::Error> {
        let token = Token::find(self.token_file.as_deref())?;
        let authority = self
            .tls_ca
            .clone()
            .or_else(|| Access::default_authority(url));
        Ok(Access {
            url: url.to_owned(),
            token,
            authority,
            identity: identity(&self.tls_cert, &self.tls_key),
        })
    }

    pub fn any_given(&self) -> bool {
        self.token_file.is_some() || self.tls_ca.is_some() || self.tls_cert.is_some()
    }
}

pub fn identity(certificate: &Option<PathBuf>, key: &Option<PathBuf>) -> Option<Identity> {
    Some(Identity {
        certificate: certificate.clone()?,
        key: key.clone()?,
    })
}
