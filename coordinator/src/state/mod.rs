//! The state directory.
//!
//! ```text
//! mmsb-state          the layout's version
//! lock                held by the one coordinator that uses the directory
//! incoming/           uploads under way and jobs being deleted; emptied at each start
//! jobs/ID/job.json    the job's record
//! jobs/ID/input.mmsb  its network and options, until it ends
//! jobs/ID/*.checkpoint
//! jobs/ID/model.mmsb  its result
//! ```

mod checkpoints;
mod directory;
pub mod durable;
mod record;

pub use checkpoints::Checkpoints;
pub use directory::{INPUT, MODEL, StateDir, StateError};
pub use record::{JobId, JobNote, JobProgress, Record, Stage};
