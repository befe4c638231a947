//! Both ends of a connection: addresses, TLS, windows and pings.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tonic::service::interceptor::InterceptedService;
use tonic::transport::{
    self, Certificate, Channel, ClientTlsConfig, Endpoint, Server, ServerTlsConfig, Uri,
};
use tonic::{Code, Status};

use crate::{Credentials, Token};

/// The default windows of 64 KiB would throttle rows and uploads.
const WINDOW: u32 = 4 << 20;
const FRAME: u32 = 256 << 10;
const PING_EVERY: Duration = Duration::from_secs(5);
/// Generous, because leases have deadlines of their own: this only clears away connections that are gone.
const PING_PATIENCE: Duration = Duration::from_secs(15);
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);

pub type Connection = InterceptedService<Channel, Credentials>;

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

/// A certificate chain and its private key, as PEM files.
#[derive(Clone, Debug)]
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Identity {
    fn load(&self) -> Result<transport::Identity, SetupError> {
        Ok(transport::Identity::from_pem(
            read(&self.certificate)?,
            read(&self.key)?,
        ))
    }
}

/// How to reach a coordinator.
#[derive(Clone, Debug, Default)]
pub struct Access {
    pub url: String,
    pub token: Option<Token>,
    /// Who signed the coordinator's certificate, if not an authority that the system trusts.
    pub authority: Option<PathBuf>,
    /// For a coordinator that asks its callers for certificates.
    pub identity: Option<Identity>,
}

impl Access {
    /// With the token and the authority that the environment names.
    ///
    /// # Errors
    /// If the token is unusable.
    pub fn from_environment(url: &str) -> Result<Self, SetupError> {
        Ok(Self {
            url: url.into(),
            token: Token::find(None)?,
            authority: Self::default_authority(url),
            identity: None,
        })
    }

    /// The file that `MMSB_TLS_CA` names, for an address that has a use for it.
    pub fn default_authority(url: &str) -> Option<PathBuf> {
        std::env::var_os("MMSB_TLS_CA")
            .filter(|_| url.starts_with("https://"))
            .map(PathBuf::from)
    }

    /// Connects on the first call, and again after a loss. Needs a tokio runtime.
    ///
    /// # Errors
    /// If the address or the TLS files are unusable.
    pub fn connection(&self) -> Result<Connection, SetupError> {
        let uri = self.uri()?;
        let secure = uri.scheme_str() == Some("https");
        let mut endpoint = Endpoint::from(uri)
            .connect_timeout(CONNECT_PATIENCE)
            .initial_stream_window_size(WINDOW)
            .initial_connection_window_size(WINDOW)
            .max_frame_size(FRAME)
            .http2_keep_alive_interval(PING_EVERY)
            .keep_alive_timeout(PING_PATIENCE);
        if secure {
            let mut tls = ClientTlsConfig::new().timeout(CONNECT_PATIENCE);
            tls = match &self.authority {
                Some(file) => tls.ca_certificate(authority(file)?),
                None => tls.with_native_roots(),
            };
            if let Some(identity) = &self.identity {
                tls = tls.identity(identity.load()?);
            }
            endpoint = endpoint
                .tls_config(tls)
                .map_err(|error| SetupError::Tls(root_cause(&error)))?;
        } else if self.authority.is_some() || self.identity.is_some() {
            return Err(SetupError::NotTls(self.url.clone()));
        }
        Ok(InterceptedService::new(
            endpoint.connect_lazy(),
            Credentials(self.token.clone()),
        ))
    }

    fn uri(&self) -> Result<Uri, SetupError> {
        let url = if self.url.contains("://") {
            self.url.clone()
        } else {
            format!("http://{}", self.url)
        };
        let is_plain_address = |uri: &Uri| {
            let port_is_sound = |text: &str| uri.port_u16().is_some() || uri.host() == Some(text);
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
                && uri
                    .authority()
                    .is_some_and(|all| !all.as_str().contains('@') && port_is_sound(all.as_str()))
                && uri.path() == "/"
        };
        url.parse()
            .ok()
            .filter(is_plain_address)
            .ok_or_else(|| SetupError::Address(self.url.clone()))
    }
}

/// The coordinator's end. With `callers`, each caller must show a certificate signed by that authority.
///
/// # Errors
/// If the TLS files are unusable.
pub fn server(identity: Option<&Identity>, callers: Option<&Path>) -> Result<Server, SetupError> {
    let server = Server::builder()
        .initial_stream_window_size(WINDOW)
        .initial_connection_window_size(WINDOW)
        .max_frame_size(FRAME)
        .http2_keepalive_interval(Some(PING_EVERY))
        .http2_keepalive_timeout(Some(PING_PATIENCE));
    let Some(identity) = identity else {
        return Ok(server);
    };
    let mut tls = ServerTlsConfig::new()
        .identity(identity.load()?)
        .timeout(PING_PATIENCE);
    if let Some(file) = callers {
        tls = tls.client_ca_root(authority(file)?);
    }
    server
        .tls_config(tls)
        .map_err(|error| SetupError::Tls(root_cause(&error)))
}

fn authority(file: &Path) -> Result<Certificate, SetupError> {
    let pem = read(file)?;
    // An empty list of authorities would be accepted here, and would fail each handshake obscurely.
    if !String::from_utf8_lossy(&pem).contains("-----BEGIN CERTIFICATE-----") {
        return Err(SetupError::Tls(format!(
            "{} holds no certificate",
            file.display()
        )));
    }
    Ok(Certificate::from_pem(pem))
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, SetupError> {
    std::fs::read(path).map_err(|cause| SetupError::Unreadable {
        path: path.to_owned(),
        cause,
    })
}

/// Whether the call failed on the way, rather than being refused, so that it may succeed later.
pub fn is_passing(status: &Status) -> bool {
    status.source().is_some()
        || matches!(
            status.code(),
            Code::Unavailable | Code::Cancelled | Code::Unknown
        )
}

/// The coordinator's own words, or what went wrong at the lowest level.
pub fn explain(status: &Status) -> String {
    status
        .source()
        .map_or_else(|| status.message().to_owned(), root_cause)
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source())
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_a_host_and_a_port() {
        let uri = |url: &str| {
            Access {
                url: url.into(),
                ..Access::default()
            }
            .uri()
            .map(|uri| uri.to_string())
            .ok()
        };
        assert_eq!(
            uri("localhost:7070").as_deref(),
            Some("http://localhost:7070/")
        );
        assert_eq!(
            uri("https://[::1]:7070/").as_deref(),
            Some("https://[::1]:7070/")
        );
        for bad in [
            "",
            "ftp://localhost:1",
            "http://",
            "http://localhost:99999",
            "localhost:1/jobs",
            "a b",
            ":7070",
        ] {
            assert_eq!(uri(bad), None, "{bad}");
        }
    }
}
