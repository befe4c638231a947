//! The models, their starts, the EM loop, the choice of K, and what can be done with a fit. No I/O and no async.
//!
//! [`fit`] is deterministic: it does its passes through a [`Backend`], and the result does not depend on which.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod backend;
mod choose;
mod cosine;
mod cost;
mod em;
mod engines;
mod error;
mod fitting;
mod math;
mod options;
mod problem;
mod random;
mod results;
mod search;
mod session;
mod spec;
mod starts;
mod task;
mod using;
mod validate;
mod warnings;

pub use backend::{Backend, Monitor, Note, Progress, Silent, Threads};
pub use error::Error;
pub use fitting::fit;
pub use options::{
    Criterion, Engine, FixedBlocks, Groups, Init, Model, Options, Prior, Provenance,
};
pub use problem::Problem;
pub use results::{Blocks, Estimate, Fit, Memberships, Posterior, Score, Selection, TracePoint};
pub use session::{CHECKPOINT_VERSION, Checkpoint};
pub use task::{Outcome, Task};
pub use using::{
    Denoised, Denoiser, Evaluation, Newcomer, Planted, Predictor, Scored, Simulation, Tie, assign,
    evaluate, resample, simulate,
};
pub use validate::check;
