//! The choices that `auto` makes from the data, and the test of the result against chance. None of
//! them sees a label.

mod chance;
mod folds;
mod groups;
mod likelihood;
mod model;
mod rewiring;
mod scores;

pub(crate) use chance::is_no_better_than_chance;
pub(crate) use groups::choose_groups;
pub(crate) use model::choose_model;
pub(crate) use scores::score;
