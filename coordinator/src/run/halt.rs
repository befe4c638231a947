//! Why a run has no result. Every failure is sorted here into one that may pass and one that cannot.

use std::io;

use mmsb_store::StoreError;

use crate::jobs::Obstacle;

#[derive(Clone, Debug)]
pub enum Halt {
    /// The job was cancelled or gives way to another, or the coordinator is stopping.
    Stopped,
    Waits(Obstacle),
    Fails {
        error: String,
        bad_input: bool,
    },
}

impl Halt {
    pub fn fails(error: impl Into<String>) -> Self {
        Self::Fails {
            error: error.into(),
            bad_input: false,
        }
    }
}

impl From<mmsb_model::Error> for Halt {
    fn from(error: mmsb_model::Error) -> Self {
        Self::Fails {
            error: error.to_string(),
            bad_input: error.is_usage(),
        }
    }
}

/// Of a file in the job's own folder. Only one that is gone or damaged will never be read.
impl From<StoreError> for Halt {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Io(error) if error.kind() != io::ErrorKind::NotFound => Self::Waits(
                Obstacle::files(format!("on the coordinator's disk: {error}")),
            ),
            lasting => Self::fails(format!("its stored input is unreadable: {lasting}")),
        }
    }
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        StoreError::Io(error).into()
    }
}
