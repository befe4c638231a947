//! A finished fit. The field names here are part of the stored model format.

mod by_node;
mod estimate;
mod fit;
mod order;

pub use estimate::{Estimate, Posterior};
pub use fit::{Classes, Fit, Level, Note, Score, Selection, TracePoint};
pub(crate) use order::{group_totals, order_groups};
