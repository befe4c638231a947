//! Why a call to a coordinator came to nothing.

use mmsb_proto::SetupError;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(
        "cannot reach the coordinator at {url}: {cause}; \
         check that it runs, and the address and TLS settings"
    )]
    Unreachable {
        url: String,
        cause: String,
        answered_before: bool,
    },
    #[error("cannot connect to the coordinator at {url}: {cause}")]
    Tls { url: String, cause: String },
    /// The coordinator's own words.
    #[error("{reason}")]
    Refused { reason: String, usage: bool },
    #[error("job {id} failed: {cause}")]
    Failed {
        id: String,
        cause: String,
        usage: bool,
    },
    #[error("job {0} was cancelled")]
    Cancelled(String),
    #[error("job {0} has not ended; add --wait to wait for it")]
    Unfinished(String),
    #[error("the result of job {id} cannot be read: {cause}")]
    Unreadable { id: String, cause: String },
    /// The monitor said to stop. The job, if it was submitted, goes on.
    #[error("interrupted")]
    Interrupted,
    #[error(transparent)]
    Options(#[from] mmsb_model::Error),
    /// A file on this machine could not be read or written.
    #[error("{0}")]
    File(std::io::Error),
    #[error("cannot start the client: {0}")]
    System(#[from] std::io::Error),
}

impl Error {
    /// Whether the user's input or options are at fault.
    pub fn is_usage(&self) -> bool {
        match self {
            Self::Setup(_) => true,
            Self::Refused { usage, .. } | Self::Failed { usage, .. } => *usage,
            Self::Options(error) => error.is_usage(),
            _ => false,
        }
    }
}
