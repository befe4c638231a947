//! The inner φ loop of Airoldi et al. (2008, figure 5), with one pair in each SIMD lane.
//!
//! φ→ ∝ a_p ⊙ exp(L φ←) and φ← ∝ a_q ⊙ exp(L' φ→) alternate from φ← = a_q, where L_gh = ln f(y | g, h).

mod potential;
mod strip;
mod weak;

pub(super) use potential::Potential;
pub(super) use strip::Strip;
