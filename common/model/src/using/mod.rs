//! What can be done with a finished fit.

mod assign;
mod denoise;
mod evaluate;
mod predict;
mod simulate;
mod top;

pub use assign::{Newcomer, Tie, assign};
pub use denoise::{Denoised, Denoiser};
pub(crate) use evaluate::normalised_mutual_information;
pub use evaluate::{Evaluation, evaluate};
pub use predict::Predictor;
pub use simulate::{Planted, Simulation, resample, simulate};
pub use top::Scored;
