//! Why a fit did not happen.

use mmsb_pass::BadPartial;
use mmsb_team::TeamError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options do not suit each other or the network. The text names the remedy.
    #[error("{0}")]
    Usage(String),
    /// Some member lacks the memory. `needed` is the sum over all, in bytes.
    #[error("{text}")]
    Memory { text: String, needed: u64 },
    /// Passes could not be run.
    #[error("{0}")]
    Backend(String),
    #[error(transparent)]
    Team(#[from] TeamError),
    #[error("the fit was stopped before it had a result")]
    Stopped,
    #[error(
        "the arithmetic overflowed ({0}); if the values span many orders of magnitude, \
         rescale them or take logs"
    )]
    Numerical(#[from] BadPartial),
}

impl Error {
    /// Whether the user's input or options are at fault.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Usage(_) | Self::Memory { .. })
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error::Usage`] with a formatted text.
macro_rules! refuse {
    ($($text:tt)*) => {
        return Err($crate::error::Error::Usage(format!($($text)*)))
    };
}
pub(crate) use refuse;
