//! A worker dials its coordinator, holds the blocks that it is given, and runs kernels on them. It needs no address,
//! no disk and no copy of the input.
//!
//! Orders move one way: `run` keeps a `session` open, which hands them to the current `job`, whose leases `compute`
//! runs. Answers leave through the `outbox`.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod compute;
mod error;
mod job;
mod metrics;
mod outbox;
mod run;
mod session;
mod settings;

pub use error::Error;
pub use run::run;
pub use settings::Settings;
