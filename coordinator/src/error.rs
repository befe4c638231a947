//! Why a coordinator cannot run.

use std::net::SocketAddr;

use mmsb_proto::SetupError;
use mmsb_service::ListenError;

use crate::state::StateError;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "{0} can be reached from other machines, and no token is set; give --token-file or \
         MMSB_TOKEN, or --allow-unauthenticated if everyone on the network is trusted"
    )]
    Unguarded(SocketAddr),
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    State(#[from] StateError),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("cannot use the store: {0}")]
    Store(std::io::Error),
    #[error("the server stopped: {0}")]
    Server(#[from] tonic::transport::Error),
    #[error("the thread that runs jobs stopped")]
    Runner,
    #[error("cannot start the coordinator: {0}")]
    System(#[from] std::io::Error),
}

impl Error {
    /// Whether the settings are at fault.
    pub fn is_usage(&self) -> bool {
        if let Self::Store(cause) = self {
            return cause.kind() == std::io::ErrorKind::InvalidInput;
        }
        matches!(
            self,
            Self::Unguarded(_) | Self::Setup(_) | Self::State(StateError::Foreign(_))
        )
    }
}
