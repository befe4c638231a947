//! A cluster in a scratch directory.

mod cluster;
mod process;
mod relay;
mod wire;

pub use cluster::{ENDLESS, EVERY_PASS, JOB, Rig, SHARDED, SHARDED_JOB};
pub use process::{Process, assert_says, command, fail, succeed, until};
pub use relay::{Faults, Relay};
pub use wire::{Fate, Wire};
