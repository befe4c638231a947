//! Both ends of a connection: addresses, windows and pings.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tonic::body::Body;
use tonic::codegen::http::Response;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::Connected;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Server, Uri};
use tower::util::MapResponse;

use crate::error::SetupError;
use crate::proxy;
use crate::socket::Socket;
use crate::tls::{Identity, load_authority};
use crate::token::{Credentials, Token};

/// The default windows of 64 KiB would throttle rows and uploads.
const WINDOW_BYTES: u32 = 4 << 20;
/// The size of one piece of a payload.
const FRAME_BYTES: u32 = 256 << 10;
/// Pings only keep an idle connection from falling silent. The [`Socket`] decides when it is gone.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(24 * 3600);
/// Short, because both clients and workers dial again.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// The name in every worker's certificate. The coordinator vouches for each, so addresses need not match.
pub const PEER_NAME: &str = "worker.mmsb.invalid";

type Translation = fn(Response<Body>) -> Response<Body>;
pub type Connection = InterceptedService<MapResponse<Channel, Translation>, Credentials>;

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
        if !url.starts_with("https://") {
            return None;
        }
        std::env::var_os("MMSB_TLS_CA").map(PathBuf::from)
    }

    /// Connects on the first call, and again after a loss. Needs a tokio runtime.
    ///
    /// # Errors
    /// If the address or the TLS files are unusable.
    pub fn connection(&self) -> Result<Connection, SetupError> {
        let uri = self.uri()?;
        let is_secure = uri.scheme_str() == Some("https");
        if !is_secure && (self.authority.is_some() || self.identity.is_some()) {
            return Err(SetupError::NotTls(self.url.clone()));
        }

        let tls = is_secure.then(|| self.tls()).transpose()?;
        connect(uri, tls, self.token.clone())
    }

    /// Whether the address asks for TLS.
    pub fn is_secure(&self) -> bool {
        self.url.starts_with("https://")
    }

    /// The coordinator's host and port.
    ///
    /// # Errors
    /// If the address is unusable.
    pub fn host_and_port(&self) -> Result<String, SetupError> {
        self.uri().map(|uri| host_and_port(&uri))
    }

    /// A connection to another worker, with the same token. If it has a certificate, TLS trusts that alone.
    ///
    /// # Errors
    /// If the address or the certificate is unusable, or there is none where the coordinator has TLS.
    pub fn peer_connection(
        &self,
        address: &str,
        certificate: &str,
    ) -> Result<Connection, SetupError> {
        let is_secure = self.is_secure() || !certificate.is_empty();
        let scheme = if is_secure { "https" } else { "http" };
        let peer = Self {
            url: format!("{scheme}://{address}"),
            ..Self::default()
        };
        let tls = ClientTlsConfig::new()
            .timeout(CONNECT_TIMEOUT)
            .ca_certificate(Certificate::from_pem(certificate))
            .domain_name(PEER_NAME);
        connect(peer.uri()?, is_secure.then_some(tls), self.token.clone())
    }

    fn tls(&self) -> Result<ClientTlsConfig, SetupError> {
        let mut tls = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
        tls = match &self.authority {
            Some(file) => tls.ca_certificate(load_authority(file)?),
            None => tls.with_native_roots(),
        };
        if let Some(identity) = &self.identity {
            tls = tls.identity(identity.load()?);
        }
        Ok(tls)
    }

    fn uri(&self) -> Result<Uri, SetupError> {
        let url = if self.url.contains("://") {
            self.url.clone()
        } else {
            format!("http://{}", self.url)
        };

        match url.parse() {
            Ok(uri) if is_host_and_port(&uri) => Ok(uri),
            _ => Err(SetupError::Address(self.url.clone())),
        }
    }
}

fn connect(
    uri: Uri,
    tls: Option<ClientTlsConfig>,
    token: Option<Token>,
) -> Result<Connection, SetupError> {
    let mut endpoint = Endpoint::from(uri)
        .connect_timeout(CONNECT_TIMEOUT)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_while_idle(true)
        .keep_alive_timeout(PING_TIMEOUT);
    if let Some(tls) = tls {
        endpoint = endpoint.tls_config(tls).map_err(SetupError::tls)?;
    }
    let channel = endpoint.connect_with_connector_lazy(tower::service_fn(dial));
    let channel = MapResponse::new(channel, proxy::translate as Translation);
    Ok(Connection::new(channel, Credentials(token)))
}

async fn dial(uri: Uri) -> io::Result<TokioIo<Socket>> {
    let stream = TcpStream::connect(host_and_port(&uri)).await?;
    stream.set_nodelay(true)?;
    let addresses = stream.connect_info();
    Ok(TokioIo::new(Socket::dialled(Box::new(stream), addresses)))
}

fn host_and_port(uri: &Uri) -> String {
    let usual = if uri.scheme_str() == Some("https") {
        443
    } else {
        80
    };
    format!(
        "{}:{}",
        uri.host().unwrap_or(""),
        uri.port_u16().unwrap_or(usual)
    )
}

/// Whether the address is HTTP, with a host and perhaps a port, and with no user or path.
fn is_host_and_port(uri: &Uri) -> bool {
    let Some(authority) = uri.authority() else {
        return false;
    };
    let has_no_port = authority.host() == authority.as_str();

    matches!(uri.scheme_str(), Some("http" | "https"))
        && !authority.host().is_empty()
        && !authority.as_str().contains('@')
        && (has_no_port || authority.port_u16().is_some())
        && uri.path() == "/"
}

/// The other end. It must be given [`Socket`]s.
pub fn server() -> Server {
    Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uri(url: &str) -> Option<String> {
        let access = Access {
            url: url.into(),
            ..Access::default()
        };
        Some(access.uri().ok()?.to_string())
    }

    #[test]
    fn addresses_are_a_host_and_a_port() {
        assert_eq!(uri("localhost:7070").unwrap(), "http://localhost:7070/");
        assert_eq!(uri("https://[::1]:7070/").unwrap(), "https://[::1]:7070/");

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
