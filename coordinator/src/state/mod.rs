//! The state directory.
//!
//! ```text
//! mmsb-state          the layout's version
//! lock                held by the one coordinator that uses the directory
//! incoming/           uploads under way and jobs being deleted; emptied at each start
//! jobs/ID/job.json    the job's record; renamed cancelled.json where there was no room to record that
//! jobs/ID/input.mmsb  its network and options, until it is done or cancelled
//! jobs/ID/*.checkpoint
//! jobs/ID/model.mmsb  its result
//! ```
//!
//! A job that a team runs has these instead. The three folders are in the store, if there is one.
//!
//! ```text
//! jobs/ID/request.mmsb  its flags and where its files lie, if it is not a network
//! jobs/ID/attached      those files that came with it
//! jobs/ID/checkpoints/
//! jobs/ID/scratch/      what a team unpacked or handed back
//! jobs/ID/result/       each member's piece of each file
//! jobs/ID/result.mmsb   the list of those
//! ```

mod checkpoints;
mod directory;
pub mod durable;
mod record;

pub use checkpoints::Checkpoints;
pub use directory::{MANIFEST, MODEL, StateDir, StateError, tree_bytes};
pub use record::{JobId, JobNote, JobProgress, Record, Stage, seconds_since_1970};
