//! The seam between a member's fit and whatever runs its heavy work.

use std::sync::Arc;

use mmsb_pass::{AllPairs, Isa, Plan, Rows, Totals};

use crate::error::Result;
use crate::problem::Problem;
use crate::task::{Task, TaskOutput};

/// A thread pool, or a coordinator's workers.
pub trait Backend: Sync {
    /// The instruction set that every pass of this fit uses.
    fn isa(&self) -> Isa;

    /// What this member's process may use, if that is known.
    fn memory_limit(&self) -> Option<MemoryLimit>;

    /// Runs each tile of a plan over all pairs once.
    ///
    /// # Errors
    /// If the blocks cannot be run, or a result is not finite.
    fn pass(&self, plan: &Arc<Plan>, kernel: AllPairs, rows: Arc<Rows>) -> Result<Totals>;

    /// Runs independent tasks on a small network, each whole in one place. Outputs are in the
    /// tasks' order.
    ///
    /// # Errors
    /// If the tasks cannot be run, or one fails.
    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<TaskOutput>>;
}

/// In bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryLimit {
    pub total: u64,
    /// The part of that which is taken before the fit begins, as by the network.
    pub held: u64,
    /// What the caller will need beside the finished fit, as to write it.
    pub afterwards: u64,
}
