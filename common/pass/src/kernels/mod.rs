//! What a pass computes on each block.

mod inner_loop;
mod joint;
mod joint_valued;
mod lanes;
mod nested;
mod product;
mod shares;
mod sparse;
mod top;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::isa::{with_lanes, with_simd};
use crate::{Band, Isa, Rows, Tile};

pub use product::Product;
pub use sparse::{Sparse, SparseRelation};
pub use top::{SHARES, SparseBlocks, Top, TopRelation};

/// All that a pass needs besides the network.
#[derive(Clone, Debug)]
pub struct Input {
    pub kernel: Kernel,
    pub rows: Arc<Rows>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kernel {
    AllPairs(AllPairs),
    Sparse(Sparse),
    Top(Top),
    Product(Product),
}

/// The E step over every observed pair.
///
/// Rows in: a_p = exp E[ln π_p], scaled to sum to 1, and no smaller than [`AllPairs::FLOOR`].
/// Rows out: Σ_q φ_p→q + φ_p←q. Sums: the pairs' part of the bound; then, for each relation, Σ φ→ φ←' and
/// Σ t φ→ φ←', each K × K, where t is a pair's value as [`Likelihood`] shifts it.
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
    /// φ→ and φ← in turn, until a round would move them by less than `tolerance` in total.
    Nested { tolerance: f32 },
    /// One distribution over both roles, in closed form.
    Joint,
}

/// ln f(y | g, h) = base_gh + t slope_gh, with t = (y − centre) · scale, less a term in y alone. Every value family
/// has this form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Likelihood {
    pub base: Vec<f64>,
    pub slope: Vec<f64>,
    pub centre: f64,
    pub scale: f64,
}

impl Likelihood {
    fn shift(&self, value: f32) -> f64 {
        (f64::from(value) - self.centre) * self.scale
    }

    /// ln f(value | g, h) less its largest cell, and that cell.
    fn at(&self, value: f32) -> (Vec<f32>, f64) {
        let t = self.shift(value);
        let cells = self
            .base
            .iter()
            .zip(&self.slope)
            .map(|(base, slope)| base + t * slope);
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
    /// Adds `weights[0]` times `roles` to a relation's Σ φ→ φ←', and `weights[1]` times it to its Σ t φ→ φ←'.
    fn add_roles(&mut self, relation: usize, weights: [f64; 2], roles: &[f64]) {
        let cells = roles.len();
        for (sums, weight) in self.sums[1 + 2 * relation * cells..]
            .chunks_exact_mut(cells)
            .zip(weights)
        {
            sums.iter_mut()
                .zip(roles)
                .for_each(|(sum, role)| *sum += weight * role);
        }
    }
}

impl Kernel {
    /// How many sums a pass gives, for rows of this width.
    pub(crate) fn sums(&self, width: usize) -> usize {
        match self {
            Self::AllPairs(settings) => 1 + 2 * settings.relations.len() * width * width,
            Self::Sparse(settings) => 1 + 2 * settings.relations.len() * width * width,
            Self::Top(settings) => settings.sums(),
            Self::Product(_) => 0,
        }
    }

    pub(crate) fn run_tile(&self, tile: &Tile, rows: &Rows, isa: Isa) -> TileSums {
        let Self::AllPairs(settings) = self else {
            panic!("only the all-pairs kernel runs on tiles")
        };
        let groups = rows.width();
        let mut out = TileSums {
            sources: vec![0.0; tile.sources.len() * groups],
            targets: vec![0.0; tile.targets.len() * groups],
            sums: vec![0.0; self.sums(groups)],
        };
        for layer in &tile.layers {
            let work = lanes::TileWork {
                tile,
                layer,
                rows,
                likelihood: &settings.relations[layer.relation],
            };
            match settings.inner {
                Inner::Nested { tolerance } => {
                    with_lanes!(isa, simd => nested::run(simd, &work, tolerance, &mut out))
                }
                Inner::Joint => with_lanes!(isa, simd => joint::run(simd, &work, &mut out)),
            }
        }
        out
    }

    /// Writes the band's padded rows to `out`, which starts as zeros, and returns its sums.
    pub(crate) fn run_band(&self, band: &Band, rows: &Rows, isa: Isa, out: &mut [f32]) -> Vec<f64> {
        match self {
            Self::AllPairs(_) => panic!("the all-pairs kernel runs on tiles"),
            Self::Sparse(settings) => {
                with_simd!(isa, simd => sparse::run(simd, settings, band, rows, out))
            }
            Self::Top(settings) => {
                with_simd!(isa, simd => top::run(simd, settings, band, rows, out))
            }
            Self::Product(settings) => {
                with_simd!(isa, simd => product::run(simd, settings, band, rows, out));
                Vec::new()
            }
        }
    }
}
