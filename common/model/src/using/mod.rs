//! What can be done with a finished fit that one process holds whole.

mod assign;
mod denoise;
mod evaluate;
mod planting;
mod predict;
mod simulate;
mod top;

pub use assign::assign;
pub use denoise::{Denoised, Denoiser};
pub use evaluate::{Evaluation, evaluate, evaluate_by_chance};
pub use planting::{simulate_over_time, simulate_two_modes, simulate_with_covariates};
pub use predict::Predictor;
pub use simulate::{Simulation, resample, simulate};
pub use top::Scored;
