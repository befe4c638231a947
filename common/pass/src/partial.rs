//! The results of some blocks of a pass, as a worker sends them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::fixed;
use crate::group_counts::Counts;
use crate::isa::Isa;
use crate::kernels::Kernel;
use crate::plan::Block;
use crate::rows::{Rows, all_finite};

/// Why a result was not added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadPartial {
    #[error("a block's result has the wrong shape")]
    Shape,
    #[error("a block's result is not finite")]
    NotFinite,
}

/// The results of one or more blocks of a pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Partial {
    pub(crate) sums: Vec<i128>,
    /// The tiles' parts of the nodes' group counts, by first node.
    pub(crate) counts: BTreeMap<u32, Counts>,
    pub(crate) not_finite: bool,
}

/// How many numbers of finished rows a block writes.
pub(crate) fn written_len(block: &Block, rows: &Rows) -> usize {
    match block {
        Block::Band(band) => band.nodes.len() * rows.stride(),
        Block::Tile(_) => 0,
    }
}

impl Partial {
    /// Of a tile.
    ///
    /// # Panics
    /// If the processor lacks `isa`, or the kernel does not suit the block or the rows.
    pub fn compute(block: &Block, kernel: &Kernel, rows: &Rows, isa: Isa) -> Self {
        Self::compute_into(block, kernel, rows, isa, &mut [])
    }

    /// The same for any block, with a band's rows written to `out`.
    pub(crate) fn compute_into(
        block: &Block,
        kernel: &Kernel,
        rows: &Rows,
        isa: Isa,
        out: &mut [f32],
    ) -> Self {
        let mut partial = Self::default();
        let sums = match block {
            Block::Band(band) => kernel.run_band(band, rows, isa, out),
            Block::Tile(tile) => {
                let result = kernel.run_tile(tile, rows, isa);
                partial.add_tile_counts(tile.sources.start, &result.sources);
                partial.add_tile_counts(tile.targets.start, &result.targets);
                result.sums
            }
        };

        partial.not_finite |= !all_finite(out) || !sums.iter().all(|&sum| fixed::can_hold(sum));
        partial.sums = sums.into_iter().map(fixed::from_sum).collect();
        partial
    }

    /// Adds other blocks of the same pass.
    pub fn merge(&mut self, other: Self) {
        self.sums.resize(self.sums.len().max(other.sums.len()), 0);
        fixed::add_sums(&mut self.sums, &other.sums);
        for (first, counts) in other.counts {
            self.add_counts(first, counts);
        }
        self.not_finite |= other.not_finite;
    }

    fn add_tile_counts(&mut self, first: u32, counts: &[f64]) {
        let fixed = fixed::from_counts(counts);
        self.not_finite |= fixed.is_none();
        let fixed = fixed.unwrap_or_else(|| vec![0; counts.len()]);
        self.add_counts(first, Counts(fixed));
    }

    fn add_counts(&mut self, first: u32, counts: Counts) {
        if let Some(held) = self.counts.get_mut(&first) {
            fixed::add_counts(&mut held.0, &counts.0);
        } else {
            self.counts.insert(first, counts);
        }
    }
}
