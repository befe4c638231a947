//! The choice of the number of groups, and the test of the result against chance. None of them sees
//! a label.

mod chance;
mod folds;
mod found;
mod groups;
mod likelihood;
mod scores;

pub(crate) use chance::is_noise;
pub(crate) use found::{find_groups, without_empty_groups};
pub(crate) use groups::by_criterion;
pub(crate) use scores::score;
