//! The flags that say how to reach a coordinator.

use std::path::PathBuf;

use clap::Args;
use mmsb_client::{Access, Client, Identity, Token};

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub struct Coordinator {
    /// The coordinator's address, such as http://127.0.0.1:7070
    #[arg(long = "coordinator", value_name = "URL", env = "MMSB_COORDINATOR")]
    pub url: String,
    #[command(flatten)]
    pub credentials: Credentials,
}

impl Coordinator {
    pub fn client(&self) -> anyhow::Result<Client> {
        Ok(Client::new(&self.credentials.access(&self.url)?)?)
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
    certificate
        .clone()
        .zip(key.clone())
        .map(|(certificate, key)| Identity { certificate, key })
}

/// Reads a number of bytes such as `500M` or `1.5GiB`.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "give a size such as 500M, 16G or 2GiB";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (base, prefix) = unit
        .strip_suffix('i')
        .map_or((1000_f64, unit), |prefix| (1024.0, prefix));
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|&known| known == prefix)
        .ok_or(HINT)?;
    let bytes = number.trim().parse::<f64>().map_err(|_| HINT)? * base.powi(power as i32);
    if bytes >= 1.0 {
        Ok(bytes as u64)
    } else {
        Err(HINT)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_have_decimal_or_binary_units() {
        for (text, bytes) in [
            ("12", 12),
            ("2k", 2000),
            ("1.5 MB", 1_500_000),
            ("2GiB", 2 << 30),
            ("4Gi", 4 << 30),
        ] {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "G", "-1", "0", "3 pints", "nan"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
