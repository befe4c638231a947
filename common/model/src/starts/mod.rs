//! Where runs begin. The start decides the result more than the engine does, and no one kind suits
//! every network.

mod align;
mod eigenvectors;
mod embedding;
mod k_means;
mod louvain;
mod moves;
mod multilevel;
mod operator;
mod propose;
mod spread;

pub(crate) use align::align_init;
pub(crate) use moves::moves;
pub(crate) use propose::{propose, start_bytes};
