//! Who holds which unit of work: a state machine with no sockets and no clock. All times are in seconds.
//!
//! A *round* is one pass or one batch of tasks, and its *units* are the blocks or the tasks. A deadline does not void a
//! lease: it offers the lease's units to others, and the first whole answer wins. So a deadline that is too short costs
//! some idle worker's time, and can never stall a job or change its result.

mod lease;
mod machine;
mod queue;
mod round;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;
mod worker;
mod workload;

pub use lease::{Grant, LeaseId, WorkerId};
pub use machine::Ledger;
pub use round::FATAL_DEATHS;
pub use workload::{Granularity, Workload};
