//! The densities between groups, which stand in for B in a model that has none.

use std::sync::Arc;

use mmsb_pass::{Rows, dense};

use crate::error::Result;
use crate::matrices::Blocks;
use crate::session::Session;

/// Keeps an empty group's densities at 0.
const LEAST_PAIRS: f64 = 1e-3;

/// The mean value of the first relation's pairs between two groups, each pair weighted by its
/// nodes' shares.
pub(crate) fn densities(session: &Session<'_>, shares: &Arc<Rows>) -> Result<Blocks> {
    let shape = session.shape();
    let groups = shares.width();
    let isa = session.isa();
    let gram = |right: &Rows| {
        let of_band = |nodes| dense::gram(isa, shares, right, nodes);
        session.shard().sum_bands(&of_band)
    };

    let reached = session.multiply(&[(0, shape.directions()[0], 1.0)], shares)?;
    let links = gram(&reached)?;
    let loops = gram(shares)?;
    let sizes: Vec<f64> = loops.chunks(groups).map(|row| row.iter().sum()).collect();

    let replicates = shape.relations[0].replicates as f64;
    let density = |g: usize, h: usize| {
        let pairs = replicates * (sizes[g] * sizes[h] - loops[g * groups + h]);
        links[g * groups + h] / pairs.max(LEAST_PAIRS)
    };
    Ok(Blocks::from_fn(groups, |g, h| match shape.directed {
        true => density(g, h),
        false => density(g, h).midpoint(density(h, g)),
    }))
}
