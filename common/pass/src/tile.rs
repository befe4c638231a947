//! Square tiles of the adjacency matrix: the blocks of the all-pairs kernels.

use std::ops::Range;

use mmsb_graph::{Layer, Network, Pair, Unlisted, packed};
use serde::{Deserialize, Serialize};

/// Kernels take a tile in strips of this many columns, with one bit of a word for each.
pub(crate) const STRIP: usize = 64;
/// Tiles grow with the network up to this side, so that their rows cost little beside their pairs.
const LARGEST_SIDE: usize = 4096;

/// The pairs from `sources` to `targets`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tile {
    pub(crate) sources: Range<u32>,
    pub(crate) targets: Range<u32>,
    directed: bool,
    unlisted: Unlisted,
    pub(crate) layers: Vec<TileLayer>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TileLayer {
    pub relation: usize,
    /// The observed pairs that are not among the bulk of zeros.
    #[serde(with = "packed")]
    pub listed: Vec<Pair>,
    /// One for each listed pair; empty when all are 1.
    #[serde(with = "packed")]
    pub values: Vec<f32>,
    #[serde(with = "packed")]
    missing: Vec<Pair>,
}

impl Tile {
    /// An undirected network has the tiles on and above the diagonal.
    pub(crate) fn cut(network: &Network) -> Vec<Self> {
        let nodes = network.nodes();
        let side = nodes
            .div_ceil(12)
            .next_multiple_of(STRIP)
            .clamp(2 * STRIP, LARGEST_SIDE);
        let count = nodes.div_ceil(side);
        let range = |index: usize| (index * side) as u32..((index + 1) * side).min(nodes) as u32;
        let blank: Vec<_> = network
            .layers()
            .map(|(relation, _)| TileLayer {
                relation,
                ..Default::default()
            })
            .collect();
        let mut tiles: Vec<Self> = (0..count * count)
            .map(|index| Self {
                sources: range(index / count),
                targets: range(index % count),
                directed: network.directed,
                unlisted: network.unlisted,
                layers: blank.clone(),
            })
            .collect();
        let place = |[p, q]: Pair| p as usize / side * count + q as usize / side;
        for (number, (_, layer)) in network.layers().enumerate() {
            let Layer {
                weights,
                zeros,
                missing,
                ..
            } = layer;
            let valued = !weights.is_empty() || !zeros.is_empty();
            for (pair, value) in layer
                .weighted_links()
                .chain(zeros.iter().map(|&pair| (pair, 0.0)))
            {
                let target = &mut tiles[place(pair)].layers[number];
                target.listed.push(pair);
                target.values.extend(valued.then_some(value));
            }
            missing
                .iter()
                .for_each(|&pair| tiles[place(pair)].layers[number].missing.push(pair));
        }
        tiles.retain(|tile| network.directed || tile.sources.start <= tile.targets.start);
        tiles
    }

    pub(crate) fn cost(&self) -> f64 {
        let halved = !self.directed && self.sources == self.targets;
        let pairs =
            (self.sources.len() * self.targets.len()) as f64 * if halved { 0.5 } else { 1.0 };
        let bulk = if self.unlisted == Unlisted::Zero {
            pairs
        } else {
            0.0
        };
        self.layers
            .iter()
            .map(|layer| 1.0 + bulk + 4.0 * layer.listed.len() as f64)
            .sum()
    }

    pub(crate) fn strips(&self) -> usize {
        self.targets.len().div_ceil(STRIP)
    }

    /// For each strip, one word for each source, with a bit set for each pair of the bulk of zeros. Masking the other pairs,
    /// where subtracting them afterwards would cancel, keeps the statistics exact in dense blocks.
    pub(crate) fn zeros(&self, layer: &TileLayer) -> Vec<u64> {
        let sources = self.sources.len();
        let mut words = vec![0; sources * self.strips()];
        if self.unlisted == Unlisted::Missing {
            return words;
        }
        for (first, words) in self
            .targets
            .clone()
            .step_by(STRIP)
            .zip(words.chunks_exact_mut(sources))
        {
            let below = |end: u32| {
                u64::MAX
                    .checked_shr(64 - end.saturating_sub(first).min(64))
                    .unwrap_or(0)
            };
            words.fill(below(self.targets.end));
            if self.sources == self.targets {
                for (p, word) in self.sources.clone().zip(words) {
                    *word &= !if self.directed {
                        below(p + 1) & !below(p)
                    } else {
                        below(p + 1)
                    };
                }
            }
        }
        for &[p, q] in layer.listed.iter().chain(&layer.missing) {
            let (row, column) = (
                (p - self.sources.start) as usize,
                (q - self.targets.start) as usize,
            );
            words[column / STRIP * sources + row] &= !(1 << (column % STRIP));
        }
        words
    }
}
