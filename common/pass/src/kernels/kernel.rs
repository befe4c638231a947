//! Runs the kernel that a pass names, on the instruction set that it is given.

use std::sync::Arc;

use super::all_pairs::{AllPairs, Inner, TileSums};
use super::lanes::TileWork;
use super::product::{self, Product};
use super::sparse::{self, Sparse};
use super::{joint, nested};
use crate::band::Band;
use crate::isa::{Isa, with_lanes, with_simd};
use crate::rows::Rows;
use crate::tile::Tile;

/// All that a pass needs besides the network.
#[derive(Clone, Debug)]
pub struct Input {
    pub kernel: Kernel,
    pub rows: Arc<Rows>,
}

#[derive(Clone, Debug)]
pub enum Kernel {
    AllPairs(AllPairs),
    Sparse(Sparse),
    Product(Product),
}

impl Kernel {
    /// How many sums a pass gives, for rows of this width.
    pub(crate) fn sums(&self, width: usize) -> usize {
        match self {
            Self::AllPairs(settings) => 1 + 2 * settings.relations.len() * width * width,
            Self::Sparse(settings) => 1 + 2 * settings.relations.len() * width * width,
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
            let work = TileWork {
                tile,
                layer,
                rows,
                likelihood: &settings.relations[layer.relation],
            };
            match settings.inner {
                Inner::Nested { tolerance } => {
                    with_lanes!(isa, simd => nested::run(simd, &work, tolerance, &mut out));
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
                with_simd!(isa, simd => sparse::run(simd, settings, band, (rows, None), band.own(rows), out))
            }
            Self::Product(settings) => {
                with_simd!(isa, simd => product::run(simd, settings, band, rows, out));
                Vec::new()
            }
        }
    }
}
