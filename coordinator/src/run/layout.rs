//! How a plan's tiles are best leased: in what order, and how many at a time.

use std::mem::{Discriminant, discriminant};

use mmsb_pass::{AllPairs, Inner, Plan, Tile};

use crate::ledger::{Granularity, Workload};

/// Keeps a lease's answer small, so that summing overlaps with computing.
const ANSWER_BYTES: usize = 16 << 20;
/// Neighbouring tiles share rows, so their sum is several times smaller than they are apart.
const TILE_SHARING: usize = 4;

/// Passes of one kind over one plan take about the same time.
#[derive(PartialEq, Eq, Hash)]
pub struct PassKind {
    inner: Discriminant<Inner>,
    width: usize,
}

impl PassKind {
    pub fn of(kernel: &AllPairs, width: usize) -> Self {
        let inner = discriminant(&kernel.inner);
        Self { inner, width }
    }
}

/// Tiles go in Z order, so that a run of m of them is nearly square and touches about 2√m spans of rows, not m.
pub fn workload_of(plan: &Plan) -> Workload {
    let tiles: Vec<&Tile> = plan.as_tiles().collect();
    let side = tile_side(plan) as u32;
    let mut order = Vec::from_iter(0..tiles.len());
    order.sort_by_cached_key(|&index| {
        z_order(
            tiles[index].sources.start / side,
            tiles[index].targets.start / side,
        )
    });

    Workload {
        costs: tiles.into_iter().map(Tile::cost).collect(),
        order,
        ..Workload::default()
    }
}

pub fn granularity_of(plan: &Plan, width: usize) -> Granularity {
    let answer_bytes = 2 * tile_side(plan) * width * size_of::<i64>() / TILE_SHARING;
    Granularity::Blocks {
        most: ANSWER_BYTES / answer_bytes.max(1),
    }
}

/// The nodes along one side of a whole tile.
fn tile_side(plan: &Plan) -> usize {
    plan.tile(0).map_or(0, |tile| tile.sources.len()).max(1)
}

/// Interleaves the bits of a tile's row and column.
fn z_order(row: u32, column: u32) -> u64 {
    let mut place = 0;
    for bit in 0..u32::BITS {
        place |= u64::from(row >> bit & 1) << (2 * bit + 1);
        place |= u64::from(column >> bit & 1) << (2 * bit);
    }
    place
}
