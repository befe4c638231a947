//! The search for a partition, with one group for each node, and for the number of groups.
//!
//! It starts from small communities, and moves nodes, merges groups and splits them under one
//! [`Score`]. Each member of a team holds its own nodes' [`Links`], and every node's label. The
//! result depends on neither the team nor the threads.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

// The graph, and ways to go through it.
mod graph;
mod label;
mod links;
mod mass;
mod math;
mod partition;
mod sweep;
mod tally;

// What a partition is worth.
mod blends;
mod blockmodel;
mod cell;
mod counting;
mod goal;
mod merged_fit;
mod saturation;
mod score;
mod table;

// The steps.
mod communities;
mod contraction;
mod descent;
mod merges;
mod pool;
mod reassign;
mod splits;

// Whole searches.
mod levels;
mod search;
mod survey;

pub use goal::{Care, Goal};
pub use graph::{Form, Graph, Layer};
pub use levels::levels;
pub use links::{End, Links, Piece};
pub use math::{noise, scramble};
pub use partition::Partition;
pub use score::Score;
pub use search::{Found, Search, Watcher};
pub use splits::roles;
pub use survey::Survey;

#[cfg(test)]
mod recount;
