//! Watching a fit, and stopping it.

use std::sync::atomic::{AtomicBool, Ordering};

use mmsb_model::Monitor;

/// Where a fit has got to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// For people to read. The wording may change.
    pub phase: &'a str,
    /// The passes of the present run so far; 0 in a phase that counts none.
    pub iteration: usize,
    /// The run ends here, unless it converges first.
    pub max_iterations: usize,
    pub objective: Option<f64>,
}

/// Watches [`fit_with`](crate::fit_with). It is called from the fit's threads, so it should be quick.
pub trait Observer: Sync {
    fn progress(&self, _progress: &Progress<'_>) {}

    /// Once this is true it must stay so. The fit then ends soon, with the best result so far, which has not
    /// [converged](crate::Fit::converged).
    fn should_stop(&self) -> bool {
        false
    }
}

/// Any thread stops the fit by setting the flag.
impl Observer for AtomicBool {
    fn should_stop(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// An observer as the model sees it.
pub(crate) struct AsMonitor<'a>(pub &'a dyn Observer);

impl Monitor for AsMonitor<'_> {
    fn progress(&self, progress: &mmsb_model::Progress) {
        self.0.progress(&Progress {
            phase: &progress.phase,
            iteration: progress.iteration,
            max_iterations: progress.max_iterations,
            objective: progress.objective,
        });
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
