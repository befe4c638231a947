//! Submits jobs to a coordinator, follows them and fetches their results. Every call blocks.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod caller;
mod client;
mod download;
mod error;
mod progress;
mod submission;
mod upload;

pub use client::Client;
pub use error::Error;
pub use mmsb_proto::jobs::{Description, Files, Hindrance, Job, State};
pub use mmsb_proto::{Access, Identity, SetupError, Token};
pub use submission::Submission;
