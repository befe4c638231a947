//! The network in memory, its node names, and the file readers.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod names;
mod network;
pub mod packed;

pub use names::Names;
pub use network::{Layer, Network, Pair, Relation, Unlisted, Values};
