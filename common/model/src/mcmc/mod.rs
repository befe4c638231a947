//! Fitting by Markov chains: what a model supplies, and how its chains are run and pooled.

mod draws;
mod pooling;
mod sampler;

pub(crate) use draws::ChainRecorder;
pub(crate) use pooling::{Sample, sample};
pub(crate) use sampler::{Sampler, sampling_bytes};
