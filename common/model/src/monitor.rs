//! A fit's view of its caller.

use serde::{Deserialize, Serialize};

use crate::results::Note;
use crate::task::Checkpoint;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub phase: String,
    /// Passes of the chosen engine in the present run; 0 in other phases.
    pub iteration: usize,
    pub max_iterations: usize,
    pub objective: Option<f64>,
}

/// Watches one member's fit, and may stop it or keep its checkpoints.
pub trait Monitor: Sync {
    fn progress(&self, _progress: &Progress) {}

    fn note(&self, _note: &Note) {}

    /// Once true for any member, the fit ends soon with the best that it has, marked as not
    /// converged.
    fn should_stop(&self) -> bool {
        false
    }

    /// The last checkpoint kept under this key by an earlier attempt at the same fit. A fit resumes
    /// by running again from the top, and any subset of its checkpoints gives the same result.
    fn restore(&self, _key: &str) -> Option<Checkpoint> {
        None
    }

    /// Offers a state that stands for `seconds` of work.
    fn checkpoint(&self, _key: &str, _checkpoint: &Checkpoint, _seconds: f64) {}
}

/// A monitor that does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Monitor for Silent {}
