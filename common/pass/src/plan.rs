//! A network cut into blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use mmsb_graph::Network;
use serde::{Deserialize, Serialize};

use crate::{Activity, Band, Tile};

/// A self-contained piece of a pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Block {
    Tile(Tile),
    Band(Band),
}

impl Block {
    /// Work, relative to the other blocks of its plan.
    pub fn cost(&self) -> f64 {
        match self {
            Self::Tile(tile) => tile.cost(),
            Self::Band(band) => band.cost(),
        }
    }

    /// Visits every node whose row a kernel may read, some more than once.
    pub fn visit_nodes(&self, mut visit: impl FnMut(Range<u32>)) {
        match self {
            Self::Tile(tile) => [&tile.sources, &tile.targets]
                .into_iter()
                .cloned()
                .for_each(visit),
            Self::Band(band) => {
                visit(band.nodes.clone());
                for lists in band
                    .sides
                    .iter()
                    .flat_map(|side| [&side.links, &side.exceptions])
                {
                    lists
                        .neighbours
                        .iter()
                        .for_each(|&node| visit(node..node + 1));
                }
            }
        }
    }
}

/// Blocks of one kind that together cover a network once.
#[derive(Debug)]
pub struct Plan {
    id: u64,
    nodes: usize,
    blocks: Vec<Block>,
}

impl Plan {
    /// For [`Kernel::AllPairs`](crate::Kernel::AllPairs).
    pub fn tiles(network: &Network) -> Self {
        Self::new(
            network,
            Tile::cut(network).into_iter().map(Block::Tile).collect(),
        )
    }

    /// For every other kernel. `activities` has one entry for each relation.
    pub fn bands(network: &Network, activities: &[Activity]) -> Self {
        Self::new(
            network,
            Band::cut(network, activities)
                .into_iter()
                .map(Block::Band)
                .collect(),
        )
    }

    fn new(network: &Network, blocks: Vec<Block>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            nodes: network.nodes(),
            blocks,
        }
    }

    /// Unique within this process.
    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The bands, in node order; none in a plan of tiles.
    pub fn as_bands(&self) -> impl Iterator<Item = &Band> + Clone {
        self.blocks.iter().filter_map(|block| {
            if let Block::Band(band) = block {
                Some(band)
            } else {
                None
            }
        })
    }
}
