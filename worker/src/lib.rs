//! A worker dials its coordinator, and either runs the tiles and tasks that it is lent or joins a team that runs a whole
//! fit. It needs no disk and no copy of the input.
//!
//! Orders move one way: `run` keeps a `session` open, which hands them to the current `job`, whose leases `compute`
//! runs, or starts a member of a `team`. Answers leave through the `outbox`.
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
mod team;

pub use error::Error;
pub use run::run;
pub use settings::Settings;
pub use team::{Conclusion, Failure, Member, Work};
