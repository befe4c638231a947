//! Matches the tables beside a network (labels, starts, priors, blocks, pairs) to its nodes and relations.

mod blocks;
mod faults;
mod labels;
mod pairs;
mod starts;

pub use blocks::block_matrices;
pub(crate) use blocks::{blocks, blocks_of_values};
pub(crate) use labels::{LabelSource, LabelTable, UnknownNodes, labels};
pub use pairs::{AskedPair, pairs};
pub(crate) use starts::{init, prior};
