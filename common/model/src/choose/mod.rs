//! The choices that `auto` makes from the data: the model, the engine and K. None of them sees a label.

mod groups;
mod model;
mod scoring;
mod structure;

pub(crate) use groups::choose_groups;
pub(crate) use model::{choose_engine, choose_model};
pub(crate) use scoring::{Measure, score};
pub(crate) use structure::is_no_better_than_chance;
