//! The ports that a process listens on.

use std::io;
use std::net::SocketAddr;

use tokio::net::TcpListener;

/// The ports for operators. Each is off unless given.
#[derive(Clone, Copy, Debug, Default)]
pub struct SidePorts {
    pub health: Option<SocketAddr>,
    pub metrics: Option<SocketAddr>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}")]
pub struct ListenError {
    address: SocketAddr,
    cause: io::Error,
}

/// Binds a port and logs the address, which the system chooses if the port is 0.
///
/// # Errors
/// If the address is taken or is not this machine's.
pub async fn listen(address: SocketAddr, purpose: &str) -> Result<TcpListener, ListenError> {
    let listener = TcpListener::bind(address)
        .await
        .map_err(|cause| ListenError { address, cause })?;
    tracing::info!(address = %listener.local_addr().unwrap_or(address), "serving {purpose}");
    Ok(listener)
}
