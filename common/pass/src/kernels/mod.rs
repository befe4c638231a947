//! What a pass computes on each block.

mod all_pairs;
mod counts;
mod inner_loop;
mod joint;
mod joint_valued;
mod kernel;
mod lanes;
mod nested;
mod product;
mod shares;
pub(crate) mod sparse;
pub(crate) mod top;
mod top_node;

use all_pairs::TileSums;

pub use all_pairs::{AllPairs, Inner, Likelihood};
pub use kernel::{Input, Kernel};
pub use product::Product;
pub use shares::NodePrior;
pub use sparse::{Sparse, SparseRelation};
pub use top::{Top, TopRelation};
