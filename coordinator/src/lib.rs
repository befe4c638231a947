//! The coordinator keeps jobs on disk, runs their fits one at a time, and leases each pass's blocks to workers.
//!
//! One thread runs the fit and, during a pass, drives the `ledger` and sums the answers. The async tasks around it only
//! move bytes: `link` for workers, `jobs` for clients.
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
mod text;

pub use error::Error;
pub use server::run;
pub use settings::{Limits, Settings};
