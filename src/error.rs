//! The library's one error type.

use std::io;
use std::path::{Path, PathBuf};

use mmsb_graph::ReadError;
use mmsb_graph::text::terminal_safe;
use mmsb_team::TeamError;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an option is at fault. The text names it, with the remedy.
    #[error("{0}")]
    Input(String),
    /// The result could not be written.
    #[error("cannot write {}: {cause}", shown(path))]
    #[non_exhaustive]
    Write { path: PathBuf, cause: io::Error },
    /// The fit itself failed.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A path as a message shows it.
pub fn shown(path: &Path) -> String {
    terminal_safe(&path.to_string_lossy()).into_owned()
}

impl Error {
    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write {
            path: path.into(),
            cause,
        }
    }
}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<TeamError> for Error {
    fn from(error: TeamError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<mmsb_model::Error> for Error {
    fn from(error: mmsb_model::Error) -> Self {
        if error.is_usage() {
            Self::Input(error.to_string())
        } else {
            Self::Failed(error.to_string())
        }
    }
}
