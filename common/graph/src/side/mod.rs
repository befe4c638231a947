//! The small tables that go with a network: labels, pairs and block matrices.

mod blocks;
mod label_layout;
mod labels;
mod pairs;

pub use blocks::{BlockTable, read_blocks};
pub use label_layout::{Known, LabelOptions, LabelRows};
pub use labels::{LabelRow, Labels, read_labels};
pub use pairs::{PairRow, read_pairs};
