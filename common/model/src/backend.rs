//! The seam between the EM loop and whatever runs its passes, and the loop's view of its caller.

use std::sync::Arc;

use mmsb_pass::{Input, Isa, Plan, Totals};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::{Checkpoint, Outcome, Problem, Task};

/// Runs the heavy work of a fit: a thread pool, or a cluster.
pub trait Backend: Sync {
    /// The instruction set that every pass of this fit uses.
    fn isa(&self) -> Isa;

    /// Runs each block of the plan once.
    fn pass(&self, plan: &Arc<Plan>, input: &Input) -> Result<Totals>;

    /// Runs independent tasks on a small network, each whole in one place. Outcomes are in the tasks' order.
    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<Outcome>>;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub phase: String,
    /// Passes of the chosen engine in the present run; 0 in other phases.
    pub iteration: usize,
    pub max_iterations: usize,
    pub objective: Option<f64>,
}

/// Something that the user should hear: a choice with its reason, or a warning.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    pub warning: bool,
    pub text: String,
}

/// Watches a fit, and may stop it or keep its checkpoints.
pub trait Monitor: Sync {
    fn progress(&self, _progress: &Progress) {}

    fn note(&self, _note: &Note) {}

    /// Once true, the fit ends soon with the best that it has, marked as not converged.
    fn should_stop(&self) -> bool {
        false
    }

    /// The last checkpoint kept under this key by an earlier attempt at the same fit. A fit resumes by running again
    /// from the top, and any subset of its checkpoints gives the same result.
    fn restore(&self, _key: &str) -> Option<Checkpoint> {
        None
    }

    /// Offers a state that stands for `seconds` of work.
    fn checkpoint(&self, _key: &str, _checkpoint: &Checkpoint, _seconds: f64) {}

    /// The bytes that the fit may use, if known.
    fn memory_limit(&self) -> Option<u64> {
        None
    }
}

/// A monitor that does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Monitor for Silent {}

/// Runs everything on the current rayon pool.
pub struct Threads<'a> {
    isa: Isa,
    monitor: &'a dyn Monitor,
}

impl<'a> Threads<'a> {
    /// Tasks stop when the monitor says so.
    pub fn new(isa: Isa, monitor: &'a dyn Monitor) -> Self {
        Self { isa, monitor }
    }
}

impl Backend for Threads<'_> {
    fn isa(&self) -> Isa {
        self.isa
    }

    fn pass(&self, plan: &Arc<Plan>, input: &Input) -> Result<Totals> {
        Ok(Totals::compute(plan, input, self.isa)?)
    }

    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<Outcome>> {
        tasks
            .into_par_iter()
            .with_max_len(1)
            .map(|task| task.run(problem, self.isa, self.monitor))
            .collect()
    }
}
