//! The models, their starts, the EM loop, the choice of K, and what can be done with a fit. No I/O
//! and no async.
//!
//! Each member of a team runs [`fit`] on its own [`Problem`], and does its passes through a
//! [`Backend`]. The result depends on neither the team nor the backend.
//!
//! The modules stand in layers, in the order below: each uses only those of its own layer and of
//! earlier ones, and none in a circle.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

// Arithmetic.
mod contingency;
mod distributions;
mod error;
mod linear;
mod math;
mod random;
mod tuning;

// What goes in and what comes out.
mod columns;
mod matrices;
mod options;
mod problem;
mod results;
mod spec;

// Where a fit runs, and the state of its steps.
mod backend;
mod chain;
mod em;
mod monitor;
mod proposal;
mod session;
mod task;

// Methods that serve any model.
mod associations;
mod covariates;
mod densities;
mod drawing;
mod em_loop;
mod em_model;
mod extra_files;
mod family;
mod mcmc;
mod newcomers;
mod node_priors;
mod rates;
mod roles;
mod search;
mod starts;
mod strengths;
mod unlinked;

// The models.
mod definition;
mod models;
mod poisson;

// A fit from end to end, and its uses.
mod choose;
mod estimation;
mod fitting;
mod memory;
mod threads;
mod using;
mod validate;
mod warnings;

pub use backend::{Backend, MemoryLimit};
pub use columns::{Assembly, ByNode, ColumnMap, Columns, record_bytes};
pub use definition::{BlockMeaning, Facts};
pub use drawing::Planted;
pub use error::Error;
pub use extra_files::{ExtraFile, NodeTable, RowWriter};
pub use fitting::fit;
pub use matrices::{Blocks, Memberships};
pub use memory::size_text;
pub use models::{at_step, extra_files, facts};
pub use monitor::{Monitor, Progress, Silent};
pub use newcomers::{GroupMasses, Newcomer, Tie};
pub use options::{
    Criterion, Engine, FixedBlocks, Groups, Init, Model, Options, Prior, Provenance,
};
pub use problem::{Kind, Presence, Problem};
pub use results::{
    Association, Coding, Covariate, Effect, Effects, Estimate, Fit, Level, Modes, Note, Posterior,
    Score, Selection, Tilt, Timeline, TracePoint,
};
pub use task::{Checkpoint, Task, TaskOutput};
pub use threads::Threads;
pub use tuning::Tuning;
pub use using::{
    Denoised, Denoiser, Evaluation, Predictor, Scored, Simulation, assign, evaluate,
    evaluate_by_chance, resample, simulate, simulate_over_time, simulate_two_modes,
    simulate_with_covariates,
};
pub use validate::{Needs, block_fault, check, check_part};
