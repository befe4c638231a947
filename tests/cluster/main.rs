//! A real coordinator and real workers, as separate processes. Tests wait on conditions, never for a fixed time.
#![cfg(unix)]

mod builds;
mod faults;
mod jobs;
mod lines;
mod operations;
mod released;
mod restarts;
mod rig;
mod s3;
mod same_bytes;
mod security;
mod services;
#[cfg(target_os = "linux")]
mod shortages;
mod team_faults;
mod teams;
mod turns;
