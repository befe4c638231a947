//! The small tables that go with a network: labels, attributes, pairs and block matrices.

mod blocks;
mod label_layout;
mod labels;
mod nodes;
mod pairs;

pub use blocks::{BlockTable, read_blocks};
pub use label_layout::{Known, LabelOptions, LabelRows};
pub use labels::{LabelRow, Labels, read_labels};
pub(crate) use nodes::cell_or_gap;
pub use nodes::{NodeColumn, NodeTable, read_nodes};
pub use pairs::{PairRow, read_pairs};
