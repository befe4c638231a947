//! A finished fit. The field names here are part of the stored model format.

mod by_node;
mod effects;
mod estimate;
mod fit;
mod order;

pub use effects::{Association, Coding, Covariate, Effect, Effects, Tilt};
pub use estimate::{Estimate, Posterior, Timeline};
pub use fit::{Classes, Fit, Level, Modes, Note, Score, Selection, TracePoint};
pub(crate) use order::{group_totals, order_groups};
