//! Why a worker cannot run.

use mmsb_proto::SetupError;
use mmsb_service::ListenError;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("the coordinator at {url} refused this worker: {reason}")]
    Refused { url: String, reason: String },
    #[error("cannot start the worker's threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("cannot start the worker: {0}")]
    System(#[from] std::io::Error),
}
