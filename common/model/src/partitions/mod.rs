//! Partitions, with one group for each node. A member holds the labels of its own nodes.

mod block_counts;
mod labels;

pub(crate) use block_counts::{BlockCounts, merge_down, sum_between_groups};
pub(crate) use labels::{canonical, distinct, is_among, nmi, renumber};
