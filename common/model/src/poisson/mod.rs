//! The blockmodel y_pq ~ Poisson(u_p v_q π_p' B π_q), with or without the activities u and v. Its
//! passes visit the links alone, and a binary link is any count above 0. A model whose sparse engine this is calls it from its own folder.

mod all_shares;
mod cells;
mod engine;
mod files;
mod masses;
mod rates;
mod scale;
mod top_blocks;
mod top_shares;
mod uses;

pub(crate) use all_shares::AllShares;
pub(crate) use engine::{
    Poisson, announce, dense_pass_seconds, objection, objection_with_activities,
};
pub(crate) use files::{ACTIVITIES, TARGET_ACTIVITIES};
pub(crate) use masses::{Masses, constant, shared_prior};
pub(crate) use rates::Statistics;
pub(crate) use uses::{assigner, evidence, plant_activities, prior_of, roles};
