//! A network cut into blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use mmsb_graph::Network;

use crate::activity::Activity;
use crate::band::Band;
use crate::tile::Tile;

/// A self-contained piece of a pass.
#[derive(Clone, Debug, PartialEq)]
pub enum Block {
    Tile(Tile),
    Band(Band),
}

/// Blocks of one kind that together cover some nodes once.
#[derive(Debug)]
pub struct Plan {
    id: u64,
    nodes: usize,
    blocks: Vec<Block>,
}

impl Plan {
    /// For the all-pairs kernel, over a whole network.
    pub fn tiles(network: &Network) -> Self {
        let tiles = Tile::cut(network).into_iter().map(Block::Tile);
        Self::new(network.nodes(), tiles.collect())
    }

    /// For every other kernel, over the consecutive `ranges` of nodes. The network needs only the
    /// pairs with an end in them.
    ///
    /// A pass reads a node's row at its `place`, and each relation's `activities` are in that order
    /// too. The nodes of `ranges` have the first places, and the pass writes a row for each.
    pub fn bands(
        network: &Network,
        ranges: &[Range<u32>],
        activities: &[Activity],
        place: impl Fn(u32) -> u32 + Sync,
    ) -> Self {
        let nodes = ranges.iter().map(ExactSizeIterator::len).sum();
        let bands = Band::fill(network, ranges, activities, &place);
        Self::new(nodes, bands.into_iter().map(Block::Band).collect())
    }

    fn new(nodes: usize, blocks: Vec<Block>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            nodes,
            blocks,
        }
    }

    /// Unique within this process.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The nodes for which a pass gives a row.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The tiles; none in a plan of bands.
    pub fn as_tiles(&self) -> impl Iterator<Item = &Tile> + Clone {
        (0..self.blocks.len()).filter_map(|index| self.tile(index))
    }

    pub fn tile(&self, index: usize) -> Option<&Tile> {
        match self.blocks.get(index)? {
            Block::Tile(tile) => Some(tile),
            Block::Band(_) => None,
        }
    }

    /// The bands, in node order; none in a plan of tiles.
    pub fn as_bands(&self) -> impl Iterator<Item = &Band> + Clone {
        self.blocks.iter().filter_map(|block| match block {
            Block::Band(band) => Some(band),
            Block::Tile(_) => None,
        })
    }
}
