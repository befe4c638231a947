//! The state of an EM run, and what a model must supply to advance it.

mod algorithm;
mod momentum;
mod parameters;
mod run;
mod start;

pub(crate) use algorithm::{EmAlgorithm, Stepping};
pub(crate) use parameters::{Layout, Parameters};
pub(crate) use run::{Limit, Origin, Run};
pub(crate) use start::{LEAST_SHARE, Labels, SOFTENING, Start};
