//! What an operator needs of any long-lived process: health, metrics, bounded memory and a clean stop.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod health;
mod memory;
mod metrics;
mod stop;

use std::io;
use std::net::SocketAddr;

use tokio::net::TcpListener;

pub use health::{Health, probe};
pub use memory::{Memory, release_freed_memory};
pub use metrics::serve_metrics;
pub use stop::{panic_text, stop_signal};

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
