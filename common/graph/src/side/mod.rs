//! The small tables that go with a network: labels, pairs and block matrices.

mod blocks;
mod labels;
mod pairs;

pub use blocks::{BlockTable, read_blocks};
pub use labels::{LabelRow, read_labels};
pub use pairs::{PairRow, read_pairs};
