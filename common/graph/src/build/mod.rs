//! Collects nodes and rows from any source, and makes a [`Network`](crate::Network) of them by one set of rules.

mod attach;
mod batch;
mod builder;
mod described;
mod direction;
mod finish;
mod interner;
mod kinds;
mod lookalikes;
mod merge;
mod missing;
mod modes;
mod nodes;
mod number_pairs;
mod rows;
mod scattered;
mod shuffle;
mod sort;
mod steps;
mod summary;

pub(crate) use batch::RowBatch;
pub use builder::Builder;
pub use modes::Naming;
pub use nodes::Node;
pub(crate) use number_pairs::NumberPairs;
pub use rows::Tie;
pub use scattered::Scattered;
