//! The sparsity parameter ρ of section 2.1. Only (1 − ρ) B is identified, so B holds that product.

use crate::problem::Shape;
use crate::results::Estimate;
use crate::session::Session;

/// The estimate of section 3.2, which is 1 less the density whatever φ is.
pub(super) fn estimate(shape: &Shape) -> Option<f64> {
    let mut links = 0.0;
    let mut pairs = 0.0;
    for observed in shape.relations.iter().filter(|one| one.is_probability()) {
        links += observed.sum;
        pairs += observed.pairs;
    }
    (pairs > 0.0).then(|| 1.0 - links / pairs)
}

pub(super) fn warn_if_capped(session: &Session<'_>, rho: f64, estimate: &Estimate) {
    let cap = 1.0 - rho;
    let mut capped = 0;
    for (blocks, observed) in estimate.blocks.iter().zip(&session.shape().relations) {
        if observed.is_probability() {
            let cells = blocks.dense().iter();
            capped += cells.filter(|&&cell| cell >= cap * (1.0 - 1e-9)).count();
        }
    }

    if rho > 0.0 && capped > 0 {
        session.warn(format!(
            "--rho {rho} caps {capped} of the blocks at a link probability of {cap:.3}; \
             lower it, or leave it out"
        ));
    }
}
