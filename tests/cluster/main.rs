//! A real coordinator and real workers, as separate processes. Tests wait on conditions, never for a fixed time.
#![cfg(unix)]

mod faults;
mod jobs;
mod operations;
mod released;
mod restarts;
mod rig;
mod s3;
mod same_bytes;
mod security;
mod team_faults;
mod teams;
