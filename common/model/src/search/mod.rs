//! The search for the best EM run at one K: several starts, and early culling.

mod effort;
mod footprint;
mod pruning;
mod race;
mod shaking;
mod stages;

pub(crate) use effort::Purpose;
pub(crate) use footprint::{most_runs, search_bytes};
pub(crate) use stages::{from_start, search};
