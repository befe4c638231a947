//! Square tiles of the adjacency matrix: the blocks of the all-pairs kernels.

use std::ops::Range;

use mmsb_graph::{Network, Pair, Unlisted, packed};
use serde::{Deserialize, Serialize};

/// Kernels take a tile in strips of this many columns, with one bit of a word for each.
pub(crate) const STRIP: usize = 64;
/// Tiles along a side of the matrix: enough to keep many workers evenly busy.
const WANTED_ACROSS: usize = 12;
/// Tiles grow with the network up to this side, so that their rows cost little beside their pairs.
const LARGEST_SIDE: usize = 4096;
/// What a listed pair costs, in zeros.
const LISTED_COST: f64 = 4.0;

/// The pairs from `sources` to `targets`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tile {
    pub sources: Range<u32>,
    pub targets: Range<u32>,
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

/// The bits, of a strip that begins at node `first`, of the nodes before `end`.
fn bits_before(first: u32, end: u32) -> u64 {
    let count = end.saturating_sub(first).min(64);
    u64::MAX.checked_shr(64 - count).unwrap_or(0)
}

impl Tile {
    /// An undirected network has the tiles on and above the diagonal.
    pub(crate) fn cut(network: &Network) -> Vec<Self> {
        let nodes = network.nodes();
        let side = nodes.div_ceil(WANTED_ACROSS).next_multiple_of(STRIP);
        let side = side.clamp(2 * STRIP, LARGEST_SIDE);
        let across = nodes.div_ceil(side);

        let span = |index: usize| (index * side) as u32..((index + 1) * side).min(nodes) as u32;
        let empty_layer = |(relation, _)| TileLayer {
            relation,
            ..TileLayer::default()
        };
        let empty_tile = |index: usize| Self {
            sources: span(index / across),
            targets: span(index % across),
            directed: network.directed,
            unlisted: network.unlisted,
            layers: network.layers().map(empty_layer).collect(),
        };
        let mut tiles: Vec<Self> = (0..across * across).map(empty_tile).collect();

        let tile_of = |[p, q]: Pair| p as usize / side * across + q as usize / side;
        for (number, (_, layer)) in network.layers().enumerate() {
            let valued = !layer.weights.is_empty() || !layer.zeros.is_empty();
            let zeros = layer.zeros.iter().map(|&pair| (pair, 0.0));
            for (pair, value) in layer.weighted_links().chain(zeros) {
                let part = &mut tiles[tile_of(pair)].layers[number];
                part.listed.push(pair);
                if valued {
                    part.values.push(value);
                }
            }
            for &pair in &layer.missing {
                tiles[tile_of(pair)].layers[number].missing.push(pair);
            }
        }

        tiles.retain(|tile| network.directed || tile.sources.start <= tile.targets.start);
        tiles
    }

    pub fn cost(&self) -> f64 {
        let mut zeros = (self.sources.len() * self.targets.len()) as f64;
        if self.unlisted != Unlisted::Zero {
            zeros = 0.0;
        } else if !self.directed && self.sources == self.targets {
            zeros /= 2.0;
        }

        let cost = |layer: &TileLayer| 1.0 + zeros + LISTED_COST * layer.listed.len() as f64;
        self.layers.iter().map(cost).sum()
    }

    pub(crate) fn strips(&self) -> usize {
        self.targets.len().div_ceil(STRIP)
    }

    /// For each strip, one word for each source, with a bit set for each pair of the bulk of zeros.
    /// Masking the other pairs, where subtracting them afterwards would cancel, keeps the statistics
    /// exact in dense blocks.
    pub(crate) fn zeros(&self, layer: &TileLayer) -> Vec<u64> {
        let sources = self.sources.len();
        let mut words = vec![0; sources * self.strips()];
        if self.unlisted == Unlisted::Missing {
            return words;
        }

        let firsts = self.targets.clone().step_by(STRIP);
        for (first, words) in firsts.zip(words.chunks_exact_mut(sources)) {
            words.fill(bits_before(first, self.targets.end));
            if self.sources != self.targets {
                continue;
            }
            // No node pairs with itself, and an undirected pair has the smaller node first.
            for (p, word) in self.sources.clone().zip(words) {
                let mut no_pairs = bits_before(first, p + 1);
                if self.directed {
                    no_pairs &= !bits_before(first, p);
                }
                *word &= !no_pairs;
            }
        }

        for &[p, q] in layer.listed.iter().chain(&layer.missing) {
            let row = (p - self.sources.start) as usize;
            let column = (q - self.targets.start) as usize;
            words[column / STRIP * sources + row] &= !(1 << (column % STRIP));
        }
        words
    }
}
