//! A cluster in a scratch directory.

mod cluster;
mod process;
mod relay;

pub use cluster::{JOB, Rig};
pub use process::{BINARY, Process, assert_says, command, fail, succeed, until};
pub use relay::{Faults, Relay};
