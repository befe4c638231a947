//! What the nested and the joint kernel take and give.

use serde::{Deserialize, Serialize};

/// The E step over every observed pair.
///
/// Rows in: a_p = exp E[ln π_p], scaled to sum to 1, and no smaller than [`AllPairs::FLOOR`].
/// Rows out: Σ_q φ_p→q + φ_p←q. Sums: the pairs' part of the bound; then, for each relation,
/// Σ φ→ φ←' and Σ t φ→ φ←', each K × K, where t is a pair's value as [`Likelihood`] shifts it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AllPairs {
    pub inner: Inner,
    pub relations: Vec<Likelihood>,
}

impl AllPairs {
    /// The product of two such numbers is still a normal `f32`.
    pub const FLOOR: f32 = 1e-18;
}

/// How a pair's two roles are inferred.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Inner {
    /// φ→ and φ← in turn, by equations 2 and 3 of Airoldi et al. (2008), until a round would move
    /// them by less than `tolerance` in total.
    Nested { tolerance: f32 },
    /// One distribution over both roles, in closed form.
    Joint,
}

/// ln f(y | g, h) = base_gh + t slope_gh, with t = (y − centre) · scale, less a term in y alone.
/// Every value family has this form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Likelihood {
    pub base: Vec<f64>,
    pub slope: Vec<f64>,
    pub centre: f64,
    pub scale: f64,
}

impl Likelihood {
    pub(super) fn shift(&self, value: f32) -> f64 {
        (f64::from(value) - self.centre) * self.scale
    }

    /// ln f(value | g, h) less its largest cell, and that cell.
    pub(super) fn at(&self, value: f32) -> (Vec<f32>, f64) {
        let t = self.shift(value);
        let terms = self.base.iter().zip(&self.slope);
        let cells = terms.map(|(base, slope)| base + t * slope);

        let largest = cells.clone().fold(f64::NEG_INFINITY, f64::max);
        (cells.map(|cell| (cell - largest) as f32).collect(), largest)
    }
}

/// A tile's part of an all-pairs pass.
pub(crate) struct TileSums {
    /// Group counts for each source and each target, K a node.
    pub sources: Vec<f64>,
    pub targets: Vec<f64>,
    pub sums: Vec<f64>,
}

impl TileSums {
    /// Adds `weights[0]` times `roles` to a relation's Σ φ→ φ←', and `weights[1]` times it to its
    /// Σ t φ→ φ←'.
    pub(super) fn add_roles(&mut self, relation: usize, weights: [f64; 2], roles: &[f64]) {
        let cells = roles.len();
        let matrices = self.sums[1 + 2 * relation * cells..].chunks_exact_mut(cells);
        for (sums, weight) in matrices.zip(weights) {
            for (sum, role) in sums.iter_mut().zip(roles) {
                *sum += weight * role;
            }
        }
    }
}
