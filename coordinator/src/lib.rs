//! The coordinator keeps jobs on disk, and runs them in turns: by a team of workers, or by leasing each pass's tiles.
//!
//! One thread runs the job. It watches the team, or runs the fit and drives the `ledger`. The async tasks around it only
//! move bytes: `link` and `teams` for workers, `jobs` for clients.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod error;
mod jobs;
mod ledger;
mod link;
mod metrics;
mod run;
mod server;
mod settings;
mod state;
mod teams;
mod text;

pub use error::Error;
pub use server::run;
pub use settings::{Limits, Retention, Settings};
